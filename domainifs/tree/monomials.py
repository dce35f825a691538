"""Products of coordinates. The monomial z₀²·z₂ is written (0, 0, 2)."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any

Monomial = tuple[int, ...]
Polynomial = Mapping[Monomial, Any]  # the coefficients are intervals, or arrays of them


def monomials(size: int, degree: int) -> Iterator[Monomial]:
    return combinations_with_replacement(range(size), degree)


def linear_form(row: Sequence[Any]) -> dict[Monomial, Any]:
    return {(k,): entry for k, entry in enumerate(row)}


def substituted(forms: Sequence[Polynomial], order: int) -> dict[Monomial, Polynomial]:
    """Each monomial of degree 1 to `order`, multiplied out with `forms` in place of the coordinates.

    >>> substituted([{(): 1, (0,): 3}], 2)[0, 0]
    {(): 1, (0,): 6, (0, 0): 9}
    """
    found: dict[Monomial, Polynomial] = {(k,): form for k, form in enumerate(forms)}
    for degree in range(2, order + 1):
        for monomial in monomials(len(forms), degree):
            found[monomial] = multiplied(found[monomial[:-1]], forms[monomial[-1]])
    return found


def multiplied(left: Polynomial, right: Polynomial) -> Polynomial:
    found: dict[Monomial, Any] = {}
    for u, a in left.items():
        for v, b in right.items():
            key = tuple(sorted(u + v))
            found[key] = found[key] + a * b if key in found else a * b
    return found
