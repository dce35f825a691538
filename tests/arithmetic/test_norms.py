"""Bounds on Euclidean norms, against singular values at 200 bits."""

import random
from fractions import Fraction

import mpmath
import pytest

from domainifs.arithmetic.floats import Intervals
from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.matrices import norm_bound
from domainifs.arithmetic.norms import length_bounds, norm_bounds


def largest_singular_value(rows):
    with mpmath.workprec(200):
        matrix = mpmath.matrix([[mpmath.mpf(x.numerator) / x.denominator for x in row] for row in rows])
        value = max(mpmath.svd_r(matrix, compute_uv=False)) * (1 - mpmath.mpf(2) ** -180)
        return Fraction(*map(int, mpmath.libmp.to_rational(value._mpf_)))


def random_rows(rng, height, width, scale=1):
    return [[Fraction(rng.randint(-999, 999), 1000) * scale for _ in range(width)] for _ in range(height)]


def points(rows):
    return [list(map(Interval, row)) for row in rows]


def test_the_norm_is_the_singular_value_and_not_its_square():
    assert norm_bound(points([[Fraction(2, 5), 0], [0, 0]])) == Fraction(2, 5)
    assert norm_bound(points([[0, 10], [Fraction(1, 20), 0]])) == 10
    assert norm_bound(points([[0, 1, 0], [0, 0, 1], [1, 0, 0]])) == 1


@pytest.mark.parametrize("shape", [(1, 3), (2, 2), (2, 4), (3, 3), (5, 5)])
@pytest.mark.parametrize("scale", [1, 10**400, Fraction(1, 10**400)], ids=["1", "huge", "tiny"])
def test_the_bound_for_one_matrix_is_above_the_norm_and_sharp(shape, scale):
    rng = random.Random(1)
    for rows in (random_rows(rng, *shape, scale) for _ in range(4)):
        assert 1 <= norm_bound(points(rows)) / largest_singular_value(rows) < 1 + 1e-11


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("scale", [1, Fraction(1, 10**200)], ids=["1", "tiny"])
def test_the_bounds_for_an_interval_matrix_hold_at_its_corners(size, scale):
    rng = random.Random(2)
    for _ in range(10):
        matrix = [
            [Interval(x).widened(abs(x) / 4) for x in row] for row in random_rows(rng, size, size, scale)
        ]
        true = largest_singular_value([[rng.choice([x.lower, x.upper]) for x in row] for row in matrix])
        assert true <= norm_bound(matrix) <= 3 * true
        assert true <= norm_bounds([[Intervals.of(x) for x in row] for row in matrix])[0]


@pytest.mark.parametrize("unit", [2.0**-700, 1.0, 2.0**700])
def test_a_length_survives_underflow_and_overflow(unit):
    assert 5 * unit <= length_bounds([Intervals(3 * unit), Intervals(-4 * unit)])[0] <= 7 * unit
