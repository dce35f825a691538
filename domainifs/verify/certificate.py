"""Read a certificate, and hand it to the checker of its kind."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from domainifs.errors import InputError
from domainifs.verify import moments, reading, residual, tree
from domainifs.verify.context import CLOCK, Unproved, require, setting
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
            lower, upper = (reading.fraction(certificate[key], repr(key)) for key in ("lower", "upper"))
            require(lower <= upper, "the lower bound is above the upper one")
            bounds, witness = (lower, upper), reading.entry(certificate, "witness")
            kind = next((known for known in _CHECKERS if known == reading.entry(witness, "kind")), None)
            if kind is None:
                raise Unproved("the witness is of no known kind")
            model = Model(certificate["system"])
            integrand = model.expression(certificate["integrand"], model.variables, "the integrand")
            measures = _CHECKERS[kind](model, witness, integrand, lower, upper)
    except (Unproved, InputError) as failure:
        return Verdict(False, str(failure), bounds, kind)
    return Verdict(True, f"the bounds hold for {measures}", bounds, kind)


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
