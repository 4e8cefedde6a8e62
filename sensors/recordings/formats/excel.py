"""Excel and OpenDocument workbooks. A sheet is read as the text that it would be saved as."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from msgspec import structs
from python_calamine import CalamineWorkbook

from sensors.errors import InputError
from sensors.recordings.formats.delimited import text_table
from sensors.recordings.options import ReadOptions, setting
from sensors.recordings.table import HEAD_ROWS, Table
from sensors.recordings.text.layout import find_layout
from sensors.recordings.text.lines import Lines

BLOCK_LINES = 10_000
MINOR_SHEET = 0.1  # of the longest sheet's rows: a shorter one holds remarks or settings


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    def blocks() -> Iterator[Lines]:
        for first in range(0, len(lines), BLOCK_LINES):
            yield Lines(
                first, lines[first : first + BLOCK_LINES], min(1.0, (first + BLOCK_LINES) / len(lines))
            )

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        heights = {name: book.get_sheet_by_name(name).height for name in book.sheet_names}
        name = _choose(heights, options.dataset)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    lines = ["\t".join(map(_text, row)) for row in rows]
    head = lines[: 2 * HEAD_ROWS]
    # A single column may be a CSV file that the spreadsheet did not take apart.
    layout = find_layout(head, structs.replace(options, delimiter="\t") if len(rows[0]) > 1 else options)
    table = text_table(f"workbook (sheet {name!r})", head, layout, blocks)
    if others := [repr(own) for own, height in heights.items() if height and own != name]:
        table.notes.append(f"its other sheets are left out: {', '.join(others)}")
    yield table


def _choose(heights: dict[str, int], dataset: str | None) -> str:
    filled = [name for name, height in heights.items() if height]
    if not filled:
        raise InputError("its sheets are empty. Export the recording again")
    long = [name for name in filled if heights[name] > MINOR_SHEET * max(heights.values())]
    found = long if dataset is None else [name for name in filled if name == dataset]
    if len(found) != 1:
        raise InputError(
            f"its sheets are {', '.join(map(repr, filled))}. Choose one with {setting('dataset')}"
        )
    return found[0]


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()} s"
    if isinstance(cell, int | float):
        return repr(float(cell)).removesuffix(".0")
    return re.sub(r'[\t\r\n"]', " ", str(cell))
