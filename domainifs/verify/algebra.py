"""Polynomials as tables of coefficients, identities between expressions, and small linear algebra."""

from collections.abc import Sequence
from fractions import Fraction
from math import prod
from operator import add, mul
from typing import Any

from domainifs.expression import ONE, Expr, as_polynomial, make, name, total
from domainifs.expression.nodes import fold
from domainifs.verify.context import Unproved, tick
from domainifs.verify.functions import sqrt
from domainifs.verify.interval import Interval, point

Terms = dict[tuple[int, ...], Any]  # powers -> a Fraction or an Interval
Matrix = Sequence[Sequence[Any]]


def times(left: Terms, right: Terms) -> Terms:
    product: Terms = {}
    for p, a in right.items():
        tick()
        for q, b in left.items():
            powers = tuple(map(add, p, q))
            product[powers] = product[powers] + a * b if powers in product else a * b
    return product


def is_zero(expr: Expr) -> bool:
    """Whether it is 0 wherever it is defined, by the laws of a field, √u² = u and sin² = 1 − cos²."""
    atoms: dict[Expr, Expr] = {}
    pending = _numerator(expr, atoms)
    for _ in range(8):  # each round can undo one level of nested roots
        tick()
        bases, names = list(atoms), [atom.value for atom in atoms.values()]
        terms = as_polynomial(pending, names)
        if not terms:
            return terms is not None
        monomials = (prod(map(_reduced_power, bases, powers), start=c) for powers, c in terms.items())
        pending = _numerator(total(monomials), atoms)
    return False


def _numerator(expr: Expr, atoms: dict[Expr, Expr]) -> Expr:
    """Over a common denominator, with a name for each part that is not a rational operation."""

    def quotient(node: Expr, parts: list[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
        if node.op == "number":
            return node, ONE
        if node.op == "neg":
            return -parts[0][0], parts[0][1]
        if node.op == "^" and (n := node.args[1].integer) is not None:
            top, bottom = parts[0] if n >= 0 else parts[0][::-1]
            return top ** abs(n), bottom ** abs(n)
        if node.op not in ("+", "-", "*", "/"):
            return atoms.setdefault(node, name(str(len(atoms)))), ONE
        (a, b), (c, d) = parts
        if node.op in ("*", "/"):
            return (a * c, b * d) if node.op == "*" else (a * d, b * c)
        return (make(node.op, a, c), b) if b is d else (make(node.op, a * d, c * b), b * d)

    return fold(expr, quotient)[0]


def _reduced_power(base: Expr, n: int) -> Expr:
    if base.op not in ("sqrt", "sin"):
        return base**n
    square = base.args[0] if base.op == "sqrt" else 1 - make("cos", base.args[0]) ** 2
    return square ** (n // 2) * base ** (n % 2)


def dot(u: Sequence[Any], v: Sequence[Any]) -> Any:
    first, *others = map(mul, u, v)
    return sum(others, first)


def product(left: Matrix, right: Matrix) -> list[list[Any]]:
    columns = list(zip(*right, strict=True))
    return [[dot(row, column) for column in columns] for row in left]


def solve(rows: Matrix, right: Sequence[Any], failure: str) -> list[Any]:
    """The x with x = rows·x + right, by elimination, which also proves that there is only one."""
    table = [[int(i == j) - x for j, x in enumerate(row)] + [right[i]] for i, row in enumerate(rows)]
    for k in range(len(table)):
        best = max(range(k, len(table)), key=lambda i: abs(point(table[i][k])).lower)
        table[k], table[best] = table[best], table[k]
        if abs(point(pivot := table[k][k])).lo == 0:
            raise Unproved(failure)
        table[k][k:] = [x * (Fraction(1) / pivot) for x in table[k][k:]]
        for row in table:
            tick()
            if row is not table[k] and (factor := row[k]) != 0:
                row[k:] = [x - factor * y for x, y in zip(row[k:], table[k][k:], strict=True)]
    return [row[-1] for row in table]


def norm_at_most(matrix: Matrix, bound: Interval) -> bool:
    """Whether bound² − AAᵀ is proved positive semidefinite, by symmetric elimination."""
    gram = product(matrix, list(zip(*matrix, strict=True)))
    rows = [[bound**2 * int(i == j) - x for j, x in enumerate(row)] for i, row in enumerate(gram)]
    while rows:
        (pivot, *first), *rows = rows
        if pivot.lo > 0:
            rows = [[x - row[0] * y / pivot for x, y in zip(row[1:], first, strict=True)] for row in rows]
        elif pivot.lo == 0 and all(x.lo == x.hi == 0 for x in first):
            rows = [row[1:] for row in rows]
        else:
            return False
    return bound.lo >= 0


def norm_bound(matrix: Matrix, steps: int = 40) -> Interval:
    """A number not below the Euclidean norm of the matrix, by bisection from the Frobenius norm."""
    bracket = point(0).hull(sqrt(sum(point(x) ** 2 for row in matrix for x in row) + point(0)))
    for _ in range(steps if len(matrix) > 1 else 0):
        tick()
        bracket = bracket.halves()[not norm_at_most(matrix, bracket.middle)]
    return bracket.ends[1]
