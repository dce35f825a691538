"""Every method on random and on awkward systems. DOMAINIFS_SYSTEMS sets how many random ones."""

import os
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import wasserstein_distance

import domainifs as di
from differential import truth
from differential.models import Model, curved, random_model, scaled

COUNT = int(os.environ.get("DOMAINIFS_SYSTEMS", "21"))
HALF, THIRD, TINY = F(1, 2), F(1, 3), F(1, 10**300)
LIMITS = {"time_limit": 600, "memory_limit": "2GB"}


def on_line(maps, weights=None, **more):
    weights = weights or [F(1, len(maps))] * len(maps)
    return Model([[[F(a)]] for a, _ in maps], [[F(b)] for _, b in maps], weights, **more)


def corners(dimension):
    matrix = [[THIRD * (i == j) for j in range(dimension)] for i in range(dimension)]
    offsets = [[2 * THIRD * (i == k) for i in range(dimension)] for k in (0, dimension - 1, dimension)]
    return Model([matrix] * 3, offsets, [HALF, THIRD, HALF - THIRD])


CANTOR = [(THIRD, 0), (THIRD, 2 * THIRD)]
AWKWARD = {
    "ratio 0.999": on_line([("0.999", 0), ("0.001", "0.999")], [F(9, 10), F(1, 10)]),
    "one map": on_line([(HALF, THIRD)]),
    "constant maps": on_line([(0, THIRD), (0, 1), (HALF, 0)]),
    "only constant maps": on_line([(0, THIRD), (0, 1)]),
    "repeated maps": on_line([*CANTOR, *CANTOR]),
    "one point": on_line([(HALF, F(1, 4)), (-THIRD, 2 * THIRD)]),
    "one point, curved": on_line([(THIRD, THIRD), (F(1, 4), F(3, 8))], coordinates=curved(1, 0.25)),
    "narrower than a double": on_line([(HALF, F(1, 4)), (HALF, F(1, 4) + F(1, 10**20))]),
    "weight 0": on_line([*CANTOR, (THIRD, THIRD)], [HALF, HALF, F(0)]),
    "weight 1e-300": on_line(CANTOR, [TINY, 1 - TINY]),
    "near 1e9": on_line(CANTOR, coordinates=scaled(1, 1, 1e9)),
    "near 1e-9": on_line(CANTOR, coordinates=scaled(1, 1e-9)),
    "squares that overflow": on_line(CANTOR, coordinates=scaled(1, 1e200)),
    "squares that underflow": on_line(CANTOR, coordinates=scaled(1, 1e-200)),
    "cell boundaries": on_line([(HALF, 0), (-HALF, 1)], [F(1, 4), F(3, 4)]),
    "periodic chain": on_line(CANTOR, transition=[[F(0), F(1)], [F(1), F(0)]]),
    "200 maps": on_line([(F(1, 300), F(k, 200)) for k in range(200)]),
    "five dimensions": corners(5),
    "curved plane": replace(corners(2), coordinates=curved(2, 0.25)),
}


def methods_for(model):
    affine = model.frame.domain is None and "**" not in "".join(model.frame.outward)
    return ["exact"] * affine + ["residual"] + ["tree"] * (model.order == 1 and not model.slope) + ["net"]


def check_integrals(model, system):
    mean, squares = truth.moments(model)
    u = model.inner()
    integrand, expected = f"({u[0]})*({u[-1]}) - ({u[-1]})", squares[0][-1] - mean[-1]
    tolerances = {
        "exact": 1e-20,
        "residual": 1e-8,
        "tree": 1e-4,
        "net": [1e-3, 5e-2, 0.2][min(model.dimension, 3) - 1],
    }
    for method in methods_for(model):
        value = di.integrate(system, integrand, method=method, tol=tolerances[method], **LIMITS)
        assert value.certified
        assert value.lower <= expected <= value.upper, method
        assert value.width <= tolerances[method], method
    sampled = di.integrate(system, integrand, method="chaos", samples=300_000, seed=1, **LIMITS)
    assert abs(sampled.estimate - expected) <= 6 * sampled.standard_error + 1e-12 < 0.1


def hausdorff(a, b, scale):
    a, b = a / scale, b / scale
    return scale * max(KDTree(a).query(b)[0].max(), KDTree(b).query(a)[0].max())


def check_shapes(model, system, coarser=1):
    reference, scale = truth.cloud(model), model.frame.stretch
    resolution = coarser * scale * [2e-3, 2e-2, 0.1][min(model.dimension, 3) - 1]
    for method in set(methods_for(model)) & {"tree", "net"}:
        found = di.attractor(system, method=method, resolution=resolution, **LIMITS)
        assert found.bound <= resolution
        assert hausdorff(found.points, reference.points, scale) <= found.bound + reference.error, method
        found = di.measure(system, method=method, resolution=resolution, **LIMITS)
        assert found.bound <= resolution
        assert found.weights.sum() == 1
        # Each projection has slope 1, and on the line this compares the distribution functions.
        for direction in (*np.eye(model.dimension), np.full(model.dimension, model.dimension**-0.5)):
            a, b = ((shape.points - reference.points[0]) @ direction for shape in (found, reference))
            assert (
                wasserstein_distance(a, b, found.weights, reference.weights) <= found.bound + reference.error
            ), method
    if model.greys:
        found = di.fuzzy(system, resolution=resolution, **LIMITS)
        assert found.bound <= resolution
        for level in (1, 0.75, 0.5625, 0.5, 0.25):
            cuts = (shape.points[shape.grades >= level] for shape in (found, reference))
            assert hausdorff(*cuts, scale) <= found.bound + reference.error, level


@pytest.mark.parametrize("seed", range(COUNT))
def test_random_system(seed):
    model = random_model(seed)
    system = model.system()
    check_integrals(model, system)
    check_shapes(model, system)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_system(name):
    system = AWKWARD[name].system()
    check_integrals(AWKWARD[name], system)
    check_shapes(AWKWARD[name], system, coarser=40 if name == "ratio 0.999" else 1)


def test_the_truth_agrees_with_published_moments():
    cantor = on_line(CANTOR, [THIRD, 2 * THIRD])
    assert truth.moments(cantor)[1][0][0] == F(5, 9)
    sticky = on_line([(HALF, 0), (HALF, HALF)], [F(99, 100), F(1, 100)], slope=F(-98, 100))
    assert truth.moments(sticky)[1][0][0] == F(51, 104)
