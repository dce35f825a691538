"""A nonlinear tree that keeps its barycentres sharp, for integrals of second order (proofs/tree-integrals.md)."""

from typing import Any

import numpy as np

from domainifs.arithmetic.lanes import Array, narrowed
from domainifs.runtime import budget
from domainifs.tree.nonlinear import NonlinearTree
from domainifs.tree.taylor import expand

_SWEEPS = 5


class AveragedTree(NonlinearTree):
    def _apply(self, index: int, rows: Any) -> None:
        super()._apply(index, rows)
        self._inherit_means(rows)

    def sharpen(self) -> bool:
        self._inherit_means(self.leaves(), _SWEEPS)
        return True

    def _inherit_means(self, rows: Any, sweeps: int = 0) -> None:
        """Narrow the barycentres of `rows` from those of their links, and again after each sweep up the tree."""
        groups = []
        for index, group in self.by_first_map(rows):
            spread = self.spread(self["link"][group])
            groups.append(
                (
                    group,
                    [
                        expand(self.lanes, expr, self.system.variables, spread)
                        for expr in self.system.maps[index].f
                    ],
                )
            )
        levels = self.by_depth(np.flatnonzero(self["first_child"][: self.count] >= 0)) if sweeps else []
        for _ in range(max(sweeps, 1)):
            for parents in reversed(levels):
                self._average_children(parents)
            for group, expansions in groups:
                budget.check_time("locating barycentres")
                offsets = self._offsets(self["link"][group])
                self._narrow_means(group, [expansion.mean(offsets) for expansion in expansions])

    def _average_children(self, parents: Any) -> None:
        degree, first = self.degree[self["state"][parents]], self["first_child"][parents]
        point = self.vector("point", parents)
        means = self.vector("point", parents)
        for rank in range(degree.max()):
            some = np.flatnonzero(degree > rank)
            child = first[some] + rank
            weight = self.edge_weight[self["edge"][child]]
            for mean, x, value in zip(means, point, self.vector("mean", child), strict=True):
                mean[some] = mean[some] + weight * (value - x[some])
        self._narrow_means(parents, means)

    def _narrow_means(self, rows: Any, means: list[Array]) -> None:
        self.set_vector("mean", rows, list(map(narrowed, self.vector("mean", rows), means)))
