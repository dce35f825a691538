"""Turn the numbers that the equations are solved in into `Value`s."""

from fractions import Fraction
from typing import Any

from flint import arb

from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.rounding import log2_floor
from domainifs.results import Value


def bits_for(tolerance: Fraction) -> int:
    """A ball of radius 2^-bits is narrower than `tolerance`, with room to spare."""
    return max(64, 4 - log2_floor(tolerance))


def value_of(exact: Any, ball: arb | None, method: str = "exact", **fields: Any) -> Value:
    """From a Fraction alone, or from a ball and perhaps a closed form."""
    if isinstance(exact, Fraction):
        return Value.exactly(exact, method, **fields)
    return Value.enclosing(Interval.from_ball(ball), method, exact=exact, **fields)
