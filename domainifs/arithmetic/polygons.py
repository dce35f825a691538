"""The polygon that bounds on a support function cut out of the plane, in exact arithmetic (proofs/aumann.md)."""

import math
from collections.abc import Sequence
from fractions import Fraction

from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.rounding import float_above, sqrt_above

Point = tuple[Fraction, Fraction]

_GRAIN = 2**30


def compass(count: int) -> list[Point]:
    """Nearly equally spaced and nearly unit directions, anticlockwise from the first axis; a multiple of 8."""
    angles = (2 * math.pi * k / count for k in range(count))
    return [
        (Fraction(round(math.cos(t) * _GRAIN), _GRAIN), Fraction(round(math.sin(t) * _GRAIN), _GRAIN))
        for t in angles
    ]


def outer_polygon(supports: Sequence[Interval]) -> list[tuple[float, float]]:
    """Corners whose hull holds every set with such support values in the directions of `compass`.

    Each line is moved out by more than rounding the corners can take back. One that would cut off
    less than its own uncertainty is skipped.
    """
    directions, quarter = compass(len(supports)), len(supports) // 4
    margin = max(support.magnitude for support in supports) / 2**50 + Fraction(1, 2**1070)
    right, top, left, bottom = (support.upper + margin for support in supports[::quarter])
    corners = [(right, top), (-left, top), (-left, -bottom), (right, -bottom)]
    for k in sorted(range(1, len(supports)), key=lambda k: -math.gcd(k, len(supports))):
        level = supports[k].upper + margin
        if max(_dot(directions[k], corner) for corner in corners) > level + supports[k].width + margin:
            corners = _cut(corners, directions[k], level) or corners
    return list(dict.fromkeys((float(x), float(y)) for x, y in corners))


def _cut(corners: list[Point], direction: Point, level: Fraction) -> list[Point]:
    kept = []
    for a, b in zip(corners, [*corners[1:], corners[0]], strict=True):
        over_a, over_b = _dot(direction, a) - level, _dot(direction, b) - level
        if over_a <= 0:
            kept.append(a)
        if over_a * over_b < 0:
            kept.append(_between(a, b, over_a / (over_a - over_b)))
    return kept


def hausdorff_bound(corners: Sequence[tuple[float, float]], supports: Sequence[Interval]) -> float:
    """How far the hull of `corners` can be from a convex set inside it that has these support values."""
    directions, exact = compass(len(supports)), [(Fraction(x), Fraction(y)) for x, y in corners]
    outer = [(q, max(_dot(q, corner) for corner in exact)) for q in directions]
    inner = [(q, support.lower) for q, support in zip(directions, supports, strict=True)]
    squares = (
        _squared_distance(
            _meet(outer[k - 2], outer[k - 1]),
            _meet(outer[k - 3], inner[k - 2]),
            _meet(inner[k - 1], outer[k]),
        )
        for k in range(len(directions))
    )
    return float_above(sqrt_above(max(squares)))


def _dot(u: Point, v: Point) -> Fraction:
    return u[0] * v[0] + u[1] * v[1]


def _between(a: Point, b: Point, share: Fraction) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


def _meet(first: tuple[Point, Fraction], second: tuple[Point, Fraction]) -> Point:
    """Of two lines q·z = level."""
    ((a, b), s), ((c, d), t) = first, second
    return (s * d - b * t) / (a * d - b * c), (a * t - s * c) / (a * d - b * c)


def _squared_distance(point: Point, a: Point, b: Point) -> Fraction:
    """From a point to a segment."""
    along, toward = (b[0] - a[0], b[1] - a[1]), (point[0] - a[0], point[1] - a[1])
    share = min(max(_dot(along, toward) / (_dot(along, along) or 1), Fraction(0)), Fraction(1))
    nearest = _between(a, b, share)
    return (point[0] - nearest[0]) ** 2 + (point[1] - nearest[1]) ** 2
