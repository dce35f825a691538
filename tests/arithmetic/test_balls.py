from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import acb, arb

from domainifs.arithmetic.balls import BallArithmetic, one_branch, tabulate
from domainifs.arithmetic.evaluate import NotSmooth, Undefined, evaluate
from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.rounding import precision
from domainifs.expression import parse


def on_square(text, real, imaginary, radius):
    with precision(80):
        z = acb(arb(real, radius), arb(imaginary, radius))
        return evaluate(parse(text, ["x"]), BallArithmetic(), {"x": z})


@pytest.mark.parametrize(
    "function", ["sqrt", "exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh"]
)
def test_functions_take_their_principal_values(function):
    ball = on_square(f"{function}(x)", -0.5, 0.75, 1e-9)
    assert ball.contains(acb(complex(getattr(mpmath, function)(mpmath.mpc(-0.5, 0.75)))))
    assert ball.rad() < 1e-7


@pytest.mark.parametrize(
    ("text", "real", "imaginary"),
    [
        ("log(x)", -1, 0),
        ("sqrt(x)", -1, 0),
        ("sqrt(x)", 0, 0),
        ("x^(1/3)", -2, 0),
        ("(-2)^x", 1, 1),
        ("atan(x)", 0, 2),
        ("tan(x)", 1.57, 0),
        ("tanh(x)", 0, 1.57),
        ("x^-2", 0, 0),
        ("sin(1/x)", 0, 0),
        ("0*(1/x)", 0, 0),
        ("abs(x)", 1, 0),
        ("1 if x < 5 else 0", 1, 0),
    ],
)
def test_cuts_poles_and_branches_are_refused(text, real, imaginary):
    with pytest.raises(Undefined):
        on_square(text, real, imaginary, 0.125)


def test_a_whole_power_of_a_ball_around_zero_is_finite():
    assert on_square("x^2", 0, 0, 1).contains(acb(0, 2))


def test_a_table_holds_the_written_decimals_and_constants():
    with precision(200):
        points = np.array([[arb(1), arb(2)]], dtype=object)
        rows = tabulate([parse(text, ["x"]) for text in ("0.1*x", "2^x", "sin(pi/6)")], ["x"], points)
        errors = (rows * 10 - [[1, 2], [20, 40], [5, 5]]).ravel()
    assert all(error.contains(0) and error.rad() < 1e-55 for error in errors)


@pytest.mark.parametrize(
    ("text", "branch"),
    [
        ("abs(x - 1)", "-(x - 1)"),
        ("min(x, x^2 + 1)", "x"),
        ("max(x, -1)", "x"),
        ("log(-1 - x) if x > 1 else x", "x"),
    ],
)
def test_a_branch_may_end_at_the_edge(text, branch):
    assert one_branch(parse(text, ["x"]), ["x"], (Interval(0, 1),)) is parse(branch, ["x"])


@pytest.mark.parametrize("text", ["abs(x - 1/4)", "max(x, 1/3)", "1 if x < 1/2 else 0"])
def test_a_kink_inside_or_a_jump_at_the_edge_is_refused(text):
    with pytest.raises(NotSmooth):
        one_branch(parse(text, ["x"]), ["x"], (Interval(0, Fraction(1, 2)),))
