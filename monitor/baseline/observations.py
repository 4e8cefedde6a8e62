"""A record's windows as the noise model sees them: each mode's frequency, and how hard it was swinging."""

from dataclasses import dataclass, fields

import numpy as np

from monitor.modal.estimates import ModalEstimates
from monitor.modal.record import RecordModes
from sensors.arrays import FloatArray, IntArray

MOMENTS = np.linspace(0, 1, 33)[1:] - 1 / 64  # at which a window's amplitudes are averaged
LIFE = 5.0  # time constants, after which a mode says no more about its frequency
TERMS = 3  # functions of an amplitude


@dataclass(frozen=True)
class FrequencyObservations:
    """Each row is one mode in one window."""

    record: IntArray
    track: IntArray
    shift: FloatArray  # log frequency, from the baseline's typical one
    sd: FloatArray
    misfit: FloatArray
    own_level: FloatArray  # (row, term): functions of the mode's amplitude
    overall_level: FloatArray  # and of the whole beam's
    weather: FloatArray  # the shift that the record's modes share

    @classmethod
    def joined(cls, parts: "list[FrequencyObservations]") -> "FrequencyObservations":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def observe(
    record: RecordModes, found: IntArray, tracks: IntArray, typical: ModalEstimates
) -> FrequencyObservations:
    """The modes `found` in the record are the `tracks` of `typical`."""
    first = record.windows[0].modes
    track_of = np.full(len(first), -1)
    track_of[found] = tracks
    weather = np.median(np.log(first.omega[found] / typical.omega[tracks]))
    parts = []
    for window in record.windows:
        track = track_of[window.tracks]
        seen, track = window.modes.take(track >= 0), track[track >= 0]
        parts.append(
            FrequencyObservations(
                np.full(len(track), record.record),
                track,
                np.log(seen.omega / typical.omega[track]),
                seen.log_omega_sd,
                seen.log_omega_misfit,
                *_levels(window.seconds, seen, typical.amplitude[track], typical),
                np.full(len(track), weather),
            )
        )
    return FrequencyObservations.joined(parts)


def _levels(
    seconds: float, seen: ModalEstimates, usual: FloatArray, typical: ModalEstimates
) -> tuple[FloatArray, FloatArray]:
    """Functions of amplitude, averaged over the window with the weight that the fit gives each moment."""
    if np.isnan(seen.decay).any() or np.isnan(typical.decay).any():  # a table gives no amplitudes either
        return np.zeros((len(seen), TERMS)), np.zeros((len(seen), TERMS))
    times = np.minimum(seconds, LIFE / seen.decay)[:, None] * MOMENTS  # (mode, moment)
    energy = np.exp(-2 * seen.decay[:, None] * times)
    middle = np.sum(energy * MOMENTS, axis=1, keepdims=True) / energy.sum(axis=1, keepdims=True)
    moments = energy * (middle - MOMENTS)
    weights = np.cumsum(moments, axis=1) - moments / 2 if seconds else np.ones_like(moments)
    weights /= weights.sum(axis=1, keepdims=True)

    own = (seen.amplitude / usual)[:, None] * np.sqrt(energy)
    envelopes = seen.amplitude * np.exp(-seen.decay * times[..., None])
    swing = np.linalg.norm(envelopes / seen.omega**2, axis=-1) / np.linalg.norm(
        typical.amplitude / typical.omega**2
    )
    shaking = np.linalg.norm(envelopes, axis=-1) / np.linalg.norm(typical.amplitude)
    own_terms = np.stack([np.log(own) / 4, own - 1, (own**2 - 1) / 3], axis=-1)
    overall_terms = np.stack([swing - 1, (swing**2 - 1) / 3, (shaking - 1) / 2], axis=-1)
    return np.einsum("km,kmt->kt", weights, own_terms), np.einsum("km,kmt->kt", weights, overall_terms)
