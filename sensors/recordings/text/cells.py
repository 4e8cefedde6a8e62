"""From a line to its cells, and from a cell to a number."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable

from sensors.recordings.units import is_unit, ratio

SPACE = " "  # as a delimiter: any run of blanks
NO_DELIMITER = "\n"  # one column
MISSING = re.compile(
    r"|[-+]?(nan|inf|infinity|∞)|n/?a|null|none|-+|#[a-z/0]+[!?]?|ovf|overflow", re.IGNORECASE
)


def _number_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping} '’][0-9]{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][-+]?[0-9]+)?")


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '’"),
    ",": str.maketrans("dD,", "ee.", ". '’"),
}
# A number with its name before it or its unit after it, as in x=0.25 or 0.25 g.
DRESSED = re.compile(r"(?:([^\W\d]\w*) ?[:=] ?)?([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\d\s.,].{0,11})?")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == NO_DELIMITER:
        cells = [line.strip().strip('"')]
    elif '"' in line:
        line = " ".join(line.split()) if delimiter == SPACE else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == SPACE else delimiter)
    return [cell.strip() for cell in cells] if line.isascii() else [_plain(cell) for cell in cells]


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").strip("\ufeff").strip()


def has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


def is_number(cell: str) -> bool:
    return bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell))


def is_missing(cell: str) -> bool:
    return bool(MISSING.fullmatch(cell))


def number(cell: str, decimal: str) -> float:
    """NaN for a cell that says it has no value; a ValueError for anything else but a number."""
    if NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(TO_PYTHON[decimal]))
    if is_missing(cell):
        return math.nan
    raise ValueError(cell)


def undressed(cell: str) -> tuple[str, str, str]:
    """The name, the number and the unit. Any other cell comes back whole, as the number."""
    found = None if is_number(cell) else DRESSED.fullmatch(cell)
    if found and is_number(found[2]) and (not found[3] or is_unit(found[3])):
        return found[1] or "", found[2], found[3] or ""
    return "", cell, ""


def dressed_number(cell: str, decimal: str, name: str, unit: str) -> float:
    """In the column's unit, from which a meter that changes its range may depart."""
    own_name, value, own_unit = undressed(cell.strip())
    if own_name not in ("", name):
        raise ValueError(cell)
    return number(value, decimal) * (ratio(own_unit, unit) if own_unit else 1.0)


def proven_decimal(cells: Iterable[str]) -> str | None:
    """The mark that most cells can only be read with: 0,125 and 1,25 prove a comma, but 1,250 does not."""
    lead = sum(bool(NUMBER["."].fullmatch(cell)) - bool(NUMBER[","].fullmatch(cell)) for cell in cells)
    return None if not lead else "." if lead > 0 else ","
