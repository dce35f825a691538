"""An iterate of the discrete operator, with the bound that holds for it (proofs/net.md)."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.matrices import length_bound
from domainifs.arithmetic.rounding import float_above
from domainifs.errors import NotApplicable
from domainifs.grid import kernels
from domainifs.grid.lattice import Frame, Grid
from domainifs.grid.listing import atoms_of, listing_error
from domainifs.grid.store import TOTAL_MASS, Collector, Store
from domainifs.net import convolution, operator
from domainifs.net.algebras import Grades, Sets, whole_weight
from domainifs.net.ledger import Ledger
from domainifs.net.operator import Step, collected
from domainifs.net.random_net import RandomNet
from domainifs.net.setting import Setting, excess_factors
from domainifs.results import Atoms, Shape

_PAIRS_A_NODE = 4  # a convolution costs about this many pairs for each node and level
_PRINTED_PAIRS = 3e7  # up to here, a step on the user's own grid is taken pair by pair, as it is printed
_SETTLING_STEPS = 500


class Iteration:
    """Holds one store per state of the chain. `printed` asks for the papers' own step wherever it is affordable."""

    def __init__(
        self, algebra: Sets, setting: Setting, grid: Grid, start: Atoms | None, printed: bool
    ) -> None:
        self.algebra, self.system, self.setting, self.printed = algebra, algebra.system, setting, printed
        self.steps, self.convolved = 0, False
        self.stores = [_projected(algebra, start, grid)] * len(algebra.chain.stationary)
        self._open_ledgers()
        if isinstance(algebra, Grades) and self.system.recurrent:
            self._settle_heights(algebra, grid)

    def _open_ledgers(self) -> None:
        """At the start, no point is farther from any point of the attractor than the boxes of the two allow."""
        self.worst = self.mean = self.excess = None
        setting, grid = self.setting, self.stores[0].grid
        if setting.rate is None:
            return
        nodes = np.hstack([store.read()[0] for store in self.stores])
        ends = zip(
            nodes.min(axis=1),
            nodes.max(axis=1),
            grid.spacing,
            grid.frame.box,
            self.system.facts.hull,
            strict=True,
        )
        start = length_bound(
            Interval(low, high) * step + side.lower - hull for low, high, step, side, hull in ends
        )
        if setting.mean:
            self.mean = Ledger(setting.mean.factors, start)
        if setting.worst:
            self.worst = Ledger(setting.worst.factors, start)
            self.excess = Ledger(
                excess_factors(self.system, setting.worst) if self.algebra.adds else (1, 0), Fraction(0)
            )

    def _settle_heights(self, algebra: Grades, grid: Grid) -> None:
        """Cuts can be compared only once each state's greatest grade has stopped changing."""

        def heights() -> list[Interval]:
            return [algebra.levels[store.values.max(initial=0)] for store in self.stores]

        for _ in range(_SETTLING_STEPS):
            before = heights()
            self.advance(grid)
            if (
                heights() == before
                and all(height.is_point for height in before)
                and any(height.hi for height in before)
            ):
                self.steps = 0
                return self._open_ledgers()
        raise NotApplicable("the greatest grades of the states do not settle at exact values above 0")

    def advance(self, grid: Grid, net: RandomNet | None = None) -> None:
        if self.setting.padded and self.worst:
            margin = self.worst.before_rounding()
            frame = Frame(tuple(side.widened(margin).rounded(32) for side in self.system.facts.hull))
            grid = frame.covering(grid.covering_radius or margin or Fraction(1))
        step = self._step(grid)
        if net is not None:
            step = net.snapped(step)
        self.algebra.end_step()
        self.stores, self.steps = step.stores, self.steps + 1
        for ledger, slip in (
            (self.worst, step.moved),
            (self.excess, step.shifted),
            (self.mean, step.moved + step.shifted),
        ):
            if ledger is not None:
                ledger.record(slip)

    def _step(self, grid: Grid) -> Step:
        system, store = self.system, self.stores[0]
        if system.order > 1 and (parts := convolution.summands(system, store.grid.frame.box)):
            levels = len(self.algebra.levels) if isinstance(self.algebra, Grades) else 1
            cost = _PAIRS_A_NODE * levels * max(convolution.window_nodes(each, grid) for each in parts)
            if store.size**system.order > max(cost, _PRINTED_PAIRS * self.printed):
                self.convolved = True
                return convolution.step(self.algebra, store, grid, parts)
        return operator.step(
            self.algebra, self.stores, grid, interpolating=not self.printed or system.order > 1
        )

    @property
    def error(self) -> Fraction | float:
        """For each state alone."""
        bounds = [self.mean.error] if self.mean else []
        if self.worst and self.excess:
            bounds.append(self.worst.error + self.excess.error)
        return min(bounds, default=math.inf)

    def mixed(self, state: int | None = None) -> tuple[Store, Fraction]:
        """The states together, or one of them, and what mixing their masses costs."""
        masses, states = self.algebra.chain.started(state)
        if len(states) == 1:
            return self.stores[states[0]], Fraction(0)
        grid = self.stores[0].grid
        collector = Collector(grid, self.algebra.adds, sum(store.size for store in self.stores))
        for store, mass in zip(self.stores, masses, strict=True):
            for nodes, values in (store.read(run) for task in store.tasks() for run in task):
                collector.add(
                    nodes, kernels.shares(values, whole_weight(mass), 0) if collector.adds else values
                )
        step = collected(
            [collector], Fraction(0), sum(store.path_length for store in self.stores) / Fraction(TOTAL_MASS)
        )
        return step.stores[0], step.shifted

    def shape(self, state: int | None = None, notes: Sequence[str] = (), **details: Any) -> Shape:
        store, mixing = self.mixed(state)
        grid, certified = store.grid, self.setting.rate is not None
        if self.printed and self.convolved:
            notes = [
                *notes,
                "The steps on this grid were too large to take pair by pair, and were taken by convolution.",
            ]
        work = f"{self.steps:,} steps, to {grid}"
        return Shape(
            self.algebra.kind,
            self.system,
            partial(atoms_of, store, self.algebra.grades()),
            float_above(Fraction(self.error) + mixing + listing_error(store)) if certified else math.inf,
            "net",
            certified,
            spacing=tuple(map(float, grid.spacing)),
            notes=tuple(notes),
            details={"work": work, "iterations": self.steps, "cells": list(grid.cells), **details},
        )


def _projected(algebra: Sets, start: Atoms | None, grid: Grid) -> Store:
    """The user's points on their nearest nodes; by default, the middle of the grid."""
    if start is None:
        nodes, values = np.array(grid.cells, dtype=float)[:, None] // 2, None
    else:
        low = np.array([float(side.lower) for side in grid.frame.box])
        nodes, values = (
            np.ascontiguousarray(((start.points - low) * list(map(float, grid.scales))).T),
            start.values,
        )
    collector = Collector(grid, algebra.adds, nodes.shape[1])
    collector.add(nodes, algebra.initial(values, nodes.shape[1]))
    return collector.store()
