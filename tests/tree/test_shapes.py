"""Attractors and measures from the tree, against sets and distribution functions known otherwise."""

import re
import tracemalloc
from fractions import Fraction as F

import numpy as np
import pytest
from tree.truth import Model, bend, distance, exact_wasserstein, hausdorff, shear, unbend, unshear

import domainifs as di

BOTH = pytest.mark.parametrize("compute", [di.attractor, di.measure])
FIVE = [[f"{v}/2 + {int(i == k)}/2" for i, v in enumerate("abcdf")] for k in range(6)]


def by_tree(compute, system, resolution, **options):
    shape = compute(system, method="tree", resolution=resolution, time_limit=600, **options)
    assert shape.certified
    assert shape.bound <= resolution
    assert shape.kind == "set" or shape.weights.sum() == 1
    return shape


@pytest.mark.parametrize(
    ("name", "resolution", "mean"),
    [
        ("rotations", 2e-3, [0.431167300596, 0.615564892252]),
        ("fern", 5e-3, [1446965340 / 2770243121, 1218942945 / 2770243121]),
        ("cyclic", 1e-5, [8966 / 17499]),
        ("extension", 2e-2, [21 / 71, 21 / 71]),
        ("logistic", 2e-3, [0.4343163317403765]),
        ("sine-a", 1e-5, [0.784382624772988821536]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not proved invariant")
def test_means_of_the_papers_measures(name, resolution, mean):
    shape = by_tree(di.measure, name, resolution)
    assert np.linalg.norm(shape.weights @ shape.points - mean) <= shape.bound


@pytest.mark.parametrize(
    ("name", "resolution", "distances"),
    [
        ("sierpinski", 4e-3, [([0, 0], 0), ([0.5, 1], 0), ([0.5, 0.45], 0.05)]),
        ("forbidden", 1e-5, [([1], 0.25), ([0], 0)]),  # words of mass 0 are no part of the support
        ("minkowski", 2e-2, [([x], 0) for x in np.linspace(0, 1, 201)]),
        ("tanh", 8e-2, [([x], 0) for x in np.linspace(0, 1, 201)]),
    ],
)
def test_distances_to_known_attractors(name, resolution, distances):
    shape = by_tree(di.attractor, name, resolution)
    for point, true in distances:
        assert abs(np.linalg.norm(shape.points - point, axis=1).min() - true) <= shape.bound


@BOTH
@pytest.mark.parametrize("seed", range(12))
def test_random_affine_systems(compute, seed):
    model = Model.random(seed, size=1 + seed % 3, recurrent=seed % 2)
    state = 1 + seed % 3 if seed % 4 == 1 else None
    shape = by_tree(compute, model.system(), 3e-3, leaves=seed < 6, state=state)
    points, weights, slack = model.cloud(8, state)
    assert slack < 1e-3
    assert distance(shape, points, weights) <= shape.bound + slack


@BOTH
@pytest.mark.parametrize("seed", range(4))
def test_conjugates_of_affine_systems(compute, seed):
    size = 1 + seed % 2
    model, (forward, back) = Model.random(seed, size, seed > 1), [(bend, unbend), (shear, unshear)][size - 1]
    system = model.system(forward, back, domain=(0, 1) if size == 1 else (-0.5, 2))
    shape = by_tree(compute, system, 1e-3, leaves=True)
    points, weights, slack = model.cloud(9)
    assert not system.affine
    assert distance(shape, np.transpose(forward(points.T)), weights) <= shape.bound + 1.5 * slack


@pytest.mark.parametrize("options", [{"leaves": True}, {}, {"grid": 1024}])
def test_the_bound_for_lebesgue_measure_is_nearly_attained(options):
    """With a grid of 1024, every image of the domain ends on a node."""
    shape = by_tree(di.measure, "lebesgue", 1e-3, **options)
    fine = (np.arange(2**17) + 0.5)[:, None] / 2**17
    true = distance(shape, fine, np.ones(len(fine)))
    assert shape.bound / 4 <= true <= shape.bound + 2**-19


def test_the_bound_for_the_leaves_of_the_cantor_set_is_attained():
    shape = by_tree(di.attractor, "cantor", 1e-3, leaves=True)
    assert 0.99 * shape.bound <= shape.points.min() <= shape.bound


@BOTH
def test_the_bound_for_a_coarse_grid_is_attained(compute):
    shape = compute(di.System(["1/2"], domain=[[0, 1]]), method="tree", grid=1)
    assert abs(shape.points[0, 0] - 0.5) == 0.5 <= shape.bound <= 0.5001


def test_the_part_of_a_state_is_the_image_of_the_attractor_not_of_the_domain():
    system = di.System(["x/2", "x/2 + 1/2"], transition=[["1/2", "1/2"]] * 2, domain=[[0, 3]])
    shape = by_tree(di.attractor, system, 1e-3, state=1)
    assert hausdorff(shape.points, np.linspace(0, 0.5, 10**4)[:, None]) <= shape.bound


def test_a_periodic_chain():
    system = di.System(["x/3", "x/3 + 2/3"], transition=[[0, 1], [1, 0]])
    shape = by_tree(di.measure, system, 1e-9)
    found = zip(shape.points[:, 0], shape.weights, strict=True)
    assert exact_wasserstein(found, [(F(1, 4), F(1, 2)), (F(3, 4), F(1, 2))]) <= shape.bound


@BOTH
@pytest.mark.parametrize(
    ("maps", "domain", "resolution", "atoms"),
    [
        (["1/3"], None, 1e-12, [F(1, 3)]),
        (["1/3", "2/3"], None, 1e-12, [F(1, 3), F(2, 3)]),
        (["x/2 + 1/3"], None, 1e-12, [F(2, 3)]),
        (["x/2 + 1/3", "x/2 + 1/3", "1 - x/2"], None, 1e-12, [F(2, 3)]),
        (["0.999*x + 1"], None, 1e-9, [1000]),
        (["x/7 + 1e9"], None, 1e-5, [F(7 * 10**9, 6)]),
        (["x/7 + 1e-9"], None, 1e-21, [F(7, 6 * 10**9)]),
        (["tanh(x)"], [[0, 1]], 1e-9, [0]),
        (["x*(1 - x)"], [[0, 1]], 1e-9, [0]),
        (["x*(1 - x)", "sin(x)"], [[0, 1]], 1e-9, [0]),
        (["cos(x)"], [[0, 1]], 1e-12, [F("0.73908513321516064165531208767")]),
    ],
)
def test_attractors_that_are_one_or_two_points(compute, maps, domain, resolution, atoms):
    shape = by_tree(compute, di.System(maps, domain=domain), resolution)
    gaps = np.array([[abs(F(x) - atom) for atom in atoms] for x in shape.points[:, 0]])
    assert max(*gaps.min(axis=0), *gaps.min(axis=1)) <= shape.bound


@BOTH
def test_a_constant_map_among_others(compute):
    shape = by_tree(compute, di.System(["1", "x/2"]), 1e-6)
    powers = 0.5 ** np.arange(60)
    assert distance(shape, powers[:, None], powers) <= shape.bound


@pytest.mark.parametrize("weight", ["0", "1e-300"])
def test_a_weightless_map_counts_for_the_attractor_only(weight):
    system = di.System(["x/3", "x/3 + 2/3"], p=[weight, f"1 - {weight}"])
    measure, dust = by_tree(di.measure, system, 1e-6), by_tree(di.attractor, system, 1e-6)
    assert measure.weights @ (1 - measure.points[:, 0]) <= measure.bound
    assert dust.points.min() <= dust.bound


@BOTH
@pytest.mark.parametrize(("origin", "length"), [(10**9, 1), (0, 10**9), (0, F(1, 10**9)), (0, 10**200)])
def test_far_and_small_coordinates(compute, origin, length):
    system = di.System([f"(x - {origin})/2 + {origin + F(k, 2) * length}" for k in range(2)])
    shape = by_tree(compute, system, float(length) / 1000)
    unit = shape.with_atoms(type(shape.atoms)((shape.points - origin) / float(length), shape.weights))
    fine = np.linspace(0, 1, 2**15)[:, None]
    assert distance(unit, fine, np.ones(len(fine))) <= shape.bound / length + 2**-15


@BOTH
def test_two_hundred_maps(compute):
    shape = by_tree(compute, di.System([f"(x + {k})/200" for k in range(200)]), 1e-3)
    fine = np.linspace(0, 1, 2**15)[:, None]
    assert distance(shape, fine, np.ones(len(fine))) <= shape.bound + 2**-15


def test_five_dimensions():
    shape = by_tree(di.measure, di.System(FIVE, variables=list("abcdf")), 0.05, leaves=True)
    assert np.linalg.norm(shape.weights @ shape.points - 1 / 6) <= shape.bound
    assert abs(shape.weights @ shape.points[:, 0] ** 2 - 2 / 27) <= 2 * shape.bound


def test_a_measure_with_a_map_of_ratio_0_999():
    shape = by_tree(di.measure, di.System(["0.999*x", "x/2 + 1/2"]), 1e-3)
    assert abs(shape.weights @ shape.points[:, 0] - 0.25 / (1 - 0.7495)) <= shape.bound


@pytest.mark.parametrize(
    ("compute", "system", "branch"),
    [
        (di.attractor, "average", "f2^"),
        (di.attractor, di.System([["-y", "x"]], domain=[[-1, 1]] * 2), "f1^"),
        (di.measure, di.System(["1 - x"], domain=[[0, 1]]), "f1^"),
    ],
)
def test_a_tree_that_does_not_close_names_the_branch(compute, system, branch):
    with pytest.raises(di.NotCertified, match="does not close: the branch " + re.escape(branch)) as caught:
        compute(system, method="tree", resolution=1e-2)
    assert caught.value.best.bound >= 0.5
    assert "not proved unique" in caught.value.best.notes[0]


def test_a_concave_map_beside_a_contraction_need_not_be_weakly_hyperbolic():
    """The images of [0, 1] under (f₂∘f₁)ⁿ tend to [0.6776, 1]."""
    system = di.System(["x - 0.1*x^2 - 0.9*x^10", "1 - x/2"], domain=[[0, 1]])
    with pytest.raises(di.NotCertified, match="the branch f") as caught:
        di.attractor(system, method="tree", resolution=1e-2, memory_limit="3MB", time_limit=600)
    assert caught.value.best.bound >= (1 - 0.6776) / 2


def test_a_tree_that_is_too_large_stays_within_the_memory_limit():
    system = di.System(["0.999*x", "0.999*x + 0.001"])
    by_tree(di.attractor, system, 2.0)  # so that nothing is loaded while memory is traced
    tracemalloc.start()
    try:
        with pytest.raises(di.LimitReached, match=r"memory limit is 40 MB; the branch f.* radius 0\.49"):
            di.attractor(system, method="tree", resolution=1e-3, memory_limit="40MB")
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def test_a_resolution_that_rounding_does_not_allow_is_refused():
    system = di.System(["cos(x)"], domain=[[0, 1]])
    with pytest.raises(di.NotCertified, match=r"rounding keeps|above the resolution") as caught:
        di.attractor(system, method="tree", resolution=1e-15)
    best = caught.value.best
    assert abs(F(best.points[0, 0]) - F("0.73908513321516064165531208767")) <= best.bound < 1e-13
