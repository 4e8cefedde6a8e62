"""The members' Rayleigh damping, α and β. It drifts from record to record, and raises no alarm."""

import numpy as np

from monitor.beam.stepping import decay_rates
from monitor.modal.estimates import ModalEstimates
from monitor.smoother import ensemble
from sensors.arrays import FloatArray

DRIFT = 0.2  # from one record to the next, of the most that the measured decay allows
FIRST_SPREAD = 3.0
LAW_FLOOR = 0.01  # relative error of Rayleigh's law, beyond what the baseline showed


def follow_damping(
    carried: FloatArray | None, modes: ModalEstimates, usual: ModalEstimates, members: int, seed: list[int]
) -> FloatArray | None:
    if np.isnan(modes.decay).any() or np.isnan(usual.decay).any():
        return carried
    draws = np.random.default_rng(seed).standard_normal((members, 2 + len(modes)))
    draws -= draws.mean(axis=0)
    most = 2 * np.array([modes.decay.min(), np.min(modes.decay / modes.omega**2)])
    prior = FIRST_SPREAD * most * draws[:, :2] if carried is None else carried + DRIFT * most * draws[:, :2]
    slopes = decay_rates(modes.omega, *np.eye(2)[:, :, None])
    noise = np.diag(modes.decay_sd**2 + ((LAW_FLOOR + _law_misfit(usual)) * modes.decay) ** 2)
    return ensemble.update(prior, modes.decay - prior @ slopes, slopes, prior, noise, draws[:, 2:])


def _law_misfit(modes: ModalEstimates) -> float:
    terms = (
        np.column_stack([np.ones(len(modes)), (modes.omega / modes.omega[-1]) ** 2]) / modes.decay[:, None]
    )
    errors = terms @ np.linalg.lstsq(terms, np.ones(len(modes)))[0] - 1
    return float(np.sqrt(np.sum(errors**2) / max(len(modes) - 2, 1)))
