"""Answers for the tests of the tree, computed without it."""

import random
from dataclasses import dataclass
from fractions import Fraction as F
from itertools import pairwise
from math import comb

import numpy as np
import sympy
from scipy.spatial import cKDTree
from scipy.stats import wasserstein_distance

import domainifs as di

NAMES = "xyz"


@dataclass
class Model:
    """Affine maps with rational entries. `rows[i][j]` is the chance of map j after map i."""

    matrices: list
    offsets: list
    rows: list
    recurrent: bool

    @staticmethod
    def random(seed, size, recurrent=False, ratio=F(2, 5)):
        """Each map sends the unit cube into itself, and contracts by `ratio` or better."""
        rng = random.Random(seed)
        count = 3 if recurrent else rng.randint(2, 3)
        matrices = [
            [[ratio * rng.randint(-9, 9) / (9 * size) for _ in range(size)] for _ in range(size)]
            for _ in range(count)
        ]
        offsets = [
            [(1 - sum(map(abs, row))) * F(rng.randint(0, 7), 7) - sum(min(a, 0) for a in row) for row in m]
            for m in matrices
        ]

        def chances(needed):
            raw = [rng.choice([0, 1, 2, 7]) + (k in needed) for k in range(count)]
            return [F(x, sum(raw)) for x in raw]

        if recurrent:
            return Model(matrices, offsets, [chances([(i + 1) % count]) for i in range(count)], True)
        return Model(matrices, offsets, [chances(range(count))] * count, False)

    def system(self, forward=None, back=None, domain=(0, 1)):
        """With `forward` and its inverse `back`, which act on lists of SymPy expressions, the conjugate."""
        size = len(self.offsets[0])
        point = list(sympy.symbols(list(NAMES[:size])))
        point = back(point) if back else point
        maps = []
        for matrix, offset in zip(self.matrices, self.offsets, strict=True):
            image = list(sympy.Matrix(matrix) * sympy.Matrix(point) + sympy.Matrix(offset))
            maps.append([sympy.cancel(x) for x in forward(image)] if forward else image)
        weights = {"transition": self.rows} if self.recurrent else {"p": self.rows[0]}
        return di.System(maps, domain=[domain] * size, **weights)

    def stationary(self):
        (vector,) = (sympy.Matrix(self.rows).T - sympy.eye(len(self.rows))).nullspace()
        return [F(str(x / sum(vector))) for x in vector]

    def moment(self, power):
        """On the line: solve for the integrals of x^n over the part that each map made last."""
        count, known = len(self.rows), [self.stationary()]
        for n in range(1, power + 1):
            matrix, right = sympy.eye(count), sympy.zeros(count, 1)
            for i, j in np.ndindex(count, count):
                a, b, p = self.matrices[j][0][0], self.offsets[j][0], self.rows[i][j]
                matrix[j, i] -= p * a**n
                right[j] += p * sum(comb(n, k) * a**k * b ** (n - k) * known[k][i] for k in range(n))
            known.append(list(matrix.solve(right)))
        return F(str(sum(known[power])))

    def cloud(self, levels, state=None):
        """Run the chain forward from the middle of the cube: points, weights, and how far off they may be."""
        size = len(self.offsets[0])
        matrices, offsets, rows = (np.array(x, dtype=float) for x in (self.matrices, self.offsets, self.rows))
        weights = np.array(self.stationary(), dtype=float)
        points, last = np.full((len(rows), size), 0.5), np.arange(len(rows))
        for _ in range(levels):
            points = np.vstack([points @ a.T + b for a, b in zip(matrices, offsets, strict=True)])
            weights, last = (weights * rows[last].T).ravel(), np.repeat(np.arange(len(rows)), len(last))
            points, weights, last = points[weights > 0], weights[weights > 0], last[weights > 0]
        keep = last == state - 1 if state else last >= 0
        rate = max(np.linalg.norm(a, 2) for a in matrices)
        return points[keep], weights[keep] / weights[keep].sum(), rate**levels * size**0.5 / 2 + 1e-14


def hausdorff(first, second):
    return max(cKDTree(a).query(b)[0].max() for a, b in ((first, second), (second, first)))


def wasserstein(shape, points, weights):
    """Exact on the line; above it, the largest over some projections, which is a lower bound."""
    size = points.shape[1]
    directions = [*np.eye(size), np.ones(size) / size**0.5][: 2 * size - 1]
    return max(wasserstein_distance(shape.points @ u, points @ u, shape.weights, weights) for u in directions)


def distance(shape, points, weights):
    return hausdorff(shape.points, points) if shape.kind == "set" else wasserstein(shape, points, weights)


def exact_wasserstein(first, second):
    """Between two lists of (place, mass) on the line, in Fractions."""
    steps = sorted([(F(x), F(m)) for x, m in first] + [(F(x), -F(m)) for x, m in second])
    total = gap = 0
    for (x, mass), (y, _) in pairwise(steps):
        gap += mass
        total += abs(gap) * (y - x)
    return total


def bend(point):
    """A Möbius map of [0, 1] onto itself, with slopes from 2/3 to 3/2."""
    return [2 * point[0] / (3 - point[0])]


def unbend(point):
    return [3 * point[0] / (2 + point[0])]


def shear(point):
    """Its Lipschitz constant is below 3/2 on the unit square."""
    return [point[0], point[1] + point[0] ** 2 / 4]


def unshear(point):
    return [point[0], point[1] - point[0] ** 2 / 4]
