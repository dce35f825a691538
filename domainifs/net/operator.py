"""One step of the discrete operator, point by point (proofs/net.md)."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from domainifs.grid.lattice import Grid
from domainifs.grid.store import CHUNK, TOTAL_MASS, Collector, Store
from domainifs.net.algebras import Sets
from domainifs.net.samplers import Problem, Sampler, sampler
from domainifs.runtime.tasks import on_threads
from domainifs.system import System

SAMPLING_SHARE = Fraction(1, 16)  # of the covering radius, that an interpolated map may err by

_TUPLES_A_TASK = 2**19


class Step(NamedTuple):
    stores: list[Store]  # one per state
    moved: Fraction  # no point is farther than this from where the true operator puts it
    shifted: Fraction  # but for changes of the masses, which cost this much in the Wasserstein distance


def map_sampler(system: System, index: int, source: Grid, target: Grid, evaluations: float) -> Sampler:
    problem = Problem(
        system.maps[index].f, system.arguments, source.frame.box * system.order, target.frame.box
    )
    return sampler(problem).for_job(evaluations, SAMPLING_SHARE * target.covering_radius)


def step(algebra: Sets, stores: Sequence[Store], grid: Grid, interpolating: bool = True) -> Step:
    """Send every occupied node, or every m of them, through every map, and round to the nearest node of `grid`."""
    system, chain, source = algebra.system, algebra.chain, stores[0].grid
    tuples = [float(store.size) ** system.order for store in stores]
    evaluations = sum(tuples) * interpolating
    samplers = {k: map_sampler(system, k, source, grid, evaluations) for k in chain.used_maps}
    weigh = algebra.weigher(stores, sum(tuples), grid)
    collectors = [
        Collector(grid, algebra.adds, sum(tuples[edge.source] for edge in edges)) for edges in chain.into
    ]
    cells, scale = source.cells * system.order, np.array(grid.cells, dtype=float)

    def work(task: tuple[int, Iterator[tuple[Any, Any]]]) -> tuple[float, float]:
        edges, worst, misplaced = chain.out_of[task[0]], 0.0, 0.0
        for nodes, values in task[1]:
            weighted, wrong = weigh(edges, nodes, values)
            for edge, part in zip(edges, weighted, strict=True):
                images, error = samplers[edge.map](nodes, cells, scale)
                collectors[edge.target].add(images, part)
                worst, misplaced = max(worst, error), max(misplaced, wrong)
        return worst, misplaced

    tasks: Any = _tuples(algebra, stores[0]) if system.order > 1 else _points(stores)
    worst = misplaced = 0.0
    for error, wrong in on_threads(work, tasks):
        worst, misplaced = max(worst, error), max(misplaced, wrong)
    shifted = Fraction(misplaced) * grid.frame.diameter + _carried(algebra, stores)
    return collected(collectors, grid.projection_error + Fraction(worst), shifted)


def collected(collectors: Sequence[Collector], moved: Fraction, shifted: Fraction) -> Step:
    if not collectors[0].adds:
        return Step([collector.store() for collector in collectors], moved, Fraction(0))
    stores, losses = zip(*(collector.topped_up() for collector in collectors), strict=True)
    return Step(list(stores), moved, shifted + max(losses) * collectors[0].grid.frame.diameter)


def _carried(algebra: Sets, stores: Sequence[Store]) -> Fraction:
    """`kernels.shares` carries less than a unit of mass along the path through the source, which the map stretches."""
    system = algebra.system
    if not algebra.adds or system.order > 1 or system.place_dependent or system.has_callables:
        return Fraction(0)
    stretch = max(system.facts.lipschitz[k] or 0 for k in algebra.chain.used_maps)
    edges = max(map(len, algebra.chain.into))
    return edges * stretch * max(store.path_length for store in stores) / TOTAL_MASS


def _points(stores: Sequence[Store]) -> list[tuple[int, Iterator[tuple[Any, Any]]]]:
    return [(state, map(store.read, runs)) for state, store in enumerate(stores) for runs in store.tasks()]


def _tuples(algebra: Sets, store: Store) -> Iterator[tuple[int, Iterator[tuple[Any, Any]]]]:
    (nodes, values), order = store.read(), algebra.system.order
    count = len(values) ** order

    def run(start: int) -> tuple[Any, Any]:
        """Long division, since the number of a tuple may not fit in 64 bits."""
        picks, carry, rest = [], np.arange(min(CHUNK, count - start)), start
        for _ in range(order):
            rest, digit = divmod(rest, len(values))
            carry, pick = np.divmod(carry + digit, len(values))
            picks.insert(0, pick)
        return np.vstack([nodes.take(pick, axis=1) for pick in picks]), algebra.product(
            [values[pick] for pick in picks]
        )

    for first in range(0, count, _TUPLES_A_TASK):
        yield 0, map(run, range(first, min(first + _TUPLES_A_TASK, count), CHUNK))
