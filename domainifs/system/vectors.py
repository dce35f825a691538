"""Read points and directions."""

import re
from typing import Any

from domainifs.errors import InputError
from domainifs.expression import Expr
from domainifs.system.reading import as_list, is_list, read_constant


def read_vector(value: Any, length: int) -> tuple[Expr, ...]:
    """Constants, given as a list, or as text with commas between them.

    >>> read_vector("max(1, 2), cos(1)", 2)
    (Expr('2'), Expr('cos(1)'))
    """
    entries = _entries(value) if isinstance(value, str) else as_list(value) if is_list(value) else [value]
    if len(entries) != length:
        raise InputError(f"expected {length} coordinate{'s' * (length > 1)}, found {len(entries)}")
    return tuple(map(read_constant, entries))


def _entries(text: str) -> list[str]:
    """One pair of brackets may enclose the whole."""
    inner = re.fullmatch(r"\s*[(\[](.*)[)\]]\s*", text)
    return max(_split(text), _split(inner[1]) if inner else [], key=len)


def _split(text: str) -> list[str]:
    """At the commas outside brackets."""
    entries, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            entries.append("")
        else:
            entries[-1] += character
    return entries
