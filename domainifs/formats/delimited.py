"""Read a table of coefficients: CSV, TSV, or text pasted from a book or a web page (docs/formats.md)."""

import csv
import re
import warnings
from collections.abc import Sequence

from domainifs import limits
from domainifs.errors import DomainIFSWarning, InputError, located
from domainifs.expression import Expr
from domainifs.formats import headers, numerals
from domainifs.formats.numerals import Row, is_number

_DELIMITERS = "\t;|&, "
_SAMPLE = 40  # lines that decide the delimiter
_LONGEST_LINE = 100_000
# A # starts no comment in a header, as in "# a b c", or in a spreadsheet's error, as in "#DIV/0!".
_COMMENT = re.compile(r"\s*+(#(?!#*[,;|\t]| *[aApP][\s,;|]+[abAB]\b|N/[AV]|[A-Z/0]+[!?])|//|%|\\|(?i:sep=))")
_WORD = re.compile(r"[^\W\d_]{3}")


def read(text: str, columns: str | None, source: str) -> tuple[list[list[Expr]], str | None]:
    """The rows of numbers, and the order of their columns if that is still to be applied."""
    lines = _lines(text)
    sample = [line for _, line in lines[:_SAMPLE] + lines[-_SAMPLE:]]
    delimiter = max(_DELIMITERS, key=lambda each: sum(_count(line, each) for line in sample))
    heading, body = _parts(lines, delimiter, source)
    numerals.check_count(len(body))
    rows = [Row(number, _without_remark(_cells(line, delimiter))) for number, line in body]
    names = heading and _cells(heading[1], delimiter)
    if heading and names and headers.is_header(names):
        names = names[1:] if names[0] == "#" and len(names) > len(rows[0].cells) else names
        with located(f"line {heading[0]}"):
            places, columns = headers.named_places(names, rows, columns)
        _check_width(rows, max(places) + 1, len(names))
    else:
        places = _unnamed_places(rows, delimiter)
        if heading and names and columns is None and _may_name_columns(names, rows, delimiter):
            raise InputError(
                f"line {heading[0]}: these column names are not known; name them a b c d e f p, "
                "or give their order with --columns"
            )
    return numerals.values([Row(line, [cells[k] for k in places]) for line, cells in rows]), columns


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered, without comments, rules, and the brackets and row ends of a program or of LaTeX."""
    found: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} is past the limit of {_LONGEST_LINE:,} characters")
        if not line or _COMMENT.match(line):
            continue
        line = re.sub(r"(?<=\w) +# .*|\\\\.*|[\[\]$]", "", line).rstrip(" \t,;")
        if re.search(r"\w", line):
            found.append((number, line))
            numerals.check_count(len(found) - limits.MAPS)
    return found


def _cells(line: str, delimiter: str) -> list[str]:
    line = numerals.tightened(line) if delimiter == " " else line
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count(line: str, delimiter: str) -> int:
    return sum(map(is_number, _cells(line[:2000], delimiter)))


def _is_row(line: str) -> bool:
    """A mistyped row must count as a row, and a title with a year in it must not."""
    if not _WORD.search(line) and re.search(r"(?<!\w)\d", line):
        return True
    return any(_count(line, delimiter) >= 4 for delimiter in _DELIMITERS)


def _parts(
    lines: Sequence[tuple[int, str]], delimiter: str, source: str
) -> tuple[tuple[int, str] | None, Sequence[tuple[int, str]]]:
    """The line that may name the columns, and the lines of numbers."""
    first = next((k for k, (_, line) in enumerate(lines) if _is_row(line)), None)
    if first is None:
        raise InputError("there is no row of coefficients a b c d e f p, no [[map]] and no .ifs entry")
    last = next(k for k in reversed(range(len(lines))) if _is_row(lines[k][1]))
    if last + 1 < len(lines):
        number, line = lines[last + 1]
        message = f"the table ends before line {number}, {line.strip()[:40]!r}"
        warnings.warn(f"{source}: {message}", DomainIFSWarning, stacklevel=2)
    above = [each for each in lines[:first] if headers.is_header(_cells(each[1], delimiter))] or lines[:first]
    return (above[-1] if above else None), lines[first : last + 1]


def _without_remark(cells: list[str]) -> list[str]:
    """Without the words that follow the numbers, such as "stem"."""
    end = len(cells)
    while end > 6 and not is_number(cells[end - 1]) and not re.match(r"\W*\d", cells[end - 1]):
        end -= 1
    return cells[:end]


def _check_width(rows: Sequence[Row], least: int, most: int) -> None:
    for line, cells in rows:
        if not least <= len(cells) <= most:
            hint = "; with decimal commas, separate the columns by semicolons" * (len(cells) > most)
            raise InputError(f"line {line}: expected {least} columns, found {len(cells)}{hint}")


def _unnamed_places(rows: Sequence[Row], delimiter: str) -> list[int]:
    width, line = len(rows[0].cells), rows[0].line
    _check_width(rows, width, width)
    places = [k for k in range(width) if any(row.cells[k] for row in rows)]
    first = [row.cells[places[0]] for row in rows] if places else []
    if headers.are_labels(first) or (len(places) in (8, 14) and headers.is_count(first)):
        places = places[1:]
    elif len(places) in (7, 13) and len(rows) > 1 and headers.is_count(first):
        raise InputError("the first column may number the maps or hold a; add a header line to say which")
    if len(places) not in (6, 7, 12, 13):
        raise InputError(
            f"line {line}: expected a b c d e f and perhaps p, or 12 or 13 in space; found {len(places)}"
        )
    if (
        width > 8
        and delimiter == ","
        and all(re.fullmatch(r"-?\d*", cell) for row in rows for cell in row.cells)
    ):
        raise InputError(f"line {line}: the commas may be decimal marks; separate the columns by semicolons")
    return places


def _may_name_columns(names: Sequence[str], rows: Sequence[Row], delimiter: str) -> bool:
    """Whether a line is laid out as a header. With only spaces to go by, long words make it a title."""
    as_wide = len(names) == len(rows[0].cells)
    return as_wide and (delimiter != " " or 2 * sum(len(name) <= 3 for name in names) > len(names) + 2)
