"""The fast evaluation along orbits, against the standard library."""

import math

import numpy as np
import pytest

import domainifs as di
from domainifs.chaos.values import Formulas


@pytest.mark.parametrize("reach", [1e-9, 10, 9e5, 1e12])
def test_sines_and_powers(reach):
    points = reach * np.random.default_rng(0).uniform(-1, 1, (1, 1000))
    exprs = [di.load("cantor").expression(text) for text in ("sin(x)", "cos(x)", "x^7", "x^-3", "pi/4")]
    sines, cosines, sevenths, inverses, constants = Formulas(exprs, ["x"]).rows(points)
    assert sines == pytest.approx([math.sin(x) for x in points[0]], abs=1e-15 * min(reach, 1))
    assert cosines == pytest.approx([math.cos(x) for x in points[0]], abs=1e-15)
    assert sevenths == pytest.approx([math.pow(x, 7) for x in points[0]], rel=1e-14, abs=0)
    assert inverses == pytest.approx([math.pow(x, -3) for x in points[0]], rel=1e-14, abs=0)
    assert set(constants) == {math.pi / 4}
