"""Derivatives and polynomials."""

from fractions import Fraction
from math import comb

import mpmath
import pytest

from domainifs.arithmetic.enclosure import constant
from domainifs.expression import as_polynomial, derivative, number, parse, substitute
from domainifs.expression.calculus import assuming

XY = ("x", "y")


def read(text):
    return parse(text, XY)


@pytest.mark.parametrize(
    ("text", "function"),
    [*((f"{name}(x^2)", lambda x, name=name: getattr(mpmath, name)(x**2))
       for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")),
     ("x^x", lambda x: x**x), ("2^x", lambda x: 2**x), ("x^-3", lambda x: x**-3), ("x^1.5", lambda x: x**1.5),
     ("x/(1 + x^3)", lambda x: x / (1 + x**3)), ("abs(x^2 - 1)", lambda x: 1 - x**2),
     ("min(x, x^3) - max(x, x^2)", lambda x: x**3 - x), ("-x^4 if x < 1 else x", lambda x: -(x**4))],
)  # fmt: skip
def test_two_derivatives_match_mpmath(text, function):
    expr = read(text)
    for order in (1, 2):
        expr = derivative(expr, "x")
        found = constant(substitute(expr, {"x": number(Fraction(3, 4))}))
        assert float(found.middle) == pytest.approx(float(mpmath.diff(function, 0.75, order)), rel=1e-13)


def test_a_power_expands_by_the_binomial_theorem():
    found = as_polynomial(read("(x - y/2)^20"), XY)
    assert {powers: c.rational for powers, c in found.items()} == {
        (20 - k, k): comb(20, k) * Fraction(-1, 2) ** k for k in range(21)
    }


@pytest.mark.parametrize(
    "text", ["x/x", "sqrt(x)^2", "0*sqrt(x)", "(1/x)^0", "x/0", "2^x", "(x + y + 1)^9999"]
)
def test_what_has_a_smaller_domain_or_is_too_large_is_no_polynomial(text):
    assert as_polynomial(read(text), XY) is None


def test_assuming_a_condition_settles_every_branch_on_it():
    expr = read("(1 if x < y else 2)*(x if x < y else y) + (3 if x < 0 else 4)")
    condition = read("1 if x < y else 2").args[0]
    assert assuming(expr, condition, False) is read("2*y + (3 if x < 0 else 4)")
