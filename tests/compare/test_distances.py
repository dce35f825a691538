"""Distances between stored shapes, against brute force and a linear program."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from domainifs import InputError, LimitReached, NotCertified, System
from domainifs.arithmetic.interval import Interval
from domainifs.compare import cones, couplings, distance_bounds, excess
from domainifs.compare.masses import Cloud
from domainifs.compare.simplex import Plan
from domainifs.compare.wasserstein import wasserstein
from domainifs.results import Atoms, Shape
from domainifs.runtime import budget

SYSTEM = System(["x/2"])
seeds, dimensions = st.integers(0, 10**6), st.integers(1, 4)


def shape(kind, points, values=None):
    values = None if values is None else np.array(values, dtype=float)
    return Shape(kind, SYSTEM, Atoms(np.array(points, dtype=float), values), 0.0, "test")


def cloud(rng, dimension, most=25):
    """Half of the time on a coarse lattice, which gives ties and repeated points."""
    points = rng.random((rng.integers(1, most), dimension))
    return np.round(3 * points) if rng.random() < 0.5 else points


def measure(rng, points):
    return shape("measure", points, rng.multinomial(2**10, rng.dirichlet(np.ones(len(points)))) / 2**10)


def squared_excess(a, b):
    return max(
        min(sum((Fraction(s) - Fraction(t)) ** 2 for s, t in zip(p, q, strict=True)) for q in b) for p in a
    )


def assert_is_root(found, square):
    assert found.lower**2 <= square <= found.upper**2
    assert found.width <= 1e-14


def cheapest_transport(a, b):
    rows, columns = np.kron(np.eye(a.size), np.ones(b.size)), np.kron(np.ones(a.size), np.eye(b.size))
    costs = cdist(a.points, b.points).ravel()
    return linprog(costs, A_eq=np.vstack([rows, columns]), b_eq=np.concatenate([a.weights, b.weights])).fun


@given(seeds, dimensions)
def test_hausdorff_distance_and_excess(seed, dimension):
    rng = np.random.default_rng(seed)
    a, b = cloud(rng, dimension), cloud(rng, dimension)
    there, back = squared_excess(a, b), squared_excess(b, a)
    assert_is_root(excess(shape("set", a), measure(rng, b)), there)
    assert_is_root(distance_bounds(shape("set", a), shape("set", b)), max(there, back))


@given(seeds, st.integers(1, 3))
def test_levelwise_distance_is_the_greatest_over_the_cuts(seed, dimension):
    rng = np.random.default_rng(seed)
    a, b = cloud(rng, dimension, 14), cloud(rng, dimension, 14)
    u, v = (np.append(rng.integers(1, 12, len(points) - 1) / 11, 1) for points in (a, b))
    cuts = [(a[u >= level], b[v >= level]) for level in {*u, *v}]
    square = max(max(squared_excess(p, q), squared_excess(q, p)) for p, q in cuts)
    assert_is_root(distance_bounds(shape("fuzzy", a, u), shape("fuzzy", b, v)), square)


@pytest.mark.parametrize("kind", ["set", "fuzzy"])
def test_quick_distance_finds_one_stray_point_among_many(kind):
    square = np.indices((300, 300)).reshape(2, -1).T / 299
    stray = np.insert(square, 12_345, [1.25, 0], axis=0)
    a, b = (shape(kind, p, np.ones(len(p)) if kind == "fuzzy" else None) for p in (square, stray))
    assert distance_bounds(a, b, quick=True).lower == Fraction(1, 4)
    assert distance_bounds(a, b) == Interval(Fraction(1, 4))


@given(seeds)
def test_wasserstein_on_the_line_is_the_cost_of_the_sorted_matching(seed):
    rng = np.random.default_rng(seed)
    a, b = (measure(rng, cloud(rng, 1)) for _ in "ab")
    x, y = (np.sort(np.repeat(m.points[:, 0], (m.weights * 2**10).astype(int))) for m in (a, b))
    found = distance_bounds(a, b)
    assert sum(abs(Fraction(p) - Fraction(q)) for p, q in zip(x, y, strict=True)) / 2**10 in found
    assert found.width <= 1e-14


@given(seeds, st.integers(2, 4))
def test_small_transport_problems_are_solved_to_rounding(seed, dimension):
    rng = np.random.default_rng(seed)
    a, b = (measure(rng, cloud(rng, dimension)) for _ in "ab")
    cost, found = cheapest_transport(a, b), distance_bounds(a, b)
    assert found.lower - 1e-12 <= cost <= found.upper + 1e-12
    assert found.width <= 1e-9
    for lumps in 2, 9:
        assert wasserstein(a.atoms, b.atoms, lumps).lower <= cost + 1e-12


def test_many_points_on_two_circles():
    """Moving along the radii costs 1/2, and the test function |x| shows that nothing is cheaper."""
    angles = np.arange(2**16) * 2 * np.pi / 2**16
    circle, weights = np.column_stack([np.cos(angles), np.sin(angles)]), np.full(2**16, 2.0**-16)
    a, b = shape("measure", circle, weights), shape("measure", circle / 2, weights)
    found = wasserstein(a.atoms, b.atoms, 1000)
    assert Fraction(1, 2) in found
    assert found.width <= 5e-3
    assert 0.49 <= distance_bounds(a, b, quick=True).lower <= 0.5


def test_a_shift_far_below_the_size_of_a_lump():
    points, weights = np.indices((128, 128)).reshape(2, -1).T / 128, np.full(2**14, 2.0**-14)
    shift = np.array([3, 4]) / 2**14
    found = wasserstein(Atoms(points, weights), Atoms(points + shift, weights), 300)
    assert Fraction(5, 2**14) in found
    assert found.width <= 1e-12


@pytest.mark.parametrize("dimension", [1, 2, 70])
@pytest.mark.parametrize("kind", ["set", "measure", "fuzzy"])
def test_a_shape_is_at_distance_zero_from_itself(kind, dimension):
    a = shape(
        kind, np.random.default_rng(1).random((64, dimension)), None if kind == "set" else [1 / 64] * 64
    )
    assert distance_bounds(a, a) == Interval(0)


def test_weights_that_are_rounded_are_normalised():
    found = distance_bounds(shape("measure", [[0], [1], [2]], [1 / 3] * 3), shape("measure", [[0]], [1]))
    assert 1 in found
    assert found.width <= 1e-14


@pytest.mark.parametrize("scale", [2.0**-600, 2.0**-40, 2.0**400])
def test_extreme_scales(scale):
    a, b = (shape("measure", [[x * scale, y * scale]], [1]) for x, y in ((1, 1), (4, 5)))
    found = distance_bounds(a, b)
    assert 5 * Fraction(scale) in found
    assert found.width <= max(1e-13 * scale, 1e-130)


def test_skipping_cones_leaves_the_test_function_unchanged():
    rng = np.random.default_rng(2)
    points = np.cumsum(rng.normal(size=(1024, 3)), axis=0) / 100
    tips, heights = rng.normal(size=(200, 3)) / 4, rng.random(200) / 10
    a, b = (Cloud.of(Atoms(p, np.full(len(p), 1 / len(p))))[0] for p in (points, points[:1]))
    values = (cdist(points, tips) + heights).min(axis=1)
    assert abs(cones.separation(a, b, tips, heights) - (values.mean() - values[0])) <= 1e-13


def test_a_plan_is_checked_before_it_is_costed():
    a, b = (Cloud.of(Atoms(np.array([[x, 0.0]]), np.ones(1)))[0] for x in (0, 1))
    row, half = np.zeros(1, dtype=int), a.masses // 2
    assert couplings.cost_bound(a, b, Plan(row, row, half), Fraction(3)) == Fraction(1, 2) + Fraction(3, 2)
    for plan in Plan(row, row, 3 * half), Plan(row, row, -half), Plan(row + 1, row, half):
        with pytest.raises(AssertionError, match="mass that is not there"):
            couplings.cost_bound(a, b, plan, Fraction(3))


@pytest.mark.parametrize(
    ("a", "b", "error", "says"),
    [
        (shape("set", [[0]]), shape("measure", [[0]], [1]), InputError, "a set and a measure"),
        (shape("set", [[0]]), shape("set", [[0, 0]]), InputError, "dimension: 1 and 2"),
        (shape("set", [[0]]), shape("set", [[np.nan]]), InputError, "not finite"),
        (shape("measure", [[0]], [1]), shape("measure", [[0]], [2]), InputError, "add up to 1"),
        (shape("fuzzy", [[0]], [1]), shape("fuzzy", [[0]], [0.5]), InputError, "highest grade"),
        (shape("set", [[0, 0]]), shape("set", [[1e300, 0]]), NotCertified, "too far apart"),
    ],
)
def test_refusals(a, b, error, says):
    with pytest.raises(error, match=says):
        distance_bounds(a, b)


def test_the_memory_limit_is_respected():
    a = shape("set", np.zeros((10**5, 2)))
    with budget.limited(memory_limit="10MB"), pytest.raises(LimitReached, match="comparing"):
        distance_bounds(a, a)


def test_a_weight_too_small_for_the_integer_masses_still_counts():
    nearly = Atoms(np.array([[0.0], [1.0]]), np.array([1, 1e-30]))
    found = wasserstein(nearly, Atoms(np.zeros((1, 1)), np.ones(1)))
    assert Fraction(1e-30) / (1 + Fraction(1e-30)) in found
    assert found.width < 1e-14
