"""Invariant sets, contraction, and which measures a certificate speaks of (proofs/certificates.md)."""

from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from typing import Any

from domainifs.expression import make, number
from domainifs.verify.algebra import norm_bound, product
from domainifs.verify.context import Unproved, require, tick
from domainifs.verify.evaluate import evaluate
from domainifs.verify.interval import Interval, point
from domainifs.verify.model import Model
from domainifs.verify.ranges import Box, enclose_finely, halves, is_nonnegative, slopes

THE_MEASURE = "the invariant measure"

_MOST_WORDS = 4096
_LONGEST_WORD = 256
_STEPS = 64


def require_invariant(model: Model, box: Box) -> None:
    """Every map in use sends the box into itself, and its weight is not negative there."""
    cells = dict(zip(model.arguments, list(box.values()) * model.arity, strict=True))
    for k in model.used:
        for expr, side in zip(model.maps[k], box.values(), strict=True):
            gaps = make("-", expr, number(side.lower)), make("-", number(side.upper), expr)
            require(
                all(is_nonnegative(gap, cells) for gap in gaps),
                f"map {k + 1} is not proved to send the witness's region into itself",
            )
    for edge in model.edges if model.place_dependent else ():
        require(
            is_nonnegative(edge.weight, cells), f"the weight of map {edge.map + 1} is not proved non-negative"
        )


def _mean_shrinks(steps: Iterable[tuple[int, int, Interval]], states: int) -> bool:
    """Whether some power of the matrix with these entries (source, target, value) has row sums below 1."""
    matrix: dict[tuple[int, int], Any] = {}
    for source, target, value in steps:
        matrix[source, target] = value + matrix.get((source, target), 0)
    sums = [point(1)] * states
    for _ in range(_STEPS if states > 1 else 1):
        tick()
        sums, before = [point(0)] * states, sums
        for (source, target), value in matrix.items():
            sums[source] += value * before[target]
        if all(each.upper < 1 for each in sums):
            return True
    return False


def contracts_in_mean(model: Model, power: int) -> bool:
    """For affine maps and constant weights: whether the mean of Lip(word)^power is below 1 at some length."""
    maps, size = model.affine(), len(model.variables)
    if maps is None or model.place_dependent:
        return False
    steps = [
        (e.source, e.target, evaluate(e.weight, {}), [row[:-1] for row in maps[e.map]]) for e in model.edges
    ]

    def stretch(matrix: list[list[Interval]]) -> Interval:
        blocks = ([row[k : k + size] for row in matrix] for k in range(0, len(model.arguments), size))
        return (
            sum((norm_bound(block, 40 if len(words) < _STEPS else 8) for block in blocks), point(0)) ** power
        )

    words = steps
    for _ in range(_LONGEST_WORD):
        if _mean_shrinks(((s, t, p * stretch(a)) for s, t, p, a in words), len(model.labels)):
            return True
        if model.arity > 1 or size == 1 or len(words) * len(steps) > _MOST_WORDS * len(model.labels):
            break
        words = [(s, t, p * q, product(b, a)) for s, i, p, a in words for j, t, q, b in steps if i == j]
    return False


def scope(model: Model, region: Box, holds: bool = True) -> str:
    """Name the measures that live on an invariant set in `region`; all of it, if it `holds` every one of them.

    If the system has an invariant domain, they must include every invariant measure on it.
    """
    if contracts_in_mean(model, 1):
        return THE_MEASURE
    require(holds, "the maps are not proved to contract")
    if (domain := _invariant_domain(model)) is None:
        return "every invariant measure on the witness's region"
    require(
        _absorbs(model, domain, region) or _contracts_on(model, domain, region),
        "the witness's region is not proved to hold every invariant measure on the domain",
    )
    return "every invariant measure on the domain"


def _invariant_domain(model: Model) -> Box | None:
    if model.domain is None:
        return None
    sides = (evaluate(low, {}).hull(evaluate(high, {})) for low, high in model.domain)
    domain = dict(zip(model.variables, sides, strict=True))
    with suppress(Unproved):
        require_invariant(model, domain)
        return domain
    return None


def _inside(inner: Box, outer: Box) -> bool:
    return all(outer[v].lower <= side.lower and side.upper <= outer[v].upper for v, side in inner.items())


def _absorbs(model: Model, box: Box, region: Box) -> bool:
    """An invariant measure on a box lives on the hull of the box's images too."""
    with suppress(Unproved):
        for _ in range(_STEPS):
            if _inside(box, region):
                return True
            images = ([enclose_finely(expr, box, 2) for expr in model.maps[k]] for k in model.used)
            hull = (reduce(Interval.hull, sides) for sides in zip(*images, strict=True))
            box = {variable: side.meet(new) for (variable, side), new in zip(box.items(), hull, strict=True)}
    return False


def _contracts_on(model: Model, domain: Box, region: Box) -> bool:
    """Whether orbits from the domain are drawn to those in the region, which they then never leave."""
    cells = [domain]
    while len(cells) < _STEPS:
        cells = [half for cell in cells for half in halves(cell)]
    with suppress(Unproved):
        require(_inside(region, domain), "the region is not in the domain")
        constants = {k: _lipschitz_bound(model, k, cells) for k in model.used}
        if model.place_dependent:
            return all(bound.upper < 1 for bound in constants.values())
        steps = ((e.source, e.target, evaluate(e.weight, {}) * constants[e.map]) for e in model.edges)
        return _mean_shrinks(steps, len(model.labels))
    return False


def _lipschitz_bound(model: Model, index: int, cells: list[Box]) -> Interval:
    """Closed cells share their faces, so a map that is continuous on each is continuous on all."""
    jacobians = ([list(slopes(expr, cell).values()) for expr in model.maps[index]] for cell in cells)
    return reduce(Interval.hull, map(norm_bound, jacobians)).ends[1]
