"""One module a format, each with `open_table(path, options)`. A file's first bytes outrank its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from sensors.decoding import marked_encoding
from sensors.errors import InputError
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Column, Table

SIGNATURES = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04.{26}[^\0]*?\.npy",
    "parquet": rb"PAR1",
    "excel": rb"PK\x03\x04.{26}(xl/|mimetypeapplication/vnd.oasis.opendocument.spreadsheet)",
    "hdf5": rb"\x89HDF|MATLAB 7\.3",
    "matlab": rb"MATLAB \d",
    "tdms": rb"TDSm",
    "wav": rb"(RIFF|RIFX|RF64)....WAVE",
    "uff": rb"\s* {4}-1 *\r?\n +\d+b?\s",
    "lvm": rb"LabVIEW Measurement",
}
SUFFIXES = {
    ".npy": "npy", ".npz": "npz", ".mat": "matlab", ".h5": "hdf5", ".hdf5": "hdf5",
    ".tdms": "tdms", ".wav": "wav", ".parquet": "parquet",
}  # fmt: skip
OFFICE = rb"PK\x03\x04|\xd0\xcf\x11\xe0"  # how a workbook begins, and much else
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# Instruments' own formats, by their suffix or by how they begin.
VENDORS = {
    r"\.wfm|\.isf|:WFMPRE|:WFMP:|.{0,16}WAVEDESC|\.trc|\.psdata": "an oscilloscope's own waveform file",
    r"\.d7d|\.dxd|\.dxz|\.d7z": "a Dewesoft file",
    r"\.ide": "an enDAQ recording",
    r"MDF {5}": "an ASAM MDF file",
    r"\|CF,": "an imc FAMOS file",
    r"\.m(ini)?seed|\.sac": "a seismic recorder's file",
    r"SQLite format 3": "an SQLite database",
    r"ARROW1": "an Arrow or Feather file",
}
REFUSED = {
    OFFICE: "it is an archive or a document. Unpack it; if it is a workbook, end its name in .xlsx or .xls",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd": "it is compressed. Unpack it first",
    rb"TDSh": "it is only the index of a TDMS file. Name the .tdms file beside it",
    rb"version https://git-lfs": "it is a Git LFS pointer, not the data. Fetch them with `git lfs pull`",
    rb'\s*(\{\s*"|\[\s*[\[{]|<[?!a-z])': "it is JSON, XML or HTML. Save the recording as CSV",
}
EXTRAS = {"h5py": "hdf5", "nptdms": "tdms", "pyuff": "uff", "python_calamine": "excel", "pyarrow": "parquet"}
OUR_PARSERS = ("delimited", "lvm")


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    name = None
    try:
        name = _format(path)
        with import_module(f"{__name__}.{name}").open_table(path, options) as table:
            yield replace(table, format=_printable(table.format), columns=list(map(_tidy, table.columns)))
    except InputError:
        raise
    except ModuleNotFoundError as error:
        if error.name not in EXTRAS:
            raise
        raise InputError(
            f"this format needs {error.name}. Run pip install 'beamwatch[{EXTRAS[error.name]}]'"
        ) from None
    except Exception as error:  # the formats' libraries raise anything at a damaged file
        if isinstance(error, OSError) and error.strerror and not path.is_file():
            raise InputError(error.strerror.lower()) from None
        if isinstance(error, OSError) and name in (None, *OUR_PARSERS):
            raise InputError(f"it cannot be read: {error.strerror}") from None
        if name in (None, *OUR_PARSERS):
            raise
        raise InputError(
            f"it is damaged, cut off or not in the {name} format "
            f"({_printable(str(error)[:200]) or type(error).__name__}). Copy or export it again"
        ) from None


def _printable(text: str) -> str:
    """Names from a file are shown in terminals, where a control character would act."""
    return "".join(character if character.isprintable() else " " for character in text)


def _tidy(column: Column) -> Column:
    return replace(column, name=_printable(column.name), unit=_printable(column.unit))


def _format(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise InputError("it is a folder or a pipe. Name one file; `beamwatch publish` reads a pipe")
    with path.open("rb") as file:
        start = file.read(512)
    if not start:
        raise InputError("it is empty. Export the recording again")
    if encoding := marked_encoding(start):
        start = start.decode(encoding, "ignore").encode()
    for name, signature in SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return name
    suffix = path.suffix.lower()
    if suffix in WORKBOOKS and re.match(OFFICE, start):
        return "excel"
    for mark, what in VENDORS.items():
        if re.fullmatch(mark, suffix) or re.match(mark.encode(), start, re.DOTALL):
            raise InputError(f"it is {what}, which cannot be read. Export it as CSV from its own software")
    for signature, reason in REFUSED.items():
        if re.match(signature, start):
            raise InputError(reason)
    return SUFFIXES.get(suffix, "delimited")
