"""The papers' iterations written plainly, in Fractions and in NumPy, and distances between finite objects."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise, product

import numpy as np
from scipy.spatial import cKDTree
from scipy.stats import wasserstein_distance

import domainifs as di

RUN = {"attractor": di.attractor, "measure": di.measure, "fuzzy": di.fuzzy}


@cache
def _compiled(text, exact):
    return compile(re.sub(r"\b\d+\b", r"Fraction(\g<0>)", text) if exact else text, "<test>", "eval")


@dataclass(frozen=True)
class Spec:
    """A system on the unit cube, written in text that Python and domainifs read alike."""

    maps: list
    p: list | None = None
    order: int = 1
    transition: list | None = None
    grey: list | None = None

    @property
    def dimension(self):
        return len(self.maps[0])

    @property
    def states(self):
        return len(self.maps) if self.transition else 1

    def system(self):
        options = {"order": self.order, "transition": self.transition, "grey": self.grey}
        return di.System(self.maps, self.p, domain=[[0, 1]] * self.dimension, **options)

    def value(self, text, arguments, exact=True):
        suffixes = [""] if self.order == 1 else range(1, self.order + 1)
        names = [f"{name}{k}" for k in suffixes for name in "xyz"[: self.dimension]]
        return eval(
            _compiled(text, exact), {"Fraction": Fraction, **dict(zip(names, arguments, strict=False))}
        )

    def grade(self, index, t):
        return eval(_compiled(self.grey[index], True), {"Fraction": Fraction, "t": t})

    def stationary(self):
        if not self.transition:
            return [Fraction(1)]
        import sympy

        vector = (sympy.Matrix(self.transition).T - sympy.eye(self.states)).nullspace()[0]
        return [Fraction(str(x / sum(vector))) for x in vector]

    def edges(self):
        """(map, source, target, weight as text), with the reversed chain's weights."""
        if not self.transition:
            return [(k, 0, 0, self.p[k] if self.p else f"1/{len(self.maps)}") for k in range(len(self.maps))]
        m, pairs = self.stationary(), product(range(self.states), repeat=2)
        chances = [(i, j, Fraction(self.transition[i][j])) for i, j in pairs]
        return [(j, i, j, str(m[i] * chance / m[j])) for i, j, chance in chances if chance]


def nearest(point, cells):
    """Ties go upward."""
    return tuple(Fraction(math.floor(x * cells + Fraction(1, 2)), cells) for x in point)


def exact_step(spec, kind, states, cells=None):
    """Each state is a dictionary from points to values. With `cells`, images are rounded to that grid."""
    after = [defaultdict(Fraction) for _ in states]
    for index, source, target, weight in spec.edges():
        for atoms in product(states[source].items(), repeat=spec.order):
            points, values = zip(*atoms, strict=True)
            arguments = sum(points, ())
            image = tuple(spec.value(text, arguments) for text in spec.maps[index])
            image = nearest(image, cells) if cells else image
            if kind == "measure":
                after[target][image] += spec.value(weight, arguments) * math.prod(values)
            else:
                grade = spec.grade(index, min(values)) if kind == "fuzzy" else 1
                after[target][image] = max(after[target][image], grade)
    return [{point: value for point, value in state.items() if value} for state in after]


def mixture(spec, kind, states):
    whole = defaultdict(Fraction)
    for state, mass in zip(states, spec.stationary(), strict=True):
        for point, value in state.items():
            whole[point] = whole[point] + mass * value if kind == "measure" else max(whole[point], value)
    return whole


