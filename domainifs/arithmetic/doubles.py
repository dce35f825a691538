"""Evaluate expressions on arrays of doubles, with no bound on the error: for guesses and for sampling."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from domainifs.arithmetic.evaluate import OPERATORS, Arithmetic, Truth, compare_ranges, evaluate_all
from domainifs.arithmetic.rounding import float_above
from domainifs.expression import Expr

_NUMPY_NAMES = {"^": "power", "atan": "arctan", "min": "minimum", "max": "maximum"}


class DoubleArithmetic(Arithmetic[Any]):
    """An undefined value is NaN or infinite."""

    def number(self, value: Fraction) -> Any:
        return np.float64(value if abs(value) < 2**1023 else float_above(value))

    def constant(self, name: str) -> Any:
        return np.float64(getattr(np, name))

    def integer_power(self, base: Any, exponent: int) -> Any:
        return base**exponent

    def apply(self, op: str, *args: Any) -> Any:
        return (OPERATORS.get(op) or getattr(np, _NUMPY_NAMES.get(op, op)))(*args)

    def compare(self, op: str, left: Any, right: Any) -> Truth:
        return compare_ranges(op, left, left, right, right)

    def choose(self, truth: Truth, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        return np.where(truth.may_hold, then(), np.where(truth.may_fail, otherwise(), np.nan))

    def call(self, function: Callable[..., Any], coordinate: int | None, *args: Any) -> Any:
        """Pass whole arrays if the callable takes them, and one point at a time otherwise."""

        def value(*point: Any) -> Any:
            return function(*point) if coordinate is None else function(*point)[coordinate]

        try:
            return np.broadcast_to(np.asarray(value(*args), dtype=float), np.broadcast(*args).shape)
        except (TypeError, ValueError):
            return np.vectorize(value, otypes=[float])(*args)


def approximate(exprs: Sequence[Expr], variables: Sequence[str], points: Any) -> Any:
    """The values of `exprs` at the rows of `points`, one column each."""
    points = np.asarray(points, dtype=float)
    with np.errstate(all="ignore"):
        values = evaluate_all(exprs, DoubleArithmetic(), dict(zip(variables, points.T, strict=True)))
    return np.stack([np.broadcast_to(value, len(points)) for value in values], axis=1)
