"""The Wasserstein-1 distance between two finite measures (proofs/distance.md)."""

from fractions import Fraction

import numpy as np

from domainifs.arithmetic.floats import Intervals
from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.rounding import sqrt_above
from domainifs.compare import clusters, cones, couplings
from domainifs.compare.clusters import Ordered
from domainifs.compare.lengths import bounding_box, diagonal
from domainifs.compare.masses import Cloud, weighted_sum
from domainifs.results import Atoms

QUICK_LUMPS, LUMPS, MOST_LUMPS = 256, 4096, 16384


def wasserstein(a: Atoms, b: Atoms, lumps: int = LUMPS) -> Interval:
    """Above one dimension, a transport problem is solved between about this many `lumps` of the points.

    With QUICK_LUMPS or fewer, no coupling is costed, and the upper end is only the diameter.
    """
    (first, misplaced), (second, also_misplaced) = Cloud.of(a), Cloud.of(b)
    box = bounding_box(first.points, second.points)
    diameter = Fraction(diagonal(box))
    if a.points.shape[1] == 1:
        found = _along_axis(first, second, 0)
    else:
        clouds = Ordered.along_curve(first, box), Ordered.along_curve(second, box)
        found = _by_transport(*clouds, diameter, lumps)
    return found.widened((misplaced + also_misplaced) * diameter).clamp(Interval(0, diameter))


def _along_axis(a: Cloud, b: Cloud, axis: int) -> Interval:
    """The distance between two marginals, which is the area between their distribution functions."""
    places = np.concatenate([a.points[:, axis], b.points[:, axis]])
    order = np.argsort(places, kind="stable")
    lead = np.cumsum(np.concatenate([a.masses, -b.masses])[order])
    places = places[order]
    return weighted_sum(abs(lead[:-1]), Intervals(places[1:]) - Intervals(places[:-1]))


def _by_transport(a: Ordered, b: Ordered, diameter: Fraction, lumps: int) -> Interval:
    """Pairing off nearby masses first suits measures that are close, and not doing so suits the others."""
    cells, dimension = clusters.cells(a, b, lumps), a.points.shape[1]
    lowers, uppers = [_between_means(a, b)], [diameter]
    if lumps <= QUICK_LUMPS:
        _, tips, heights = couplings.guess(a, b, cells, [clusters.KEY_BITS])
        return Interval(max(*lowers, cones.separation(a, b, tips, heights)), diameter)
    lowers += [_along_axis(a, b, axis).lower for axis in range(dimension)]
    for local_bits in [*range(0, clusters.KEY_BITS, dimension), clusters.KEY_BITS], [0]:
        plan, tips, heights = couplings.guess(a, b, cells, local_bits)
        lowers.append(cones.separation(a, b, tips, heights))
        uppers.append(couplings.cost_bound(a, b, plan, diameter))
    return Interval(max(lowers), min(uppers))


def _between_means(a: Cloud, b: Cloud) -> Fraction:
    """A lower bound on the distance between the means."""
    gaps = (
        weighted_sum(a.masses, Intervals(x)) - weighted_sum(b.masses, Intervals(y))
        for x, y in zip(a.points.T, b.points.T, strict=True)
    )
    square = sum((abs(gap).lower ** 2 for gap in gaps), Fraction(0))
    return square and square / sqrt_above(square)
