"""The outcome of checking a certificate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from domainifs.results.table import Cell, Table
from domainifs.results.value import Value


@dataclass(frozen=True, repr=False)
class Verification:
    """`reason` says what is proved, or which step failed. `value` is the stated enclosure, if it can be read.

    It is true exactly if the certificate is valid, and only then is `value` certified.
    """

    valid: bool
    reason: str
    integrand: str
    value: Value | None

    def __bool__(self) -> bool:
        return self.valid

    def to_json(self) -> dict[str, Any]:
        value = self.value.to_json() if self.value else {"certified": False}
        return {"valid": self.valid, "reason": self.reason, "integrand": self.integrand, **value}

    def table(self) -> Table:
        rows: list[tuple[Cell, Cell]] = [("reason", self.reason)]
        if self.valid:
            rows += [("integrand", self.integrand), ("integral", self.value)]
        return Table(f"The certificate is {'valid' if self.valid else 'not valid'}", ["", ""], rows)

    def __repr__(self) -> str:
        return self.table().render("text")

    def _repr_html_(self) -> str:
        return self.table().render("html")
