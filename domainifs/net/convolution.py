"""One step of a generalized system whose maps are sums, as a convolution (proofs/net.md).

The convolution is one product of two large integers, so it is exact and needs no bound on an FFT's rounding.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz

from domainifs.arithmetic.rounding import UNIT_ROUNDOFF
from domainifs.grid import kernels
from domainifs.grid.displacement import mean_displacement
from domainifs.grid.lattice import Grid
from domainifs.grid.store import CHUNK, Collector, Store
from domainifs.net.algebras import Sets
from domainifs.net.operator import Step, collected
from domainifs.net.samplers import SAMPLING_SHARE, Samplers
from domainifs.net.summands import Sum
from domainifs.runtime import budget

PAIRS_A_NODE = 8  # a convolution costs about as much as this many pairs, for each node and level
BYTES_A_NODE = 96  # of the window of the sums: the factors, their product and FLINT's own space

_SHORT_UNITS = 2 ** (kernels.MASS_BITS // 2)  # two factors with this total have a product of the total mass
_SHORT_SHARE = Fraction(1, 128)  # of the covering radius, that shortening the masses may cost


class _Window(NamedTuple):
    """A box of the target lattice, large enough for the sums of one map's parts."""

    corner: Any
    counts: Any
    keys: list[Any]  # for each part, where it sends each source node
    sampled: Fraction  # the error of a sum before its parts are rounded to nodes
    rounded: Fraction  # what that rounding adds; for masses, on average


def step(
    algebra: Sets, samplers: Samplers, store: Store, grid: Grid, maps: Sequence[Sum], full_masses: bool
) -> Step:
    """Unless `full_masses` is set, masses are shortened to half their bits where that costs next to nothing."""
    nodes, values = store.read()
    weigh = algebra.weigher([store], store.size, grid)
    collector = Collector(grid, algebra.adds, sum(each.nodes(grid) for each in maps))
    sampled = rounded = shifted = Fraction(0)
    for edge in algebra.chain.edges:
        window = _window(maps[edge.map], samplers, nodes, values if algebra.adds else None, store.grid, grid)
        if algebra.adds:
            cost = _shortening_cost(window, grid)
            short = not full_masses and cost <= _SHORT_SHARE * grid.covering_radius
            sums, shifted = _sums_of_masses(window, values, short), max(shifted, cost * short)
        else:
            sums = _sums_of_cuts(window, weigh([edge], nodes, values)[0][0])
        for start in range(0, len(sums), CHUNK):
            places, found = kernels.occupied(sums[start : start + CHUNK], start, window.counts)
            collector.add(
                places + window.corner, weigh([edge], places, found)[0][0] if algebra.adds else found
            )
        sampled, rounded = max(sampled, window.sampled), max(rounded, window.rounded)
    stores, lost = collected([collector])
    moved = algebra.system.order * grid.covering_radius + sampled
    return Step(stores, moved, rounded + sampled, shifted + lost, "convolution")


def _window(whole: Sum, samplers: Samplers, nodes: Any, masses: Any, source: Grid, grid: Grid) -> _Window:
    """Each part is measured from the low corner of its range; the first also takes what those leave off the lattice."""
    budget.require_memory(min(whole.nodes(grid), 10**300) * BYTES_A_NODE, f"a convolution on {grid}")
    order, accuracy = len(whole.parts), SAMPLING_SHARE * grid.covering_radius
    corner = [
        (side.lower - frame.lower) * scale
        for side, frame, scale in zip(whole.box, grid.frame.box, grid.scales, strict=True)
    ]
    images, errors = [], Fraction(0)
    for part in whole.parts:
        scale = np.array([float(side.width * x) for side, x in zip(part.target, grid.scales, strict=True)])
        found, error = samplers.for_job(part, nodes.shape[1], accuracy)(nodes, source.cells, scale)
        images.append(found)
        errors += Fraction(error)
    images[0] += np.array([[float(x % 1)] for x in corner])
    counts = sum(np.floor(np.maximum(found.max(axis=1), 0) + 0.5).astype(np.int64) for found in images) + 1
    rounded = order * grid.covering_radius
    if masses is not None:
        unclamped = counts + 1
        moments = [kernels.rounding_moments(found, unclamped, masses) for found in images]
        rounded = mean_displacement(grid, moments, len(masses))
    extent = sum(whole.widths) + 2 * order * sum(grid.spacing) + errors
    return _Window(
        np.array([[float(x // 1)] for x in corner]),
        counts,
        [kernels.keys_of(found, counts) for found in images],
        errors + 4 * UNIT_ROUNDOFF * extent,
        rounded,
    )


def _shortening_cost(window: _Window, grid: Grid) -> Fraction:
    """Each factor of each product carries less than a short unit along the path through the window."""
    length = sum(count * step for count, step in zip(window.counts.tolist(), grid.spacing, strict=True))
    path = 2 * length * int(window.counts[:-1].prod())
    return Fraction(2 * (len(window.keys) - 1), _SHORT_UNITS) * path


def _convolve(left: Any, right: Any) -> Any:
    """A row is a digit. No row of the result overflows, so the digits of the product are the convolution."""
    budget.check_time("convolving")
    width = left.dtype.newbyteorder("<")
    product = fmpz(1)
    for factor in (left, right):
        product *= fmpz(int.from_bytes(factor.astype(width, copy=False).tobytes(), "little"))
    digits = int(product).to_bytes((len(left) + len(right) - 1) * left[0].nbytes, "little")
    return np.frombuffer(bytearray(digits), width).astype(left.dtype, copy=False).reshape(-1, *left.shape[1:])


def _sums_of_masses(window: _Window, masses: Any, short: bool) -> Any:
    def pushed(keys: Any) -> Any:
        cells = np.zeros(keys.max() + 1, dtype=np.int64)
        kernels.add_into(cells, keys, masses)
        return cells

    def in_one_word(left: Any, right: Any) -> Any:
        return _convolve(kernels.shares(left, _SHORT_UNITS, 0), kernels.shares(right, _SHORT_UNITS, 0))

    def in_two_words(left: Any, right: Any) -> Any:
        budget.require_memory(2 * (len(left) + len(right)) * BYTES_A_NODE, "a convolution of full masses")
        low, high = _convolve(*(np.outer(x, [1, 0]).view(np.uint64) for x in (left, right))).T
        return (high << (64 - kernels.MASS_BITS) | low >> kernels.MASS_BITS).view(np.int64)

    return reduce(in_one_word if short else in_two_words, map(pushed, window.keys))


def _sums_of_cuts(window: _Window, ranks: Any) -> Any:
    """Level by level, from the lowest: the cut of the sum is the sum of the cuts."""
    result = np.zeros(sum(keys.max() for keys in window.keys) + 1, dtype=np.int32)

    def pushed(keys: Any) -> Any:
        cells = np.zeros(keys.max() + 1, dtype=bool)
        cells[keys] = True
        return cells

    def convolved(left: Any, right: Any) -> Any:
        most = min(np.count_nonzero(left), np.count_nonzero(right))
        width = np.min_scalar_type(most)
        return _convolve(left.astype(width), right.astype(width)) != 0

    for rank in np.flatnonzero(np.bincount(ranks)[1:]) + 1:
        cut = reduce(convolved, (pushed(keys[ranks >= rank]) for keys in window.keys))
        result[: len(cut)][cut] = rank
    return result
