"""One step of a generalized system whose maps are sums, F₁(u₁) + … + Fₘ(uₘ), as a convolution (proofs/net.md).

The convolution is one product of two large integers, so it is exact and needs no bound on an FFT's rounding.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz

from domainifs.arithmetic.evaluate import Undefined
from domainifs.arithmetic.interval import Box
from domainifs.arithmetic.ranges import bound_range
from domainifs.arithmetic.rounding import UNIT_ROUNDOFF
from domainifs.expression import Expr, total
from domainifs.grid import kernels
from domainifs.grid.lattice import Grid
from domainifs.grid.store import CHUNK, Collector, Store
from domainifs.net.algebras import Sets
from domainifs.net.operator import SAMPLING_SHARE, Step, collected
from domainifs.net.samplers import Problem, sampler
from domainifs.runtime import budget
from domainifs.system import System

BYTES_A_NODE = 96  # of the window of the sums: the factors, their product and FLINT's own space

_FACTOR_UNITS = 2 ** (
    kernels.MASS_BITS // 2
)  # two factors with this total give a product with the total mass


@lru_cache(maxsize=64)
def summands(system: System, box: Box) -> list[list[Problem]] | None:
    """For each map its parts, one per argument, if every map is such a sum."""
    size, found = system.dimension, []
    groups = [system.arguments[k : k + size] for k in range(0, len(system.arguments), size)]
    for each in system.maps:
        terms = [_terms(expr) for expr in each.f]
        homes = {
            term: next((g for g in groups if term.names <= set(g)), None) for row in terms for term in row
        }
        if None in homes.values() or system.place_dependent or system.has_callables:
            return None
        parts = [
            tuple(total(term for term in row if homes[term] == group) for row in terms) for group in groups
        ]
        try:
            ranges = [
                tuple(bound_range(expr, group, box, 16) for expr in part)
                for part, group in zip(parts, groups, strict=True)
            ]
        except Undefined:
            return None
        found.append(list(map(Problem, parts, groups, [box] * len(groups), ranges)))
    return found


def _terms(expr: Expr) -> list[Expr]:
    if expr.is_constant:
        return [expr]
    if expr.op in ("+", "-", "neg"):
        last = [term if expr.op == "+" else -term for term in _terms(expr.args[-1])]
        return last if expr.op == "neg" else _terms(expr.args[0]) + last
    if expr.op in ("*", "/") and expr.args[1].is_constant:
        return [
            term * expr.args[1] if expr.op == "*" else term / expr.args[1] for term in _terms(expr.args[0])
        ]
    if expr.op == "*" and expr.args[0].is_constant:
        return [expr.args[0] * term for term in _terms(expr.args[1])]
    return [expr]


class _Window(NamedTuple):
    """A box of the target lattice, large enough for the sums of one map's parts."""

    corner: Any
    counts: Any
    keys: list[Any]  # for each part, where it sends each source node
    moved: Fraction
    path_length: Fraction


def step(algebra: Sets, store: Store, grid: Grid, parts: Sequence[Sequence[Problem]]) -> Step:
    nodes, values = store.read()
    weigh = algebra.weigher([store], store.size, grid)
    collector = Collector(grid, algebra.adds, grid.nodes)
    moved = shifted = Fraction(0)
    for edge in algebra.chain.edges:
        window = _window(parts[edge.map], nodes, store.grid, grid)
        if algebra.adds:
            sums = _sums_of_masses(window, values)
            shifted = max(shifted, 2 * (len(window.keys) - 1) * window.path_length / _FACTOR_UNITS)
        else:
            sums = _sums_of_cuts(window, weigh([edge], nodes, values)[0][0])
        for start in range(0, len(sums), CHUNK):
            places, found = kernels.occupied(sums[start : start + CHUNK], start, window.counts)
            collector.add(
                places + window.corner, weigh([edge], places, found)[0][0] if algebra.adds else found
            )
        moved = max(moved, window.moved)
    return collected([collector], moved, shifted)


def window_nodes(parts: Sequence[Problem], grid: Grid) -> int:
    widths = (sum(part.target[k].width for part in parts) * scale for k, scale in enumerate(grid.scales))
    return math.prod(math.ceil(width) + len(parts) + 2 for width in widths)


def _window(parts: Sequence[Problem], nodes: Any, source: Grid, grid: Grid) -> _Window:
    """Each part is measured from the low corner of its range; the first also takes what those leave off the lattice."""
    budget.require_memory(window_nodes(parts, grid) * BYTES_A_NODE, f"a convolution on {grid}")
    axes = range(len(grid.cells))
    corner = [
        (sum(part.target[k].lower for part in parts) - grid.frame.box[k].lower) * grid.scales[k] for k in axes
    ]
    images, moved = [], Fraction(0)
    for part in parts:
        scale = np.array(
            [float(side.width * factor) for side, factor in zip(part.target, grid.scales, strict=True)]
        )
        sample = sampler(part).for_job(nodes.shape[1], SAMPLING_SHARE * grid.covering_radius)
        found, error = sample(nodes, source.cells, scale)
        images.append(found)
        extent = sum(side.width for side in part.target) + 2 * sum(grid.spacing)
        moved += grid.covering_radius + Fraction(error) + 4 * UNIT_ROUNDOFF * (extent + Fraction(error))
    images[0] += np.array([[float(x % 1)] for x in corner])
    counts = sum(np.floor(np.maximum(found.max(axis=1), 0) + 0.5).astype(np.int64) for found in images) + 1
    length = sum(int(count) * step for count, step in zip(counts, grid.spacing, strict=True))
    keys = [kernels.keys_of(found, counts) for found in images]
    return _Window(
        np.array([[float(x // 1)] for x in corner]), counts, keys, moved, 2 * length * int(counts[:-1].prod())
    )


def _convolve(left: Any, right: Any) -> Any:
    """No entry of the result overflows, so the digits of the product are the convolution."""
    budget.check_time("convolving")
    width = left.dtype.newbyteorder("<")
    a, b = (
        fmpz(int.from_bytes(factor.astype(width, copy=False).tobytes(), "little")) for factor in (left, right)
    )
    digits = int(a * b).to_bytes((len(left) + len(right) - 1) * width.itemsize, "little")
    return np.frombuffer(bytearray(digits), dtype=width).astype(left.dtype, copy=False)


def _sums_of_masses(window: _Window, masses: Any) -> Any:
    def pushed(keys: Any) -> Any:
        cells = np.zeros(keys.max() + 1, dtype=np.int64)
        kernels.add_into(cells, keys, masses)
        return cells

    def convolved(left: Any, right: Any) -> Any:
        return _convolve(kernels.shares(left, _FACTOR_UNITS, 0), kernels.shares(right, _FACTOR_UNITS, 0))

    return reduce(convolved, map(pushed, window.keys))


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
