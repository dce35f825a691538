"""The barycentre and the covariance of each state's measure, for affine maps (proofs/tree-integrals.md)."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from flint import arb_mat, fmpq_mat

from domainifs.arithmetic.enclosure import constant
from domainifs.arithmetic.evaluate import Undefined
from domainifs.arithmetic.interval import Box, Interval
from domainifs.arithmetic.matrices import Matrix
from domainifs.arithmetic.rounding import precision
from domainifs.system import System

_MOST_UNKNOWNS = 400


class Barycentres(NamedTuple):
    means: list[Box]
    covariances: list[Matrix]


def barycentres(system: System, bits: int) -> Barycentres | None:
    """None if the equations are too many, or not proved to have one solution."""
    assert system.affine
    chain, size, axes = system.chain, system.dimension, range(system.dimension)
    states = range(len(chain.stationary))
    if len(states) * size**2 > _MOST_UNKNOWNS:
        return None
    edges = [(e, constant(e.reverse, bits), *system.affine[e.map].enclosed(bits)) for e in chain.edges]
    flat = _fixed_point(
        len(states) * size,
        (
            (e.target * size + i, e.source * size + k, q * a[i][k])
            for e, q, a, _ in edges
            for i in axes
            for k in axes
        ),
        ((e.target * size + i, q * shift[i]) for e, q, _, shift in edges for i in axes),
        bits,
    )
    if flat is None:
        return None
    means = [tuple(flat[s * size : (s + 1) * size]) for s in states]

    def place(state: int, i: int, j: int) -> int:
        return (state * size + i) * size + j

    moves = [edge_move(system, e.map, means[e.source], means[e.target], bits) for e in chain.edges]
    flat = _fixed_point(
        len(states) * size**2,
        (
            (place(e.target, i, j), place(e.source, k, m), q * a[i][k] * a[j][m])
            for e, q, a, _ in edges
            for i, j, k, m in product(axes, repeat=4)
        ),
        (
            (place(e.target, i, j), q * move[i] * move[j])
            for (e, q, _, _), move in zip(edges, moves, strict=True)
            for i, j in product(axes, repeat=2)
        ),
        bits,
    )
    if flat is None:
        return None
    return Barycentres(means, [[[flat[place(s, i, j)] for j in axes] for i in axes] for s in states])


def edge_move(system: System, index: int, source: Box, target: Box, bits: int) -> Box:
    """The image of the point `source`, less the point `target`."""
    return tuple(y - x for y, x in zip(system.image(index, source, bits), target, strict=True))


def _fixed_point(
    size: int, entries: Iterable[tuple[int, int, Interval]], shifts: Iterable[tuple[int, Interval]], bits: int
) -> Sequence[Interval] | None:
    """Solve x = M·x + c, given the terms that add up to the entries of M and c."""
    matrix = [Interval(int(row == column)) for row in range(size) for column in range(size)]
    right = [Interval(0)] * size
    for row, column, value in entries:
        matrix[row * size + column] -= value
    for row, value in shifts:
        right[row] += value
    try:
        if all(value.is_point for value in (*matrix, *right)):
            exact = fmpq_mat(size, size, [x.lo for x in matrix]).solve(
                fmpq_mat(size, 1, [x.lo for x in right])
            )
            return [Interval(value) for value in exact.entries()]
        with precision(bits):
            balls = arb_mat(size, size, [x.ball() for x in matrix]).solve(
                arb_mat(size, 1, [x.ball() for x in right])
            )
            return [Interval.from_ball(value) for value in balls.entries()]
    except (ZeroDivisionError, Undefined):
        return None
