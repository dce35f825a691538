"""Integrals against the invariant measure."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar, Unpack

from domainifs.api import choice
from domainifs.api.fallback import first_success
from domainifs.api.methods import Settings, integrals
from domainifs.api.options import SystemLike, as_system, requested_width, with_room_to_print
from domainifs.errors import NotApplicable, NotCertified
from domainifs.expression import Expr
from domainifs.results import Estimate, Value
from domainifs.runtime import budget
from domainifs.runtime.budget import Resources
from domainifs.runtime.files import PathLike, check_writable
from domainifs.system import System

R = TypeVar("R")

_MANY_DIGITS = Fraction(1, 10**15)
_DENSITY_TOLERANCE = Fraction(1, 10**6)


def integrate(
    system: SystemLike,
    integrand: Any,
    *,
    method: str = "auto",
    tol: Any = None,
    digits: int | None = None,
    density: bool = False,
    arithmetic: str = "auto",
    samples: int | None = None,
    seed: int | None = None,
    start: Any = None,
    uncertified: bool = False,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    **resources: Unpack[Resources],
) -> Any:
    """Enclose the integral against the invariant measure, to a width of `tol` or 10^-`digits`.

    The result is a `Value`, or an `Estimate` if it is sampled. The integrand is text, a SymPy
    expression, or for the chaos game a callable. With `density`, it is multiplied by the system's
    fractal density. `certificate` is a file to write for `verify`. `arithmetic` and `checkpoint`
    belong to the tree, and `samples` and `seed` to the chaos game. With `uncertified`, the chaos
    game runs although a hypothesis is unproved, and `auto` falls back to it.

    >>> integrate("cantor", "x^2").exact
    Fraction(5, 9)
    >>> integrate("cantor", "cos(10*x)", digits=20).width <= 1e-20
    True
    >>> "1/7" in integrate("cantor", "1 if x <= 1/4 else 0", method="tree", tol=1e-9)
    True
    """
    with budget.limited(**resources):
        loaded, tolerance = as_system(system), requested_width(tol, digits)
        expr = loaded.expression(integrand)
        settings = Settings(
            arithmetic, certificate is not None, checkpoint, samples, seed, start, uncertified
        )
        methods = choice.integral_methods(loaded, method, tolerance, settings)
        if certificate is not None:
            check_writable(certificate)
        if density:
            result = _against_density(loaded, expr, methods, tolerance, settings)
        else:
            result = by_first_method(
                partial(_single, loaded, expr, settings), loaded, [expr], methods, tolerance, settings
            )
        if certificate is not None:
            from domainifs.api.certificates import write_certificate

            write_certificate(certificate, result, loaded, integrand)
        return result


def by_first_method(
    compute: Callable[[str, Fraction], R],
    system: System,
    integrands: Sequence[Expr],
    methods: Sequence[str],
    tolerance: Fraction | None,
    settings: Settings,
) -> R:
    """`compute(method, tolerance)` by the first method that succeeds, each with its own default tolerance."""

    def attempt(method: str) -> R:
        return compute(
            method, tolerance or with_room_to_print(choice.default_tolerance(method, system, integrands))
        )

    choice.warn_unused(list(methods) != ["chaos"], "the chaos game takes samples, not a width", tol=tolerance)
    # At many digits a later method is unlikely to do better, so it is left little time.
    share = 0.95 if tolerance and tolerance < _MANY_DIGITS else 2 / 3
    try:
        return first_success({method: partial(attempt, method) for method in methods}, share)
    except NotApplicable:
        if not settings.uncertified or len(methods) == 1:
            raise
    return attempt("chaos")


def _single(
    system: System, integrand: Expr, settings: Settings, method: str, tolerance: Fraction
) -> Value | Estimate:
    try:
        value: Value | Estimate = integrals(method, system, [integrand], tolerance, settings)[0]
    except NotCertified as failure:
        failure.best = failure.best[0] if failure.best else None
        raise
    return value


def _against_density(
    system: System, integrand: Expr, methods: Sequence[str], tolerance: Fraction | None, settings: Settings
) -> Value | Estimate:
    from domainifs.api.density import integrate_density

    arithmetic = None if settings.arithmetic == "auto" else settings.arithmetic
    choice.warn_unused(
        False, "a density does not take it", arithmetic=arithmetic, checkpoint=settings.checkpoint
    )
    method = methods[0] if len(methods) == 1 else "auto"
    result = integrate_density(
        system,
        integrand,
        method=method,
        tolerance=tolerance or with_room_to_print(_DENSITY_TOLERANCE),
        samples=settings.samples,
        seed=settings.seed,
        start=settings.start,
        uncertified=settings.uncertified,
    )
    return replace(result, witness=None) if isinstance(result, Value) else result
