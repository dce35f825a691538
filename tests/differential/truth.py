"""What is true of a model, worked out with nothing from domainifs."""

from fractions import Fraction as F
from itertools import product
from typing import NamedTuple

import numpy as np

from differential.models import GREYS

_MOST_POINTS = 40_000
_MOST_STEPS = 40


def solve(rows):
    """Gauss–Jordan elimination on rows of Fractions, each with its right side at the end."""
    rows = [[F(x) for x in row] for row in rows]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [x / rows[k][k] for x in rows[k]]
        rows = [
            row if i == k else [x - row[k] * y for x, y in zip(row, rows[k], strict=True)]
            for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]


def _fixed_point(step, shape):
    """Of an affine function on arrays of Fractions."""
    size = int(np.prod(shape))
    constant = step(np.zeros(shape, dtype=object)).ravel()
    columns = [
        step(unit.reshape(shape)).ravel() - constant for unit in np.eye(size, dtype=int).astype(object)
    ]
    rows = [[int(i == j) - columns[j][i] for j in range(size)] + [constant[i]] for i in range(size)]
    return np.array(solve(rows), dtype=object).reshape(shape)


def _edges(model):
    """(source state, target state, map, chance), forward in time; and the stationary vector."""
    count = len(model.offsets)
    if not model.transition:
        return [(0, 0, k, p) for k, p in enumerate(model.weights)], [F(1)]
    p = model.transition
    rows = [[p[i][j] - (i == j) for i in range(count)] + [0] for j in range(count - 1)] + [[1] * (count + 1)]
    return [(i, j, j, p[i][j]) for i in range(count) for j in range(count) if p[i][j]], solve(rows)


def moments(model):
    """The mean of u, and the matrix of the means of uᵢ·uⱼ."""
    if model.slope:
        return _place_dependent_moments(model)
    (edges, masses), d = _edges(model), model.dimension
    blocks = [np.hsplit(np.array(matrix, dtype=object), model.order) for matrix in model.matrices]
    offsets = np.array(model.offsets, dtype=object)

    def first_step(means):
        after = np.zeros_like(means)
        for i, j, k, p in edges:
            after[j] += p * (sum(blocks[k]) @ means[i] + masses[i] * offsets[k])
        return after

    means = _fixed_point(first_step, (len(masses), d))

    def second_step(squares):
        after = np.zeros_like(squares)
        for i, j, k, p in edges:
            moved, b = sum(blocks[k]) @ means[i], offsets[k]
            for (m, one), (n, other) in product(enumerate(blocks[k]), repeat=2):
                after[j] += p * (one @ (squares[i] if m == n else np.outer(means[i], means[i])) @ other.T)
            after[j] += p * (np.outer(moved, b) + np.outer(b, moved) + masses[i] * np.outer(b, b))
        return after

    return means.sum(axis=0), _fixed_point(second_step, (len(masses), d, d)).sum(axis=0)


def _place_dependent_moments(model):
    """The maps are a·u and a·u + b, and the second has the weight q − s·u."""
    a, b, q, s = model.matrices[0][0][0], model.offsets[1][0], model.weights[1], model.slope
    mean = b * q / (1 - a + b * s)
    square = (2 * a * b * q * mean + b * b * (q - s * mean)) / (1 - a * a + 2 * a * b * s)
    return [mean], [[square]]


class Cloud(NamedTuple):
    """An iterate with no grid, in the system's coordinates, within `error` of the truth in every metric."""

    points: np.ndarray
    weights: np.ndarray
    grades: np.ndarray
    error: float


def cloud(model):
    """It starts at the first map's fixed point, so a point with the grade 1 is there from the start."""
    (edges, masses), d, order = _edges(model), model.dimension, model.order
    matrices, offsets = np.array(model.matrices, dtype=float), np.array(model.offsets, dtype=float)
    start = np.linalg.solve(np.eye(d) - sum(np.hsplit(matrices[0], order)), offsets[0])
    parts = [(start[None], np.array([float(mass)]), np.ones(1)) for mass in masses]
    steps = 0
    while steps < _MOST_STEPS and sum(len(parts[i][0]) ** order for i, *_ in edges) <= _MOST_POINTS:
        images = [[] for _ in parts]
        for i, j, k, p in edges:
            picks = np.indices([len(parts[i][0])] * order).reshape(order, -1)
            u, mass, grade = (array[picks] for array in parts[i])
            chance = float(p) + (1 - 2 * k) * float(model.slope) * u[0, :, 0]
            grey = float(GREYS[model.greys[k]]) if model.greys else 1
            images[j].append(
                (np.hstack(u) @ matrices[k].T + offsets[k], mass.prod(0) * chance, grade.min(0) * grey)
            )
        parts, steps = [tuple(map(np.concatenate, zip(*each, strict=True))) for each in images], steps + 1
    u, weights, grades = map(np.concatenate, zip(*parts, strict=True))
    rate = max(sum(np.linalg.norm(block, 2) for block in np.hsplit(matrix, order)) for matrix in matrices)
    rate += abs(float(model.slope)) * abs(offsets[-1, 0] - offsets[0, 0])
    points = model.frame.points(u)
    rounding = 1e-12 * model.frame.stretch + 8 * np.spacing(abs(points).max())
    return Cloud(points, weights, grades, model.frame.stretch * rate**steps * d**0.5 + rounding)
