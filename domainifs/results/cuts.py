"""Level cuts of a fuzzy set whose grades are the doubles nearest to exact grey levels (proofs/distance.md)."""

import math
from typing import Any

from domainifs.arithmetic.enclosure import constant
from domainifs.arithmetic.evaluate import Undefined
from domainifs.arithmetic.identities import decided, sign
from domainifs.arithmetic.interval import Interval
from domainifs.errors import InputError, NotCertified, located
from domainifs.expression import ONE, Expr, substitute
from domainifs.results.shape import Atoms, Shape
from domainifs.system import System, read_constant

_MOST_LEVELS, _LONGEST_WORD = 5000, 200


def cut(shape: Shape, level: Any) -> Shape:
    if shape.kind != "fuzzy":
        raise InputError("only a fuzzy set has level cuts")
    with located("level"):
        exact = read_constant(level)
        if sign(exact) != 1 or sign(1 - exact) not in (0, 1):
            raise InputError(f"it must be above 0 and at most 1, not {exact}")
    enclosure, grades = constant(exact), shape.grades
    low, high = float(enclosure.lower), float(enclosure.upper)
    kept, notes = grades >= low, list(shape.notes)
    if shape.certified and (kept & (grades <= high)).any():
        window = Interval(math.nextafter(low, 0), math.nextafter(high, 2))
        sides = _sides_of_levels(shape.system, exact, window)
        if sides == {-1}:
            kept = grades > high
            notes.append(
                f"The grade that is stored as {high!r} is a little below this level, and is left out."
            )
        elif not sides <= {0, 1}:
            raise NotCertified(
                f"grey levels that are stored as {low!r} may lie on both sides of {exact}; "
                "cut at a level that is not one of the grades"
            )
    return shape.with_atoms(
        Atoms(shape.points[kept]),
        kind="set",
        notes=tuple(notes),
        details={**shape.details, "level": str(exact)},
    )


def _sides_of_levels(system: System, level: Expr, window: Interval) -> set[int | None]:
    """The signs of g − level, for the grey levels g in the window; None stands for any that is unknown.

    The grey levels are the orbit of 1 under the grey-level maps, which do not decrease. So the
    orbit of a level that is below the window, and that no map raises, need not be followed.
    """
    maps = list(dict.fromkeys(each.grey for each in system.maps if each.grey))
    sides: set[int | None] = set()
    seen: dict[float, Expr] = {}
    newest = [ONE]
    try:
        for _ in range(_LONGEST_WORD):
            pending, newest = newest, []
            for grey in pending:
                value = constant(grey)
                key = float(value.middle)
                if key in seen and sign(grey - seen[key]) == 0:
                    continue
                if key in seen or len(seen) > _MOST_LEVELS:
                    return {None}
                seen[key] = grey
                if value.meets(window):
                    sides.add(sign(grey - level))
                images = [decided(substitute(each, {"t": grey})) for each in maps]
                if value.hi >= window.lo or any(sign(grey - image) not in (0, 1) for image in images):
                    newest += images
            if not newest:
                return sides
    except (Undefined, InputError):  # a level is too near a jump, or its expression is too large
        pass
    return {None}
