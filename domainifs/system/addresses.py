"""The words that may begin an address of a point, and the value of a density there (proofs/density.md)."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from domainifs.arithmetic.enclosure import DEFAULT_BITS, constant
from domainifs.arithmetic.interval import Box, Interval
from domainifs.arithmetic.rounding import log2_floor
from domainifs.errors import NotCertified
from domainifs.expression import Expr
from domainifs.runtime import budget
from domainifs.system.density import Lift
from domainifs.system.polytopes import inverse
from domainifs.system.system import System
from domainifs.system.words import Word

_FIRST_LENGTH = 40
_LONGEST_TIE = 160  # two addresses that are alive after so many letters are taken as both real
_BITS_A_LETTER = 12
_MOST_WORDS = 1000


def _image(system: System, word: Word, box: Box, bits: int) -> Box:
    budget.check_time("finding the address of a point")
    return reduce(lambda inner, index: system.image(index, inner, bits), reversed(word), box)


def addresses(system: System, point: Sequence[Expr], length: int) -> list[Word]:
    """Every address of the point begins with one of these. Affine maps are undone, which does not swell boxes."""
    bits, hull = DEFAULT_BITS + _BITS_A_LETTER * length, system.facts.hull
    inverses = [inverse(f) for f in system.affine or ()]
    place = tuple(constant(x, bits) for x in point)
    alive: list[tuple[Word, int, Box]] = [((), state, place) for state in range(len(system.graph.into))]
    for _ in range(length):
        budget.check_time("finding the address of a point")
        longer = []
        for word, state, pulled in alive:
            for edge in system.graph.into[state]:
                undo = inverses[edge.map] if inverses and all(inverses) else None
                back = undo.image(pulled, bits) if undo else pulled
                region = hull if undo else _image(system, (*word, edge.map), hull, DEFAULT_BITS + length)
                if all(map(Interval.meets, back, region)):
                    longer.append(((*word, edge.map), edge.source, back))
        if len(alive := longer) > _MOST_WORDS:
            raise NotCertified("the address of the point could not be decided")
    return [word for word, _, _ in alive]


def density_at(lift: Lift, point: Sequence[Expr], tolerance: Fraction) -> Interval | None:
    """Enclose ψ along every address of the point; None if it has none. Several may keep the result wide."""
    length, bits = _FIRST_LENGTH, DEFAULT_BITS + max(0, -log2_floor(tolerance))
    while words := addresses(lift.base, point, length):
        heights = [_image(lift.fibre, word, (lift.heights,), bits)[0] for word in words]
        whole = reduce(Interval.hull, heights)
        if whole.width <= tolerance or (
            length >= _LONGEST_TIE and all(x.width <= tolerance for x in heights)
        ):
            return whole
        length *= 2
    return None
