"""From what was measured to each record's modes, with the values that the beam's keys give that stage."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import msgspec

from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.config.beam import BeamConfig
from monitor.modal.record import RecordModes, first_window, later_window
from monitor.modal.windows import MAX_WINDOWS, Block, Cursor, Lengths, cut, window_lengths
from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.frame import RATE_TOLERANCE
from sensors.recordings.recording import Recording, Run

UNKNOWN_PERIOD = 256  # samples, taken as the first mode's period where no model gives it


@dataclass(frozen=True)
class Listening:
    """Where a stream stands."""

    cursor: Cursor = field(default_factory=Cursor)
    records: int = 0
    latest: RecordModes | None = None  # of the latest record, from its windows so far


@dataclass(frozen=True)
class Heard:
    listening: Listening
    consumed: int  # the next block starts this many samples on
    record: RecordModes | None  # the latest, if the block added a window to it


def listen(config: BeamConfig, usual_noise: FloatArray | None, before: Listening, block: Block) -> Heard:
    """Take the next block, of `samples_wanted` samples or, at a gap or the stream's end, fewer."""
    size = lengths(config)
    piece = cut(size, before.cursor, block)
    cursor, record = piece.cursor, None
    if piece.window and before.cursor.window == 0:
        record = first_window(before.records + 1, piece.window, size.is_ambient, usual_noise)
    elif piece.window:
        record = later_window(before.latest, piece.window) if before.latest else None
        if record is None and cursor.window:  # it has faded: wait for the next onset
            cursor = replace(cursor, window=MAX_WINDOWS)
    after = Listening(cursor, record.record if record else before.records, record or before.latest)
    return Heard(after, piece.consumed, record)


def records_in(config: BeamConfig, usual_noise: FloatArray | None, recording: Recording) -> list[RecordModes]:
    """Each ring-down, or ambient window, in the recording."""
    config, listening, found = _at_rate(config, recording), Listening(), {}
    for run in recording.runs:
        position = 0
        while position < len(run.samples):
            block = block_at(config, recording, run, position, listening.cursor)
            heard = listen(config, usual_noise, listening, block)
            position, listening = position + heard.consumed, heard.listening
            if heard.record:
                found[heard.record.record] = heard.record
        listening = replace(listening, cursor=Cursor())
    return list(found.values())


def lengths(config: BeamConfig) -> Lengths:
    rate = config.sample_rate
    first_hz = _fundamental_hz(config.beam) if config.has_model else rate / UNKNOWN_PERIOD
    return window_lengths(rate, first_hz, config.excitation == "ambient", config.window_seconds)


def samples_wanted(config: BeamConfig, cursor: Cursor) -> int:
    """The length of the next block."""
    return lengths(config).wanted(cursor)


@lru_cache(maxsize=512)
def _fundamental_hz(beam: Beam) -> float:
    mesh = Mesh(beam, 12 * (len(beam.supports) or 2))
    return float(natural_modes(mesh.stiffness(), mesh.mass, 1).frequencies_hz[0])


def block_at(config: BeamConfig, recording: Recording, run: Run, position: int, cursor: Cursor) -> Block:
    time = (recording.start_time or 0.0) + (run.index + position) / recording.rate
    return Block(
        run.samples[position : position + samples_wanted(config, cursor)],
        recording.rate,
        time,
        run.temperature,
    )


def _at_rate(config: BeamConfig, recording: Recording) -> BeamConfig:
    """Windows keep their length in seconds where a recording's rate is well off the configured one."""
    if config.sensors and recording.runs and recording.runs[0].samples.shape[1] != len(config.sensors):
        raise InputError(
            f"{recording.name} has {recording.runs[0].samples.shape[1]} channels and "
            f'beam "{config.name}" has {len(config.sensors)} sensors. Samples are (time, sensor)'
        )
    is_close = abs(recording.rate - config.sample_rate) < RATE_TOLERANCE * config.sample_rate
    return config if is_close else msgspec.structs.replace(config, sample_rate=recording.rate)


def too_short(config: BeamConfig, recording: Recording) -> str | None:
    longest = max((len(run.samples) for run in recording.runs), default=0) / recording.rate
    needed = lengths(_at_rate(config, recording)).shortest / recording.rate
    if longest >= needed:
        return None
    return f"The longest unbroken stretch lasts {longest:.3g} s, and this beam needs {needed:.3g} s."
