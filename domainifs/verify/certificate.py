"""Read a certificate, and hand it to the checker of its kind."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from domainifs.errors import InputError
from domainifs.expression import Expr
from domainifs.verify import moments, reading, residual, tree
from domainifs.verify.context import CLOCK, Unproved, require, setting
from domainifs.verify.lyapunov import require_exponent
from domainifs.verify.model import Model

FORMAT = 1

_CHECKERS = {"moments": moments.check, "residual": residual.check, "tree": tree.check}
_STATEMENT = ("format", "system", "integrand", "lower", "upper")


class Verdict(NamedTuple):
    valid: bool
    reason: str  # what is proved, or the step that failed
    bounds: tuple[Fraction, Fraction] | None  # as stated, if they can be read
    kind: str | None


def check(certificate: Any, check_time: Callable[[], None] | None = None) -> Verdict:
    """Prove the statement of a certificate from its contents alone.

    `check_time` is called many times a second, and may raise to stop the check.
    Raises `InputError` for something that is no certificate, or is in a newer format.
    """
    _require_format(certificate)
    bounds = kind = None
    try:
        with setting(CLOCK, check_time):
            bounds = _bounds(certificate)
            kind, model = _kind(certificate), Model(certificate["system"])
            quantity = certificate.get("quantity", "integral")
            require(quantity in ("integral", "lyapunov"), "the quantity is of no known kind")
            if quantity == "lyapunov":
                require_exponent(model, _integrand(model, certificate))
            claims = [certificate, *reading.items(certificate.get("others", []), "'others'")]
            measures = dict.fromkeys(_prove(model, claim) for claim in claims)
            require(len(measures) == 1, "the claims are not all about the same measures")
    except (Unproved, InputError) as failure:
        return Verdict(False, str(failure), bounds, kind)
    subject = "the bounds on the Lyapunov exponent" if quantity == "lyapunov" else "the bounds"
    return Verdict(True, f"{subject} hold for {next(iter(measures))}", bounds, kind)


def _prove(model: Model, claim: Any) -> str:
    """Prove the bounds on one integral, and name the measures that they hold for."""
    return _CHECKERS[_kind(claim)](model, claim["witness"], _integrand(model, claim), *_bounds(claim))


def _bounds(claim: Any) -> tuple[Fraction, Fraction]:
    lower, upper = (reading.fraction(reading.entry(claim, key), repr(key)) for key in ("lower", "upper"))
    require(lower <= upper, "the lower bound is above the upper one")
    return lower, upper


def _kind(claim: Any) -> str:
    kind = reading.entry(reading.entry(claim, "witness"), "kind")
    require(isinstance(kind, str) and kind in _CHECKERS, "the witness is of no known kind")
    return str(kind)


def _integrand(model: Model, claim: Any) -> Expr:
    return model.expression(reading.entry(claim, "integrand"), model.variables, "the integrand")


def _require_format(certificate: Any) -> None:
    if not isinstance(certificate, dict):
        raise InputError("this is not a certificate: it is no JSON object")
    version = certificate.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"format: version {version} is newer than this release reads ({FORMAT}); upgrade domainifs"
        )
    for key in _STATEMENT:
        if key not in certificate:
            raise InputError(f"this is not a certificate: the key {key!r} is missing")
    if type(version) is not int or version != FORMAT:
        raise InputError(f"this is not a certificate: its format is {version!r:.40}, not {FORMAT}")
