"""Reading and printing expressions."""

import pickle
import random
import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from domainifs import limits
from domainifs.errors import InputError
from domainifs.expression import Expr, number, parse, substitute
from domainifs.expression.printer import integer_text

NAMES = ("x", "y", "x1")


def read(text):
    return parse(text, NAMES)


@pytest.mark.parametrize(
    ("text", "value"),
    [("0.1", "1/10"), ("2^3^2", "512"), ("2**3**2", "512"), ("-2^2", "-4"), ("2^-2", "1/4"), ("1 + 2*3^2", "19"),
     ("1 - 2 - 3", "-4"), ("12/2/3", "2"), ("1e-3", "1/1000"), (".5 + 5.", "11/2"), ("0^0", "1"), ("25%", "1/4"),
     ("min(3, 1, 2) + max(1, 5) + abs(-1)", "7"), ("1.5×10⁻³", "3/2000"), ("1e−3", "1/1000"), ("1e–3", "1/1000"),
     ("¾", "3/4"), ("1⁄3", "1/3"), ("3·10²", "300"), ("-".join(map(str, range(100))), "-4950")],
)  # fmt: skip
def test_numbers_are_exact_and_precedence_is_that_of_mathematics(text, value):
    assert read(text).rational == Fraction(value)


@pytest.mark.parametrize(
    ("pasted", "typed"),
    [("−x", "-x"), ("2×x", "2*x"), ("2·x", "2*x"), ("x÷2", "x/2"), ("π", "pi"), ("2πx", "2*pi*x"), ("x²", "x^2"),
     ("2x", "2*x"), ("2x²y", "2*x^2*y"), ("x^2y", "x^2*y"), ("x⁻¹", "x^-1"), ("x(1 − x)", "x*(1 - x)"),
     ("(x)(y)", "x*y"), ("√x", "sqrt(x)"), ("√(x)y", "sqrt(x)*y"), ("ln(x)", "log(x)"), ("½x", "(1/2)*x"),
     ("x₁", "x1"), ("𝑥", "x"), ("[x + 1]/2", "(x + 1)/2"), ("\ufeffx\u00a0+\u200b1", "x + 1"),
     ("1 if x ≥ 0 else 0", "1 if 0 <= x else 0"), ("1 if 0 < x < 1 else 0", "1 if 0 < x and x < 1 else 0"),
     ("1 if x < 0 or not x < 1 and y < 0 else 0", "1 if x < 0 or ((not x < 1) and y < 0) else 0")],
)  # fmt: skip
def test_pasted_text_means_what_it_does_in_print(pasted, typed):
    assert read(pasted) is read(typed)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1/2x", "ambiguous"), ("1/2(x + 1)", "ambiguous"), ("x/2π", "ambiguous"), ("e^2x", "ambiguous"),
     ("√2x", "ambiguous"), ("x²^3", "ambiguous"), ("2ˣ", "raised letter"), ("0·5", "decimal mark"),
     ("0,5", "decimal mark"), ("1 000", "operator is missing"), ("1½", "operator is missing"), ("|x|", "abs"),
     ("sine(x)", "did you mean 'sin'"), ("xy", "did you mean 'x*y'"), ("sin x", "brackets"), ("5 % 2", "remainder"),
     ("sin(x, y)", "one argument"), ("max(x)", "two or more"), ("x < 1", "not a number"), ("", "ends too soon"),
     ("1 if x else 0", "needs a comparison"), ("1 if x < 0", "expected 'else'"), ("(x", "expected ')'"),
     ("__import__('os')", "unexpected character"), ("x.real", "unexpected character"), ("x + * 2", "character 5")],
)  # fmt: skip
def test_a_mistake_or_an_ambiguity_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(text)


PAST_A_LIMIT = {
    "tower": "9**9**9",
    "decimal exponent": "1e999999999",
    "long exponent": "1e" + "9" * 5000,
    "power": "x^10001",
    "power of a power": "(9^9999)^9999",
    "digits": "1" * 50_000,
    "length": "x+" * 60_000 + "x",
    "brackets": "(" * 5000 + "x" + ")" * 5000,
    "signs": "-" * 5000 + "x",
    "calls": "sin(" * 100 + "x" + ")" * 100,
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_before_any_work(case):
    with pytest.raises(InputError, match="limit"):
        read(PAST_A_LIMIT[case])


def test_input_at_a_limit_is_read():
    levels = limits.EXPRESSION_DEPTH - 1
    assert read("sin(" * levels + "x" + ")" * levels).depth == limits.EXPRESSION_DEPTH
    assert read("+".join(["x"] * 5000)).size == 9999
    assert read("1e-10000").rational == Fraction(1, 10**10000)


@pytest.mark.parametrize("text", ["x/x", "sqrt(x)^2", "exp(log(x))", "0*sqrt(x)", "x - x", "1/0"])
def test_nothing_is_simplified_that_would_change_the_domain(text):
    assert str(read(text)) == text
    assert str(substitute(read(text), {"x": read("y")})) == re.sub(r"\bx\b", "y", text)


def test_long_numbers_print_and_read_back():
    assert integer_text(10**5000) == "1" + "0" * 5000
    for value in (Fraction(1, 10**20000), Fraction(3**10000, 7), Fraction(-856, 1000)):
        assert read(str(number(value))).rational == value


def test_a_pickled_expression_is_the_same_object():
    expr = read("sin(x)/3 if x < y else pi")
    assert pickle.loads(pickle.dumps(expr)) is expr


def read_or_refuse(text):
    try:
        expr = read(text)
    except InputError:
        return False
    assert isinstance(expr, Expr)
    assert read(str(expr)) is expr, text
    return True


@given(st.text(max_size=30))
def test_any_text_is_an_expression_or_an_input_error(text):
    read_or_refuse(text)


def test_any_run_of_tokens_is_an_expression_or_an_input_error():
    pieces = [*"xxyye0129..++--**//^^(()),<>=% ²⁻½√π−×·⁄₁ⁿ①٣⅟[]", "1e9", "e-", "9999", "sin(", "max(", "<="]
    pieces += [" if ", " else ", " and ", " or ", " not ", " if x<1 else "]
    rng = random.Random(1)
    read_ones = sum(read_or_refuse("".join(rng.choices(pieces, k=rng.randint(1, 9)))) for _ in range(10_000))
    assert read_ones > 300
