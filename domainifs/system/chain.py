"""The Markov chain that picks the maps (proofs/hypotheses.md)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import gcd

from flint import fmpq_mat

from domainifs.arithmetic.identities import is_zero, sign
from domainifs.arithmetic.rounding import to_fmpq, to_fraction
from domainifs.errors import InputError, located
from domainifs.expression import ONE, ZERO, Expr, number
from domainifs.runtime.interrupt import interruptible
from domainifs.system.maps import Rows
from domainifs.system.weights import check_constant_weights


@dataclass(frozen=True)
class Edge:
    """In state `source`, apply map number `map` with chance `forward`, and be in state `target`."""

    map: int
    source: int
    target: int
    forward: Expr
    reverse: Expr  # stationary[source] * forward / stationary[target]


@dataclass(frozen=True)
class Chain:
    """A plain IFS has one state. In a recurrent one, the state is the map applied last.

    The invariant measure is Σ stationary[s]·μₛ, where the probability measures μₛ satisfy
    μₜ = Σ e.reverse · f[e.map](μ[e.source]), over the edges e into t. So the IFS tree follows the
    edges backward, and the chaos game forward. Edges of weight 0 and transient states are left out.
    """

    stationary: tuple[Expr, ...]
    edges: tuple[Edge, ...]
    labels: tuple[int, ...] = ()  # in a recurrent system, the map that each state stands for
    period: int = 1

    @cached_property
    def into(self) -> tuple[tuple[Edge, ...], ...]:
        """For each state, the edges that end in it."""
        return self._grouped("target")

    @cached_property
    def out_of(self) -> tuple[tuple[Edge, ...], ...]:
        return self._grouped("source")

    @cached_property
    def used_maps(self) -> tuple[int, ...]:
        return tuple(sorted({edge.map for edge in self.edges}))

    def started(self, state: int | None) -> tuple[tuple[Expr, ...], list[int]]:
        """The masses of the states, and those that have any: all, or only the state after map number `state`."""
        if state is None:
            return self.stationary, list(range(len(self.stationary)))
        if state - 1 not in self.labels:
            cause = (
                f"map {state} is not in the closed class"
                if self.labels
                else "the system has no transition matrix"
            )
            raise InputError(f"state: {cause}")
        return tuple(number(int(label == state - 1)) for label in self.labels), [self.labels.index(state - 1)]

    def _grouped(self, end: str) -> tuple[tuple[Edge, ...], ...]:
        groups: list[list[Edge]] = [[] for _ in self.stationary]
        for edge in self.edges:
            groups[getattr(edge, end)].append(edge)
        return tuple(map(tuple, groups))


def independent_chain(weights: Sequence[Expr]) -> Chain:
    edges = (Edge(k, 0, 0, p, p) for k, p in enumerate(weights) if not (p.is_constant and is_zero(p)))
    return Chain((ONE,), tuple(edges))


def recurrent_chain(transition: Rows) -> Chain:
    """Check the matrix, keep its one closed class, and solve for the stationary vector exactly."""
    import networkx as nx

    for index, row in enumerate(transition):
        with located(f"row {index + 1}"):
            check_constant_weights(row, "column")
    graph = nx.DiGraph((i, j) for i, row in enumerate(transition) for j, p in enumerate(row) if sign(p))
    closed = sorted(sorted(states) for states in nx.attracting_components(graph))
    if len(closed) > 1:
        classes = " and ".join("{" + ", ".join(str(k + 1) for k in states) + "}" for states in closed)
        raise InputError(f"the chain has several closed classes of maps, {classes}, so no one stationary law")
    labels = closed[0]
    matrix = [[transition[i][j] if graph.has_edge(i, j) else ZERO for j in labels] for i in labels]
    masses = _stationary(matrix)
    edges = tuple(
        Edge(labels[j], i, j, p, masses[i] * p / masses[j])
        for i, row in enumerate(matrix)
        for j, p in enumerate(row)
        if p is not ZERO
    )
    depth = nx.single_source_shortest_path_length(graph, labels[0])
    period = gcd(*(depth[labels[edge.source]] + 1 - depth[labels[edge.target]] for edge in edges))
    return Chain(masses, edges, tuple(labels), period)


def _stationary(matrix: list[list[Expr]]) -> tuple[Expr, ...]:
    """Solve m·P = m, with the last equation replaced by Σ m = 1."""
    size = len(matrix)
    rows = [[matrix[i][j] - int(i == j) for i in range(size)] for j in range(size - 1)] + [[ONE] * size]
    right = [0] * (size - 1) + [1]
    if all(entry.op == "number" for row in rows for entry in row):
        exact = fmpq_mat([[to_fmpq(entry.value) for entry in row] for row in rows]).solve(
            fmpq_mat(size, 1, right)
        )
        return tuple(number(to_fraction(entry)) for entry in exact.entries())
    with interruptible("solving for the stationary vector"):
        return _by_state_reduction(matrix)


def _by_state_reduction(matrix: list[list[Expr]]) -> tuple[Expr, ...]:
    """The algorithm of Grassmann, Taksar and Heyman. It never subtracts, so it needs no test for zero."""
    p = [list(row) for row in matrix]
    for k in range(len(p) - 1, 0, -1):
        leaving = sum(p[k][:k], ZERO)
        for i in range(k):
            p[i][k] /= leaving
            for j in range(k):
                p[i][j] += p[i][k] * p[k][j]
    masses = [ONE]
    for k in range(1, len(p)):
        masses.append(sum((masses[i] * p[i][k] for i in range(k)), ZERO))
    whole = sum(masses, ZERO)
    return tuple(mass / whole for mass in masses)
