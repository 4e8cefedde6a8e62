"""The records that a test would give. Their errors are the Cramér-Rao bounds of the two modal fits."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.beam.reduced import ReducedModel
from monitor.modal.estimates import ModalEstimates, unit
from monitor.modal.record import FADED, RecordModes, WindowFit
from sensors.arrays import BoolArray, FloatArray

MOMENTS = (np.arange(32) + 0.5) / 32  # at which a window is summed
LIFE = 6.0  # time constants, after which a mode has no more to say
DETUNING = np.arange(-40, 40.1, 0.5)  # in half widths: the band over which an ambient peak is fitted
AMBIENT_EFFICIENCY = 0.8  # that fit also finds the load's slope and the neighbours' skirts
AMBIENT_BINS = 0.25  # its frequencies are never surer than this
CLEAR = 10.0  # standard deviations by which a mode must stand out, for a fit to find it
WEATHER_SD = 1e-3  # of the shift that all frequencies share from record to record: about 5 K
STRENGTH_SD = 0.7  # log: no two taps or releases excite a mode alike
TINY = 1e-100  # stands for the motion of a mode that no sensor sees


@dataclass(frozen=True)
class Experiment:
    omega: FloatArray
    decay: FloatArray
    is_ambient: bool
    noise: float  # as a share of a ring-down's peak, or of ambient vibration's root mean square
    rate: float
    window_seconds: float
    windows: int  # in a record

    def motion(self, shapes: FloatArray) -> FloatArray:
        """Each mode's amplitude at each sensor, over the noise, from shapes of unit modal mass."""
        if self.is_ambient:  # a load that is white in time and along the beam
            motion = (self.omega / np.sqrt(self.decay))[:, None] * shapes
            level = np.sqrt(np.sum(motion**2) / shapes.shape[1])
        else:  # a beam that is pulled aside and let go starts each mode with about the same acceleration
            motion = shapes
            level = np.abs(motion).sum(axis=0).max()
        return np.asarray(motion / (self.noise * level + TINY))

    def fitted(self, motion: FloatArray) -> tuple[ModalEstimates, BoolArray]:
        """The modes of one window with their errors, and whether a fit would find each."""
        amplitude = np.linalg.norm(motion, axis=1) + TINY
        omega_sd, shape_sd, strength = (self._ambient if self.is_ambient else self._ring_down)(amplitude)
        modes = ModalEstimates(
            self.omega, omega_sd / self.omega, 0 * self.omega, self.decay, omega_sd,
            amplitude, unit(motion), shape_sd[:, None] + 0 * motion,
        )  # fmt: skip
        return modes, strength > CLEAR

    def records(self, model: ReducedModel, count: int, random: np.random.Generator) -> list[RecordModes]:
        """Of the healthy beam. One in which no mode would be found is left out."""
        usual, elastic, records = self.motion(model.intact[0].shapes), _elastic_shares(model), []
        for number in range(1, count + 1):
            strengths = np.exp(random.normal(0, 0 if self.is_ambient else STRENGTH_SD, (model.count, 1)))
            windows = self._windows(usual * strengths, random.normal(0, WEATHER_SD) * elastic, random)
            if windows:
                time = number * self.windows * self.window_seconds
                records.append(RecordModes(number, time, windows, {}, np.ones(usual.shape[1]), None, None))
        return records

    def _windows(
        self, motion: FloatArray, weather: FloatArray, random: np.random.Generator
    ) -> tuple[WindowFit, ...]:
        is_found, windows = self.fitted(motion)[1], []
        for window in range(self.windows):
            left = np.exp(-self.decay * window * self.window_seconds)
            modes, is_clear = self.fitted(motion * left[:, None])
            if (is_seen := is_clear & (left > FADED)).any():
                drawn = _drawn(modes.take(is_seen), weather[is_seen], random)
                seconds = 0.0 if self.is_ambient else self.window_seconds
                windows.append(WindowFit(drawn, np.flatnonzero(is_seen[is_found]), seconds))
        return tuple(windows)

    def _ring_down(self, amplitude: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        span = np.minimum(self.window_seconds, LIFE / self.decay)[:, None]
        times = span * MOMENTS
        weights = np.exp(-2 * self.decay[:, None] * times) * span / len(MOMENTS) * self.rate / 2
        middle = np.sum(weights * times, axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        omega_sd = np.sum(weights * (times - middle) ** 2, axis=1) ** -0.5 / amplitude
        strength = amplitude * np.sqrt(weights.sum(axis=1))
        return omega_sd, 1 / strength, strength

    def _ambient(self, amplitude: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        line = 1 / (1 + DETUNING**2)
        power = np.outer(amplitude**2 * self.rate / self.decay, line)  # of the mode, over that of the noise
        share = power / (1 + power)
        bins = self.decay * self.window_seconds / (2 * np.pi) * (DETUNING[1] - DETUNING[0])  # in each step
        information = AMBIENT_EFFICIENCY * bins * np.sum((2 * DETUNING * line * share) ** 2, axis=1) + TINY
        omega_sd = np.hypot(self.decay / np.sqrt(information), AMBIENT_BINS * 2 * np.pi / self.window_seconds)
        shape_sd = (2 * bins * np.sum(power * share, axis=1) + TINY) ** -0.5
        return omega_sd, shape_sd, np.sqrt(2 * bins * np.sum(power - np.log1p(power), axis=1))


def _elastic_shares(model: ReducedModel) -> FloatArray:
    """Of each mode's stiffness. Warmth softens that share, and leaves what an axial force gives or takes."""
    eased = ReducedModel(replace(model.beam, axial_force=0.99 * model.beam.axial_force), (), model.count)
    return 1 - (1 - (eased.omega / model.omega)[: model.count] ** 2) / 0.01


def _drawn(modes: ModalEstimates, weather: FloatArray, random: np.random.Generator) -> ModalEstimates:
    return replace(
        modes,
        omega=modes.omega * np.exp(random.normal(weather, modes.log_omega_sd)),
        decay=modes.decay * np.exp(random.normal(0, np.minimum(modes.decay_sd / modes.decay, 1))),
        shapes=unit(random.normal(modes.shapes, modes.shapes_sd)),
    )
