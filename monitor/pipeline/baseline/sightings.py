"""A record's windows as the noise model sees them: each mode's frequency, and how hard it was swinging."""

import numpy as np

from monitor.baseline.noise import FrequencyObservations
from monitor.modal.estimates import ModalEstimates
from monitor.modal.record import RecordModes, WindowFit
from sensors.arrays import FloatArray, IntArray

MOMENTS = np.linspace(0, 1, 33)[1:] - 1 / 64  # at which a window's amplitudes are averaged
LIFE = 5.0  # time constants, after which a mode says no more about its frequency


def sightings(
    evidence: RecordModes, tracks: IntArray, modes: IntArray, typical: ModalEstimates
) -> FrequencyObservations:
    """`tracks` of the record are the `modes` of `typical`, the baseline's."""
    mode_of = np.full(len(evidence.windows[0].modes), -1)
    mode_of[tracks] = modes
    weather = np.median(np.log(evidence.windows[0].modes.omega[tracks] / typical.omega[modes]))
    parts = []
    for window in evidence.windows:
        mode = mode_of[window.tracks]
        seen, mode = window.modes.take(mode >= 0), mode[mode >= 0]
        own, overall = _levels(window, seen, typical.amplitude[mode], typical)
        shift = np.log(seen.omega / typical.omega[mode])
        record = np.full(len(mode), evidence.record)
        parts.append(
            FrequencyObservations(
                record,
                mode,
                shift,
                seen.log_omega_sd,
                seen.log_omega_misfit,
                own,
                overall,
                0 * shift + weather,
            )
        )
    return FrequencyObservations.joined(parts)


def _levels(
    window: WindowFit, seen: ModalEstimates, usual: FloatArray, typical: ModalEstimates
) -> tuple[FloatArray, FloatArray]:
    """Functions of amplitude, averaged over the window with the weight that the fit gives each moment."""
    times = np.minimum(window.seconds, LIFE / seen.decay)[:, None] * MOMENTS  # (mode, moment)
    energy = np.exp(-2 * seen.decay[:, None] * times)
    middle = np.sum(energy * MOMENTS, axis=1, keepdims=True) / energy.sum(axis=1, keepdims=True)
    moments = energy * (middle - MOMENTS)
    weights = np.cumsum(moments, axis=1) - moments / 2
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
