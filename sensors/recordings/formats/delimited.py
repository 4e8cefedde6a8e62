"""CSV and its relatives."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sensors.errors import InputError
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Blocks, Table
from sensors.recordings.text.cells import NO_DELIMITER, SPACE
from sensors.recordings.text.header import read_header
from sensors.recordings.text.layout import Layout, find_layout
from sensors.recordings.text.lines import Lines, TextFile
from sensors.recordings.text.rows import RowReader, data_lines, head_rows

DELIMITER_NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    SPACE: "spaces",
    NO_DELIMITER: "one column",
}


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    file = TextFile.at(path, options.encoding)
    lines = file.head()
    layout = find_layout(lines, options)
    delimiter = DELIMITER_NAMES.get(layout.delimiter, layout.delimiter)
    mark = "comma" if "," in layout.decimals else "point"
    yield text_table(f"text ({file.encoding}, {delimiter}, decimal {mark})", lines, layout, file.blocks)


def text_table(format: str, head: list[str], layout: Layout, lines: Callable[[], Iterator[Lines]]) -> Table:
    def blocks(wanted: Sequence[int]) -> Blocks:
        reader = RowReader(layout, wanted)
        for block in data_lines(lines(), layout, notes):
            yield reader.read(block), block.done
            reader.check()
        notes.extend(reader.notes() + _against_length(header.length, reader.rows, layout.filled))

    header = read_header(head, layout)
    notes = [*layout.notes, *header.notes]
    if layout.delimiter == NO_DELIMITER and "" in "\n".join(head[layout.start :]).strip().split("\n"):
        notes.append("its empty lines are passed over. If they stand for lost samples, write NaN in them")
    return Table(format, header.columns, head_rows(head, layout), blocks, notes)


def _against_length(stated: int | None, rows: int, width: int) -> list[str]:
    if not stated or stated <= rows:
        return []
    if rows > 8 and width > 1 and abs(stated - rows * width) <= width:
        raise InputError(
            f"it states {stated} samples and has {rows} lines of {width}, so one signal seems to run on from "
            "line to line. Save it with one line for each instant"
        )
    return [f"it states {stated} samples and holds {rows}, so it may have been cut off"]
