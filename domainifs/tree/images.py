"""Tight images of many boxes under a nonlinear map (proofs/enclosures.md)."""

from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np

from domainifs.arithmetic.identities import is_continuous
from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.lanes import Array, Lanes, dot, narrowed
from domainifs.expression import Expr, gradient


def slopes_over(lanes: Lanes, expr: Expr, variables: Sequence[str], box: Sequence[Array]) -> list[Array]:
    """As `ranges.slopes`: undefined where `expr` may be undefined, jump or be infinitely steep."""
    value, *slopes = lanes.enclose(
        [expr, *gradient(expr, variables)], variables, box, not is_continuous(expr)
    )
    return [slope.where(value.defined, value) for slope in slopes]


def range_over(
    lanes: Lanes, expr: Expr, variables: Sequence[str], box: Sequence[Array], slopes: Sequence[Array]
) -> Array:
    """As `ranges.enclose`. The plain evaluation would not shrink at a neutral fixed point."""

    def extreme(rates: Sequence[Array]) -> Array:
        face = [
            side.highs.where(rate.nonnegative, side.lows.where((-rate).nonnegative, side))
            for side, rate in zip(box, rates, strict=True)
        ]
        middle = [side.centres for side in face]
        (value,) = lanes.enclose([expr], variables, middle)
        return value + dot(slopes, [side - x for side, x in zip(face, middle, strict=True)])

    (plain,) = lanes.enclose([expr], variables, box)
    return narrowed(plain, extreme([-slope for slope in slopes]).lows.hull(extreme(slopes).highs))


def range_by_parts(
    lanes: Lanes, expr: Expr, variables: Sequence[str], box: Sequence[Array], cuts: int
) -> Array:
    """The hull of the ranges over cuts^d parts of each box, for boxes too wide for one mean value."""
    count, corners = len(box[0]), np.array(list(product(range(cuts), repeat=len(box))))
    rows = np.tile(np.arange(count), len(corners))
    parts = []
    for side, steps in zip(box, corners.T, strict=True):
        share = lanes.of([Interval(k, k + 1) / cuts for k in range(cuts)])[np.repeat(steps, count)]
        parts.append((side.lows[rows] + (side.highs - side.lows)[rows] * share).clamp(side[rows]))
    values = range_over(lanes, expr, variables, parts, slopes_over(lanes, expr, variables, parts))
    return reduce(lambda a, b: a.hull(b), (values[k * count : (k + 1) * count] for k in range(len(corners))))
