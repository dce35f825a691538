import pickle

import numpy as np
import pytest

import domainifs as di


def test_auto_picks_by_the_system():
    overlapping = di.System(["0.9*x", "0.9*x + 0.1"])
    found = [
        di.measure(system, resolution=1e-2).method
        for system in ("cantor", "minkowski", "sticky", overlapping)
    ]
    assert found == ["tree", "tree", "net", "net"]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_default_resolution_follows_the_size(scale):
    found = di.attractor(di.System(["x/3", f"x/3 + 2*{scale}/3"]))
    assert abs(found.points.max() - scale) <= found.bound <= scale * 1e-4


@pytest.mark.parametrize(
    ("start", "mean"),
    [
        ("1/3", 1 / 3),
        ([0, 1], 1 / 2),
        (np.array([0, 1 / 3, 1]), 4 / 9),
        ({"points": [0, 1], "weights": [1, 3]}, 3 / 4),
    ],
)
def test_starts(start, mean):
    shapes = list(di.iterates("cantor", grid=81, start=start, iterations=2))
    expected = [mean, mean / 3 + 4 / 9, mean / 9 + 16 / 27]
    assert [shape.weights @ shape.points[:, 0] for shape in shapes] == pytest.approx(expected, abs=1e-12)


def test_a_result_or_its_file_is_a_start(tmp_path):
    half = di.measure("cantor", grid=243, iterations=2, start=0)
    di.save(half, tmp_path / "half.npz")
    whole = di.measure("cantor", grid=243, iterations=4, start=0)
    for start in (pickle.loads(pickle.dumps(half)), tmp_path / "half.npz"):
        assert np.array_equal(di.measure("cantor", grid=243, iterations=2, start=start).points, whole.points)


@pytest.mark.parametrize(
    "start",
    [[], "1,2", {"points": [0], "weights": [-1]}, {"points": [0, 1], "weights": [1]}, {"grades": [1]}],
)
def test_bad_starts(start):
    with pytest.raises(di.InputError, match="start"):
        di.measure("cantor", start=start)


def test_an_unproved_system_runs_only_on_request():
    with pytest.raises(di.NotCertified):
        di.measure("harmonic")
    found = di.measure("harmonic", uncertified=True)
    assert (found.certified, found.bound) == (False, np.inf)
