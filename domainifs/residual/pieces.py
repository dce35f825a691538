"""Split an integrand over the first levels of the tree until each piece is analytic (proofs/residual.md, section 2)."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from domainifs.arithmetic.balls import one_branch
from domainifs.arithmetic.evaluate import Undefined
from domainifs.arithmetic.ranges import enclose
from domainifs.arithmetic.rounding import log2_floor
from domainifs.errors import NotApplicable
from domainifs.expression import ONE, Expr, as_polynomial, name, substitute, total
from domainifs.residual import ellipse
from domainifs.residual.chebyshev import log2
from domainifs.residual.frame import Frame
from domainifs.residual.transfer import Transfer
from domainifs.results.moments import monomial

_MOST_PIECES = 4096
_SMALLEST = Fraction(1, 2**32)  # of a piece, as a part of the frame


@dataclass(frozen=True)
class Piece:
    """The function weight·g(point) on a state, where `point` is the image under the maps of `word`."""

    state: int
    word: tuple[int, ...]
    point: tuple[Expr, ...]
    weight: Expr = ONE


@dataclass(frozen=True)
class Split:
    """Functions without branches, one for each state, whose integrals add up to that of the integrand."""

    functions: tuple[Expr, ...]
    pieces: tuple[Piece, ...]


@dataclass(frozen=True)
class _Aim:
    """Each piece is to be analytic on the ellipse `rho`, and not much larger there than on the real line."""

    rho: Fraction
    depth: int
    growth_bits: int


# A large ellipse keeps the degree low, which matters most in several variables.
_ON_THE_LINE = (_Aim(Fraction(2), 48, 100), _Aim(Fraction(11, 10), 4, 100))
_IN_SPACE = (_Aim(Fraction(4), 16, 16), _Aim(Fraction(3, 2), 2, 30))


def split(integrand: Expr, transfer: Transfer, tolerance: Fraction) -> Split:
    for aim in _ON_THE_LINE if transfer.frame.dimension == 1 else _IN_SPACE:
        try:
            return _split(integrand, transfer, tolerance, aim)
        except Undefined as error:
            reason = str(error)
    raise NotApplicable(f"the integrand is not proved analytic near the attractor: {reason}")


def _split(integrand: Expr, transfer: Transfer, tolerance: Fraction, aim: _Aim) -> Split:
    """Depth first, so that a singular point on the attractor is soon found."""
    frame = transfer.frame
    identity = tuple(map(name, frame.variables))
    pending = [Piece(state, (), identity) for state in reversed(range(transfer.states))]
    done: dict[Piece, Expr] = {}
    while pending:
        piece = pending.pop()
        box = tuple(enclose(x, frame.variables, frame.box) for x in piece.point)
        try:
            g = one_branch(integrand, frame.variables, box)
            size = max(enclose(g, frame.variables, box).magnitude, tolerance)
            g = substitute(g, dict(zip(frame.variables, piece.point, strict=True)))
            _require_tame(g, frame, aim, log2_floor(size), log2_floor(size / tolerance))
            done[piece] = piece.weight * g
        except Undefined as error:
            tiny = all(
                part.width <= side.width * _SMALLEST for part, side in zip(box, frame.box, strict=True)
            )
            if error.everywhere or tiny or len(piece.word) == aim.depth or len(done) > _MOST_PIECES:
                raise
            pending += _children(piece, transfer)
    terms: list[list[Expr]] = [[] for _ in range(transfer.states)]
    for piece, function in done.items():
        terms[piece.state].append(function)
    return Split(tuple(map(total, terms)), tuple(done))


def _require_tame(g: Expr, frame: Frame, aim: _Aim, size_bits: int, wanted_bits: int) -> None:
    growth = log2(ellipse.modulus_bound(*ellipse.cover([g], frame, aim.rho))) - size_bits
    if growth > aim.growth_bits + wanted_bits / 2:
        raise Undefined("it varies too fast")


def _children(piece: Piece, transfer: Transfer) -> list[Piece]:
    variables, children = transfer.frame.variables, []
    for edge, weight in transfer.terms:
        if edge.target == piece.state:
            f = dict(zip(variables, transfer.maps[edge.map], strict=True))
            point = tuple(_collected(substitute(x, f), variables) for x in piece.point)
            children.append(
                Piece(edge.source, (edge.map, *piece.word), point, weight * substitute(piece.weight, f))
            )
    return children


def _collected(expr: Expr, variables: tuple[str, ...]) -> Expr:
    """An affine expression with each variable written once, so that balls do not grow in it."""
    polynomial = as_polynomial(expr, variables, max_degree=1)
    return expr if polynomial is None else total(c * monomial(variables, k) for k, c in polynomial.items())
