"""A record's modes, as MessagePack. A field may be added with a default; other changes need a migration."""

from typing import Any, Literal

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from monitor.modal.estimates import ModalEstimates
from monitor.modal.listing import OtherPeak, Spectrum
from monitor.modal.record import RecordModes, WindowFit

SCALARS = ("omega", "log_omega_sd", "log_omega_misfit", "decay", "decay_sd", "amplitude")


class Window(msgspec.Struct, array_like=True):
    modes: bytes  # a table with a row a mode: SCALARS, the shape, and the shape's standard deviations
    tracks: list[int]
    seconds: float
    explained: float = 1.0


class Record(msgspec.Struct, kw_only=True):
    form: Literal[1] = 1
    number: int
    time: float
    windows: list[Window]
    faults: dict[int, Any]  # a sensor's index to the kind of its fault
    noise: list[float]  # of each sensor
    temperature: float | None
    spectrum: bytes | None = None  # a table of three rows: frequency, measured and fitted
    other_peaks: list[tuple[float, Any]] = []
    warnings: list[str] = []
    quantities: list[Any] = []  # of each sensor; empty where all are acceleration


def table(values: ArrayLike) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def encode(record: Record) -> bytes:
    return msgspec.msgpack.encode(record)


def write(record: RecordModes, with_spectrum: bool = False) -> bytes:
    return encode(
        Record(
            number=int(record.record),
            time=float(record.time),
            windows=[
                Window(_rows(w.modes), w.tracks.tolist(), float(w.seconds), float(w.explained))
                for w in record.windows
            ],
            faults={int(sensor): kind for sensor, kind in record.faults.items()},
            noise=record.noise.tolist(),
            temperature=None if record.temperature is None else float(record.temperature),
            spectrum=write_spectrum(record.spectrum) if with_spectrum and record.spectrum else None,
            other_peaks=[(float(peak.frequency_hz), peak.kind) for peak in record.other_peaks],
            warnings=list(record.warnings),
            quantities=list(record.quantities),
        )
    )


def read(content: bytes, spectrum: bytes | None = None) -> RecordModes:
    stored = msgspec.msgpack.decode(content, type=Record)
    spectrum, sensors = stored.spectrum or spectrum, len(stored.noise)
    return RecordModes(
        record=stored.number,
        time=stored.time,
        windows=tuple(
            WindowFit(_estimates(w.modes, sensors), np.array(w.tracks, int), w.seconds, w.explained)
            for w in stored.windows
        ),
        faults=stored.faults,
        noise=np.array(stored.noise),
        spectrum=read_spectrum(spectrum) if spectrum else None,
        temperature=stored.temperature,
        other_peaks=tuple(OtherPeak(*peak) for peak in stored.other_peaks),
        warnings=tuple(stored.warnings),
        quantities=tuple(stored.quantities),
    )


def write_spectrum(spectrum: Spectrum) -> bytes:
    return table([spectrum.frequency_hz, spectrum.measured, spectrum.fitted])


def read_spectrum(content: bytes) -> Spectrum:
    return Spectrum(*np.frombuffer(content, "<f8").reshape(3, -1).tolist())


def _rows(modes: ModalEstimates) -> bytes:
    return table(
        np.column_stack([*(getattr(modes, name) for name in SCALARS), modes.shapes, modes.shapes_sd])
    )


def _estimates(content: bytes, sensors: int) -> ModalEstimates:
    rows = np.frombuffer(content, "<f8").reshape(-1, len(SCALARS) + 2 * sensors)
    scalars = {name: rows[:, column].copy() for column, name in enumerate(SCALARS)}
    shapes = rows[:, len(SCALARS) :]
    return ModalEstimates(**scalars, shapes=shapes[:, :sensors].copy(), shapes_sd=shapes[:, sensors:].copy())
