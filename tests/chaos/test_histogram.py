"""Histograms, against masses known exactly."""

import math

import numpy as np
import pytest

import domainifs as di
from domainifs.errors import NotApplicable


def histogram(system, grid, samples=10**6, **options):
    return di.measure(system, method="chaos", grid=grid, samples=samples, seed=1, **options)


@pytest.mark.parametrize("maps", [["x/2", "x/2 + 1/2"], ["abs(x)/2", "abs(x)/2 + 1/2"]])
def test_the_masses_of_dyadic_cells(maps):
    shape = histogram(di.System(maps, ["1/4", "3/4"], domain=[[0, 1]]), 8)
    assert shape.points[:, 0].tolist() == [(k + 0.5) / 8 for k in range(8)]
    assert shape.weights == pytest.approx([3 ** k.bit_count() / 64 for k in range(8)], abs=3e-3)
    assert math.fsum(shape.weights) == 1
    assert not shape.certified
    assert shape.bound == math.inf


@pytest.mark.parametrize("grid", [1024, 2**24])
def test_the_mean_of_rotations_on_a_coarse_and_on_a_very_fine_grid(grid):
    shape = histogram("rotations", grid, 300_000)
    assert shape.weights @ shape.points == pytest.approx([0.431167300596, 0.615564892252], abs=4e-3)


def test_the_guess_at_the_distance_is_generous():
    shape = histogram("lebesgue", 4096, 10**5)
    distance = np.abs(np.cumsum(shape.weights) - shape.points[:, 0]).mean()
    assert distance < shape.details["wasserstein_scale"] < 0.1


def test_a_forbidden_transition_shortens_the_attractor():
    points = di.attractor("forbidden", method="chaos", grid=1000, samples=10**5).points
    assert (points.min(), points.max()) == pytest.approx((0, 3 / 4), abs=1e-3)


def test_the_attractor_ignores_the_weights():
    system = di.System(["x/2", "x/2 + 1/2"], [1, 0])
    assert len(di.attractor(system, method="chaos", grid=64, samples=10**5).points) == 64
    assert len(histogram(system, 64, 10**4).points) == 1


def test_contraction_on_average_gives_no_attractor():
    with pytest.raises(NotApplicable, match="exactly one attractor"):
        di.attractor("average", method="chaos")


def test_without_a_box_the_grid_comes_from_a_trial():
    shape = histogram(di.System([lambda x: x / 3 + 10, lambda x: x / 3 + 12]), 512, 10**5)
    assert shape.weights @ shape.points[:, 0] == pytest.approx(16.5, abs=0.03)
    assert any("trial" in note for note in shape.notes)


def test_grids_that_are_too_large():
    with pytest.raises(di.InputError, match="cells a side"):
        histogram("menger", 2**30)
    with pytest.raises(di.LimitReached, match="coarser grid"):
        histogram("sierpinski", 4096, 10**7, memory_limit="20MB")
