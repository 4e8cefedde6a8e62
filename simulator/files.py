"""Simulated records as CSV files."""

from pathlib import Path

import numpy as np

from monitor.config.beam import BeamConfig
from sensors.errors import InputError
from simulator.records import channel_names, simulate_record

RECORDS_AFTER_CHANGE = 5
MIN_DIGITS = 5


def records_to_tell_the_story(config: BeamConfig) -> int:
    """The baseline, every scheduled change, and a few more."""
    truth = config.simulation
    grown = [item.from_record + item.grows_over - 1 for item in (*truth.damage, *truth.added_masses)]
    changes = [
        item.until_record or item.from_record for item in (*truth.damage, *truth.added_masses, *truth.faults)
    ]
    return max([config.baseline_records, *grown, *changes]) + RECORDS_AFTER_CHANGE


def record_path(folder: Path, number: int, count: int) -> Path:
    """Names sort in the records' order."""
    return folder / f"simulated-{number:0{max(MIN_DIGITS, len(str(count - 1)))}d}.csv"


def write_record(config: BeamConfig, number: int, path: Path) -> None:
    """The file appears whole or not at all."""
    record = simulate_record(config, number)
    names = ["time", *channel_names(config)]
    columns = [np.arange(len(record.samples)) / config.sample_rate, *record.samples.T]
    if record.temperature is not None:
        names.append("temperature")
        columns.append(np.full(len(record.samples), record.temperature))
    formats = ["%.12g"] + ["%.8g"] * (len(columns) - 1)
    unfinished = path.with_name(f".{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            np.savetxt(
                unfinished, np.column_stack(columns), formats, ",", header=",".join(names), comments=""
            )
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give --out a folder that can be written to") from None
