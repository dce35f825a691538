"""The entry points of the residual method: pick a route, and keep the best enclosures so far."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from domainifs.arithmetic.evaluate import Undefined
from domainifs.arithmetic.ranges import enclose
from domainifs.errors import LimitReached, NotApplicable, NotCertified
from domainifs.expression import Expr
from domainifs.expression.calculus import NOT_AN_EXPRESSION
from domainifs.residual import approximation, collocation
from domainifs.residual.approximation import MomentBalls
from domainifs.residual.frame import frame_of
from domainifs.residual.transfer import Transfer
from domainifs.results import Moments, Value
from domainifs.results.moments import monomial, powers_up_to
from domainifs.runtime import budget
from domainifs.system import System

R = TypeVar("R")

SEVERAL_MEASURES = (
    "The invariant measure is not proved unique; the enclosure holds for every one in the domain."
)

_MOST_VARIABLES = 3


def integrate(
    system: System, integrand: Expr, tolerance: Fraction, *, moment_balls: MomentBalls | None = None
) -> Value:
    """Enclose ∫ integrand dμ. With `moment_balls`, affine systems are served in any dimension and of any order.

    >>> minkowski = System(["x/(1 + x)", "1/(2 - x)"], domain=[[0, 1]])
    >>> str(integrate(minkowski, minkowski.expression("x^2"), Fraction(1, 10**20)))[:20]
    '0.290926476429308736'
    """
    return _integrals(system, [integrand], tolerance, moment_balls, lambda values: values[0])[0]


def integrate_all(
    system: System,
    integrands: Sequence[Expr],
    tolerance: Fraction,
    *,
    moment_balls: MomentBalls | None = None,
) -> list[Value]:
    """Enclose several integrals with one factorisation, or one table of moments. A failure has no `best`."""
    return _integrals(system, integrands, tolerance, moment_balls, lambda values: None) if integrands else []


def moments(
    system: System, order: int, tolerance: Fraction, *, moment_balls: MomentBalls | None = None
) -> Moments:
    """All moments up to a total degree."""
    constant, *powers = powers_up_to(system.dimension, order)

    def table(values: Sequence[Value]) -> Moments:
        mass = Value.exactly(Fraction(1), "residual")
        return Moments(system, {constant: mass, **dict(zip(powers, values, strict=True))})

    monomials = [monomial(system.variables, k) for k in powers]
    return table(_integrals(system, monomials, tolerance, moment_balls, table))


def _integrals(
    system: System,
    integrands: Sequence[Expr],
    tolerance: Fraction,
    moment_balls: MomentBalls | None,
    as_result: Callable[[list[Value]], R],
) -> list[Value]:
    """`as_result` turns one enclosure for each integrand into what is offered, or carried by a failure."""
    if system.has_callables or any("call" in integrand.ops for integrand in integrands):
        raise NotApplicable(NOT_AN_EXPRESSION)
    notes = () if system.facts.unique_measure else (SEVERAL_MEASURES,)
    _ = system.chain, system.facts.hull
    best: dict[int, Value] = {}

    def keep(index: int, value: Value) -> None:
        if index not in best or value.width < best[index].width:
            best[index] = replace(value, tolerance=tolerance, notes=notes)

    def so_far() -> list[Value]:
        return [best[k] for k in range(len(integrands))] if len(best) == len(integrands) else []

    try:
        for index, value in _enclosures(system, integrands, tolerance, moment_balls):
            keep(index, value)
            if index == len(integrands) - 1 and so_far() and (result := as_result(so_far())) is not None:
                budget.offer(result)
    except NotCertified as failure:
        if not isinstance(failure, NotApplicable):
            for index, value in _ranges(system, integrands):
                keep(index, value)
        kind = type(failure) if isinstance(failure, NotApplicable | LimitReached) else NotCertified
        doubt = "; there may be several invariant measures" if notes and kind is NotCertified else ""
        raise kind(f"{failure}{doubt}", as_result(so_far()) if so_far() else None) from None
    return so_far()


def _enclosures(
    system: System, integrands: Sequence[Expr], tolerance: Fraction, moment_balls: MomentBalls | None
) -> Iterator[tuple[int, Value]]:
    """On the line collocation comes first, since it gives a certificate."""
    if not integrands:
        return
    frame = frame_of(system)
    by_collocation = system.order == 1 and system.dimension <= _MOST_VARIABLES
    preferred = by_collocation and system.dimension == 1 and frame.invariant
    if moment_balls and system.affine and not system.place_dependent and not preferred:
        try:
            yield from approximation.enclosures(system, frame, integrands, tolerance, moment_balls)
            return
        except NotApplicable:
            if not (by_collocation and system.recurrent):  # only collocation can split state by state
                raise
    if system.order > 1:
        raise NotApplicable(
            "the residual method needs a generalized system to be affine, with constant weights"
        )
    if not by_collocation:
        raise NotApplicable(f"collocation is for at most {_MOST_VARIABLES} variables")
    yield from collocation.enclosures(Transfer.of(system, system.chain, frame), integrands, tolerance)


def _ranges(system: System, integrands: Sequence[Expr]) -> Iterator[tuple[int, Value]]:
    """What the theorem gives with u = 0."""
    for index, integrand in enumerate(integrands):
        try:
            values = enclose(integrand, system.variables, system.facts.hull)
        except (Undefined, LimitReached):
            continue
        yield index, Value.enclosing(values, "residual", details={"work": "the range of the integrand"})
