"""Enclose the mean of a function over a node by expanding it about a point (proofs/tree-integrals.md)."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from domainifs.arithmetic.lanes import Array, Lanes, dot, either_sign
from domainifs.expression import ZERO, Expr, derivative, gradient
from domainifs.tree.nodes import Spread


class Expansion(NamedTuple):
    """E g(Y) ∈ value + remainder + slopes·E(Y − P). The remainder is undefined where g is not smooth."""

    value: Array
    remainder: Array
    slopes: list[Array]

    def mean(self, offset: Sequence[Array] | None) -> Array:
        return self.value + (self.remainder if offset is None else self.remainder + dot(self.slopes, offset))


def expand(lanes: Lanes, expr: Expr, variables: Sequence[str], spread: Spread) -> Expansion:
    first = gradient(expr, variables)
    pairs = [
        (i, j)
        for i, j in combinations_with_replacement(range(len(variables)), 2)
        if derivative(first[i], variables[j]) is not ZERO
    ]
    seconds = [derivative(first[i], variables[j]) for i, j in pairs]
    over_box = lanes.enclose([*seconds, expr, *first], variables, spread.box, smooth=True)
    remainder = sum((term * 0 for term in over_box[len(pairs) + 1 :]), over_box[len(pairs)] * 0)
    moments = spread.second or _second_moments_in_box(spread)
    for (i, j), curvature in zip(pairs, over_box, strict=False):
        if i == j:
            remainder += curvature * moments[i][i] / 2
        else:
            middle = curvature.centres
            remainder += (
                middle * moments[i][j] + either_sign(curvature - middle) * (moments[i][i] + moments[j][j]) / 2
            )
    value, *slopes = lanes.enclose(
        [expr] if spread.offset is None else [expr, *first], variables, spread.point
    )
    return Expansion(value, remainder, slopes)


def _second_moments_in_box(spread: Spread) -> list[list[Array]]:
    gaps = [side - x for side, x in zip(spread.box, spread.point, strict=True)]
    return [[abs(u) * abs(u) if u is v else u * v for v in gaps] for u in gaps]
