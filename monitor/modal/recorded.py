"""The records in a whole recording. Unlike a stream, it may hold the force, and can be heard twice."""

from dataclasses import replace

import numpy as np

from monitor.modal.excitation import EXPLAINED, MANY_HITS, fades
from monitor.modal.forced import free_stretches, measured_response, response_record, with_hits
from monitor.modal.record import RecordModes
from monitor.modal.stream import (
    AMBIENT_WARNING,
    DRIVEN_WARNING,
    SETTLED_STRIKES,
    Expectation,
    Listening,
    hear,
)
from monitor.modal.windows import Block, Cursor, block_of
from sensors.arrays import FloatArray
from sensors.recordings.recording import Recording, Run

CLEAN = 0.1  # misfit of the frequency over the half width: a randomly driven mode leaves more
LOUDER = 3.0  # the variance in ring-downs, over that of the rest of their recording


def records_of(
    expected: Expectation, usual_noise: FloatArray | None, recording: Recording
) -> list[RecordModes]:
    found = [record for run in recording.runs for record in _in_run(expected, usual_noise, recording, run)]
    return [replace(record, record=number) for number, record in enumerate(found, start=1)]


def _in_run(
    expected: Expectation, usual_noise: FloatArray | None, recording: Recording, run: Run
) -> list[RecordModes]:
    block = block_of(recording, run)
    if run.force is not None:
        if blows := free_stretches(run.force):
            struck = replace(expected, is_ambient=False)
            return [
                with_hits(record, hits)
                for start, end, hits in blows
                for record in _heard(struck, usual_noise, block.part(start, end), is_struck=True)[:1]
            ]
        if response := measured_response(recording.name, block, run.force):
            return [response_record(1, response)]
    found = _heard(expected, usual_noise, block)
    if expected.is_ambient or _are_ringdowns([record for record in found if len(record.modes)], block):
        return found
    steady = _heard(replace(expected, is_ambient=True, window_seconds=None), usual_noise, block)
    if not any(len(record.modes) and not record.windows[0].seconds for record in steady):
        return found if any(len(record.modes) for record in found) else steady or found
    return [record.with_warning(AMBIENT_WARNING) for record in steady]


def _heard(
    expected: Expectation, usual_noise: FloatArray | None, block: Block, is_struck: bool = False
) -> list[RecordModes]:
    listening = Listening(Cursor(struck=is_struck), strikes=SETTLED_STRIKES)
    position, found = 0, {}
    while position < len(block.samples):
        wanted = expected.lengths(listening.cursor).wanted(listening.cursor)
        heard = hear(expected, usual_noise, listening, block.part(position, position + wanted))
        position, listening = position + heard.consumed, heard.listening
        if heard.record:
            found[heard.record.record] = heard.record
    return list(found.values())


def _are_ringdowns(records: list[RecordModes], block: Block) -> bool:
    """Chance makes a window of ambient vibration look like a ring-down now and then, but not a good one."""
    if not records or sum(DRIVEN_WARNING in record.warnings for record in records) > len(records) / 3:
        return False
    if (
        len(records) >= MANY_HITS
        and np.median([record.windows[0].explained for record in records]) < EXPLAINED
    ):
        return False  # as under traffic
    modes = [record.windows[0].modes for record in records]
    misfits = [(one.log_omega_misfit * one.omega / one.decay)[one.amplitude.argmax()] for one in modes]
    if max(misfits) < CLEAN:
        return True
    is_ringing, fading = np.zeros(len(block.samples), bool), 0
    for record in records:
        end = round((record.time - block.time) * block.rate)
        span = slice(max(end - round(sum(window.seconds for window in record.windows) * block.rate), 0), end)
        is_ringing[span] = True
        fading += fades(block.samples[span])
    if is_ringing.mean() > 0.5:
        return len(records) == 1 or fading > len(records) / 2
    loud, rest = (np.var(block.samples[chosen], axis=0).sum() for chosen in (is_ringing, ~is_ringing))
    return bool(loud > LOUDER * rest)
