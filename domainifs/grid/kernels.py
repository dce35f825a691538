"""Compiled loops over grids. Points come as one row per axis, in grid coordinates.

Cells are updated atomically, by integer addition or by maximum. Both commute, so threads may share a grid.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from domainifs.runtime.jit import inlined, kernel

MASS_BITS = 62


def _atomic(operation: str) -> Any:
    @intrinsic
    def update(typing: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            data = context.make_array(array)(context, builder, args[0]).data
            operand = context.cast(builder, args[2], value, array.dtype)
            builder.atomic_rmw(operation, cgutils.gep(builder, data, args[1]), operand, "monotonic")

        return types.void(array, index, value), generate

    return update


_atomic_add, _atomic_max = _atomic("add"), _atomic("max")


@intrinsic
def _times(typing: Any, a: Any, b: Any) -> Any:
    """⌊a·b / 2^62⌋, through 128 bits, for masses a and b."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        return builder.trunc(builder.lshr(product, wide(MASS_BITS)), ir.IntType(64))

    return types.int64(types.int64, types.int64), generate


@kernel
def keys_of(points: Any, counts: Any) -> Any:
    """Clamp to the grid and round to the nearest node, ties upward. The key is the node's place in row-major order."""
    keys = np.zeros(points.shape[1], dtype=np.int64)
    for axis in range(len(counts)):
        count, top, row = counts[axis], float(counts[axis] - 1), points[axis]
        for k in range(len(keys)):
            shifted = row[k] + 0.5
            shifted = shifted if shifted > 0 else 0.0
            keys[k] = keys[k] * count + np.int64(shifted if shifted < top else top)
    return keys


@kernel
def nodes_of(keys: Any, counts: Any, nodes: Any) -> None:
    for k in range(len(keys)):
        key = keys[k]
        for axis in range(len(counts) - 1, 0, -1):
            key, nodes[axis, k] = divmod(key, counts[axis])
        nodes[0, k] = key


@kernel
def add_into(cells: Any, keys: Any, values: Any) -> int:
    total = 0
    for k in range(len(keys)):
        _atomic_add(cells, keys[k], values[k])
        total += values[k]
    return total


@kernel
def raise_into(cells: Any, keys: Any, values: Any) -> None:
    for k in range(len(keys)):
        if cells[keys[k]] < values[k]:
            _atomic_max(cells, keys[k], values[k])


@kernel
def occupied(cells: Any, start: int, counts: Any) -> tuple[Any, Any]:
    """The nodes and values of the cells that are not 0, in a run of a dense grid that begins at key `start`."""
    size, last = np.count_nonzero(cells), len(counts) - 1
    nodes, values = np.empty((len(counts), size)), np.empty(size, dtype=cells.dtype)
    done = found = 0
    while found < size:
        row, column = divmod(start + done, counts[last])
        length, first = min(counts[last] - column, len(cells) - done), found
        run, along = cells[done : done + length], nodes[last]
        for k in range(length):
            if found == size:
                break
            along[found], values[found] = column + k, run[k]
            found += run[k] != 0
        for axis in range(last - 1, -1, -1):
            row, index = divmod(row, counts[axis])
            nodes[axis, first:found] = index
        done += length
    return nodes, values


@kernel
def first_occupied(cells: Any) -> int:
    for k in range(len(cells)):
        if cells[k] != 0:
            return k
    return 0


@inlined
def _same_key(keys: Any, a: int, other: Any, b: int) -> bool:
    same = True
    for word in range(len(keys)):
        same &= keys[word, a] == other[word, b]
    return same


@kernel
def merged(keys: Any, values: Any, order: Any, adds: bool) -> tuple[Any, Any]:
    """Combine the entries that have equal keys, given their sorted `order`, and drop the zeros."""
    new_keys, new_values, size = np.empty_like(keys), np.empty_like(values), 0
    for k in order:
        if values[k] == 0:
            continue
        if size and _same_key(keys, k, new_keys, size - 1):
            new_values[size - 1] = (
                new_values[size - 1] + values[k] if adds else max(new_values[size - 1], values[k])
            )
        else:
            for word in range(len(keys)):
                new_keys[word, size] = keys[word, k]
            new_values[size] = values[k]
            size += 1
    return new_keys[:, :size].copy(), new_values[:size].copy()


@kernel
def shares(masses: Any, weight: int, before: int) -> Any:
    """Multiply by a weight, rounding the running total down, so that what one mass loses the next gains."""
    result = np.empty_like(masses)
    reached = _times(before, weight)
    for k in range(len(masses)):
        before += masses[k]
        result[k] = _times(before, weight) - reached
        reached += result[k]
    return result


@kernel
def products(left: Any, right: Any) -> Any:
    """Products of masses, each rounded down."""
    result = np.empty_like(left)
    for k in range(len(left)):
        result[k] = _times(left[k], right[k])
    return result


@kernel
def affine_images(points: Any, matrix: Any, offset: Any) -> Any:
    images = np.empty((len(offset), points.shape[1]))
    for i in range(len(offset)):
        image = images[i]
        image[:] = offset[i]
        for j in range(len(points)):
            entry, row = matrix[i, j], points[j]
            if entry != 0:
                for k in range(len(image)):
                    image[k] += entry * row[k]
    return images


@kernel
def patch_atoms(
    first: int,
    last: int,
    ends: Any,
    starts: Any,
    matrices: Any,
    offsets: Any,
    masses: Any,
    cloud: Any,
    running: Any,
) -> tuple[Any, Any]:
    """Atoms `first` to `last` of a list of patches, each an affine image of a run of the cloud (tree/patches.py)."""
    size = len(cloud)
    images, values = np.empty((size, last - first)), np.empty(last - first, dtype=np.int64)
    patch, done = np.searchsorted(ends, first, side="right"), first
    while done < last:
        source = starts[patch] + done - (ends[patch - 1] if patch else 0)
        length, place = min(ends[patch], last) - done, done - first
        for i in range(size):
            image = images[i, place : place + length]
            image[:] = offsets[patch, i]
            for j in range(size):
                entry, row = matrices[patch, i, j], cloud[j, source : source + length]
                for k in range(length):
                    image[k] += entry * row[k]
        for k in range(length):
            values[place + k] = _times(running[1, source + k], masses[patch]) - _times(
                running[0, source + k], masses[patch]
            )
        patch, done = patch + 1, done + length
    return images, values
