"""Rational moments over one common denominator, for maps of one point (proofs/moments.md).

Nearly all the work is products of a long integer with a short one, with no gcd between them.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import lcm

from flint import fmpq, fmpz, fmpz_mat, fmpz_poly

from domainifs.exact.equations import Equations
from domainifs.exact.numbers import Singular
from domainifs.exact.packing import Packing, packed
from domainifs.exact.products import products_by_degree
from domainifs.expression import Polynomial
from domainifs.results.moments import powers_of_degree
from domainifs.runtime import budget

_ZERO = fmpz(0)

# A moment of state s: s + states·slot, its numerator, and the factor by which the denominator grew just before it.
_Known = tuple[int, fmpz, fmpz | None]


def packing_for(equations: Equations, order: int) -> Packing:
    return Packing(equations.dimension, order + equations.weight_degree + 1)


def over_common_denominator(equations: Equations, order: int) -> Iterator[list[fmpq]]:
    """The moments of degree 1, 2, …, `order`."""
    packing, states = packing_for(equations, order), equations.states
    masses = [mass.value for mass in equations.masses or ()]
    denominator = fmpz(lcm(*(mass.denominator for mass in masses)))
    known: list[_Known] = [(s, fmpz(int(mass * int(denominator))), None) for s, mass in enumerate(masses)]
    for n, (images, scale) in enumerate(_images(equations, order), start=1):
        monomials = powers_of_degree(equations.dimension, n)
        unknowns = [s + states * packing.slot(powers) for s in range(states) for powers in monomials]
        rows, right, length = [], [], max(unknowns) + 1
        for image in images:
            budget.check_time("solving the moment equations")
            coefficients = image.coeffs()
            coefficients += [_ZERO] * (length - len(coefficients))
            rows.append([coefficients[slot] for slot in unknowns])
            right.append(_horner(coefficients, known))
        solution, growth = _solve(rows, scale, right)
        denominator *= growth
        known += zip(unknowns, solution, [growth] + [None] * (len(unknowns) - 1), strict=True)
        yield [
            _reduced(sum(solution[k :: len(monomials)], _ZERO), denominator) for k in range(len(monomials))
        ]


def _horner(coefficients: list[fmpz], known: list[_Known]) -> fmpz:
    """Σ coefficient·moment, times the latest denominator."""
    whole = _ZERO
    for slot, numerator, growth in known:
        if growth is not None:
            whole *= growth
        if coefficient := coefficients[slot]:
            whole += coefficient * numerator
    return whole


def _images(equations: Equations, order: int) -> Iterator[tuple[list[fmpz_poly], fmpz]]:
    """For each degree: scale·Σ weight·f^α for each target state and each α, in integers, and the scale."""
    packing, states, branches = packing_for(equations, order), equations.states, equations.branches
    maps = [[equations.polynomial(expr) for expr in branch.f] for branch in branches]
    step = _denominator([each for f in maps for each in f])
    scale = _denominator([weight for branch in branches for weight in branch.weights.values()])

    def cleared(by_state: dict[int, Polynomial], factor: int) -> fmpz_poly:
        terms = ((s, powers, c) for s, polynomial in by_state.items() for powers, c in polynomial.items())
        return packed(fmpz_poly, {s + states * packing.slot(p): int(c.value * factor) for s, p, c in terms})

    products = [
        products_by_degree(cleared(dict(branch.weights), scale), [cleared({0: each}, step) for each in f])
        for branch, f in zip(branches, maps, strict=True)
    ]
    for n in range(1, order + 1):
        by_target: list[list[list[fmpz_poly]]] = [[] for _ in range(states)]
        for branch, product in zip(branches, products, strict=True):
            by_target[branch.target].append(next(product))
        images = [sum(parts[1:], parts[0]) for into in by_target for parts in zip(*into, strict=True)]
        yield images, scale * fmpz(step) ** n


def _denominator(polynomials: list[Polynomial]) -> int:
    return lcm(*(Fraction(c.value).denominator for polynomial in polynomials for c in polynomial.values()))


def _solve(rows: list[list[fmpz]], scale: fmpz, right: list[fmpz]) -> tuple[list[fmpz], fmpz]:
    """The x with scale·x = rows·x + right, as integers and their least common denominator."""
    try:
        if any(any(row[k + 1 :]) for k, row in enumerate(rows)) and any(
            any(row[:k]) for k, row in enumerate(rows)
        ):
            matrix = -fmpz_mat(rows)
            for k in range(len(rows)):
                matrix[k, k] += scale
            solution = matrix.solve(fmpz_mat(len(right), 1, right)).entries()
        else:
            solution = _solve_triangular(rows, scale, right)
    except ZeroDivisionError:
        raise Singular from None
    growth = fmpz(1)
    for x in solution:
        growth = growth.lcm(x.q)
    return [x.p * (growth // x.q) for x in solution], growth


def _solve_triangular(rows: list[list[fmpz]], scale: fmpz, right: list[fmpz]) -> list[fmpq]:
    upper = any(any(row[k + 1 :]) for k, row in enumerate(rows))
    solution = [fmpq(0)] * len(rows)
    for k in sorted(range(len(rows)), reverse=upper):
        budget.check_time("solving the moment equations")
        others = (entry * x for entry, x in zip(rows[k], solution, strict=True) if entry)
        solution[k] = sum(others, fmpq(right[k])) / (scale - rows[k][k])
    return solution


def _reduced(numerator: fmpz, denominator: fmpz) -> fmpq:
    budget.check_time("solving the moment equations")
    return fmpq(numerator, denominator)
