"""Read the options that the questions share."""

import os
from collections.abc import Collection
from fractions import Fraction
from typing import Any

from domainifs import limits
from domainifs.arithmetic.enclosure import constant
from domainifs.errors import InputError, located, suggestion
from domainifs.system import System, read_constant

SystemLike = System | str | os.PathLike[str]

_LEFT_AFTER_PRINTING = Fraction(99, 100)  # printing widens an enclosure by at most 1/500 (results/digits.py)


def as_system(system: SystemLike) -> System:
    """The system itself, or the one in a file or in the catalogue."""
    if isinstance(system, System):
        return system
    if not isinstance(system, str | os.PathLike):
        raise InputError(f"expected a System, a file or the name of a built-in system, not {system!r:.60}")
    from domainifs.formats import load

    loaded = load(system)
    if not isinstance(loaded, System):
        raise InputError(f"{system}: this file holds a result, not a system")
    return loaded


def positive(value: Any, key: str) -> Fraction:
    """A positive number, rounded down if it is irrational."""
    with located(key):
        number = constant(read_constant(value)).lower
    if number <= 0:
        raise InputError(f"{key} must be positive")
    if number < Fraction(1, 10**limits.DIGITS):
        raise InputError(f"{key} is past the limit of {limits.DIGITS:,} digits")
    return number


def with_room_to_print(tolerance: Fraction) -> Fraction:
    """The width that a method must reach for the printed bounds to be within `tolerance`."""
    return tolerance * _LEFT_AFTER_PRINTING


def requested_width(tol: Any, digits: int | None) -> Fraction | None:
    """That width for `tol`, or for 10^-digits; None if neither is given."""
    if tol is not None and digits is not None:
        raise InputError("give tol or digits, not both")
    if digits is not None:
        return with_room_to_print(
            Fraction(1, 10 ** limits.whole_number(digits, "digits", limits.DIGITS, least=0))
        )
    return None if tol is None else with_room_to_print(positive(tol, "tol"))


def target_width(tol: Any, digits: int | None, default_digits: int) -> Fraction:
    return requested_width(tol, digits) or with_room_to_print(Fraction(1, 10**default_digits))


def one_of(value: str, known: Collection[str], key: str) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{key}: {value!r} is not available here; {suggestion(str(value), known)}")
    return value
