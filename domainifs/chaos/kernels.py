"""The compiled loops of the chaos game. Arrays hold one column per lane, and a lane is one orbit.

`axes` is a tuple with one entry per coordinate. Its length is part of its type, so the loops over
the coordinates unroll, and a kernel is compiled once per dimension.
"""

from typing import Any

import numpy as np
from numba import uint64

from domainifs.runtime.jit import inlined, kernel

TABLE_BITS = 12
UNDECIDED = 2**32 - 1
COUNTER_RANGE = 256


@inlined
def _uniform(key: Any, index: Any) -> float:
    """Number `index` of the SplitMix64 stream `key`, in [0, 1)."""
    z = uint64(key) + uint64(index) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return float(((z ^ (z >> uint64(31))) >> uint64(11)) * 2.0**-53)


@kernel
def _search(cumulative: Any, low: int, high: int, slot: int, key: Any, index: int) -> int:
    """Draw the rest of a uniform number whose leading bits are `slot`, and find its edge."""
    u = (slot + _uniform(key, index)) * 2.0**-TABLE_BITS
    high -= 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if u < cumulative[middle] else (middle + 1, high)
    return low


@inlined
def _pick(dice: Any, bits: Any, key: Any, step: int, states: Any, chosen: Any) -> None:
    """Choose each lane's map by table; only a slot that straddles two edges needs more random bits."""
    table, cumulative, first, maps, targets = dice
    lanes, shift = len(chosen), uint64(16 - TABLE_BITS)
    if len(first) == 2:
        for lane in range(lanes):
            slot = uint64(bits[step, lane]) >> shift
            edge = table[slot]
            if edge == UNDECIDED:
                edge = np.uint32(_search(cumulative, 0, first[1], slot, key, step * lanes + lane))
            chosen[lane] = edge
        return
    for lane in range(lanes):
        state, slot = states[lane], uint64(bits[step, lane]) >> shift
        edge = table[(uint64(state) << uint64(TABLE_BITS)) + slot]
        if edge == UNDECIDED:
            edge = np.uint32(
                _search(cumulative, first[state], first[state + 1], slot, key, step * lanes + lane)
            )
        chosen[lane], states[lane] = maps[edge], targets[edge]


@inlined
def _move(axes: Any, inputs: Any, coefficients: Any, chosen: Any, old: Any, new: Any) -> None:
    """Apply each lane's affine map. `coefficients` holds each row of a matrix followed by its offset."""
    width = len(inputs) + 1
    for lane in range(len(chosen)):
        base = uint64(chosen[lane]) * uint64(len(axes) * width)
        for i in range(len(axes)):
            value = coefficients[base + uint64(i * width + width - 1)]
            for j in range(len(inputs)):
                value += coefficients[base + uint64(i * width + j)] * old[j, lane]
            new[i, lane] = value


@inlined
def _locate(axes: Any, points: Any, low: Any, scale: Any, side: int, cells: Any) -> None:
    cells[:] = 0
    last = side - 1.0
    for i in range(len(axes)):
        origin, factor = low[i], scale[i]
        for lane in range(len(cells)):
            place = (points[i, lane] - origin) * factor
            place = place if place > 0.0 else 0.0
            cells[lane] = cells[lane] * side + np.int64(place if place < last else last)


@inlined
def _count(cells: Any, counters: Any, carries: Any, carried: int) -> int:
    """Counters are single bytes, so that a grid stays in the cache. One that wraps is listed in `carries`."""
    for lane in range(len(cells)):
        cell = uint64(cells[lane])
        count = np.uint8(counters[cell] + 1)
        counters[cell] = count
        if count == 0:
            carries[carried] = cell
            carried += 1
    return carried


@kernel
def pick(dice: Any, bits: Any, key: Any, states: Any, chosen: Any) -> None:
    for step in range(len(bits)):
        _pick(dice, bits, key, step, states, chosen[step])


@kernel
def pick_by_weights(weights: Any, uniform: Any, chosen: Any) -> int:
    """Choose by each lane's own weights. Returns a lane where they are not probabilities, or −1."""
    for lane in range(len(chosen)):
        total, least, below = 0.0, 0.0, 0
        for k in range(len(weights)):
            total += weights[k, lane]
            least = min(least, weights[k, lane])
            below += total <= uniform[lane]
        if not (abs(total - 1) < 1e-6 and least > -1e-6):
            return lane
        chosen[lane] = min(below, len(weights) - 1)
    return -1


@kernel
def sort_by_map(chosen: Any, points: Any, ends: Any, order: Any, grouped: Any) -> None:
    """A counting sort: afterwards the lanes of map k are `order[ends[k - 1]:ends[k]]`."""
    ends[:] = 0
    for k in chosen:
        ends[k + 1] += 1
    for k in range(1, len(ends)):
        ends[k] += ends[k - 1]
    for lane in range(len(chosen)):
        order[ends[chosen[lane]]] = lane
        ends[chosen[lane]] += 1
    for i in range(len(points)):
        for place in range(len(order)):
            grouped[i, place] = points[i, order[place]]


@kernel
def unsort(grouped: Any, order: Any, low: Any, high: Any, points: Any) -> None:
    """Put the lanes back in their places, clamped to a box. NaN stays NaN."""
    for i in range(len(points)):
        for place in range(len(order)):
            x = grouped[i, place]
            points[i, order[place]] = low[i] if x < low[i] else high[i] if x > high[i] else x


@kernel
def move(axes: Any, inputs: Any, coefficients: Any, chosen: Any, old: Any, new: Any) -> None:
    _move(axes, inputs, coefficients, chosen, old, new)


@kernel
def affine_orbits(axes: Any, coefficients: Any, chosen: Any, points: Any, orbit: Any) -> None:
    """Fill `orbit[axis, step, lane]`, and leave the last step in `points`."""
    old, new = points.copy(), np.empty_like(points)
    for step in range(len(chosen)):
        _move(axes, axes, coefficients, chosen[step], old, new)
        old, new = new, old
        for i in range(len(axes)):
            for lane in range(points.shape[1]):
                orbit[i, step, lane] = old[i, lane]
    points[:] = old


@kernel
def affine_counts(
    axes: Any,
    coefficients: Any,
    dice: Any,
    bits: Any,
    key: Any,
    swarm: Any,
    grid: Any,
    tally: Any,
    carried: int,
) -> int:
    """Pick, move and count in one pass, so that the orbit never leaves the fastest cache."""
    (points, states), (low, scale, side), (counters, carries) = swarm, grid, tally
    old, new = points.copy(), np.empty_like(points)
    chosen, cells = np.empty(len(states), np.uint32), np.empty(len(states), np.int64)
    for step in range(len(bits)):
        _pick(dice, bits, key, step, states, chosen)
        _move(axes, axes, coefficients, chosen, old, new)
        old, new = new, old
        _locate(axes, old, low, scale, side, cells)
        carried = _count(cells, counters, carries, carried)
    points[:] = old
    return carried


@kernel
def locate(axes: Any, points: Any, grid: Any, cells: Any) -> None:
    """The cell of each point, numbered with the last axis fastest; the nearest, for a point outside."""
    low, scale, side = grid
    _locate(axes, points, low, scale, side, cells)


@kernel
def count(cells: Any, tally: Any, carried: int) -> int:
    counters, carries = tally
    return _count(cells, counters, carries, carried)
