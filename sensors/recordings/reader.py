"""From a file to a recording."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sensors.errors import InputError
from sensors.recordings.options import Choice, ReadOptions
from sensors.recordings.recording import Recording, Run


def read_recording(
    path: str | Path,
    channels: Sequence[Choice] | None = None,
    options: ReadOptions = ReadOptions(),
    default_rate: float | None = None,
) -> Recording:
    path = Path(path)
    if path.suffix == ".npy":
        values = np.load(path).astype(float)
        values = values.reshape(len(values), -1)
        names = [str(n + 1) for n in range(values.shape[1])]
    else:
        lines = path.read_text("latin-1").splitlines()
        delimiter = "\t" if path.suffix == ".lvm" else ","
        start = next((n for n, line in enumerate(lines) if line.startswith("X_Value")), 0)
        names = [name.strip() for name in lines[start].split(delimiter) if name != "Comment"]
        values = np.loadtxt(lines[start + 1 :], delimiter=delimiter, ndmin=2)
    columns = dict(zip(names, values.T, strict=True))
    time, temperature = columns.pop("time", columns.pop("X_Value", None)), columns.pop("temperature", None)
    rate = options.rate or (default_rate if time is None else (len(time) - 1) / (time[-1] - time[0]))
    if rate is None:
        raise InputError(f"{path} states no sample rate. Give it with --rate")
    chosen = [c if isinstance(c, str) else names[c - 1] for c in channels or columns]
    samples = np.column_stack([columns[name] for name in chosen])
    run = Run(0, samples, None if temperature is None else float(temperature.mean()))
    return Recording(path.name, tuple(chosen), float(rate), (run,))
