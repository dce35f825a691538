"""Finite sums Σ G(u) for a sublinear G, and shorter sums that lie below and above them (proofs/aumann.md)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from domainifs.arithmetic.floats import Intervals
from domainifs.arithmetic.norms import length_bounds

_FINEST_LATTICE = 2**44


@dataclass(frozen=True)
class Arrows:
    """Vectors, each with the question that it helps to answer, and a row of the tree."""

    vectors: Sequence[Intervals]  # one array per coordinate
    owner: Any
    row: Any

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, index: Any) -> Arrows:
        return Arrows([x[index] for x in self.vectors], self.owner[index], self.row[index])

    def __add__(self, other: Arrows) -> Arrows:
        """The arrows of both."""
        vectors = [joined(pair) for pair in zip(self.vectors, other.vectors, strict=True)]
        return Arrows(vectors, np.append(self.owner, other.owner), np.append(self.row, other.row))

    def scaled(self, factors: Any) -> Arrows:
        return Arrows([x * factors for x in self.vectors], self.owner, self.row)

    @property
    def lengths(self) -> Intervals:
        """Upper bounds."""
        return Intervals(length_bounds(self.vectors))

    def centred(self) -> tuple[Arrows, Intervals]:
        """Vectors of doubles, and bounds on how far they are from these."""
        centres = [x.centres for x in self.vectors]
        gaps = length_bounds([x - centre for x, centre in zip(self.vectors, centres, strict=True)])
        return Arrows(centres, self.owner, self.row), Intervals(gaps)


def joined(parts: Sequence[Intervals]) -> Intervals:
    return Intervals(np.concatenate([part.lo for part in parts]), np.concatenate([part.hi for part in parts]))


def sums(values: Intervals, groups: Any, count: int) -> Intervals:
    """The sum of each group. Adding n doubles errs by at most (n − 1)·2⁻⁵² times the sum of their sizes."""
    low, high, size = (np.bincount(groups, x, count) for x in (values.lo, values.hi, values.magnitude))
    slip = (Intervals(size) * (np.maximum(np.bincount(groups, minlength=count) - 1, 0) * 2.0**-52)).hi
    return Intervals(low, high) + Intervals(-slip, slip)


def lattice_for(arrows: Arrows, most: int) -> int:
    """The half-side of a cube with about `most` lattice points on its surface; very large for few arrows."""
    size = len(arrows.vectors)
    if size == 1:
        return 1
    if np.bincount(arrows.owner).max(initial=0) <= most:
        return _FINEST_LATTICE
    return int(2 ** max(0, np.floor(np.log2(most / (2 * size)) / (size - 1)) - 1))


def _on_cube(arrows: Arrows, half_side: int) -> tuple[Any, Any]:
    """Untrusted: points on the cube's surface, one column each, and the factors that lead back to the arrows."""
    vectors = np.array([x.middle for x in arrows.vectors])
    sizes = abs(vectors).max(axis=0)
    return vectors / np.where(sizes > 0, sizes, 1) * half_side, sizes / half_side


def _groups(*keys: Any) -> tuple[Any, Any]:
    """Each item's group of equal keys, and one item of each group."""
    rows = np.array(keys, dtype=np.int64)
    rows -= rows.min(axis=1, keepdims=True, initial=0)
    spans = rows.max(axis=1, initial=0) + 1
    if np.prod(spans, dtype=float) < 2**62:  # one key sorts faster
        rows = np.ravel_multi_index(tuple(rows), spans)[None]
    order = np.lexsort(rows)
    ordered = rows[:, order]
    opens = np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0))[: len(order)]
    groups = np.empty(len(order), np.int64)
    groups[order] = np.cumsum(opens) - 1
    return groups, order[opens]


def merged(arrows: Arrows, half_side: int) -> tuple[Arrows, Intervals]:
    """Add up the arrows that point nearly the same way, which can only lower Σ G. Nothing is left over."""
    groups, first = _groups(*np.rint(_on_cube(arrows, half_side)[0]), arrows.row, arrows.owner)
    vectors = [sums(x, groups, len(first)) for x in arrows.vectors]
    return Arrows(vectors, arrows.owner[first], arrows.row[first]), Intervals(np.zeros(len(arrows)))


def resolved(arrows: Arrows, half_side: int) -> tuple[Arrows, Intervals]:
    """Write each arrow as a positive sum of lattice directions, which can only raise Σ G.

    They are the corners of its simplex in Kuhn's triangulation. Also bounds what is left over of each arrow.
    """
    points, factors = _on_cube(arrows, half_side)
    size, base = len(points), np.floor(points)
    fractions = points - base
    falling = np.vstack([np.ones(len(arrows)), -np.sort(-fractions, axis=0)[:-1], np.zeros(len(arrows))])
    shares = (falling[:-1] - falling[1:]) * factors
    corners = np.array([base + (fractions >= level) for level in falling[:-1]])
    rests = [
        x
        - sum(
            (Intervals(share) * corner[axis] for share, corner in zip(shares, corners, strict=True)),
            Intervals(0),
        )
        for axis, x in enumerate(arrows.vectors)
    ]
    used = shares.ravel() > 0
    corners = np.hstack(list(corners))[:, used]
    owner, row = (np.tile(x, size)[used] for x in (arrows.owner, arrows.row))
    groups, first = _groups(*corners, row, owner)
    totals = sums(Intervals(shares.ravel()[used]), groups, len(first))
    return Arrows([totals * x[first] for x in corners], owner[first], row[first]), Intervals(
        length_bounds(rests)
    )
