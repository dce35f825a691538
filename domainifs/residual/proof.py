"""Bound the residual G + Uu − u − c of any candidate on the whole frame (proofs/residual.md, sections 3, 4 and 6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb, arb_poly

from domainifs.arithmetic.evaluate import Undefined
from domainifs.arithmetic.interval import Interval
from domainifs.arithmetic.rounding import precision, to_ball
from domainifs.expression import Expr
from domainifs.residual import chebyshev, ellipse
from domainifs.residual.solve import Candidate, effect, working_bits
from domainifs.residual.transfer import OnGrid, Transfer

_BITS = 64
_SLACK_BITS = 16  # for a checker whose bound on the ellipse is looser
_LEAST_UNITS = 256
_MOST_NODES = 40_000


@dataclass(frozen=True)
class Proof:
    """The residual is at most `radius` in absolute value. The other fields say how that was shown."""

    radius: Fraction
    rho: Fraction
    nodes: int
    bits: int


def prove(
    transfer: Transfer, functions: Sequence[Expr], candidate: Candidate, bits: int, log2_goal: float
) -> Proof:
    """Make the interpolation term about 2^`log2_goal`, with values of `bits` bits. May raise `Undefined`."""
    frame, terms = transfer.frame, candidate.terms
    count, rho, bound = ellipse.best_ellipse(
        lambda rho: _bound_on_ellipse(transfer, functions, candidate, rho),
        _promising(candidate),
        frame.dimension,
        log2_goal - _SLACK_BITS,
        good_enough=1.15 * terms + 16 / frame.dimension**2,
    )
    if count**frame.dimension > _MOST_NODES:
        raise Undefined("the residual is too large off the real line")
    bits = working_bits(transfer, bits, terms)
    with precision(bits):
        grid = OnGrid(transfer, count, terms)
        at_nodes = chebyshev.largest(
            (frame.tabulate(functions, grid.nodes) + effect(candidate, grid)).ravel()
        )
    with precision(_BITS):
        lebesgue = chebyshev.lebesgue_bound(count)
        between = ellipse.interpolation_error(bound, rho, count, frame.dimension)
        radius = 2 * lebesgue ** (frame.dimension + 1) * at_nodes + 2**_SLACK_BITS * between
        radius += _LEAST_UNITS * arb(2) ** candidate.exponent
        return Proof(Interval.from_ball(radius.upper()).upper, rho, count, bits)


def _promising(candidate: Candidate) -> list[Fraction]:
    """The ρ that are not far past the rate at which the coefficients fall."""
    fall = (candidate.bits_from(0) - candidate.bits_from(candidate.terms - 2)) / candidate.terms
    return [rho for rho in ellipse.RHOS if rho <= 2 ** min(max(fall + 1, 2), 8)]


def _bound_on_ellipse(
    transfer: Transfer, functions: Sequence[Expr], candidate: Candidate, rho: Fraction
) -> arb:
    """The M of the proof."""
    survey, frame = transfer.survey(rho), transfer.frame
    sizes = {g: ellipse.modulus_bound(*ellipse.cover([g], frame, rho)) for g in set(functions)}
    with precision(_BITS):
        units = [_norm(u, [to_ball(rho)] * frame.dimension) + abs(candidate.constant) for u in candidate.u]
        for edge, weight in zip(transfer.chain.edges, survey.weights, strict=True):
            units[edge.source] += weight * _norm(candidate.u[edge.target], survey.reach[edge.map])
        unit = arb(2) ** candidate.exponent
        return chebyshev.largest(sizes[g] + part * unit for g, part in zip(functions, units, strict=True))


def _norm(series: np.ndarray, radii: Sequence[arb]) -> arb:
    """Σ |u_k|·R^k, which bounds the series on the ellipses R."""
    terms = [_norm(part, radii[1:]) for part in series] if series.ndim > 1 else list(map(abs, series))
    return arb_poly(terms)(radii[0])
