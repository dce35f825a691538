"""Distances between the invariant measures of two systems, and between two results (proofs/distance.md)."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

from domainifs.api import choice
from domainifs.api.dominance import are_ordered
from domainifs.api.fallback import first_success
from domainifs.api.integrate import integrate
from domainifs.api.options import SystemLike, as_system, one_of, requested_width
from domainifs.api.shapes import measure
from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.rounding import bound_text
from domainifs.errors import InputError, NotApplicable, NotCertified
from domainifs.formats import load
from domainifs.results import Shape, Value
from domainifs.results.shape import METRIC_NAMES
from domainifs.runtime import budget
from domainifs.runtime.budget import Resources
from domainifs.system import System

_METHODS = ("auto", "exact", "residual", "tree", "net")
_METRIC = {"metric": "wasserstein-1"}
_REFINING_GAINS = 8  # at most this factor, from more lumps and finer measures


def distance(
    system: SystemLike | Shape,
    other: SystemLike | Shape,
    *,
    method: str = "auto",
    tol: Any = None,
    digits: int | None = None,
    **resources: Unpack[Resources],
) -> Value:
    """Enclose the Wasserstein-1 distance between two invariant measures, to a width of `tol` or 10^-`digits`.

    On the line, any precision is reached if the distribution functions are proved not to cross,
    and about seven digits otherwise. In more dimensions, expect two or three digits.

    Given two shapes of one kind, or their `.npz` files, it encloses the distance between their
    stored points in that kind's metric. `details["true_distance"]` then has what follows for the
    objects that they approximate.

    >>> distance("cantor", "cantor-uniform").exact
    Fraction(1, 6)
    >>> "0.0644539" in distance("overlap", "lebesgue", tol=1e-4)
    True
    """
    with budget.limited(**resources):
        one_of(method, _METHODS, "method")
        a, b, tolerance = _read(system), _read(other), requested_width(tol, digits)
        if isinstance(a, System) and isinstance(b, System):
            return _between_systems(a, b, method, tolerance)
        if isinstance(a, System) or isinstance(b, System):
            raise InputError("give two systems or two results, not one of each")
        choice.warn_unused(method == "auto", "the two results are compared as they are", method=method)
        return _between_results(a, b, tolerance)


def _read(given: Any) -> System | Shape:
    found = load(given) if isinstance(given, str | os.PathLike) else given
    return found if isinstance(found, Shape) else as_system(found if isinstance(found, System) else given)


def _between_systems(a: System, b: System, method: str, tolerance: Fraction | None) -> Value:
    if a.dimension != b.dimension:
        raise InputError(f"the two systems differ in dimension: {a.dimension} and {b.dimension}")
    for system, which in (a, "first"), (b, "second"):
        _ = system.chain
        if not system.facts.unique_measure:
            reason = system.facts.why_no_decay()
            raise NotApplicable(
                f"the {which} system is not proved to have only one invariant measure: {reason}"
            )
    if a == b:
        return Value.exactly(Fraction(0), details={**_METRIC, "work": "the two systems are the same"})
    routes: dict[str, Callable[[], Value]] = {}
    if a.dimension == 1 and are_ordered(a, b):
        routes["from the means"] = partial(_from_means, a, b, method, tolerance)
    if method not in ("exact", "residual"):
        routes["from the measures"] = partial(_from_measures, a, b, method, tolerance)
    if not routes:
        raise NotApplicable(
            f"the {method} method needs two measures on the line whose distribution functions are "
            "proved not to cross; use the tree or the net"
        )
    return first_success(routes, share=0.9)


def _from_means(a: System, b: System, method: str, tolerance: Fraction | None) -> Value:
    means, failure = [], None
    for system, share in (a, 2 / 3), (b, 1):
        try:
            with budget.share(share), budget.changed(on_offer=None):  # a mean is no bound on the distance
                means.append(
                    integrate(system, system.variables[0], method=method, tol=tolerance and tolerance / 2)
                )
        except NotCertified as error:
            if error.best is None:
                raise
            means.append(error.best)
            failure = error
    low, high = sorted(means, key=lambda mean: mean.middle)
    gap = abs(high.interval - low.interval)
    is_exact = low.exact is not None and high.exact is not None and low.upper <= high.lower
    value = Value.enclosing(
        gap,
        _methods_of(*means),
        exact=high.exact - low.exact if is_exact else None,
        tolerance=tolerance,
        details={
            **_METRIC,
            "work": "the difference of the means, since the distribution functions never cross",
        },
    )
    if failure:
        raise type(failure)(str(failure), value)
    return value


def _from_measures(a: System, b: System, method: str, tolerance: Fraction | None) -> Value:
    """Begin at a resolution that is quick. That gives a result to fall back on, and tells if there is hope."""
    from domainifs.compare import distance_bounds, refined_wasserstein

    def measures(resolutions: list[Fraction]) -> list[Shape]:
        try:
            with budget.changed(on_offer=None):
                return [
                    measure(s, method=method, resolution=r) for s, r in zip((a, b), resolutions, strict=True)
                ]
        except NotCertified as failure:
            failure.best = None  # a measure, not a distance
            raise

    def enclosure(shapes: list[Shape], stored: Interval) -> Value:
        route = "distribution functions of" if a.dimension == 1 else "transport between"
        work = f"{route} {shapes[0].size:,} and {shapes[1].size:,} points"
        found = _true_distance(stored, *shapes)
        return Value.enclosing(
            found, _methods_of(*shapes), tolerance=tolerance, details={**_METRIC, "work": work}
        )

    # Each measure's bound counts twice. Above one dimension, half the width is left for the transport.
    needed = (tolerance or Fraction(0)) * (Fraction(249, 1000) if a.dimension == 1 else Fraction(1, 8))
    shapes = measures([max(needed, _quick_resolution(system)) for system in (a, b)])
    stored = distance_bounds(*shapes)
    best = enclosure(shapes, stored)
    if tolerance is None or best.width <= tolerance:
        return best
    budget.offer(best)
    try:
        if a.dimension == 1 or stored.width <= _REFINING_GAINS * tolerance:
            shapes = measures([needed, needed])
            compare = distance_bounds if stored.width <= tolerance / 3 else refined_wasserstein
            best = min(best, enclosure(shapes, compare(*shapes)), key=lambda value: value.width)
    except NotCertified as failure:
        raise type(failure)(
            f"the distance needs both measures within {bound_text(needed)}: {failure}", best
        ) from None
    return _within_tolerance(best)


def _quick_resolution(system: System) -> Fraction:
    for_a_picture = choice.default_resolution(system, "measure")
    if system.dimension > 1:
        return 2 * for_a_picture
    is_fast = system.order == 1 and not system.place_dependent and system.facts.kind == "contracting"
    return for_a_picture / 10 if is_fast else for_a_picture


def _between_results(a: Shape, b: Shape, tolerance: Fraction | None) -> Value:
    from domainifs.compare import distance_bounds, refined_wasserstein

    best = _stored_distance(a, b, distance_bounds(a, b), tolerance)
    if tolerance and a.kind == "measure" and tolerance < best.width <= _REFINING_GAINS * tolerance:
        budget.offer(best)
        try:
            best = _stored_distance(a, b, refined_wasserstein(a, b).clamp(best.interval), tolerance)
        except NotCertified as failure:
            failure.best = best
            raise
    return _within_tolerance(best)


def _stored_distance(a: Shape, b: Shape, stored: Interval, tolerance: Fraction | None) -> Value:
    details: dict[str, Any] = {"metric": a.metric, "work": f"{a.size:,} and {b.size:,} points"}
    notes = [f"This is the {METRIC_NAMES[a.kind]} distance between the two results as they are stored."]
    certified = all(shape.certified and shape.bound < math.inf for shape in (a, b))
    if certified:
        lower, upper = Value.enclosing(_true_distance(stored, a, b), "compare").bounds_text()
        details["true_distance"] = {"lower": lower, "upper": upper}
        notes.append(f"The objects that they approximate are between {lower} and {upper} apart.")
    else:
        notes.append("A result has no bound, so nothing follows for the objects that they approximate.")
    return Value.enclosing(
        stored,
        _methods_of(a, b),
        certified=certified,
        tolerance=tolerance,
        notes=tuple(notes),
        details=details,
    )


def _true_distance(stored: Interval, a: Shape, b: Shape) -> Interval:
    """By the triangle inequality."""
    found = stored.widened(Fraction(a.bound) + Fraction(b.bound))
    return Interval(max(found.lower, 0), found.upper)


def _within_tolerance(value: Value) -> Value:
    if value.tolerance is not None and value.width > value.tolerance:
        raise NotCertified(
            f"the distance could be enclosed only to a width of {bound_text(value.width)}; ask for a larger tol",
            replace(value, tolerance=None),
        )
    return value


def _methods_of(*results: Value | Shape) -> str:
    return "+".join(dict.fromkeys(result.method for result in results))
