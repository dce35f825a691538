"""Chebyshev series on [-1, 1]^d, in ball arithmetic at the working precision.

A series is an array of whole numbers with one axis for each variable. Points are an array of
balls with one row for each variable.
"""

import math
from collections.abc import Iterable
from functools import reduce

import flint
import numpy as np
from flint import arb, arb_mat, arb_poly, fmpq, fmpz_poly

from domainifs.runtime import budget

BITS_LOST_PER_DEGREE = 1.3  # the coefficients of Tₙ add up to about (1 + √2)ⁿ in absolute value

_WORK_AT_ONCE = 4_000_000  # terms × machine words, between two looks at the clock


def objects(values: Iterable[object]) -> np.ndarray:
    return np.fromiter(values, dtype=object)


def largest(balls: Iterable[arb]) -> arb:
    """An exact upper bound on the absolute values; infinite if one of them is NaN."""
    return max((x.abs_upper() if x.is_finite() else arb.pos_inf() for x in balls), default=arb(0))


def log2(bound: arb) -> float:
    """An estimate of the logarithm of an exact non-negative ball, whatever its size."""
    if not bound.is_finite():
        return math.inf
    mantissa, exponent = map(int, bound.man_exp())
    return math.log2(mantissa) + max(-(2**60), min(exponent, 2**60)) if mantissa else -math.inf


def grid(count: int, dimension: int) -> np.ndarray:
    """The zeros of T_count in each variable; the last variable runs fastest."""
    nodes = objects(arb.cos_pi_fmpq(fmpq(2 * j + 1, 2 * count)) for j in range(count))
    return np.array([axis.ravel() for axis in np.meshgrid(*[nodes] * dimension, indexing="ij")])


def lebesgue_bound(count: int) -> arb:
    return 1 + 2 * arb(count).log() / arb.pi()


def values(series: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Balls for the values of a series."""
    polynomial = arb_poly(_in_powers(series)) if series.ndim == 1 else None
    step = max(1, _WORK_AT_ONCE // (series.size * (4 + flint.ctx.prec // 64)))
    found = np.empty(points.shape[1], dtype=object)
    for start in range(0, len(found), step):
        budget.check_time("evaluating a polynomial")
        part = points[:, start : start + step]
        found[start : start + step] = (
            _tensor_values(series, part) if polynomial is None else objects(map(polynomial, part[0]))
        )
    return found


def _in_powers(series: np.ndarray) -> fmpz_poly:
    """Clenshaw's recurrence, carried out exactly on polynomials."""
    current = previous = fmpz_poly()
    for coefficient in series[:0:-1]:
        budget.check_time("expanding a polynomial")
        current, previous = (2 * current).left_shift(1) - previous + coefficient, current
    return current.left_shift(1) - previous + series[0]


def _tensor_values(series: np.ndarray, points: np.ndarray) -> np.ndarray:
    first, *others = (basis(row, count) for row, count in zip(points, series.shape, strict=True))
    partial = _product(first, series.reshape(len(series), -1))
    for table in others:
        partial = (partial.reshape(*table.shape, -1) * table[:, :, None]).sum(axis=1)
    return partial.ravel()


def basis(points: np.ndarray, count: int) -> np.ndarray:
    """T₀, …, T_{count−1} at balls or doubles, with one row for each point."""
    columns, twice = [points * 0 + 1, points], 2 * points
    while len(columns) < count:
        columns.append(twice * columns[-1] - columns[-2])
    return np.array(columns[:count]).T


def tensor_basis(points: np.ndarray, count: int) -> np.ndarray:
    """The products of the `basis` of each variable, in the order of a flattened series."""
    tables = (basis(row, count) for row in points)
    return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), tables)


def interpolant(samples: np.ndarray) -> np.ndarray:
    """Balls for the coefficients of the polynomial that takes these values on the `grid`."""
    count = len(samples)
    cosines = objects(arb.cos_pi_fmpq(fmpq(m, 2 * count)) * 2 / count for m in range(4 * count))
    transform = cosines[np.outer(np.arange(count), 2 * np.arange(count) + 1) % (4 * count)]
    transform[0] /= 2
    return _along_each_axis(transform, samples)


def power_coefficients(coefficients: np.ndarray) -> np.ndarray:
    """The same polynomial in powers of the variables. Both arrays hold balls."""
    count = len(coefficients)
    change = np.zeros((count, count), dtype=object)
    for k in range(count):
        change[: k + 1, k] = fmpz_poly.chebyshev_t(k).coeffs()
    return _along_each_axis(change, coefficients)


def _along_each_axis(matrix: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    for _ in range(tensor.ndim):
        tensor = _product(tensor.reshape(len(tensor), -1).T, matrix.T).reshape(tensor.shape)
    return tensor


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    factor = arb_mat(*right.shape, right.ravel().tolist())
    step = max(1, 4 * _WORK_AT_ONCE // (right.size * (4 + flint.ctx.prec // 64)))
    entries: list[arb] = []
    for start in range(0, len(left), step):
        budget.check_time("multiplying matrices")
        rows = left[start : start + step]
        entries += (arb_mat(*rows.shape, rows.ravel().tolist()) * factor).entries()
    return objects(entries).reshape(len(left), -1)
