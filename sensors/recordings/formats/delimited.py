"""CSV and its relatives."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Blocks, Table
from sensors.recordings.text.cells import NO_DELIMITER, SPACE
from sensors.recordings.text.header import read_header
from sensors.recordings.text.layout import find_layout
from sensors.recordings.text.lines import TextFile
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
    def blocks(wanted: Sequence[int]) -> Blocks:
        reader = RowReader(layout, wanted)
        for block in data_lines(file.blocks(), layout, notes):
            yield reader.read(block), block.done
            reader.check()
        notes.extend(reader.notes())

    file = TextFile.at(path, options.encoding)
    lines = file.head()
    layout = find_layout(lines, options)
    notes = list(layout.notes)
    if layout.delimiter == NO_DELIMITER and "" in "\n".join(lines[layout.start :]).strip().split("\n"):
        notes.append("its empty lines are passed over. If they stand for lost samples, write NaN in them")
    mark = "comma" if "," in layout.decimals else "point"
    description = (
        f"text ({file.encoding}, {DELIMITER_NAMES.get(layout.delimiter, layout.delimiter)}, decimal {mark})"
    )
    yield Table(description, read_header(lines, layout), head_rows(lines, layout), blocks, notes)
