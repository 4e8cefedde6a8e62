"""From the files and folders that a user names to the recordings in them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sensors.errors import InputError

SUFFIXES = frozenset(
    ".csv .tsv .txt .dat .asc .log .lvm .tdms .uff .unv .uff58 .mat .h5 .hdf5 .hdf .wav .npy .npz "  # noqa: SIM905
    ".xlsx .xlsm .xlsb .xls .ods .parquet".split()
)
NOTES = ("readme", "notes", "license", "licence")


def recording_paths(paths: Iterable[str | Path]) -> list[Path]:
    """Files as they are given, and each folder's recordings in natural order: 2 comes before 10."""
    found = []
    for path in map(Path, paths):
        try:
            if path.is_dir():
                found += _in_folder(path)
            elif path.exists():
                found.append(path)
            else:
                raise InputError(f"{path}: no such file or folder")
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return found


def check_no_recording(report: Path) -> None:
    """`--report a.csv b.csv` is an easy slip, and must not cost a.csv. An earlier report starts with `<`."""
    with suppress(OSError):  # which writing it will explain
        if report.suffix.lower() in SUFFIXES and report.is_file():
            with report.open("rb") as file:
                if file.read(64).lstrip()[:1] not in (b"", b"<"):
                    raise InputError(
                        f"{report} seems to be a recording, and the report would replace it. "
                        "Give the report a name of its own, as in --report report.html"
                    )


def _in_folder(folder: Path) -> list[Path]:
    files = sorted(filter(_is_recording, folder.iterdir()), key=_natural)
    if not files:
        raise InputError(
            f"{folder} holds no recording: no file there ends in {', '.join(sorted(SUFFIXES))}. "
            "Name the files themselves, or the folder that holds them"
        )
    return files


def _is_recording(path: Path) -> bool:
    is_litter = path.name.startswith((".", "~$")) or path.stem.lower() in NOTES
    return path.suffix.lower() in SUFFIXES and not is_litter and path.is_file()


def _natural(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name
