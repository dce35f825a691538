"""The Wasserstein-1 distance between two finite measures (proofs/distance.md)."""

from fractions import Fraction

import numpy as np

from domainifs.arithmetic.floats import Intervals
from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.rounding import sqrt_above
from domainifs.compare.lengths import bounding_box, diagonal
from domainifs.compare.masses import Cloud, weighted_sum
from domainifs.results import Atoms


def wasserstein(a: Atoms, b: Atoms, quick: bool) -> Interval:
    (first, misplaced), (second, also_misplaced) = Cloud.of(a), Cloud.of(b)
    diameter = Fraction(diagonal(bounding_box(first.points, second.points)))
    if a.points.shape[1] == 1:
        found = _along_axis(first, second, 0)
    else:
        found = Interval(_between_means(first, second), diameter)
    return found.widened((misplaced + also_misplaced) * diameter).clamp(Interval(0, diameter))


def _along_axis(a: Cloud, b: Cloud, axis: int) -> Interval:
    """The distance between two marginals, which is the area between their distribution functions."""
    places = np.concatenate([a.points[:, axis], b.points[:, axis]])
    order = np.argsort(places, kind="stable")
    lead = np.cumsum(np.concatenate([a.masses, -b.masses])[order])
    places = places[order]
    return weighted_sum(abs(lead[:-1]), Intervals(places[1:]) - Intervals(places[:-1]))


def _between_means(a: Cloud, b: Cloud) -> Fraction:
    """A lower bound on the distance between the means."""
    gaps = (
        weighted_sum(a.masses, Intervals(x)) - weighted_sum(b.masses, Intervals(y))
        for x, y in zip(a.points.T, b.points.T, strict=True)
    )
    square = sum((abs(gap).lower ** 2 for gap in gaps), Fraction(0))
    return square and square / sqrt_above(square)
