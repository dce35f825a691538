"""A net of randomly chosen nodes, with its covering radius bounded (proofs/net.md)."""

from fractions import Fraction

import numpy as np
from scipy.ndimage import distance_transform_edt

from domainifs.arithmetic.floats import Intervals
from domainifs.arithmetic.norms import length_bounds
from domainifs.grid.lattice import Grid
from domainifs.grid.store import Collector
from domainifs.net.operator import Step, collected
from domainifs.runtime import budget

_DRAWS_AT_ONCE = 2**22
_BYTES_A_NODE = 48  # for each axis


class RandomNet:
    """The nodes of `grid` that are hit in `draws` uniform draws. A point goes to the one nearest to its node."""

    def __init__(self, grid: Grid, draws: int, seed: int) -> None:
        budget.require_memory(grid.nodes * len(grid.cells) * _BYTES_A_NODE, f"a random net on {grid}")
        missed, random = np.ones(grid.nodes, dtype=bool), np.random.default_rng(seed)
        for done in range(0, draws, _DRAWS_AT_ONCE):
            budget.check_time("drawing the net")
            missed[random.integers(grid.nodes, size=min(_DRAWS_AT_ONCE, draws - done))] = False
            if not missed.any():
                break
        shape, largest = tuple(grid.counts), max(grid.spacing) or 1
        sampling = [float(step / largest) or 1 for step in grid.spacing]
        self.grid, self.size = grid, int(grid.nodes - missed.sum())
        self.nearest = distance_transform_edt(
            missed.reshape(shape), sampling, return_distances=False, return_indices=True
        )
        jumps = zip((self.nearest - np.indices(shape)).reshape(len(shape), -1), grid.spacing, strict=True)
        self.longest_jump = Fraction(length_bounds([Intervals(jump) * step for jump, step in jumps]).max())

    @property
    def covering_radius(self) -> Fraction:
        return self.grid.covering_radius + self.longest_jump

    def snapped(self, step: Step) -> Step:
        collectors = []
        for store in step.stores:
            nodes, values = store.read()
            collectors.append(Collector(self.grid, values.dtype == np.int64, len(values)))
            collectors[-1].add(
                np.ascontiguousarray(self.nearest[:, *nodes.astype(np.int64)], dtype=float), values
            )
        return collected(collectors, step.moved + self.longest_jump, step.shifted)
