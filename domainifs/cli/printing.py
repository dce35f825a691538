"""Turn a result into the text that the command prints."""

import json
from dataclasses import dataclass
from typing import Any

from domainifs.formats import table_of
from domainifs.results import Estimate, Value
from domainifs.results.table import Cell, Table, status, value_table

_NOUNS = {"lyapunov": "Lyapunov exponent", "dimension": "Hausdorff dimension"}


@dataclass
class Printer:
    style: str
    command: str
    integrand: str | None = None
    title: str | None = None  # the system's name

    def render(self, result: Any) -> str:
        if isinstance(result, str):
            return result.rstrip("\n")
        if self.style == "json":
            return json.dumps(_finite(result.to_json()), indent=2, default=str)
        table = self._value_table(result) if isinstance(result, Value | Estimate) else table_of(result)
        return table.render(self.style)

    def _value_table(self, value: Value | Estimate) -> Table:
        noun = _NOUNS.get(self.command, "value" if self.command == "show" else self.command)
        label = noun if self.integrand is None else f"integral of {self.integrand}"
        title = f"{self.title}: {label} ({status(value)})" if self.title else f"{label} ({status(value)})"
        if self.style != "text":
            return value_table(title, "quantity", [label], [value], value.notes)
        rows: list[tuple[Cell, Cell]] = [("value" if isinstance(value, Value) else "estimate", value)]
        if isinstance(value, Value):
            rows += [("exact", value.exact_text)] * (value.exact is not None)
            rows += list(zip(("lower", "upper"), value.bounds_text(), strict=True)) * (value.width > 0)
        rows += [("work", str(work)) for key, work in value.details.items() if key == "work"]
        return Table(title, ["", ""], rows, value.notes)


def _finite(data: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(data, dict):
        return {key: _finite(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_finite, data))
    return None if isinstance(data, float) and data - data != 0 else data
