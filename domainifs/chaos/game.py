"""A system in doubles, and the orbits that it moves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from domainifs.chaos import kernels
from domainifs.chaos.dice import Dice, random_bits
from domainifs.chaos.values import cost_of, place_text, rows_at, values_at
from domainifs.errors import InputError, NotApplicable
from domainifs.expression import Expr

BLOCK = 2**15  # points that are made and used at a time
_JITTER = 2.0**-48


@dataclass
class Swarm:
    """Orbits that move together, one per lane. In a GIFS, `family` consecutive lanes feed one another."""

    points: Any  # axis × lane
    states: Any
    family: int = 1
    stride: int = 1  # how far apart in its family the arguments of the next step lie
    cargo: Any = None  # what a tally carries along each orbit

    @property
    def lanes(self) -> int:
        return len(self.states)


@dataclass(frozen=True, eq=False)
class Game:
    """All that a worker needs to play. Boxes are arrays of two rows, the low and the high corner."""

    variables: tuple[str, ...]
    arguments: tuple[str, ...]
    maps: tuple[tuple[Expr, ...], ...]
    coefficients: Any  # map × axis × (argument or offset), if the maps are affine
    weights: tuple[Expr, ...]  # if they depend on the place
    dice: Dice | None  # if they do not
    stationary: Any
    starts: Any  # the box that orbits start in
    fence: Any  # the box that nonlinear maps are clamped to; it may be infinite
    burn_in: int = 0
    jitter: bool = False
    notes: tuple[str, ...] = ()

    @property
    def order(self) -> int:
        return len(self.arguments) // len(self.variables)

    @property
    def axes(self) -> tuple[int, ...]:
        return (0,) * len(self.variables)

    @property
    def compiled(self) -> bool:
        """Whether a kernel can take many steps on its own."""
        return self.coefficients is not None and self.dice is not None and self.order == 1

    @cached_property
    def cost(self) -> int:
        """About how many array operations one step takes."""
        if self.compiled:
            return len(self.variables) ** 2 // 4 + 1
        formulas = [expr for f in self.maps for expr in f] if self.coefficients is None else []
        return 6 + len(self.arguments) + cost_of([*formulas, *self.weights])

    def swarm(self, lanes: int, family: int, rng: np.random.Generator) -> Swarm:
        """Independent starts, with states drawn from the stationary law, so a period leaves no trace."""
        states = rng.choice(len(self.stationary), lanes, p=self.stationary).astype(np.uint32)
        low, high = self.starts[:, :, None]
        return Swarm(low + (high - low) * rng.random((len(low), lanes)), states, family)

    def advance(self, swarm: Swarm, steps: int, rng: np.random.Generator) -> None:
        for _ in self.blocks(swarm, steps, rng):
            pass

    def blocks(
        self, swarm: Swarm, steps: int, rng: np.random.Generator, size: int = BLOCK
    ) -> Iterator[tuple[Any, Any]]:
        """Move the swarm, and yield its orbits (axis × step × lane) with the maps chosen (step × lane).

        Each block overwrites the one before.
        """
        rows, orbit, chosen = max(1, size // swarm.lanes), np.empty((0, 0)), np.empty(0)
        for done in range(0, steps, rows):
            if (count := min(rows, steps - done)) != len(chosen):
                chosen = np.empty((count, swarm.lanes), np.uint32)
                orbit = np.empty((len(self.variables), count, swarm.lanes))
            if self.dice is not None:
                kernels.pick(self.dice, *random_bits(rng, count, swarm.lanes), swarm.states, chosen)
            if self.compiled:
                kernels.affine_orbits(self.axes, self.coefficients.ravel(), chosen, swarm.points, orbit)
            else:
                for step in range(count):
                    orbit[:, step] = swarm.points = self._step(swarm, chosen[step], rng)
            require_finite(swarm)
            yield orbit, chosen

    def _step(self, swarm: Swarm, chosen: Any, rng: np.random.Generator) -> Any:
        inputs = swarm.points if self.order == 1 else self._families(swarm)
        if self.dice is None:
            self._pick_by_place(inputs, chosen, rng)
        images = np.empty_like(swarm.points)
        if self.coefficients is None:
            self._apply_formulas(inputs, chosen, images)
        else:
            kernels.move(self.axes, self.axes * self.order, self.coefficients.ravel(), chosen, inputs, images)
        if self.jitter:  # towards the point before, so it stays in a convex domain
            with np.errstate(all="ignore"):
                images += _JITTER * rng.random(swarm.lanes) * (swarm.points - images)
        return images

    def _families(self, swarm: Swarm) -> Any:
        """The arguments of a GIFS. The strides 1, m, m², … keep a point's recent ancestors distinct."""
        points, stride = swarm.points.reshape(len(self.variables), -1, swarm.family), swarm.stride
        swarm.stride = stride * self.order if stride * self.order < swarm.family else 1
        inputs = np.empty((self.order, *points.shape))
        for k, shifted in enumerate(inputs):
            cut = swarm.family - k * stride
            shifted[..., :cut], shifted[..., cut:] = points[..., k * stride :], points[..., : k * stride]
        return inputs.reshape(-1, swarm.lanes)

    def _pick_by_place(self, inputs: Any, chosen: Any, rng: np.random.Generator) -> None:
        weights = rows_at(self.weights, self.arguments, inputs)
        lane = kernels.pick_by_weights(weights, rng.random(len(chosen)), chosen)
        if lane >= 0:
            shown = ", ".join(f"{p:.6g}" for p in weights[:10, lane])
            where = place_text(self.arguments, inputs[:, lane])
            raise InputError(
                f"p: the weights must be non-negative and add up to 1, but are {shown} at {where}"
            )

    def _apply_formulas(self, inputs: Any, chosen: Any, images: Any) -> None:
        ends, order = np.empty(len(self.maps) + 1, np.int64), np.empty(len(chosen), np.uint32)
        grouped, results = np.empty_like(inputs), np.empty_like(images)
        kernels.sort_by_map(chosen, inputs, ends, order, grouped)
        for f, start, stop in zip(self.maps, [0, *ends.tolist()], ends.tolist(), strict=False):
            if start < stop:
                for axis, values in enumerate(values_at(f, self.arguments, grouped[:, start:stop])):
                    results[axis, start:stop] = values
        kernels.unsort(results, order, self.fence[0], self.fence[1], images)


def require_finite(swarm: Swarm) -> None:
    if not np.isfinite(swarm.points).all():
        raise NotApplicable("an orbit escaped to infinity, or reached a point where a map is undefined")
