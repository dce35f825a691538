"""Enclose the mean of a function over a node by expanding it about a point (proofs/tree-integrals.md)."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from domainifs.arithmetic.lanes import Array, Lanes, dot, either_sign, narrowed
from domainifs.expression import ZERO, Expr, derivative
from domainifs.expression.nodes import BRANCHES, nodes
from domainifs.tree.monomials import Monomial, monomials
from domainifs.tree.nodes import Spread

_MOST_MONOMIALS = 45
_MOST_OPERATIONS = 2000


class Expansion(NamedTuple):
    """E g(Y) ∈ value + remainder + slopes·E(Y − P). The remainder is undefined where g is not smooth."""

    value: Array
    remainder: Array
    slopes: list[Array]

    def mean(self, offset: Sequence[Array] | None) -> Array:
        return self.value + (self.remainder if offset is None else self.remainder + dot(self.slopes, offset))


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


def expand(lanes: Lanes, expr: Expr, variables: Sequence[str], spread: Spread) -> Expansion:
    """The remainder is the intersection of those of each even order that the moments allow."""
    moments = spread.moments or _second_moments_in_box(spread)
    order = max(map(len, moments))
    derivatives = _derivatives(expr, tuple(variables), order)

    def enclosed(keys: list[Monomial], box: list[Array], smooth: bool) -> dict[Monomial, Array]:
        values = lanes.enclose([derivatives[key] for key in keys], variables, box, smooth)
        return dict(zip(keys, values, strict=True))

    over_box = enclosed(list(derivatives), spread.box, smooth=True)
    wanted = [key for key in derivatives if len(key) < order and (len(key) != 1 or spread.offset)]
    at_point = enclosed(wanted, spread.point, smooth=False)
    lower_terms, remainders = over_box[()] * 0, []
    for degree in range(1, order + 1):
        keys = [key for key in derivatives if len(key) == degree]
        if degree % 2 == 0:
            remainders.append(sum((_last_term(key, over_box[key], moments) for key in keys), lower_terms))
        for key in keys if degree < order else ():
            if degree > 1:
                lower_terms += at_point[key] * moments[key] / _factorial(key)
            lower_terms = lower_terms.where(over_box[key].defined, over_box[key])
    slopes = [at_point[key] for key in wanted if len(key) == 1]
    return Expansion(at_point[()], reduce(narrowed, remainders), slopes)


def _last_term(key: Monomial, values: Array, moments: Mapping[Monomial, Array]) -> Array:
    """Lagrange's term of a monomial of even degree, whose derivative takes these `values` somewhere in the box."""
    if key[0] == key[-1]:
        return values * moments[key] / _factorial(key)
    first, *rest = (moments[(k,) * len(key)] * Fraction(n, len(key)) for k, n in Counter(key).items())
    middle = values.centres
    return (middle * moments[key] + either_sign(values - middle) * sum(rest, first)) / _factorial(key)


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


def _second_moments_in_box(spread: Spread) -> dict[Monomial, Array]:
    gaps = [side - x for side, x in zip(spread.box, spread.point, strict=True)]
    return {
        (i, j): abs(gaps[i]) * abs(gaps[i]) if i == j else gaps[i] * gaps[j]
        for i, j in monomials(len(gaps), 2)
    }
