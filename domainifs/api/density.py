"""Fractal densities: integrals against them, their values and their graphs (proofs/density.md)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

from domainifs.api.choice import warn_unused
from domainifs.api.fallback import first_success
from domainifs.api.options import SystemLike, as_system, one_of, target_width
from domainifs.errors import NotApplicable, NotCertified
from domainifs.expression import Expr, name, number
from domainifs.results import Estimate, Shape, Value
from domainifs.runtime import budget
from domainifs.runtime.budget import Resources
from domainifs.system import System
from domainifs.system.addresses import Height, heights_at
from domainifs.system.density import Lift
from domainifs.system.separation import separation_caveats
from domainifs.system.vectors import is_one_vector, read_vectors

_DEFAULT_DIGITS = 12
_PIXELS = {1: 1000, 2: 200}  # across a graph, by the system's dimension
_FEW_PIXELS = 20
_UNPROVED = "The density is not proved to exist and to be integrable."
_OFF = "The point is not on the attractor, and there the density is 0."
_IF_ON = (
    "The point is on the attractor or very near it. This is the value if it is on it; otherwise that is 0."
)
_TIED = "The point may have several addresses; the enclosure holds the value along each."


def integrate_density(
    system: System,
    integrand: Expr,
    *,
    method: str = "auto",
    tolerance: Fraction,
    samples: int | None = None,
    seed: int | None = None,
    start: Any = None,
    uncertified: bool = False,
) -> Value | Estimate:
    """∫ integrand·ψ dμ, which is the integral of integrand·t for the system lifted to the graph of ψ."""
    if method != "chaos":
        try:
            return _enclosure(_checked(system)[0], integrand, method, tolerance)
        except NotApplicable:
            if not (uncertified and method == "auto"):
                raise
    from domainifs.chaos.density import integrate as sample

    lift, caveats = _checked(system, lenient=uncertified, sampled=True)
    estimate = sample(lift, integrand, samples=samples, seed=seed, start=start, uncertified=uncertified)
    return replace(estimate, notes=estimate.notes + caveats)


def _enclosure(lift: Lift, integrand: Expr, method: str, tolerance: Fraction) -> Value:
    from domainifs.api.integrate import integrate

    lifted = partial(integrate, lift.system, integrand * name(lift.height), method=method, tol=tolerance)
    attempts: dict[str, Callable[[], Value]] = {method: lifted}
    if method in ("auto", "tree") and lift.fibre.affine and lift.fibre.facts.decay is None:
        attempts = {"exact": partial(lifted, method="exact")} if method == "auto" else {}
        attempts["tree"] = partial(_by_series, lift, integrand, tolerance)
    return replace(first_success(attempts), tolerance=tolerance)


def _checked(system: System, *, lenient: bool = False, sampled: bool = False) -> tuple[Lift, tuple[str, ...]]:
    """The lift, and a note for each hypothesis that is waived: all if `lenient`, those on callables if `sampled`."""
    lift = Lift(system)
    caveats = separation_caveats(system, "a density", lenient or (sampled and system.has_callables))
    try:
        lift.require_density()
    except NotApplicable:
        if not (lenient or (sampled and lift.fibre.has_callables)):
            raise
        caveats += (_UNPROVED,)
    return lift, caveats


def _by_series(lift: Lift, integrand: Expr, tolerance: Fraction) -> Value:
    """For φᵢ(t) = aᵢt + bᵢ, the point (ψ, c) is a self-similar multifunction, even where ψ is unbounded."""
    from domainifs.tree.aumann import support

    try:
        return support(lift.as_multifunction(), integrand, [(number(1), number(0))], tolerance)[0]
    except NotCertified as error:
        error.best = error.best and error.best[0]
        raise


def density(
    system: SystemLike,
    at: Any = None,
    *,
    method: str = "auto",
    tol: Any = None,
    digits: int | None = None,
    resolution: Any = None,
    grid: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    uncertified: bool = False,
    **resources: Unpack[Resources],
) -> Shape | Value | list[Value]:
    """The fractal density ψ of a system whose maps have `density` keys φᵢ: ψ(fᵢ(x)) = φᵢ(ψ(x)).

    With `at`, a point or a list of points, the result is ψ there, enclosed to the width `tol` or to
    `digits` places (12 by default). Where images touch, a point has several addresses, and the
    enclosure holds the value along each. Off the attractor ψ is 0, so a value is certified only if the
    point is proved to be on the attractor or off it.

    Without `at`, the result is the graph of ψ: a set whose last coordinate is the value, for `plot` or
    `save`. By `tree` it is within `resolution` of the graph's closure. By `chaos` it is the cells of a
    `grid` that `samples` points fall in; `auto` takes that way if ψ is not proved bounded. With
    `uncertified`, the chaos game runs although a hypothesis is unproved.

    >>> cantor = System(["x/3", "x/3 + 2/3"], density=["t/2", "t/3 + 1"])
    >>> "3/2" in density(cantor, at=1), "3/5" in density(cantor, at="1/4")
    (True, True)
    """
    with budget.limited(**resources):
        loaded, tolerance = as_system(system), target_width(tol, digits, _DEFAULT_DIGITS)
        one_of(method, ["auto", "tree"] + ["chaos"] * (at is None), "method")
        warn_unused(at is not None, "a graph takes a resolution", tol=tol, digits=digits)
        if at is not None:
            warn_unused(False, "only a graph takes it", resolution=resolution, grid=grid, samples=samples)
            return _values(_checked(loaded)[0], at, tolerance)
        may_sample = method != "tree"
        lift, caveats = _checked(loaded, lenient=may_sample and uncertified, sampled=may_sample)
        if method == "tree" or (method == "auto" and not caveats and _has_certified_graph(lift)):
            warn_unused(False, "only the chaos game takes them", samples=samples)
            return _as_graph(_certified_graph(lift, resolution, grid))
        from domainifs.chaos.density import graph

        warn_unused(False, "the chaos game has no bound; give a grid", resolution=resolution)
        shape = graph(lift, samples=samples, seed=seed, grid=grid, uncertified=uncertified)
        return _as_graph(replace(shape, notes=shape.notes + caveats))


def _as_graph(shape: Shape) -> Shape:
    return replace(shape, details={**shape.details, "graph": True})


def _has_certified_graph(lift: Lift) -> bool:
    return not lift.system.has_callables and lift.fibre.facts.unique_attractor


def _certified_graph(lift: Lift, resolution: Any, grid: int | None) -> Shape:
    from domainifs.api.shapes import attractor

    if not _has_certified_graph(lift):
        raise NotApplicable("density: its maps contract only on average, so its graph may be unbounded")
    if resolution is None and grid is None:
        resolution = (lift.system.facts.diameter or 1) / _PIXELS.get(lift.base.dimension, _FEW_PIXELS)
    return attractor(lift.system, method="tree", resolution=resolution, grid=grid)


def _values(lift: Lift, at: Any, tolerance: Fraction) -> Value | list[Value]:
    points, single = read_vectors(at, lift.base.dimension, "at"), is_one_vector(at, lift.base.dimension)
    values: list[Value] = []
    try:
        for index, point in enumerate(points):
            for height in heights_at(lift, point, tolerance):
                values[index:] = [_value(height, tolerance)]
    except NotCertified as error:
        error.best = (values[0] if single else values) if values else None
        raise
    return values[0] if single else values


def _value(height: Height | None, tolerance: Fraction) -> Value:
    if height is None:
        return Value.exactly(Fraction(0), "tree", notes=(_OFF,))
    notes = (_IF_ON,) * (not height.on_attractor) + (_TIED,) * (
        height.addresses > 1 and height.enclosure.width > tolerance
    )
    return Value.enclosing(
        height.enclosure, "tree", certified=height.on_attractor, tolerance=tolerance, notes=notes
    )