def fine_iterate(spec, kind, cells, steps):
    """Points and values after `steps` steps in doubles, from the origin. Grades must be multiples of 1/4."""
    shape = [cells + 1] * spec.dimension
    grids, edges = np.zeros((spec.states, math.prod(shape))), spec.edges()
    grids[:, 0] = 1
    for _ in range(steps):
        before, grids = grids, np.zeros_like(grids)
        for index, source, target, weight in edges:
            picks = [pick.ravel() for pick in np.meshgrid(*[np.flatnonzero(before[source])] * spec.order)]
            arguments = [x / cells for pick in picks for x in np.unravel_index(pick, shape)]
            images = [spec.value(text, arguments, False) + 0 * picks[0] for text in spec.maps[index]]
            keys = np.ravel_multi_index(np.rint(np.array(images) * cells).astype(int), shape)
            values = before[source][np.array(picks)]
            if kind == "measure":
                np.add.at(grids[target], keys, values.prod(axis=0) * spec.value(weight, arguments, False))
            else:
                table = [
                    float(spec.grade(index, Fraction(k, 4))) if kind == "fuzzy" else 1.0 for k in range(5)
                ]
                np.maximum.at(grids[target], keys, np.array(table)[(4 * values.min(axis=0)).astype(int)])
        grids /= grids.sum(axis=1, keepdims=True) if kind == "measure" else 1
    whole = np.array(spec.stationary(), float) @ grids if kind == "measure" else grids.max(axis=0)
    return np.argwhere(whole.reshape(shape)) / cells, whole[whole > 0]


def hausdorff(a, b):
    return max(cKDTree(a).query(b)[0].max(), cKDTree(b).query(a)[0].max())


def distance(shape, points, values=None):
    """In the shape's metric. For measures off the line it is a lower bound, from their projections."""
    points = np.array(points, float).reshape(-1, shape.points.shape[1])
    if shape.kind == "set":
        return hausdorff(shape.points, points)
    values = np.ones(len(points)) if values is None else np.array(values, float)
    if shape.kind == "fuzzy":
        levels = np.union1d(values, shape.grades)
        return max(hausdorff(shape.points[shape.grades >= a], points[values >= a]) for a in levels)
    size = points.shape[1]
    directions = np.vstack([np.eye(size), np.random.default_rng(0).normal(size=(2 * size - 2, size))])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return max(wasserstein_distance(shape.points @ u, points @ u, shape.weights, values) for u in directions)


def exact_wasserstein(a, b):
    """Between dictionaries on the line, with the same total."""
    cost = surplus = 0
    for here, there in pairwise(sorted({*a, *b})):
        surplus += a.get(here, 0) - b.get(here, 0)
        cost += abs(surplus) * (there[0] - here[0])
    return cost


def exact_hausdorff(a, b):
    return max(min(abs(x - y) for (y,) in other) for one, other in ((a, b), (b, a)) for (x,) in one)


STAIRS = "0 if t < 3/10 else 1/4 if t < 6/10 else 1/2 if t < 8/10 else 3/4"
FAMILIES = ("affine", "nonlinear", "recurrent", "place")


def random_spec(random, family, dimension, order):
    """The maps keep the cube. In each coordinate, the slopes of a map add up to at most 1/2."""
    names = [f"{name}{k}" for k in ([""] if order == 1 else range(1, order + 1)) for name in "xy"[:dimension]]

    def coordinate():
        terms = [random.choice([name, f"(1 - {name})"]) for name in names]
        if family == "nonlinear":
            terms[0] = random.choice([f"{terms[0]}*{random.choice(terms)}/2", f"1/(1 + {terms[0]})"])
        parts = [f"{random.randint(0, 24 // len(names))}*{term}/48" for term in terms]
        return " + ".join([*parts, f"{random.choice([0, 24, random.randint(0, 24)])}/48"])

    def chances():
        counts = [random.randint(1, 9) for _ in maps]
        return [f"{count}/{sum(counts)}" for count in counts]

    maps = [
        [coordinate() for _ in range(dimension)]
        for _ in range(2 if family == "place" else random.randint(2, 3))
    ]
    grey = ["t", *(random.choice(["t", STAIRS, "min(t, 1/2)", "0 if t < 1/2 else 1"]) for _ in maps[1:])]
    if family == "recurrent":
        rows = [chances() for _ in maps[1:]]
        return Spec(maps, transition=[*rows, ["1"] + ["0"] * len(rows)], grey=grey)
    if family == "place":
        weight = f"{random.randint(0, 7)}/10 + {random.choice(names)}*{random.choice([*names, 1])}/10"
        return Spec(maps, [weight, f"1 - ({weight})"], order, grey=grey)
    return Spec(maps, chances(), order, grey=grey)
