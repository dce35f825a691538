"""Prove that weights are non-negative and add up to 1."""

from collections.abc import Sequence
from fractions import Fraction

from domainifs.arithmetic.enclosure import constant
from domainifs.arithmetic.evaluate import Undefined
from domainifs.arithmetic.identities import is_zero, sign
from domainifs.arithmetic.interval import Box, Interval
from domainifs.arithmetic.ranges import enclose, is_nonnegative
from domainifs.errors import InputError, NotCertified
from domainifs.expression import Expr, total
from domainifs.expression.printer import number_text

_PROBES = [Fraction(k, 7) for k in range(8)]


def check_constant_weights(weights: Sequence[Expr], item: str) -> None:
    """`item` is what a message calls the place of one weight: a map, or a column."""
    for index, weight in enumerate(weights):
        found = sign(weight)
        if found == -1:
            raise InputError(f"{item} {index + 1}: the weight {weight} is negative, so there is no measure")
        if found is None:
            raise NotCertified(f"{item} {index + 1}: the weight {weight} is not proved non-negative")
    whole = total(weights)
    found = sign(whole - 1)
    if found:
        raise InputError(f"the weights add up to {_shown(constant(whole))}, not 1")
    if found is None:
        raise NotCertified("the weights add up to nearly 1, but not provably to exactly 1")


def check_variable_weights(weights: Sequence[Expr], arguments: Sequence[str], box: Box) -> None:
    for index, weight in enumerate(weights):
        try:
            proved = is_nonnegative(weight, arguments, box)
        except Undefined as error:
            raise InputError(f"map {index + 1}: p is undefined on a part of the domain: {error}") from None
        if proved is False:
            raise InputError(f"map {index + 1}: p: the weight {weight} is negative on a part of the domain")
        if proved is None:
            raise NotCertified(
                f"map {index + 1}: p: the weight {weight} is not proved non-negative on the domain"
            )
    whole = total(weights)
    for shift in range(len(_PROBES)):
        point = [
            side.lower + side.width * _PROBES[(shift + 3 * k) % len(_PROBES)] for k, side in enumerate(box)
        ]
        value = enclose(whole, arguments, tuple(map(Interval, point)))
        if 1 not in value:
            where = ", ".join(f"{v} = {_shown(Interval(x))}" for v, x in zip(arguments, point, strict=True))
            raise InputError(f"p: the weights add up to {_shown(value)}, not 1, at {where}")
    if not is_zero(whole - 1):
        raise NotCertified("the weights are not proved to add up to 1; write the last as 1 minus the others")


def _shown(value: Interval) -> str:
    exact = number_text(value.middle)
    if value.is_point and len(exact) <= 30:
        return exact
    near = sum(value.floats()) / 2
    return f"about 1 + {float(value.middle - 1):.3g}" if abs(near - 1) < 1e-10 else f"about {near:.12g}"
