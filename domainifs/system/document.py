"""A system as plain data: the contents of a system file (docs/formats.md)."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from domainifs.errors import InputError, located, suggestion

if TYPE_CHECKING:
    from domainifs.system.system import System

FORMAT = 1
SETTINGS = ("name", "variables", "order", "domain", "transition", "parameters")
ATTACHED = ("p", "grey", "density", "linear")


def read(contents: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `System` that a file's contents stand for."""
    if isinstance(contents, Mapping):
        _check_format({str(key).lower(): value for key, value in contents.items()}.get("format", FORMAT))
    contents = _table(contents, ("format", *SETTINGS, "multifunction", "map"))
    if not isinstance(contents.get("map"), list):
        raise InputError("there is no [[map]]: each map is a table under that heading, with a key f")
    tables = []
    for index, table in enumerate(contents["map"]):
        with located(f"map {index + 1}"):
            tables.append(_table(table, ("f", *ATTACHED), required="f"))
    arguments = {key: contents[key] for key in SETTINGS if key in contents}
    arguments |= {key: [table.get(key) for table in tables] for key in ATTACHED}
    if "multifunction" in contents:
        with located("multifunction"):
            arguments |= _table(contents["multifunction"], ("vertices",), required="vertices")
    return arguments | {"maps": [table["f"] for table in tables]}


def _check_format(version: Any) -> None:
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"format: version {version} is newer than this release reads ({FORMAT}); upgrade domainifs"
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"format: expected {FORMAT}, found {version!r}")


def _table(table: Any, keys: Collection[str], required: str | None = None) -> dict[str, Any]:
    """The table with its keys in lower case, all of them known."""
    if not isinstance(table, Mapping):
        raise InputError("expected a table of keys and values")
    found: dict[str, Any] = {}
    for key, value in table.items():
        lower = str(key).lower()
        if lower not in keys:
            misplaced = lower in SETTINGS and required
            hint = "it belongs at the top, before the first heading" if misplaced else suggestion(lower, keys)
            raise InputError(f"unknown key {key!r}; {hint}")
        if lower in found:
            raise InputError(f"the key {lower!r} is given twice")
        found[lower] = value
    if required and required not in found:
        raise InputError(f"the key {required!r} is missing")
    return found


def constructor_arguments(system: System) -> dict[str, Any]:
    maps = system.written_maps
    return {
        "maps": [each.f for each in maps],
        **{key: [getattr(each, key) for each in maps] for key in ATTACHED},
        **{key: getattr(system, key) for key in ("name", "source", "variables", "order")},
        **{
            key: getattr(system, f"written_{key}")
            for key in ("domain", "transition", "parameters", "vertices")
        },
    }


def write(system: System) -> dict[str, Any]:
    if system.has_callables:
        raise InputError("a system with Python callables cannot be written to a file")
    contents = {
        "name": system.name,
        "variables": None if system.variables == tuple("xyz"[: system.dimension]) else system.variables,
        "domain": system.written_domain,
        "transition": system.written_transition,
        "parameters": system.written_parameters,
        "multifunction": system.written_vertices and {"vertices": system.written_vertices},
        "map": [
            {
                "f": each.f if system.dimension > 1 else each.f[0],
                **{key: getattr(each, key) for key in ATTACHED},
            }
            for each in system.written_maps
        ],
    }
    return {"format": FORMAT, **({"order": system.order} if system.order > 1 else {}), **_as_text(contents)}


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_text(entry) for key, entry in value.items() if entry}
    return [_as_text(entry) for entry in value] if isinstance(value, list | tuple) else str(value)
