"""What the header of a table of coefficients says about its columns."""

import re
import unicodedata
from collections.abc import Sequence
from string import ascii_lowercase

from domainifs.errors import InputError
from domainifs.formats.coefficients import DIMENSIONS
from domainifs.formats.numerals import Row, is_number

_WEIGHT = dict.fromkeys(("p", "pi", "prob", "probability", "probabilities", "weight", "weights"), "p")
_PLANE = dict(zip(["a11", "a12", "a21", "a22", "b1", "b2", "tx", "ty"], "abcdefef", strict=True))
_SPACE = {f"a{k // 3 + 1}{k % 3 + 1}": ascii_lowercase[k] for k in range(9)}
_SPACE |= dict(zip(["b1", "b2", "b3", "tx", "ty", "tz"], "jkljkl", strict=True))


def _letters(names: Sequence[str]) -> list[str | None]:
    """The letter that each name stands for: a to f and p, or a to l and p in space."""
    words = [re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower()) for name in names]
    solid = "a33" in words or {"g", "l"} <= set(words)
    known = {letter: letter for letter in ascii_lowercase[: 12 if solid else 6]}
    known |= _WEIGHT | (_SPACE if solid else _PLANE)
    return [known.get(word) for word in words]


def is_header(names: Sequence[str]) -> bool:
    known = len(set(_letters(names)) - {None})
    return known >= 4 or (known >= 2 and 2 * known > len(names))


def are_labels(cells: Sequence[str]) -> bool:
    """Whether a column holds only names, such as f1 or "stem"."""
    return all(cell[:1].isalpha() and not is_number(cell) for cell in cells)


def is_count(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(k + start) for k in range(len(cells))] for start in (0, 1))


def named_places(
    names: Sequence[str], rows: Sequence[Row], columns: str | None
) -> tuple[list[int], str | None]:
    """Where a, b, c, … and p stand, and the order `columns` unless the header has already given it."""
    letters = _letters(names)
    for place, letter in enumerate(letters):
        cells = [row.cells[place] for row in rows if row.cells[place : place + 1] not in ([], [""])]
        if letter is None and not is_count(cells) and any(map(is_number, cells)):
            raise InputError(f"the column {names[place][:40]!r} is not known; the names are a b c d e f p")
        if letter and letters.index(letter) != place:
            raise InputError(f"the column {letter!r} is given twice")
        if letter == "p" and not cells:
            letters[place] = None
    order = "".join(letter for letter in letters if letter and letter != "p")
    count = next(count for count in DIMENSIONS if set(order) <= set(ascii_lowercase[:count]))
    wanted = ascii_lowercase[:count]
    for missing in sorted(set(wanted) - set(order)):
        raise InputError(f"the column {missing!r} is missing")
    if columns and order != wanted and order != columns.replace("p", ""):
        raise InputError(f"the header orders the columns {order}, and --columns says {columns}")
    places = [letters.index(letter) for letter in wanted + "p" if letter in letters]
    return places, columns.replace("p", "") if columns and order == wanted else None
