"""The Lyapunov exponent of a system of conformal maps (proofs/lyapunov.md)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, Unpack

from domainifs.api.fallback import first_success
from domainifs.api.integrate import integrate
from domainifs.api.options import SystemLike, as_system, one_of, target_width
from domainifs.arithmetic.enclosure import DEFAULT_BITS, constant
from domainifs.arithmetic.identities import is_zero
from domainifs.arithmetic.rounding import log2_floor
from domainifs.errors import InputError, NotApplicable
from domainifs.expression import ZERO, Expr, make, name, number, total
from domainifs.expression.calculus import NOT_AN_EXPRESSION
from domainifs.results import Estimate, Value
from domainifs.runtime import budget
from domainifs.runtime.budget import Resources
from domainifs.system import System

METHODS = ("auto", "exact", "tree", "net", "residual", "chaos")

_DEFAULT_DIGITS = 10
_LONGEST_CLOSED_FORM = 400  # nodes


def lyapunov(
    system: SystemLike,
    *,
    method: str = "auto",
    tol: Any = None,
    digits: int | None = None,
    **resources: Unpack[Resources],
) -> Value | Estimate:
    """The Lyapunov exponent −∫ Σ pᵢ·log|fᵢ′| dμ, to a width of `tol` or 10^-`digits`.

    It is positive when the maps contract on average. The system may be recurrent, and its weights
    may depend on the place. Above one dimension the maps must be conformal, which is proved.
    For affine maps with constant weights the result has a closed form. Otherwise `method` is
    that of `integrate`, and `details["integrand"]` is the function that was integrated.

    >>> lyapunov(System(["x/3", "x/3 + 2/3"])).exact
    log(3)
    >>> sine = System(["sin(pi*x/4)/6 + 1/4", "sin(pi*x/4)/3 + 2/3"], p=["1/3", "2/3"], domain=[[0, 1]])
    >>> str(lyapunov(sine, digits=30))[:27]
    '1.7367208147373198771933566'
    """
    with budget.limited(**resources):
        system, method = as_system(system), one_of(method, METHODS, "method")
        tolerance = target_width(tol, digits, _DEFAULT_DIGITS)
        by_state = _expansion_rates(system)
        if len(set(by_state)) > 1 and not all(rate.is_constant for rate in by_state):
            return _of_recurrent(system, by_state, method, tolerance, {"tol": tol, "digits": digits})
        mean = total(mass * rate for mass, rate in zip(system.chain.stationary, by_state, strict=True))
        integrand = by_state[0] if len(set(by_state)) == 1 else mean
        if integrand.is_constant and method in ("auto", "exact"):
            result: Any = _closed_form(integrand, tolerance)
        else:
            result = integrate(system, integrand, method=method, tol=tol, digits=digits)
        return replace(result, details={**result.details, "integrand": str(integrand)})


def _expansion_rates(system: System) -> list[Expr]:
    """For each state, −Σ p·log|f′| over the edges out of it."""
    from domainifs.residual.conformal import scale_factor

    if system.order > 1:
        raise InputError("a generalized system has no Lyapunov exponent: its maps take several points")
    if system.has_callables:
        raise NotApplicable(NOT_AN_EXPRESSION)
    logs = {}
    for k in system.chain.used_maps:
        factor = scale_factor(system.maps[k].f, system.variables)
        if factor is None:
            raise NotApplicable(f"map {k + 1} is not proved conformal, so there is no single exponent")
        if factor.is_constant and is_zero(factor):
            raise NotApplicable(f"map {k + 1} has slope 0, so the exponent is infinite if it is ever applied")
        logs[k] = make("log", factor)
    return [-total(edge.forward * logs[edge.map] for edge in edges) for edges in system.chain.out_of]


def _closed_form(value: Expr, tolerance: Fraction) -> Value:
    bits = DEFAULT_BITS + max(0, -log2_floor(tolerance))
    while (enclosure := constant(value, bits)).width > tolerance:
        budget.check_time("evaluating the closed form")
        bits *= 2
    exact = enclosure.lower if enclosure.is_point else None
    if exact is None and value.size <= _LONGEST_CLOSED_FORM:
        from domainifs.arithmetic.symbolic import to_sympy

        exact = to_sympy(value)
    return Value.enclosing(
        enclosure, "exact", exact=exact, tolerance=tolerance, details={"work": "closed form"}
    )


def _of_recurrent(
    system: System, by_state: Sequence[Expr], method: str, tolerance: Fraction, accuracy: Mapping[str, Any]
) -> Value | Estimate:
    """The integrand depends on the state, which only the residual method takes directly."""
    from domainifs.residual import integrate_by_state

    attempts: dict[str, Callable[[], Value | Estimate]] = {}
    if method in ("auto", "residual"):
        attempts["residual"] = lambda: integrate_by_state(system, by_state, tolerance)
    if method != "residual":
        other = "tree" if method == "auto" else method
        attempts[other] = lambda: _without_witness(
            integrate(*_with_state(system, by_state), method=other, **accuracy)
        )
    return first_success(attempts)


def _without_witness(result: Value | Estimate) -> Value | Estimate:
    return replace(result, witness=None) if isinstance(result, Value) else result


def _with_state(system: System, by_state: Sequence[Expr]) -> tuple[System, Expr]:
    """The system with one more coordinate, which holds the number of the last map; and the integrand on it."""
    last = "_".join([*system.variables, "state"])
    domain = [*([side.lower, side.upper] for side in system.facts.require_box()), [-1, len(system.maps)]]
    maps = [[*each.f, k] for k, each in enumerate(system.maps)]
    lifted = System(maps, transition=system.transition, variables=[*system.variables, last], domain=domain)
    here = (make("<", make("abs", name(last) - k), number(Fraction(1, 2))) for k in system.chain.labels)
    return lifted, total(make("if", test, rate, ZERO) for test, rate in zip(here, by_state, strict=True))
