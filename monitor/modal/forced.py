"""Records whose force was measured: frequency responses, and tests with a hammer or a shaker."""

from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft, rfftfreq

from monitor.modal.estimates import ModalEstimates
from monitor.modal.listing import spectrum_of
from monitor.modal.power import power_of
from monitor.modal.record import RecordModes, WindowFit
from monitor.modal.response_fit import MIN_LINES, fit_response, response_noise
from monitor.modal.sensor_check import Faults
from monitor.modal.windows import MIN_SAMPLES, Block
from sensors.arrays import FloatArray
from sensors.recordings.recording import FrequencyResponse

TOUCH = 0.02  # of the largest force: less is the hammer's own ringing
TOUCH_SD = 8.0  # of the force channel's noise
IMPULSIVE = 0.2  # share of the time in which a hammer may be in touch
DOUBLE = 0.2  # a hit is a bounce if it follows within this share of the longest wait
SEGMENTS = 4  # of a shaker's record, before they overlap
DRIVEN = 1e-4  # of the force's greatest power: outside the shaker's band, a response is noise over noise


def free_stretches(force: FloatArray) -> list[tuple[int, int, int]] | None:
    """After each blow of a hammer: its first free sample, the end, and its hits. None for other forces."""
    size = np.abs(force - np.median(force))
    touching = np.flatnonzero(size > max(TOUCH * size.max(), TOUCH_SD * 1.48 * np.median(size)))
    if not 0 < len(touching) < IMPULSIVE * len(force):
        return None
    waits = np.diff(touching, append=len(force))
    lasts = np.flatnonzero(waits > max(min(DOUBLE * waits.max(), 50 * MIN_SAMPLES), MIN_SAMPLES))
    stretches = []
    for first, last in zip([0, *(lasts + 1)], lasts, strict=False):
        blow = size[touching[first] : touching[last] + 1]
        is_hard = blow > blow.max() / 4
        pulse = int(np.count_nonzero(is_hard))  # the foot of a pulse is about as long as its top
        apart = np.diff(np.flatnonzero(blow > blow.max() / 10))
        start, end = touching[last] + 1 + pulse // 2, touching[last] + waits[last]
        stretches.append(
            (
                int(start),
                int(end if end == len(force) else end - pulse),
                1 + int(np.sum(apart > 2 * pulse + 8)),
            )
        )
    return stretches or None


def measured_response(name: str, block: Block, force: FloatArray) -> FrequencyResponse | None:
    """The H1 estimate under a shaker. None where the force does not explain the motion."""
    length = len(force) // SEGMENTS
    if length < 4 * MIN_LINES or not np.ptp(force):
        return None
    signals = np.column_stack([force, block.samples])
    pieces = sliding_window_view(signals - signals.mean(axis=0), length, axis=0)[:: length // 4]
    transforms = rfft(pieces * np.hanning(length))
    cross = np.mean(transforms[:, :1].conj() * transforms, axis=0).T[2:]
    driving = cross[:, 0].real
    explained = power_of(cross[:, 1:]).sum(axis=1) / (driving + 1e-300)
    if explained.sum() < power_of(transforms[:, 1:, 2:]).mean(axis=0).sum() / 2:
        return None
    is_driven = driving > DRIVEN * driving.max()
    values = cross[is_driven, 1:] / driving[is_driven, None]
    hz = rfftfreq(length, 1 / block.rate)[2:][is_driven]
    return FrequencyResponse(
        name, (), hz, values, block.time + block.seconds, block.temperature, (), block.quantities
    )


def response_record(record: int, response: FrequencyResponse) -> RecordModes:
    is_line = np.isfinite(response.values).all(axis=1) & (response.frequency_hz > 0)
    hz, values = response.frequency_hz[is_line], np.asarray(response.values[is_line], complex)
    used = np.abs(values).any(axis=0)
    faults: Faults = dict.fromkeys(np.flatnonzero(~used).tolist() if used.any() else [], "dead")
    nothing = WindowFit(ModalEstimates.none(len(used)), np.empty(0, int), 0.0)
    time, noise = response.start_time or 0.0, np.ones(len(used))
    empty = RecordModes(
        record, time, (nothing,), faults, noise, None, response.temperature, quantities=response.quantities
    )
    if len(hz) < MIN_LINES or not used.any():
        return empty
    fit = fit_response(hz, values[:, used], tuple(compress(response.quantities, used)))
    return replace(
        empty,
        windows=(WindowFit(fit.modes.among(used), np.arange(len(fit.modes)), 0.0),),
        noise=np.median(response_noise(values), axis=0),
        spectrum=spectrum_of(hz, fit.measured, fit.fitted),
        other_peaks=fit.other_peaks,
    )


def with_hits(record: RecordModes, hits: int) -> RecordModes:
    warning = f"The hammer hit {hits} times. The fit starts after the last, so fast modes are weak."
    return record.with_warning(warning) if hits > 1 else record
