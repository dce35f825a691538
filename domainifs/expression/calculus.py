"""Derivatives as expressions, to be evaluated in any arithmetic (proofs/enclosures.md)."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from domainifs.errors import NotApplicable
from domainifs.expression.nodes import CONDITIONS, ONE, ZERO, Expr, fold, make

NOT_AN_EXPRESSION = "nothing can be proved about a Python callable; give an expression, or use the chaos game"

# The derivative of f at u, given u and f(u).
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "neg": lambda u, f: -ONE,
    "sqrt": lambda u, f: 1 / (2 * f),
    "exp": lambda u, f: f,
    "log": lambda u, f: 1 / u,
    "sin": lambda u, f: make("cos", u),
    "cos": lambda u, f: -make("sin", u),
    "tan": lambda u, f: 1 + f**2,
    "atan": lambda u, f: 1 / (1 + u**2),
    "sinh": lambda u, f: make("cosh", u),
    "cosh": lambda u, f: make("sinh", u),
    "tanh": lambda u, f: 1 - f**2,
    "abs": lambda u, f: make("if", make("<", u, ZERO), -ONE, ONE),
}


@lru_cache(maxsize=4096)
def derivative(expr: Expr, variable: str) -> Expr:
    """The partial derivative, taken branch by branch.

    Its enclosure over a box bounds the slopes of `expr` there only if `expr` is defined and
    continuous on the box: it does not see a jump, or a point where `expr` is undefined.
    A second derivative also needs every `abs`, `min` and `max` to keep to one branch.
    """

    def rule(node: Expr, d: list[Expr]) -> Expr:
        op = node.op
        if variable not in node.names or op in CONDITIONS:
            return ZERO
        if op == "name":
            return ONE
        if op == "call":
            raise NotApplicable(NOT_AN_EXPRESSION)
        if op in _SLOPES:
            return _SLOPES[op](node.args[0], node) * d[0]
        u, v = node.args[:2]
        if op == "if":
            return _branch(u, d[1], d[2])
        if op in ("min", "max"):
            return _branch(make("<=", u, v), *(d if op == "min" else d[::-1]))
        if op in ("+", "-"):
            return d[0] + d[1] if op == "+" else d[0] - d[1]
        if op == "*":
            return d[0] * v + u * d[1]
        if op == "/":
            return d[0] / v if d[1] is ZERO else (d[0] * v - u * d[1]) / v**2
        if d[1] is ZERO:
            return v * Expr("^", (u, v - 1)) * d[0] if v.integer not in (1, 2) else v * u ** (v - 1) * d[0]
        return node * (d[1] * make("log", u) + v * d[0] / u)

    return fold(expr, rule)


def _branch(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    return then if then is otherwise else make("if", condition, then, otherwise)


@lru_cache(maxsize=4096)
def assuming(expr: Expr, condition: Expr, holds: bool) -> Expr:
    """An expression equal to `expr` at the points where `condition` holds, or at those where it fails."""

    def choose(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "if" and node.args[0] is condition:
            return args[1] if holds else args[2]
        return Expr(node.op, tuple(args), node.value)

    return fold(expr, choose)


def gradient(expr: Expr, variables: Sequence[str]) -> tuple[Expr, ...]:
    return tuple(derivative(expr, variable) for variable in variables)
