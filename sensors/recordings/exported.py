"""The header of a record that `beamwatch export` wrote, by which it is known again."""

import re
from pathlib import Path

# Any delimiter, quotes and a byte-order mark, as a spreadsheet may have saved it since.
_START = re.compile(rb"\W*time\W+beamwatch_1\b")


def exported_header(channels: int, has_temperature: bool) -> list[str]:
    names = [f"beamwatch_{number}" for number in range(1, channels + 1)]
    return ["time", *names] + (["temperature"] if has_temperature else [])


def is_exported(path: Path) -> bool:
    """If so, its samples are already scaled, signed and in the order of the sensors."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(_START.match(file.read(64).replace(b"\0", b"")))
    except OSError:  # which reading it will explain
        return False
