"""A text file as blocks of whole lines."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sensors.decoding import AS_WESTERN, likely_encoding
from sensors.errors import InputError
from sensors.recordings.options import setting
from sensors.recordings.table import HEAD_ROWS

MAX_LINE = 2**16  # characters
BLOCK_CHARACTERS = 2**20


@dataclass(frozen=True)
class Lines:
    first: int  # the number of the first, counted from 0
    lines: list[str]
    done: float  # the share of the file that is read
    is_unfinished: bool = False  # the file ends within the last line


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str

    @classmethod
    def at(cls, path: Path, encoding: str | None) -> "TextFile":
        with path.open("rb") as file:
            return cls(path, encoding or likely_encoding(file.read(MAX_LINE)))

    def head(self) -> list[str]:
        with self.path.open(encoding=self.encoding, errors=AS_WESTERN) as file:
            start = self._read(file)[:MAX_LINE].rstrip("\0")
        start = "".join(start.split("\n")[:200])
        if sum(character < " " and character != "\t" for character in start) > 0.02 * len(start) + 2:
            raise InputError(
                "it is in an unknown binary format, probably an instrument's own. Export it from the "
                "instrument's software as CSV, or as another format in docs/recordings.md; "
                f"if it is text, give {setting('encoding')}"
            )
        return next(self.blocks(), Lines(0, [], 1.0)).lines[: 2 * HEAD_ROWS]

    def blocks(self) -> Iterator[Lines]:
        size, number, rest = self.path.stat().st_size, 0, ""
        with self.path.open("rb") as raw, io.TextIOWrapper(raw, self.encoding, AS_WESTERN) as file:
            text = self._read(file).removeprefix("\ufeff")
            while text:
                lines = (rest + text).split("\n")
                text = self._read(file)
                # A card that lost power ends in zero bytes.
                rest = lines.pop().rstrip("\0\x1a")
                if max(map(len, (rest, *lines))) > MAX_LINE:
                    line = number + next(n for n, line in enumerate((*lines, rest)) if len(line) > MAX_LINE)
                    raise InputError(
                        f"line {line + 1} is longer than the limit of {MAX_LINE} characters. "
                        "Save it with one line for each instant and one column for each channel"
                    )
                is_unfinished = bool(rest and not text)
                yield Lines(number, lines + [rest] * is_unfinished, raw.tell() / max(size, 1), is_unfinished)
                number += len(lines)

    def _read(self, file: io.TextIOWrapper) -> str:
        try:
            return file.read(BLOCK_CHARACTERS)
        except UnicodeError:
            raise InputError(f"it is not in {self.encoding}. Give the right {setting('encoding')}") from None
