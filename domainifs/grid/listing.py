"""List the atoms of a grid as doubles (proofs/grid.md)."""

from fractions import Fraction
from typing import Any

import numpy as np

from domainifs.grid import kernels
from domainifs.grid.store import Store
from domainifs.results import Atoms
from domainifs.runtime import budget
from domainifs.runtime.tasks import on_threads

_WEIGHT_UNITS = 2**53  # weights are multiples of 1/this, so that every sum of them is exact


def listing_error(store: Store) -> Fraction:
    """The distance from what the grid holds to what `atoms_of` lists."""
    moved = store.path_length / _WEIGHT_UNITS if store.values.dtype == np.int64 else 0
    return store.grid.frame.storing_error + moved


def bytes_per_atom(dimension: int) -> int:
    return 8 * (dimension + 1)


def atoms_of(store: Store, grades: Any = None) -> Atoms:
    """The points; with their weights if the store holds masses, or with `grades[rank]` if those are given."""
    grid, weighted = store.grid, store.values.dtype == np.int64
    scale = np.diag([float(step) for step in grid.spacing])
    origin = np.array([float(side.lower) for side in grid.frame.box])
    points = np.empty((store.size, len(origin)))
    values = np.empty(store.size) if weighted or grades is not None else None
    runs = [run for task in store.tasks() for run in task]
    places = np.cumsum([0, *(np.count_nonzero(store.values[run]) for run in runs)])
    before = np.cumsum([0, *(store.values[run].sum() for run in runs if weighted)])

    def fill(task: range) -> None:
        for k in task:
            nodes, found = store.read(runs[k])
            rows = slice(places[k], places[k + 1])
            points[rows] = kernels.affine_images(nodes, scale, origin).T
            if values is not None:
                values[rows] = (
                    kernels.shares(found, _WEIGHT_UNITS, before[k]) / _WEIGHT_UNITS
                    if weighted
                    else grades[found]
                )

    with budget.changed(deadline=float("inf")):
        list(on_threads(fill, [range(k, min(k + 16, len(runs))) for k in range(0, len(runs), 16)]))
    if values is not None and not values.all():
        return Atoms(points[values > 0], values[values > 0])
    return Atoms(points, values)
