"""The Lyapunov exponent of a system of conformal maps (proofs/lyapunov.md)."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

from domainifs.api import choice
from domainifs.api.integrate import by_first_method
from domainifs.api.methods import Settings, integrals
from domainifs.api.options import SystemLike, as_system, requested_width
from domainifs.arithmetic.enclosure import constant
from domainifs.arithmetic.identities import is_zero
from domainifs.errors import InputError, NotApplicable, NotCertified
from domainifs.exact.values import bits_for, narrowed
from domainifs.expression import ZERO, Expr, make, name, number, total
from domainifs.expression.calculus import NOT_AN_EXPRESSION
from domainifs.results import Value
from domainifs.runtime import budget
from domainifs.runtime.budget import Resources
from domainifs.runtime.files import PathLike, check_writable
from domainifs.system import System

_LONGEST_CLOSED_FORM = 400  # nodes
_NO_CERTIFICATE = "this result has no certificate: the rate of contraction depends on the state of the chain"


def lyapunov(
    system: SystemLike,
    *,
    method: str = "auto",
    tol: Any = None,
    digits: int | None = None,
    arithmetic: str = "auto",
    samples: int | None = None,
    seed: int | None = None,
    start: Any = None,
    uncertified: bool = False,
    certificate: PathLike | None = None,
    **resources: Unpack[Resources],
) -> Any:
    """The Lyapunov exponent −∫ Σ pᵢ·log|fᵢ′| dμ, to a width of `tol` or 10^-`digits`.

    It is positive when the maps contract on average. The system may be recurrent, and its weights
    may depend on the place. Above one dimension the maps must be conformal, which is proved.
    For affine maps with constant weights the result has a closed form. The other options and the
    result are those of `integrate`, and `details["integrand"]` is the function that was integrated.

    >>> lyapunov(System(["x/3", "x/3 + 2/3"])).exact
    log(3)
    >>> sine = System(["sin(pi*x/4)/6 + 1/4", "sin(pi*x/4)/3 + 2/3"], p=["1/3", "2/3"], domain=[[0, 1]])
    >>> str(lyapunov(sine, digits=30))[:27]
    '1.7367208147373198771933566'
    """
    with budget.limited(**resources):
        loaded, tolerance = as_system(system), requested_width(tol, digits)
        settings = Settings(arithmetic, certificate is not None, None, samples, seed, start, uncertified)
        methods = choice.integral_methods(loaded, method, tolerance, settings)
        if certificate is not None:
            check_writable(certificate)
        rates = _expansion_rates(loaded)
        integrand = _common_integrand(loaded, rates)
        if integrand is None:
            compute = partial(_by_state, loaded, rates, settings)
        else:
            compute = partial(_integral, loaded, integrand, settings)
        result = by_first_method(compute, loaded, rates, methods, tolerance, settings)
        if integrand is not None:
            result = replace(result, details={**result.details, "integrand": str(integrand)})
        if certificate is not None:
            from domainifs.api.certificates import write_certificate

            if len(set(rates)) > 1:
                raise NotCertified(_NO_CERTIFICATE, result)
            write_certificate(certificate, result, loaded, integrand, "lyapunov")
        return result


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
    if len(common := set(logs.values())) == 1:  # the weights add up to 1
        return [-common.pop()] * len(system.chain.out_of)
    return [-total(edge.forward * logs[edge.map] for edge in edges) for edges in system.chain.out_of]


def _common_integrand(system: System, rates: Sequence[Expr]) -> Expr | None:
    """One function whose integral against the whole measure is the exponent, if there is one."""
    if len(set(rates)) == 1:
        return rates[0]
    mean = total(mass * rate for mass, rate in zip(system.chain.stationary, rates, strict=True))
    return mean if mean.is_constant else None


def _integral(system: System, integrand: Expr, settings: Settings, method: str, tolerance: Fraction) -> Any:
    if method == "exact" and integrand.is_constant and not settings.certificate:
        return _closed_form(integrand, tolerance)
    try:
        return integrals(method, system, [integrand], tolerance, settings)[0]
    except NotCertified as failure:
        failure.best = failure.best and failure.best[0]
        raise


def _closed_form(value: Expr, tolerance: Fraction) -> Value:
    enclosure = narrowed(partial(constant, value), bits_for(tolerance), tolerance)
    exact = enclosure.lower if enclosure.is_point else None
    if exact is None and value.size <= _LONGEST_CLOSED_FORM:
        from domainifs.arithmetic.symbolic import to_sympy

        exact = to_sympy(value)
    return Value.enclosing(
        enclosure, "exact", exact=exact, tolerance=tolerance, details={"work": "closed form"}
    )


def _by_state(
    system: System, rates: Sequence[Expr], settings: Settings, method: str, tolerance: Fraction
) -> Any:
    """Only the residual method takes an integrand that depends on the state."""
    if method == "residual":
        from domainifs.residual import integrate_by_state

        return integrate_by_state(system, rates, tolerance)
    start = None if settings.start is None else [*(side.middle for side in system.point(settings.start)), 0]
    lifted = replace(settings, certificate=False, start=start)
    return _integral(*_with_state(system, rates), lifted, method, tolerance)


def _with_state(system: System, rates: Sequence[Expr]) -> tuple[System, Expr]:
    """The system with one more coordinate, which holds the number of the last map; and the integrand on it."""
    last = "_".join([*system.variables, "state"])
    domain = [*([side.lower, side.upper] for side in system.facts.require_box()), [-1, len(system.maps)]]
    maps = [[*each.f, k] for k, each in enumerate(system.maps)]
    lifted = System(maps, transition=system.transition, variables=[*system.variables, last], domain=domain)
    here = (make("<", make("abs", name(last) - k), number(Fraction(1, 2))) for k in system.chain.labels)
    return lifted, total(make("if", test, rate, ZERO) for test, rate in zip(here, rates, strict=True))
