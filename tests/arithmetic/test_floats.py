"""The compiled intervals against mpmath at 200 bits."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from domainifs.arithmetic.floats import Intervals, enclose_all
from domainifs.expression import parse


def enclose(text, low, high=None, smooth=False):
    return enclose_all([parse(text, ["x"])], ["x"], [Intervals(low, high)], smooth=smooth)[0]


def samples(largest):
    random = np.random.default_rng(1)
    spread = np.exp(random.uniform(-40, math.log(largest), 400)) * random.choice([-1, 1], 400)
    near_zeros = np.arange(-20, 21) * (math.pi / 2)
    return np.concatenate(
        [random.uniform(-4, 4, 400), spread, near_zeros, [3.4585, 1.0000000000126192, 5e-324]]
    )


@pytest.mark.parametrize(
    ("name", "largest"),
    [("exp", 590), ("log", 1e300), ("sqrt", 1e300), ("sin", 1e11), ("cos", 1e11), ("tan", 1e6), ("atan", 1e300),
     ("sinh", 590), ("cosh", 590), ("tanh", 1e300)],
)  # fmt: skip
def test_functions_hold_the_true_value_tightly(name, largest):
    points = samples(largest)
    points = np.abs(points[points != 0]) if name in ("log", "sqrt") else points
    found = enclose(f"{name}(x)", points)
    with mpmath.workprec(200):
        for x, low, high in zip(points, found.lo, found.hi, strict=True):
            true = getattr(mpmath, name)(mpmath.mpf(x))
            assert low <= true <= high, x
            assert high - low <= (2e-13 if name == "tan" else 3e-14) * max(1, abs(true)), x


@pytest.mark.parametrize("name", ["sin", "cos", "cosh", "tanh", "atan", "sinh"])
def test_a_range_holds_every_point_inside_and_little_more(name):
    random = np.random.default_rng(2)
    low = random.uniform(-8, 8, 300)
    high = low + random.exponential(1, 300)
    found = enclose(f"{name}(x)", low, high)
    values = getattr(np, "arctan" if name == "atan" else name)(np.linspace(low, high, 2001))
    for gap in (values.min(axis=0) - found.lo, found.hi - values.max(axis=0)):
        assert (gap >= -1e-15).all()
        assert (gap <= 1e-5).all()


def test_arithmetic_rounds_outward_even_in_underflow():
    random = np.random.default_rng(3)
    a, b = (
        np.ldexp(random.uniform(-1, 1, 600), random.choice([-1070, -900, -540, -60, 0, 1, 500], 600))
        for _ in "ab"
    )
    a, b = a[b != 0], b[b != 0]
    for op in ("__add__", "__sub__", "__mul__", "__truediv__"):
        found = getattr(Intervals(a), op)(Intervals(b))
        for x, y, low, high in zip(a, b, found.lo, found.hi, strict=True):
            true = getattr(Fraction(x), op)(Fraction(y))
            if math.isnan(low):
                assert abs(true) > 1e300
            else:
                assert Fraction(low) <= true <= Fraction(high), (op, x, y)
                assert high - low <= 5e-16 * abs(high) + 1e-269


@pytest.mark.parametrize(
    "text",
    ["sqrt(x)", "log(x)", "1/x", "0*sqrt(x)", "min(log(x), 0)", "max(0, log(x))", "x^0.5", "(1/x)^0", "sin(1/x)",
     "exp(1000*x)", "1 if log(x) < 9 and x < 0 else 0", "tanh(1/x)", "atan(1/x)", "cosh(1/x)", "abs(1/x)"],
)  # fmt: skip
def test_an_undefined_value_cannot_hide(text):
    assert not enclose(text, -1.0, 1.0).defined[0]


def test_exact_ends_stay_exact():
    for text in ("sqrt(x*(1 - x))", "x^(1/3)", "sqrt(x) if x > 0 else 0"):
        found = enclose(text, 0.0, 1.0)
        assert (found.lo[0], found.hi[0]) == (0, 1)


def test_smooth_mode_refuses_a_kink_or_a_jump():
    for text in ("abs(x)", "max(x, 0)", "1 if x < 0 else 2"):
        assert enclose(text, [-1.0, 0.5], [1.0, 1.0], smooth=True).defined.tolist() == [False, True]
