"""The convolutions, against every pair in turn."""

import numpy as np
import pytest

from domainifs.grid.store import TOTAL_MASS
from domainifs.net import sums


@pytest.mark.parametrize("pairs_a_node", [0, 10**9], ids=["by a product", "by runs"])
@pytest.mark.parametrize(("length", "share"), [(1, 1), (30, 0.3), (256, 1), (700, 0.05), (700, 0.9), (9, 0)])
def test_grey_levels(length, share, pairs_a_node, monkeypatch):
    monkeypatch.setattr(sums, "_RUN_PAIRS_A_NODE", pairs_a_node)
    random = np.random.default_rng(length)
    left, right = (
        (random.integers(1, top, size) * (random.random(size) < share)).astype(np.int32)
        for size, top in ((length, 5), (length + 7, 4))
    )
    expected = np.zeros(2 * length + 6, np.int32)
    np.maximum.at(expected, np.add.outer(range(length), range(length + 7)), np.minimum.outer(left, right))
    assert sums.sum_of_cuts(left, right).tolist() == expected.tolist()


@pytest.mark.parametrize("length", [1, 2, 50])
def test_masses(length):
    cuts = np.sort(np.random.default_rng(length).integers(TOTAL_MASS, size=(2, length - 1)))
    left, right = np.diff(cuts, prepend=0, append=TOTAL_MASS)
    exact = np.convolve(left.astype(object), right.astype(object)) // TOTAL_MASS
    assert sums.sum_of_full_masses(left, right).tolist() == exact.tolist()
    short = sums.sum_of_short_masses(left, right)
    assert short.sum() == TOTAL_MASS
    assert np.abs(np.cumsum(short - exact)).max() <= 2 * sums.SHORT_UNITS + 2 * length
