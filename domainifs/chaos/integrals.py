"""Averages along orbits, with standard errors from independent teams of orbits (proofs/chaos.md)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from domainifs.chaos.game import BLOCK, Game, Swarm
from domainifs.chaos.play import DOING, Plan, Tally, plan_for, play
from domainifs.chaos.rules import FORGOTTEN, measure_game
from domainifs.chaos.values import cost_of, place_text, rows_at, values_at
from domainifs.errors import InputError, LimitReached
from domainifs.expression import Expr
from domainifs.results import Estimate
from domainifs.runtime import budget
from domainifs.system import System

_BLOCK_VALUES = 2**22
_PROBES = 33
_ROUNDING = 2.0**-50
COLLAPSED = "Every orbit ended at one point: the measure is a single atom, or doubles cannot resolve it."


class Sums(NamedTuple):
    by_team: Any  # quantity × team
    blur: Any  # for each quantity, how much it changes over a distance that the game cannot resolve
    collapsed: bool


def integrate_all(
    system: System,
    integrands: Sequence[Expr],
    *,
    samples: int | None = None,
    seed: int | None = None,
    start: Any = None,
    uncertified: bool = False,
) -> list[Estimate]:
    """Estimate each integral against the invariant measure, from `samples` map evaluations in all.

    At the time limit, `best` is the list of estimates so far.

    >>> cantor = System(["x/3", "x/3 + 2/3"])
    >>> [mean] = integrate_all(cantor, [cantor.expression("x")], samples=10**6, seed=1)
    >>> abs(mean.estimate - 1 / 2) < 5 * mean.standard_error < 0.003
    True
    """
    return averages(measure_game(system, start, uncertified), integrands, samples, seed)


def averages(game: Game, integrands: Sequence[Expr], samples: int | None, seed: int | None) -> list[Estimate]:
    cost = cost_of(integrands)
    plan = plan_for(game, samples, seed, cost)
    block = min(BLOCK, _BLOCK_VALUES // max(cost, 1))
    return estimates(game, plan, partial(_sum_integrands, tuple(integrands), plan.teams, block))


def estimates(game: Game, plan: Plan, tally: Tally, warm_up: Tally = Game.advance) -> list[Estimate]:
    """Play with a tally that returns `Sums`."""
    seen: dict[int, tuple[int, Sums]] = {}
    try:
        for index, steps, sums in play(game, plan, tally, warm_up):
            if index in seen:
                steps, sums = (
                    steps + seen[index][0],
                    sums._replace(by_team=sums.by_team + seen[index][1].by_team),
                )
            seen[index] = steps, sums
    except LimitReached:
        best = _summary(game, plan, list(seen.values())) if len(seen) * plan.teams > 1 else None
        raise budget.out_of_time(DOING, best) from None
    return _summary(game, plan, list(seen.values()))


def _summary(game: Game, plan: Plan, seen: list[tuple[int, Sums]]) -> list[Estimate]:
    """Teams are independent, so the spread of their averages allows for any correlation along an orbit."""
    counts = np.repeat([steps * plan.lanes // plan.teams for steps, _ in seen], plan.teams)
    shares, teams = counts / counts.sum(), len(counts)
    blurs = np.median([sums.blur for _, sums in seen], axis=0)
    notes = game.notes + (COLLAPSED,) * all(sums.collapsed for _, sums in seen)
    found = []
    for means, blur in zip(np.hstack([sums.by_team for _, sums in seen]) / counts, blurs, strict=True):
        mean = float(means[0]) + math.fsum(shares * (means - means[0]))
        spread = math.hypot(*(shares * (means - mean))) * math.sqrt(teams / (teams - 1))
        error = math.hypot(spread, blur, _ROUNDING * mean)
        found.append(Estimate(mean, error, notes=notes, details=plan.details(int(counts.sum()))))
    return found


def _sum_integrands(
    integrands: Sequence[Expr],
    teams: int,
    block: int,
    game: Game,
    swarm: Swarm,
    steps: int,
    rng: np.random.Generator,
) -> Sums:
    by_lane = np.zeros((len(integrands), swarm.lanes))
    for orbit, _ in game.blocks(swarm, steps, rng, block):
        points = orbit.reshape(len(orbit), -1)
        for expr, total, values in zip(
            integrands, by_lane, values_at(integrands, game.variables, points), strict=True
        ):
            with np.errstate(all="ignore"):
                total += (
                    values.reshape(-1, swarm.lanes).sum(axis=0) if values.ndim else values * orbit.shape[1]
                )
                if not np.isfinite(total.sum()):
                    raise undefined(f"integrand: {_named(expr)}", values, game.variables, points)
    by_team = by_lane.reshape(len(integrands), teams, swarm.lanes // teams).sum(axis=2)
    return Sums(by_team, blur_of(integrands, game, swarm), has_collapsed(swarm))


def _named(expr: Expr) -> str:
    return "the callable" if "call" in expr.ops else f"{expr!s:.80}"


def undefined(what: str, values: Any, variables: Sequence[str], points: Any) -> InputError:
    where = place_text(variables, points[:, np.argmax(abs(values))])
    return InputError(f"{what} is undefined or too large at {where}, a point of the orbit")


def blur_of(exprs: Sequence[Expr], game: Game, swarm: Swarm) -> Any:
    """The typical change of each expression over what is left of the start, and over rounding."""
    points = swarm.points[:, :_PROBES]
    inward = game.starts.mean(axis=0)[:, None] - points
    rounding = _ROUNDING * max(1, game.burn_in / 100) * abs(points)
    moved = points + FORGOTTEN * inward + np.sign(inward) * np.minimum(rounding, abs(inward))
    with np.errstate(all="ignore"):
        change = abs(rows_at(exprs, game.variables, moved) - rows_at(exprs, game.variables, points))
    return np.median(np.nan_to_num(change, posinf=0), axis=1)


def has_collapsed(swarm: Swarm) -> bool:
    return bool((swarm.points == swarm.points[:, :1]).all())
