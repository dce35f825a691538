"""Shrink a box that holds the attractor (proofs/hypotheses.md)."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from functools import partial, reduce
from itertools import count
from typing import TYPE_CHECKING

from domainifs.arithmetic.evaluate import Undefined
from domainifs.arithmetic.interval import Box, Interval
from domainifs.arithmetic.matrices import dot
from domainifs.runtime import budget

if TYPE_CHECKING:
    from domainifs.system.system import System

_BITS = 64
_ROUNDS, _IMAGES = 60, 500  # of plain shrinking: the rounds, or more within so many images
_SEARCHES = 5
_NODES = 400
_PARTS = 1024  # shrinking by less than one such part of the width is not worth more work


def tightened(system: System, box: Box) -> Box:
    """A part of `box` that holds every compact set K in it with K = ∪ f(K)."""
    count = len(system.graph.used_maps)
    box = _until_settled(partial(_within_images, system), box, max(_ROUNDS, _IMAGES // count))
    if system.affine and system.order == 1 and 2 * count <= _NODES:
        box = _until_settled(partial(_by_support, system), box, _SEARCHES)
    return box


def _until_settled(shrink: Callable[[Box], Box], box: Box, rounds: int) -> Box:
    """A side that shrinks to a point never settles, so it counts only while it is not far below the widest."""
    for _ in range(rounds):
        before, box = box, shrink(box)
        least = max(side.width for side in box) / 2**_BITS
        sides = zip(before, box, strict=True)
        if all(old.width - new.width <= old.width / _PARTS or new.width < least for old, new in sides):
            break
    return box


def _images(system: System, box: Box) -> Box:
    budget.check_time("bounding the attractor")
    images = (system.image(k, box * system.order, _BITS) for k in system.graph.used_maps)
    return tuple(reduce(Interval.hull, sides) for sides in zip(*images, strict=True))


def _within_images(system: System, box: Box) -> Box:
    try:
        return tuple(image.clamp(side) for image, side in zip(_images(system, box), box, strict=True))
    except Undefined:
        return box


def _by_support(system: System, box: Box) -> Box:
    for axis in range(len(box)):
        unit = tuple(Interval(int(k == axis)) for k in range(len(box)))
        side = Interval(-_support(system, box, tuple(-x for x in unit)).hi, _support(system, box, unit).hi)
        box = (*box[:axis], side.rounded(_BITS // 2).clamp(box[axis]), *box[axis + 1 :])
    return box


def _support(system: System, box: Box, direction: Box) -> Interval:
    """Its upper end bounds direction·x over the attractor: the best-first search splits the farthest node."""
    assert system.affine
    graph, order = system.graph, count(step=-1)
    maps = {k: system.affine[k].enclosed(_BITS) for k in graph.used_maps}
    whole = dot(direction, box)
    heap = [
        (-whole.hi, next(order), whole, state, direction, Interval(0)) for state in range(len(graph.into))
    ]
    for _ in range(_NODES // len(maps)):
        _, _, reach, state, vector, shift = heap[0]
        if reach.width <= whole.width / _PARTS:
            break
        heapq.heappop(heap)
        for edge in graph.into[state]:
            matrix, offset = maps[edge.map]
            turned = tuple(dot(vector, column).rounded(_BITS) for column in zip(*matrix, strict=True))
            moved = (shift + dot(vector, offset)).rounded(_BITS)
            child = moved + dot(turned, box)
            heapq.heappush(heap, (-child.hi, next(order), child, edge.source, turned, moved))
    return heap[0][2]
