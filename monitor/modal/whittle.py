"""One resonance under a random load, fitted to a band of the periodogram by Whittle's likelihood."""

import numpy as np

from monitor.modal.peaks import Peak
from sensors.arrays import FloatArray

# Parameters: centre, log half width, log height, log background, the slopes of the load and the background
# against log frequency, and artanh of the background's coherence with the mode. The priors only hold what the
# band does not decide.
PRIOR_SD = np.array([np.inf, 3.0, 10.0, 5.0, 3.0, 3.0, 0.7])
MAX_STEP = np.array([1.0, 0.7, 1.5, 2.0, 5.0, 5.0, 0.7])  # the first in half widths


def fit_resonance(
    at: FloatArray, power: FloatArray, averages: int, peak: Peak
) -> tuple[FloatArray, FloatArray, float]:
    """Fisher scoring: the parameters, their standard deviations, and the gain over a background alone."""
    height = power[np.abs(at - peak.centre) <= peak.half_width + averages].mean()
    background = min(np.quantile(power, 0.25), height / 10)
    start = np.array([peak.centre, np.log(peak.half_width), np.log(height), np.log(background / 2), 0, 0, 0])
    parameters, caution = start, 1.0
    cost, gradient, information = _score(parameters, start, at, power, averages)
    for _ in range(40):
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 1e-3 or caution < 1e-3:
            break
        limit = MAX_STEP * np.append(np.exp(parameters[1]), np.ones(len(start) - 1))
        trial = parameters + caution * step / max(1.0, np.abs(step / limit).max())
        score = _score(trial, start, at, power, averages)
        if score[0] < cost:
            parameters, (cost, gradient, information), caution = trial, score, min(1.0, 2 * caution)
        else:
            caution /= 3
    offsets = np.log(at / at.mean())
    slope = np.polyfit(offsets, np.log(power), 1)[0]
    sloped = np.exp(slope * offsets) * np.mean(power * np.exp(-slope * offsets))
    gain = averages * np.sum(np.log(sloped) + power / sloped) - cost
    return parameters, np.sqrt(np.abs(np.diag(np.linalg.inv(information)))), float(gain)


def _score(
    parameters: FloatArray, start: FloatArray, at: FloatArray, power: FloatArray, averages: int
) -> tuple[float, FloatArray, FloatArray]:
    """Minus the log posterior, the gradient of the log posterior, and the information."""
    centre, log_half_width, log_height, log_background, load_slope, background_slope, coupling = parameters
    log_ratio, half_width, coherence = np.log(at / abs(centre)), np.exp(log_half_width), np.tanh(coupling)
    detuning = (at**2 - centre**2) / (2 * half_width * at)
    line = 1 / (1 + detuning**2)
    height = np.exp(log_height + (2 + load_slope) * log_ratio)  # a white load, seen as acceleration
    background = np.exp(log_background + background_slope * log_ratio)
    # One load drives this mode and its neighbours' skirts alike, so they add on one side and cancel opposite.
    overlap = 2 * np.sqrt(height * background) * line
    mode, cross = height * line, coherence * overlap * detuning
    model = mode + cross + background
    by_detuning = coherence * overlap - 2 * detuning * line * (mode + cross)
    by_height, by_background = mode + cross / 2, background + cross / 2
    by_log_ratio = by_height * (2 + load_slope) + by_background * background_slope
    slopes = np.array([
        -by_detuning * centre / (half_width * at) - by_log_ratio / centre,
        -by_detuning * detuning, by_height, by_background, by_height * log_ratio, by_background * log_ratio,
        (1 - coherence**2) * overlap * detuning,
    ]) / model  # fmt: skip
    away = (parameters - start) / PRIOR_SD
    cost = averages * np.sum(np.log(model) + power / model) + away @ away / 2
    gradient = averages * slopes @ (power / model - 1) - away / PRIOR_SD
    return float(cost), gradient, averages * slopes @ slopes.T + np.diag(PRIOR_SD**-2 + 1e-12)
