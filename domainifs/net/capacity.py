"""Refuse, before it starts, an iteration that cannot fit in memory. These are estimates, not bounds."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from domainifs.arithmetic.rounding import bound_text
from domainifs.grid.lattice import Grid
from domainifs.grid.listing import bytes_per_atom
from domainifs.grid.store import is_dense
from domainifs.net import convolution
from domainifs.net.iteration import Iteration
from domainifs.runtime import budget
from domainifs.system import System

_PILOT_POINTS = 20_000
_PILOT_TUPLES = 1e6
_SPARSE_BYTES = 96  # per point, at the peak of a merge


class _Growth(NamedTuple):
    """A grid of covering radius r has about points·(radius/r)^dimension occupied nodes."""

    points: float
    radius: float
    dimension: float


def require_room(
    system: System, grid: Grid, resolution: Fraction | None, pilot: Callable[[Fraction], Iteration] | None
) -> None:
    """If a full grid would not fit, judge from two coarse runs how much of it the attractor occupies."""
    growth, limit = None, budget.current().memory
    if _bytes(system, grid, growth) <= limit:
        return
    if pilot is not None:
        growth = _observed(system, grid, pilot)
    coarser = 1.0
    while (
        _bytes(system, grid.frame.covering(grid.covering_radius * Fraction(coarser)), growth) > 0.9 * limit
        and coarser < 2**60
    ):
        coarser *= 1.05
    if resolution is None:
        advice = f"the finest grid that fits has about {int(max(grid.cells) / coarser):,} cells a side"
    else:
        advice = f"the best resolution that fits is about {bound_text(resolution * Fraction(coarser), 2)}"
    budget.require_memory(_bytes(system, grid, growth), f"a net of {grid}", advice)


def _bytes(system: System, grid: Grid, growth: _Growth | None) -> float:
    states, nodes = len(system.graph.stationary), float(min(grid.nodes, 10**300))
    points = nodes
    if growth is not None:
        finer = math.log(growth.radius / float(grid.covering_radius))
        points = min(nodes, growth.points * math.exp(min(growth.dimension * finer, 600)))
    listed = points * bytes_per_atom(system.dimension)
    if not is_dense(grid, points * len(system.maps)):
        return max(points * _SPARSE_BYTES, listed + 16 * points)
    parts = convolution.summands(system, grid.frame.box) if system.order > 1 else None
    window = max(min(convolution.window_nodes(each, grid), 10**300) for each in parts) if parts else 0
    return max(16 * nodes * states + window * convolution.BYTES_A_NODE, 8 * nodes + listed)


def _observed(system: System, grid: Grid, pilot: Callable[[Fraction], Iteration]) -> _Growth:
    seen: list[tuple[int, float]] = []
    resolution, factor = grid.frame.diameter, 2 ** max(1, 4 // system.dimension)
    while len(seen) < 2 or (
        seen[-1][0] < min(_PILOT_POINTS, _PILOT_TUPLES ** (1 / system.order))
        and seen[-1][1] > factor * grid.covering_radius
    ):
        stores = pilot(resolution := resolution / factor).stores
        seen.append((sum(store.size for store in stores), float(stores[0].grid.covering_radius)))
    (fewer, coarse), (points, fine) = seen[max(0, len(seen) - 3)], seen[-1]
    slope = math.log(points / fewer) / math.log(coarse / fine) if coarse > fine else system.dimension
    return _Growth(points, fine, min(max(slope, 0), system.dimension))
