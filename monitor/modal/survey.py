"""The modes in one recording or frequency response of an unknown structure."""

from monitor.modal.excitation import strength, whole_record
from monitor.modal.forced import free_stretches, measured_response, response_record, with_hits
from monitor.modal.listing import Mode, described
from monitor.modal.record import RecordModes, ringdown_record
from monitor.modal.windows import MIN_SAMPLES, block_of
from sensors.errors import InputError
from sensors.recordings.recording import FrequencyResponse, Measurement, Recording


def survey(measurement: Measurement) -> RecordModes:
    """Of a recording, from its strongest stretch without a gap. A clipped channel still has frequencies."""
    record = _record(measurement)
    for sensor, kind in record.faults.items():
        name = "".join(getattr(measurement, "channels", ())[sensor : sensor + 1]) or sensor + 1
        record = record.with_warning(f"Channel {name} is {kind}, and was left out.")
    return record


def _record(measurement: Measurement) -> RecordModes:
    if isinstance(measurement, FrequencyResponse):
        return response_record(1, measurement)
    if not isinstance(measurement, Recording):
        raise InputError(
            f"{measurement.name} is a table of frequencies, so its modes are already found. "
            "`beamwatch track` follows such a table"
        )
    longest = max((len(run.samples) for run in measurement.runs), default=0)
    if longest < MIN_SAMPLES:
        raise InputError(
            f"{measurement.name} has {longest} samples in a row; modes need {MIN_SAMPLES} or more"
        )
    run = max(
        (run for run in measurement.runs if len(run.samples) >= MIN_SAMPLES),
        key=lambda run: strength(run.samples),
    )
    block = block_of(measurement, run)
    if run.force is not None:
        blows = [(block.part(start, end), hits) for start, end, hits in free_stretches(run.force) or []]
        if blows := [(free, hits) for free, hits in blows if len(free.samples) >= MIN_SAMPLES]:
            free, hits = max(blows, key=lambda blow: strength(blow[0].samples))
            return with_hits(ringdown_record(1, free, None, uses_clipped=True)[0], hits)
        if response := measured_response(measurement.name, block, run.force):
            return response_record(1, response)
    return whole_record(1, block, None, expects_ambient=False, uses_clipped=True)


def find_modes(measurement: Measurement) -> list[Mode]:
    return described(survey(measurement).modes)
