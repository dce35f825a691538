"""Small matrices of intervals, and upper bounds on their Euclidean norms (proofs/hypotheses.md)."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat

from domainifs.arithmetic.enclosure import DEFAULT_BITS
from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.rounding import log2_floor, round_up, sqrt_above, to_fmpq, to_fraction

Matrix = Sequence[Sequence[Interval]]


def dot(u: Sequence[Interval], v: Sequence[Interval]) -> Interval:
    return sum((a * b for a, b in zip(u, v, strict=True)), Interval(0))


def multiply(left: Matrix, right: Matrix, bits: int = DEFAULT_BITS) -> Matrix:
    columns = list(zip(*right, strict=True))
    return tuple(tuple(dot(row, column).rounded(bits) for column in columns) for row in left)


def length_bound(vector: Iterable[Interval]) -> Fraction:
    """An upper bound on the Euclidean length of every vector in a box."""
    return sqrt_above(to_fraction(sum((max(-x.lo, x.hi) ** 2 for x in vector), fmpq(0))))


def norm_bound(matrix: Matrix) -> Fraction:
    """An upper bound on the largest singular value of every matrix in the enclosure.

    >>> norm_bound([[Interval(Fraction(2, 5)), Interval(0)], [Interval(0), Interval(0)]])
    Fraction(2, 5)
    """
    if len(matrix) == 1:
        return length_bound(matrix[0])
    if all(entry.is_point for row in matrix for entry in row):
        return _exact_norm_bound([[entry.lo for entry in row] for row in matrix])
    radius = length_bound(Interval((entry.hi - entry.lo) / 2) for row in matrix for entry in row)
    by_middle = _exact_norm_bound([[(entry.lo + entry.hi) / 2 for entry in row] for row in matrix]) + radius
    by_size = _exact_norm_bound([[max(-entry.lo, entry.hi) for entry in row] for row in matrix])
    return round_up(min(by_middle, by_size))


def _exact_norm_bound(rows: list[list[fmpq]]) -> Fraction:
    if len(rows) == len(rows[0]) == 2:
        (a, b), (c, d) = rows
        parts = ((a + d) ** 2 + (b - c) ** 2, (a - d) ** 2 + (b + c) ** 2)
        return sum((sqrt_above(to_fraction(part)) for part in parts), Fraction(0)) / 2
    matrix = fmpq_mat(rows)
    return sqrt_above(eigenvalue_bound(matrix * matrix.transpose()))


def eigenvalue_bound(gram: fmpq_mat) -> Fraction:
    """An upper bound on the eigenvalues of a positive semidefinite matrix: guessed in doubles, then proved."""
    import numpy as np

    size = gram.nrows()
    trace = to_fraction(sum((gram[k, k] for k in range(size)), fmpq(0)))
    if trace == 0:
        return trace
    scale = Fraction(2) ** log2_floor(trace)
    entries = [[float(to_fraction(entry) / scale) for entry in row] for row in gram.tolist()]
    guess = Fraction(float(np.linalg.eigvalsh(entries)[-1])) * scale
    diagonal = to_fraction(max(gram[k, k] for k in range(size)))
    simple = guess.limit_denominator(10**6)
    for candidate in sorted([diagonal, simple, guess * (1 + Fraction(1, 2**40))]):
        shifted = -gram
        for k in range(size):
            shifted[k, k] += to_fmpq(candidate)
        if _is_positive_semidefinite(shifted):
            return candidate
    return trace


def _is_positive_semidefinite(symmetric: fmpq_mat) -> bool:
    """The roots of det(t + M) are real, so none is positive exactly when no coefficient is negative."""
    return all(coefficient >= 0 for coefficient in (-symmetric).charpoly().coeffs())
