"""Enclose the mean of a function over a node by expanding it about a point (proofs/tree-integrals.md)."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

from domainifs.arithmetic.lanes import Array, Lanes, dot, either_sign, narrowed
from domainifs.expression import ZERO, Expr, derivative
from domainifs.expression.nodes import BRANCHES, nodes
from domainifs.tree.monomials import Monomial, monomials
from domainifs.tree.nodes import Spread, gaps_to

_MOST_MONOMIALS = 45
_MOST_OPERATIONS = 2000


class Expansion(NamedTuple):
    """E g(Y) ∈ value + remainder + slopes·E(Y − P). The remainder is undefined where g is not smooth."""

    value: Array
    remainder: Array
    slopes: list[Array]

    def mean(self, offset: Sequence[Array] | None) -> Array:
        return self.value + self.change(offset)

    def change(self, offset: Sequence[Array] | None) -> Array:
        """E g(Y) − g(P)."""
        return self.remainder if offset is None else self.remainder + dot(self.slopes, offset)


def worthwhile_order(expr: Expr, variables: Sequence[str], digits: int) -> int:
    """The even order of expansion that reaches so many digits soonest, roughly. No bound depends on it."""
    order, size = 2, len(variables)
    if size > 1 and not expr.ops.isdisjoint(BRANCHES):  # nearly all leaves lie along the edges
        return order
    while order + 2 <= 2 * digits / 3 and math.comb(size + order + 2, size) <= _MOST_MONOMIALS:
        known = _derivatives(expr, tuple(variables), order)
        if all(value.is_constant for key, value in known.items() if len(key) == order):
            break
        if _operations(known) > _MOST_OPERATIONS / 4:
            break
        if _operations(_derivatives(expr, tuple(variables), order + 2)) > _MOST_OPERATIONS:
            break
        order += 2
    return order


class Derivatives:
    """Enclosures of a function's derivatives up to an even order: over each node's box, and at its point."""

    def __init__(
        self, lanes: Lanes, expr: Expr, variables: Sequence[str], spread: Spread, order: int
    ) -> None:
        exprs = _derivatives(expr, tuple(variables), order)

        def enclosed(keys: list[Monomial], box: list[Array], smooth: bool) -> dict[Monomial, Array]:
            values = lanes.enclose([exprs[key] for key in keys], variables, box, smooth)
            return {
                key: value / _factorial(key) if _factorial(key) > 1 else value
                for key, value in zip(keys, values, strict=True)
            }

        wanted = [key for key in exprs if len(key) < order and (len(key) != 1 or spread.offset)]
        self.order = order
        self.over_box = enclosed(list(exprs), spread.box, smooth=True)  # divided by the factorials, as below
        self.at_point = enclosed(wanted, spread.point, smooth=False)

    def expansion(self, moments: Mapping[Monomial, Array]) -> Expansion:
        """The remainder is the intersection of those of each even order."""
        lower_terms, remainders = self.over_box[()] * 0, []
        for degree in range(1, self.order + 1):
            layer = {key: value for key, value in self.over_box.items() if len(key) == degree}
            if degree % 2 == 0:
                remainders.append(sum(varying_terms(layer, moments), lower_terms))
            for key, value in layer.items() if degree < self.order else ():
                if degree > 1:
                    lower_terms += self.at_point[key] * moments[key]
                lower_terms = lower_terms.where(value.defined, value)
        slopes = [value for key, value in self.at_point.items() if len(key) == 1]
        return Expansion(self.at_point[()], reduce(narrowed, remainders), slopes)


def expand(lanes: Lanes, expr: Expr, variables: Sequence[str], spread: Spread) -> Expansion:
    """To the order that the spread's moments allow."""
    moments = spread.moments or second_moments_within(gaps_to(spread.box, spread.point))
    return Derivatives(lanes, expr, variables, spread, max(map(len, moments))).expansion(moments)


def varying_terms(factors: Mapping[Monomial, Array], moments: Mapping[Monomial, Array]) -> Iterator[Array]:
    """Enclose E c·z^α for monomials of even degree, each with a factor c that may depend on z."""
    for key, factor in factors.items():
        if key[0] == key[-1]:
            yield factor * moments[key]
        else:
            first, *rest = (moments[(k,) * len(key)] for k in key)
            middle = factor.centres
            yield middle * moments[key] + either_sign(factor - middle) * sum(rest, first) / len(key)


@lru_cache(maxsize=1024)
def _derivatives(expr: Expr, variables: tuple[str, ...], order: int) -> dict[Monomial, Expr]:
    """By the variables that they are taken in. Beyond the gradient, those that vanish are left out."""
    if not order:
        return {(): expr}
    found = dict(_derivatives(expr, variables, order - 1))
    for key in monomials(len(variables), order):
        value = derivative(found.get(key[:-1], ZERO), variables[key[-1]])
        if order == 1 or value is not ZERO:
            found[key] = value
    return found


def _operations(derivatives: Mapping[Monomial, Expr]) -> int:
    return len({node for expr in derivatives.values() for node in nodes(expr)})


def _factorial(key: Monomial) -> int:
    return math.prod(map(math.factorial, Counter(key).values()))


def second_moments_within(gaps: Sequence[Array]) -> dict[Monomial, Array]:
    return {
        (i, j): abs(gaps[i]) * abs(gaps[i]) if i == j else gaps[i] * gaps[j]
        for i, j in monomials(len(gaps), 2)
    }
