"""Set-valued integrals (proofs/aumann.md)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

from domainifs import limits
from domainifs.api.choice import integral_methods, warn_unused
from domainifs.api.fallback import first_success
from domainifs.api.methods import Settings, integrals
from domainifs.api.options import SystemLike, as_system, one_of, target_width
from domainifs.arithmetic import polygons
from domainifs.arithmetic.enclosure import constant
from domainifs.arithmetic.identities import sign
from domainifs.arithmetic.interval import Interval
from domainifs.errors import InputError, NotApplicable, NotCertified
from domainifs.expression import Expr, make, number, total
from domainifs.results import Estimate, Value
from domainifs.results.aumann import AumannIntegral
from domainifs.runtime import budget
from domainifs.runtime.budget import Resources
from domainifs.system import System
from domainifs.system.multifunction import Multifunction, Vector
from domainifs.system.vectors import read_vectors

METHODS = ("auto", "tree", "chaos")

_MOST_DIRECTIONS = 4096
_MOST_SIDES = 512
_POLYGON_SHARE = 1 / 2  # of the time left


def aumann(
    system: SystemLike,
    weight: Any = "1",
    directions: Any = None,
    *,
    method: str = "auto",
    tol: Any = None,
    digits: int | None = None,
    sides: int = 64,
    samples: int | None = None,
    seed: int | None = None,
    start: Any = None,
    uncertified: bool = False,
    **resources: Unpack[Resources],
) -> AumannIntegral:
    """The Aumann integral ∫ weight(x)·Ψ(x) dμ(x) of the system's multifunction, which is a convex set.

    Ψ(x) is the hull F₀(x) of the `vertices`. If the maps have `linear` keys αᵢ, it is instead the
    self-similar Ψ(fᵢ(x)) = αᵢ·Ψ(x) + F₀(fᵢ(x)), and the maps must not overlap. The weight may change sign.

    The result has the support function in each of `directions` (by default, both ways along each axis).
    A direction is a list or text such as "cos(1),sin(1)", and is normalised. In the plane there is also
    an outer polygon from `sides` directions, a multiple of 8, or none if that is 0.

    `auto` and `tree` give enclosures of width `tol`, or to `digits` places: by default 6, and fewer
    above two dimensions or where the system has no tree. `chaos` gives estimates from `samples` map
    evaluations. With `uncertified`, it runs although a hypothesis is unproved, and `auto` falls back to it.

    >>> segments = System(["x/2", "x/2 + 1/2"], vertices=[0, 1])
    >>> result = aumann(segments, weight="x - 1/2")
    >>> ["1/8" in value for value in result.support]
    [True, True]
    """
    with budget.limited(**resources):
        loaded = as_system(system)
        one_of(method, METHODS, "method")
        multifunction, weighting = Multifunction(loaded), loaded.expression(weight, "weight")
        tolerance = target_width(tol, digits, _default_digits(multifunction))
        units = _read_directions(directions, multifunction.size)
        if limits.whole_number(sides, "sides", _MOST_SIDES, least=0) % 8:
            raise InputError("sides must be a multiple of 8")
        compass = [tuple(map(number, q)) for q in polygons.compass(int(sides) * (multifunction.size == 2))]
        warn_unused(method != "chaos", "the chaos game takes samples, not a width", tol=tol, digits=digits)
        may_sample = method == "chaos" or (method == "auto" and uncertified)
        warn_unused(may_sample, "only the chaos game takes them", samples=samples)
        if method != "chaos":
            try:
                return _certified(multifunction, weighting, units, compass, tolerance, method)
            except NotApplicable:
                if not may_sample:
                    raise
        from domainifs.chaos.aumann import support

        caveats = _separation_caveats(multifunction, lenient=uncertified or loaded.has_callables)
        sample = partial(support, samples=samples, seed=seed, start=start, uncertified=uncertified)
        return _assembled(loaded, units, caveats, partial(sample, multifunction, weighting, units + compass))


def _certified(
    multifunction: Multifunction,
    weight: Expr,
    units: Sequence[Vector],
    compass: Sequence[Vector],
    tolerance: Fraction,
    method: str,
) -> AumannIntegral:
    _separation_caveats(multifunction, lenient=False)
    result = _enclosed(multifunction, weight, units, tolerance, method)
    return _with_polygon(result, _rough_enclosures(multifunction, weight, compass, result, tolerance))


def _default_digits(multifunction: Multifunction) -> int:
    """What takes seconds. Without a tree there is only the net, which is of first order."""
    system = multifunction.system
    if system.order > 1 or system.place_dependent:
        return max(1, 4 - system.dimension)
    return max(2, min(6, 10 - 2 * max(multifunction.size * multifunction.self_similar, system.dimension)))


def _read_directions(directions: Any, size: int) -> list[Vector]:
    axes = [tuple(number(way * (i == k)) for i in range(size)) for k in range(size) for way in (1, -1)]
    vectors = read_vectors([] if directions is None else directions, size, "direction") or axes
    limits.whole_number(len(vectors), "the number of directions", _MOST_DIRECTIONS)
    return list(map(_normalised, vectors))


def _normalised(vector: Vector) -> Vector:
    if not any(sign(x) for x in vector):
        raise InputError("a direction must not be zero")
    length = make("sqrt", total(x * x for x in vector))
    if (known := constant(length)).is_point:
        length = number(known.lower)
    return tuple(x / length for x in vector)


def _separation_caveats(multifunction: Multifunction, lenient: bool) -> tuple[str, ...]:
    if not multifunction.self_similar:
        return ()
    from domainifs.system.separation import separation_caveats

    return separation_caveats(multifunction.system, "a self-similar multifunction", lenient)


def _assembled(
    system: System, units: Sequence[Vector], caveats: tuple[str, ...], compute: Callable[[], Sequence[Any]]
) -> AumannIntegral:
    """`compute` gives the support in the user's directions, and perhaps then in those of the polygon."""
    import numpy as np

    def result(values: Sequence[Value | Estimate]) -> AumannIntegral:
        directions = np.array([[float(constant(x).middle) for x in q] for q in units])
        support = tuple(replace(value, notes=value.notes + caveats) for value in values[: len(units)])
        return _with_polygon(AumannIntegral(system, directions, support), values[len(units) :])

    try:
        return result(compute())
    except NotCertified as error:
        error.best = result(error.best) if error.best else None
        raise


