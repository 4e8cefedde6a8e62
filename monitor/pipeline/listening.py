"""From what was measured to each record's modes, with the values that the beam's keys give that stage."""

from dataclasses import replace
from functools import lru_cache

from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.config.beam import BeamConfig
from monitor.modal.forced import response_record
from monitor.modal.record import RecordModes
from monitor.modal.recorded import records_of
from monitor.modal.response_fit import MIN_LINES
from monitor.modal.stream import Expectation, hear
from monitor.modal.stream import Heard as Heard
from monitor.modal.stream import Listening as Listening
from monitor.modal.windows import Block, Cursor, Lengths, block_of
from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.recording import FrequencyResponse, Quantity, Recording, Run
from sensors.recordings.roles import quantity


def listen(config: BeamConfig, usual_noise: FloatArray | None, before: Listening, block: Block) -> Heard:
    """Take the next block, of `samples_wanted` samples or, at a gap or the stream's end, fewer."""
    block = (
        block if block.quantities else replace(block, quantities=_quantities(config, block.samples.shape[1]))
    )
    return hear(_expectation(config), usual_noise, before, block)


def records_in(
    config: BeamConfig, usual_noise: FloatArray | None, measurement: Recording | FrequencyResponse
) -> list[RecordModes]:
    """Each ring-down or ambient window in a recording, or the one record that a frequency response is."""
    if isinstance(measurement, FrequencyResponse):
        _check_channels(config, measurement.name, measurement.values.shape[1])
        return [response_record(1, measurement)]
    for run in measurement.runs[:1]:
        _check_channels(config, measurement.name, run.samples.shape[1])
    return records_of(_expectation(config), usual_noise, measurement)


def too_short(config: BeamConfig, measurement: Recording | FrequencyResponse) -> str | None:
    """Why it holds no record, if that is the reason."""
    if isinstance(measurement, FrequencyResponse):
        lines = len(measurement.frequency_hz)
        return None if lines >= MIN_LINES else f"The response has {lines} lines, and a fit needs {MIN_LINES}."
    longest = max((len(run.samples) for run in measurement.runs), default=0) / measurement.rate
    needed = _expectation(config).lengths(Cursor(rate=measurement.rate)).shortest / measurement.rate
    if longest >= needed:
        return None
    return f"The longest unbroken stretch lasts {longest:.3g} s, and this beam needs {needed:.3g} s."


def lengths(config: BeamConfig) -> Lengths:
    """As configured. The samples may ask for others."""
    return _expectation(config).lengths(Cursor())


def samples_wanted(config: BeamConfig, cursor: Cursor) -> int:
    """The length of the next block."""
    return _expectation(config).lengths(cursor).wanted(cursor)


def block_at(config: BeamConfig, recording: Recording, run: Run, position: int, cursor: Cursor) -> Block:
    return block_of(recording, run).part(position, position + samples_wanted(config, cursor))


def _quantities(config: BeamConfig, sensors: int) -> tuple[Quantity, ...]:
    """Frames do not say what they measure, so it is taken from the units that are configured for files."""
    given = config.recording.unit
    if not given or config.recording.sensitivity:
        return ()
    units = [given] * sensors if isinstance(given, str) else given
    found = tuple(quantity("", unit) or "acceleration" for unit in units)
    return found if len(found) == sensors and set(found) != {"acceleration"} else ()


def _expectation(config: BeamConfig) -> Expectation:
    first_hz = _fundamental_hz(config.beam) if config.has_model else None
    return Expectation(config.sample_rate, first_hz, config.excitation == "ambient", config.window_seconds)


@lru_cache(maxsize=512)
def _fundamental_hz(beam: Beam) -> float:
    mesh = Mesh(beam, 12 * (len(beam.supports) or 2))
    return float(natural_modes(mesh.stiffness(), mesh.mass, 1).frequencies_hz[0])


def _check_channels(config: BeamConfig, name: str, channels: int) -> None:
    if config.sensors and channels != len(config.sensors):
        raise InputError(
            f'{name} has {channels} channels and beam "{config.name}" has {len(config.sensors)} sensors. '
            "Samples are (time, sensor)"
        )
