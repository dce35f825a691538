"""Tables that turn a few random bits into a step of the Markov chain (proofs/chaos.md)."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from domainifs.arithmetic.enclosure import constant
from domainifs.chaos.kernels import TABLE_BITS, UNDECIDED
from domainifs.expression import Expr
from domainifs.system import Chain


class Dice(NamedTuple):
    """The edges out of state s are those from `first[s]` up to `first[s + 1]`.

    Maps are numbered by their place in the chain's `used_maps`, so with one state edge k has map k.
    """

    table: Any  # for each state, the edge of each slot of [0, 1), or UNDECIDED if it holds several
    cumulative: Any
    first: Any
    maps: Any
    targets: Any


def doubles(constants: Iterable[Expr]) -> Any:
    return np.array([sum(end / 2 for end in constant(expr).floats()) for expr in constants])


def dice_of(chain: Chain) -> Dice:
    edges = [edge for leaving in chain.out_of for edge in leaving]
    first = np.cumsum([0, *map(len, chain.out_of)])
    cumulative = [np.cumsum(doubles(edge.forward for edge in leaving)) for leaving in chain.out_of]
    place = {index: k for k, index in enumerate(chain.used_maps)}
    return Dice(
        np.concatenate([_table(sums, start) for sums, start in zip(cumulative, first, strict=False)]),
        np.concatenate(cumulative),
        first,
        np.array([place[edge.map] for edge in edges], np.uint32),
        np.array([edge.target for edge in edges], np.uint32),
    )


def _table(cumulative: Any, start: int) -> Any:
    borders = np.linspace(0, 1, 2**TABLE_BITS + 1)
    at_low = np.searchsorted(cumulative[:-1], borders[:-1], side="right")
    at_high = np.searchsorted(cumulative[:-1], borders[1:], side="left")
    return np.where(at_low == at_high, start + at_low, UNDECIDED).astype(np.uint32)


def random_bits(rng: np.random.Generator, steps: int, lanes: int) -> tuple[Any, Any]:
    """Sixteen bits for each step of each lane, and the key of a stream for those that need more."""
    words = rng.bit_generator.random_raw(steps * lanes // 4 + 2)
    return words[1:].view(np.uint16)[: steps * lanes].reshape(steps, lanes), words[0]


def correlation_time(dice: Dice) -> float:
    """By about what factor the chain's memory multiplies the variance of an average."""
    states = len(dice.first) - 1
    matrix = np.zeros((states, states))
    for state in range(states):
        edges = slice(dice.first[state], dice.first[state + 1])
        np.add.at(matrix[state], dice.targets[edges], np.diff(dice.cumulative[edges], prepend=0))
    gaps = np.sort(abs(1 - np.linalg.eigvals(matrix)))[1:]
    return float(2 / max(gaps.min(initial=2), 1e-300))