def _enclosed(
    multifunction: Multifunction, weight: Expr, directions: Sequence[Vector], tolerance: Fraction, method: str
) -> AumannIntegral:
    """A plain multifunction has an ordinary integral in each direction, so every method can serve."""
    system, settings = multifunction.system, Settings()
    assembled = partial(_assembled, system, directions, ())
    if multifunction.self_similar:
        from domainifs.tree.aumann import support

        return assembled(partial(support, multifunction, weight, directions, tolerance))
    integrands = [multifunction.support(weight, direction) for direction in directions]

    def by(method: str) -> list[Value]:
        with budget.changed(on_offer=None):
            return integrals(method, system, integrands, tolerance, settings)

    methods = integral_methods(system, method, tolerance, settings)
    return first_success({each: partial(assembled, partial(by, each)) for each in methods})


def _rough_enclosures(
    multifunction: Multifunction,
    weight: Expr,
    compass: Sequence[Vector],
    known: AumannIntegral,
    tolerance: Fraction,
) -> Sequence[Value | Estimate]:
    """For the polygon. If time runs short they are wider, or there are none: the answer stands without them."""
    if not compass:
        return []
    from domainifs.tree.aumann import support

    budget.offer(known)
    try:
        with budget.share(_POLYGON_SHARE), budget.changed(on_offer=None):
            with suppress(NotApplicable):
                return support(multifunction, weight, compass, tolerance / 4, rough=True)
            size = max(abs(Fraction(float(value))) for value in known.support)
            return _enclosed(multifunction, weight, compass, max(tolerance, size / 100), "auto").support
    except NotCertified as error:
        return error.best.support if isinstance(error.best, AumannIntegral) else error.best or []


def _with_polygon(result: AumannIntegral, values: Sequence[Value | Estimate]) -> AumannIntegral:
    if not values:
        return result
    import numpy as np

    if not result.certified:
        noise = max(abs(float(value)) for value in values) / 2**40
        corners = polygons.outer_polygon([Interval(float(value)).widened(noise) for value in values])
        return replace(result, polygon=np.array(corners))
    supports = [value.interval for value in values if isinstance(value, Value)]
    corners = polygons.outer_polygon(supports)
    return replace(result, polygon=np.array(corners), bound=polygons.hausdorff_bound(corners, supports))
