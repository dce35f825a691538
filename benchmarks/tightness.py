"""How far each kind of bound is above the error that it bounds."""

from fractions import Fraction
from typing import Any

from scipy.spatial import KDTree
from scipy.stats import wasserstein_distance

import domainifs as di
from domainifs.arithmetic.rounding import bound_text
from domainifs.results.table import Table

_SHAPES = [
    (di.attractor, "cantor", 1e-4),
    (di.attractor, "sine", 1e-4),
    (di.attractor, "sierpinski", 1e-2),
    (di.attractor, "rotations", 1e-2),
    (di.attractor, "gifs-line", 1e-3),
    (di.measure, "cantor", 1e-4),
    (di.measure, "sine", 1e-4),
    (di.measure, "cyclic", 1e-4),
    (di.measure, "minkowski", 1e-3),
    (di.measure, "gifs-line", 1e-3),
]
_INTEGRALS = [("cantor", "cos(10*x)"), ("sine", "exp(x)"), ("sierpinski", "exp(x*y)")]
_FINER = {1: 100, 2: 16}  # the shape that stands for the truth, by the dimension


def tightness() -> Table:
    rows = [_shape_row(*job) for job in _SHAPES] + [_integral_row(*job) for job in _INTEGRALS]
    return Table("Bound over true error", ["result", "tree", "net", "residual"], rows)


def _shape_row(question: Any, name: str, resolution: float) -> list[str]:
    truth = question(name, resolution=resolution / _FINER[di.load(name).dimension])

    def ratio(method: str) -> str:
        try:
            shape = question(name, method=method, resolution=resolution)
        except di.NotCertified:
            return ""
        return f"{shape.bound / _distance(shape, truth):.1f}"

    return [f"{question.__name__}, {name}", ratio("tree"), ratio("net"), ""]


def _distance(a: di.Shape, b: di.Shape) -> float:
    if a.kind == "measure":
        return float(wasserstein_distance(a.points[:, 0], b.points[:, 0], a.weights, b.weights))
    return float(max(KDTree(p.points).query(q.points)[0].max() for p, q in ((a, b), (b, a))))


def _integral_row(name: str, integrand: str) -> list[str]:
    truth: Any = di.integrate(name, integrand, digits=60)

    def ratio(method: str, tol: Fraction) -> str:
        value: Any = di.integrate(name, integrand, method=method, tol=tol)
        return bound_text(value.width / abs(value.lower + value.upper - 2 * truth.lower), 2)

    jobs = {"tree": 8, "net": 2 * (3 - di.load(name).dimension), "residual": 20}
    return [f"{integrand}, {name}", *(ratio(method, Fraction(1, 10**d)) for method, d in jobs.items())]
