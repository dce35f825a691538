"""Tables of moments."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

from domainifs import exact
from domainifs.api import choice
from domainifs.api.fallback import looseness
from domainifs.api.integrate import by_first_method
from domainifs.api.methods import Settings, integrals
from domainifs.api.options import SystemLike, as_system, one_of, requested_width
from domainifs.errors import InputError, NotCertified
from domainifs.exact.equations import checked_order
from domainifs.expression import name
from domainifs.results import Estimate, Moments, Value
from domainifs.results.moments import KINDS, monomials, powers_up_to
from domainifs.runtime import budget
from domainifs.runtime.budget import Resources
from domainifs.runtime.files import PathLike, check_writable
from domainifs.system import System

_DERIVED = {"central": exact.central_moments, "cumulant": exact.cumulants}


def moments(
    system: SystemLike,
    order: int = 4,
    *,
    kind: str = "raw",
    symbolic: bool = False,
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
) -> Moments:
    """All moments of the invariant measure up to the total degree `order`.

    `kind` is `raw`, `central` or `cumulant`. For affine systems each value's `exact` is a Fraction
    or a closed form where that is affordable; with `symbolic` it is a formula in the parameters.
    The other options are those of `integrate`.

    >>> moments("cantor", order=10)[3].exact
    Fraction(58, 117)
    >>> moments("sierpinski", order=2, kind="central")[1, 1].exact
    Fraction(0, 1)
    >>> moments("bernoulli", order=2, symbolic=True)[2].exact
    -1/((r - 1)*(r + 1))
    """
    with budget.limited(**resources):
        loaded, tolerance = as_system(system), requested_width(tol, digits)
        order = checked_order(loaded.dimension, order)
        settings = Settings(arithmetic, False, None, samples, seed, start, uncertified)
        method = choice.implied(method, "exact", {"symbolic": symbolic})
        methods = choice.integral_methods(loaded, method, tolerance, settings)
        if certificate is not None:
            check_writable(certificate)
        compute = partial(_raw, loaded, order, symbolic, settings)
        if one_of(kind, KINDS, "kind") != "raw":
            compute = partial(_derived, compute, kind)
        highest = [name(variable) ** power for variable in loaded.variables for power in {1, order}]
        result = by_first_method(compute, loaded, highest, methods, tolerance, settings)
        if certificate is not None:
            from domainifs.api.certificates import write_certificate

            write_certificate(certificate, result, loaded)
        return result


def _raw(
    system: System, order: int, symbolic: bool, settings: Settings, method: str, tolerance: Fraction
) -> Moments:
    if method == "exact":
        return exact.moments(system, order, tolerance, symbolic=symbolic)
    if method == "residual":
        from domainifs import residual

        return residual.moments(system, order, tolerance, moment_balls=exact.moment_balls)
    powers = powers_up_to(system.dimension, order)
    integrands = list(monomials(system.variables, powers[1:]))
    _ = system.chain  # even the mass needs valid weights

    def table(values: list[Any]) -> Moments:
        mass = Estimate(1.0, 0.0) if method == "chaos" else Value.exactly(Fraction(1), method)
        return Moments(system, dict(zip(powers, [mass, *values], strict=True)))

    try:
        with budget.changed(on_offer=None):
            return table(integrals(method, system, integrands, tolerance, settings) if integrands else [])
    except NotCertified as failure:
        failure.best = table(failure.best) if failure.best else None
        raise


def _derived(raw: Any, kind: str, method: str, tolerance: Fraction) -> Moments:
    """The change of variables widens the enclosures, so ask for narrower ones until the result is narrow enough."""
    if method == "chaos":
        raise InputError(f"kind: {KINDS[kind]} come from the certified methods, not from the chaos game")
    asked, best = tolerance, None
    while best is None or looseness(best) > tolerance:
        asked *= 1 if best is None else tolerance / looseness(best) / 2
        try:
            with budget.changed(on_offer=None):
                found = raw(method, asked)
        except NotCertified as failure:
            with budget.changed(deadline=float("inf")):
                failure.best = best or (failure.best and _DERIVED[kind](failure.best))
            raise
        best = _DERIVED[kind](found)
    return replace(best, by_powers={k: replace(best[k], tolerance=tolerance) for k in best.by_powers})
