"""Rounding to a grid, integer masses, and listing them as doubles, against exact arithmetic."""

import math
from collections import Counter
from fractions import Fraction
from itertools import accumulate, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from domainifs.arithmetic.floats import Intervals
from domainifs.arithmetic.interval import Interval
from domainifs.errors import NotApplicable
from domainifs.grid import kernels, store
from domainifs.grid.displacement import mean_displacement
from domainifs.grid.lattice import Frame, Grid
from domainifs.grid.listing import atoms_of, listing_error
from domainifs.grid.masses import whole_masses
from domainifs.grid.store import TOTAL_MASS, Collector, Store

LINE = Frame((Interval(0, 1),))
MASSES = st.lists(st.integers(0, TOTAL_MASS // 8), min_size=1, max_size=8)


def node_of(y, cells):
    return int(kernels.keys_of(np.array([[y]]), np.array([cells + 1]))[0])


def test_rounding_clamps_and_sends_ties_upward():
    ys = [-math.inf, -3, 0.49, 0.5, 1.5, 2.49, 3.6, 1e300, math.inf, math.nan]
    assert [node_of(float(y), 3) for y in ys] == [0, 0, 0, 1, 2, 2, 3, 3, 3, 0]


def test_the_double_below_a_half_rounds_upward_and_is_allowed_for():
    y, grid = math.nextafter(0.5, 0), LINE.grid(1)
    assert grid.covering_radius < node_of(y, 1) - Fraction(y) <= grid.projection_error


@given(st.lists(st.fractions(0, 100), min_size=1, max_size=6), st.fractions(Fraction(1, 1000), 10))
def test_a_covering_has_its_radius_and_no_needless_cells(widths, radius):
    grid = Frame(tuple(Interval(0, width) for width in widths)).covering(radius)
    assert sum(step**2 for step in grid.spacing) / 4 <= grid.covering_radius**2 <= radius**2 * (1 + 2**-50)
    for cells, width in zip(grid.cells, widths, strict=True):
        assert cells < width * len(widths) ** 0.5 / (2 * radius) + 1.001


@pytest.mark.parametrize("side", [Interval(0, 2**1000), Interval(0, Fraction(1, 2**1000))])
def test_a_box_out_of_the_range_of_doubles_is_refused(side):
    with pytest.raises(NotApplicable, match="range of doubles"):
        Frame((side,))


@given(MASSES, st.integers(0, TOTAL_MASS))
def test_shares_round_the_running_total(masses, weight):
    found = kernels.shares(np.array(masses), weight, 0).tolist()
    assert list(accumulate(found)) == [total * weight // TOTAL_MASS for total in accumulate(masses)]
    assert kernels.scaled(np.array(masses), weight).tolist() == [m * weight // TOTAL_MASS for m in masses]


@given(MASSES, st.integers(2, 4), st.data())
def test_tuples_come_in_dictionary_order(masses, order, data):
    picks = list(product(range(len(masses)), repeat=order))
    start = data.draw(st.integers(0, len(picks) - 1))
    picks = picks[start : start + data.draw(st.integers(1, 100))]
    nodes = np.array([range(len(masses)), range(10, 10 + len(masses))], float)
    points, values = kernels.tuples(nodes, np.array(masses), np.array(picks[0]), len(picks), True)
    assert points.T.tolist() == [[x for k in pick for x in (k, k + 10)] for pick in picks]
    for value, pick in zip(values.tolist(), picks, strict=True):
        assert 0 <= Fraction(math.prod(masses[k] for k in pick), TOTAL_MASS ** (order - 1)) - value < order


def test_whole_masses_add_up_and_own_what_they_misplace():
    truth = [Fraction(1, 3), Fraction(1, 7), Fraction(11, 21) - Fraction(1, 10**300), Fraction(1, 10**300)]
    units, lost = whole_masses(Intervals.of(*truth))
    assert int(units.sum()) == TOTAL_MASS
    misplaced = sum(abs(Fraction(n, TOTAL_MASS) - m) for n, m in zip(units.tolist(), truth, strict=True)) / 2
    assert 0 < misplaced <= lost < 1e-15


@pytest.mark.parametrize("adds", [True, False])
@pytest.mark.parametrize("cells", [(5,), (40, 0, 30), (10**9,), (10**12, 3, 10**12), (0, 2**52, 2**52)])
def test_a_collector_is_a_dictionary(cells, adds, monkeypatch):
    """Dense, sparse, and sparse with keys of several words; with many merges."""
    for name, value in {"_LEAST_MERGE": 300, "_SORTED_AT_ONCE": 64, "_SAMPLED": 4, "CHUNK": 100}.items():
        monkeypatch.setattr(store, name, value)
    random, expected = np.random.default_rng(0), Counter()
    collector = Collector(Grid(Frame(tuple(Interval(0, int(n > 0)) for n in cells)), cells), adds, 10)
    assert collector.store().size == 0
    choices = [random.integers(0, n + 1, 25) for n in cells]
    for count in (200, 0, 1, 500, 500, 30):
        nodes, values = (
            np.array([random.choice(c, count) for c in choices], float),
            random.integers(0, 9, count),
        )
        collector.add(nodes, values.astype(collector.dtype))
        for node, value in zip(map(tuple, nodes.T.tolist()), values.tolist(), strict=True):
            expected[node] = expected[node] + value if adds else max(expected[node], value)
    for found in (collector.store(), collector.store().sparse()):
        atoms = [
            (tuple(node), v)
            for nodes, values in found.chunks()
            for node, v in zip(nodes.T, values, strict=True)
        ]
        assert atoms == sorted((+expected).items())
        points = [np.array(node) * np.array(found.grid.spacing, float) for node, _ in atoms]
        assert sum(math.dist(a, b) for a, b in pairwise(points)) <= found.path_length * (1 + 1e-12)


def test_lost_mass_goes_to_an_occupied_node():
    collector = Collector(LINE.grid(9), True, 2)
    collector.add(np.array([[4.0, 7.0]]), np.array([5, TOTAL_MASS - 8]))
    found, lost = collector.topped_up()
    assert (found.read()[1].tolist(), lost) == ([8, TOTAL_MASS - 8], Fraction(3, TOTAL_MASS))


@pytest.mark.parametrize(
    "side",
    [
        Interval(Fraction(1, 3), Fraction(8, 7)),
        Interval(Fraction(-5, 3), Fraction(8, 7)),
        Interval(10**9 + Fraction(1, 3), 10**9 + 1),
        Interval(Fraction(1, 10**330)),
    ],
)
def test_a_listed_point_is_near_its_node(side):
    grid = Frame((side,)).grid(997)
    found = Store(grid, np.ones(grid.nodes, np.int32))
    points = atoms_of(found).points[:, 0].tolist()
    error = max(abs(Fraction(x) - side.lower - k * grid.spacing[0]) for k, x in enumerate(points))
    assert 0 < error <= listing_error(found) <= max(30 * error, 1e-300)


def test_listed_weights_add_up_to_1_and_move_little():
    """Every other mass is below the last bit of a weight, and passes to a node far away."""
    rows = 2000
    grid = Grid(Frame((Interval(0, Fraction(1, 10**9)), Interval(0, 1))), (rows - 1, 1))
    masses = np.tile([511, 1], rows)
    masses[-1] += TOTAL_MASS - masses.sum()
    found = Store(grid, masses)
    atoms = atoms_of(found)
    assert sum(map(Fraction, atoms.values.tolist())) == 1
    assert atoms.points[:, 1].tolist() == [1] * rows
    assert Fraction(511 * rows, TOTAL_MASS) <= listing_error(found) < 1e-12


@pytest.mark.parametrize("count", [1, 2, 700])
def test_the_mean_displacement_is_the_root_mean_square(count):
    random, grid = np.random.default_rng(count), Grid(Frame((Interval(0, 1), Interval(0, 3))), (10, 7))
    for _ in range(5):
        points = random.uniform(-1, 11, (2, count))
        masses, _ = whole_masses(Intervals(random.dirichlet(np.ones(count)) * 0.999))
        found = mean_displacement(grid, [kernels.rounding_moments(points, grid.counts, masses)], count)
        square = 0
        for row, cells, step in zip(points.tolist(), grid.cells, grid.spacing, strict=True):
            for y, mass in zip(row, masses.tolist(), strict=True):
                y = min(max(Fraction(y + 0.5) - Fraction(1, 2), 0), cells)
                square += Fraction(mass, TOTAL_MASS) * ((y - round(y)) * step) ** 2
        assert square <= found**2 <= square + 1e-12


def test_independent_displacements_add_in_squares_unless_they_are_biased():
    grid, halves = LINE.grid(1), np.array([TOTAL_MASS // 2] * 2)
    for ys, expected in (([0.25, 0.75], 2**0.5 / 4), ([0.25, 0.25], 0.5)):
        moments = kernels.rounding_moments(np.array([ys]), grid.counts, halves)
        assert expected <= mean_displacement(grid, [moments, moments], 2) < expected + 1e-12
