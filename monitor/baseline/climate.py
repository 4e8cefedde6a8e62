"""What a healthy record should show, given the weather that the baseline saw.

The modes' shifts and the temperature are one mixture of regimes. That says how each mode follows the
temperature and the other modes. Beyond the conditions that the baseline saw, the error is widened.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from monitor.baseline.gaussians import log_density, symmetric_root
from monitor.baseline.noise import Shifts
from monitor.baseline.regimes import Regimes
from monitor.baseline.weather import Weather
from sensors.arrays import FloatArray, IntArray

KELVIN = 1e-3  # a temperature stands beside the shifts in this unit, to keep the matrices well scaled
SLOPE_DOUBT = 0.07  # of the shift that the material's own law predicts
LEAST_OVERALL = 0.1  # share of physics' allowance for a common shift that stays, whatever was learned
FROST = 2.0  # °C, below which ground, bearings and surfacing may freeze
FROST_SD = 0.03
CLEARLY_BEYOND = 2.0  # kelvin outside the baseline's, from which a result says so
LASTING_COST = 2.0  # log likelihood that a regime must gain where it needs the lasting change to be true
ORDINARY = 0.003  # a record that a normal distribution makes less likely than this is a stray one
OUTSIDE = 1.1  # times as wild as the wildest, a record is not of that regime
NEAR_SD = 0.01  # of a shift


@dataclass(frozen=True)
class Expectation:
    """Of one record's shifts, if the structure is healthy."""

    mean: FloatArray
    covariance: FloatArray  # without the record's noise and the weather that physics foretells
    persistent: FloatArray  # the part of that which the next records may share
    common_sd: float  # what physics adds to it, as a shift of all modes together
    common_limit: float
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Climate:
    weather: Weather
    regimes: Regimes  # over the shifts, then the temperature
    mean_errors: FloatArray  # (regime, mode, mode): how well each one's mean is known
    persistence: FloatArray  # (mode, mode): the share of the whitened scatter that does not average out
    uneven: float  # share of a common shift beyond the baseline's by which the modes may differ
    common_shifts: tuple[float, float]  # the lowest and highest that the baseline saw
    temperature: float | None  # the mean reading
    temperatures: tuple[float, float] | None
    wildest: float = 1.0  # how many times its regime's variance a healthy record was seen to stray
    spacing: float = 0.0  # the usual seconds between the baseline's records, if they were dated

    def persistent(self, expected: Expectation, seconds_apart: float) -> FloatArray:
        """The baseline cannot show that scatter averages out between records closer than its own."""
        unproven = 1 - seconds_apart / self.spacing if seconds_apart < self.spacing else 0.0
        return expected.persistent + unproven * (expected.covariance - expected.persistent)

    def expect(
        self,
        tracks: IntArray,
        shifts: Shifts,
        reading: float | None,
        physical: FloatArray,
        lasting: FloatArray | None = None,
    ) -> Expectation:
        """In the regime that fits best. `physical` is the covariance of the uneven weather of physics.

        A record that strays no further than some of the baseline's did counts for less, until more agree.
        """
        reading = reading if self.temperatures else None
        options, beliefs = self._each_regime(tracks, shifts.values, reading)
        if frost := self._frost(options[int(beliefs.argmax())], shifts, reading, physical):
            options, beliefs = [*options, frost], np.append(beliefs, beliefs.max())
        if len(options) == 1 and self.wildest == 1:
            return options[0]
        own = physical + shifts.noise + shifts.doubt
        totals = np.array([option.covariance + option.common_sd**2 + own for option in options])
        away = shifts.values - np.array([option.mean for option in options])
        fits = log_density(away, totals)
        if lasting is not None:
            with_change = log_density(away - lasting, totals) - LASTING_COST
            is_changed = (with_change > fits) & [option is not frost for option in options]
            fits, away = np.where(is_changed, with_change, fits), away - np.outer(is_changed, lasting)
        best = int(np.argmax(beliefs + fits))
        if options[best] is not frost:
            # A damaged structure fits no regime. It belongs to the nearest, not in the widest one's tail.
            by_reading = beliefs[: len(self.regimes.records)] - np.log(self.regimes.records)
            unlikely = 2 * (by_reading.max() - by_reading[best])
            if wildness(away[best], totals[best], unlikely) > self.wildest * OUTSIDE:
                distances = np.sum((shifts.values - self.regimes.means[:, tracks]) ** 2, axis=1)
                nearest = int(np.argmax(by_reading - distances / (2 * NEAR_SD**2)))
                rise = away[nearest] / np.sqrt(np.diag(totals[nearest]))
                best = best if np.median(rise) > -rise.min() else nearest  # no damage stiffens
        wider = min(wildness(away[best], totals[best]), self.wildest)
        return replace(options[best], covariance=options[best].covariance + (wider - 1) * totals[best])

    @cached_property
    def _given_reading(self) -> tuple[FloatArray, FloatArray]:
        """Each regime's slopes by the temperature, and the covariance that is left."""
        spread = self.regimes.covariances
        slopes = spread[:, :-1, -1] / spread[:, -1:, -1]
        return slopes, spread[:, :-1, :-1] - slopes[:, :, None] * spread[:, None, :-1, -1]

    @cached_property
    def scatters(self) -> dict[bool, tuple[FloatArray, FloatArray]]:
        """With a reading and without: each regime's covariance, and its persistent part."""
        both = {True: self._given_reading[1], False: self.regimes.covariances[:, :-1, :-1]}
        return {
            has_reading: (spread + self.mean_errors, _persistent(spread, self.persistence) + self.mean_errors)
            for has_reading, spread in both.items()
        }

    def _each_regime(
        self, tracks: IntArray, shifts: FloatArray, reading: float | None
    ) -> tuple[list[Expectation], FloatArray]:
        """What each expects, and its log probability before the shifts are seen."""
        means, beliefs = self.regimes.means[:, :-1], np.log(self.regimes.records)
        limit = self.weather.common_limit(reading is not None)
        widening, warnings = self._beyond_shifts(shifts)
        widenings = widening + np.zeros((len(means), 1, 1))
        if reading is not None and self.temperature is not None:
            warmer = (reading - self.temperature) * KELVIN - self.regimes.means[:, -1]
            variance = self.regimes.covariances[:, -1, -1]
            beliefs = beliefs - (warmer**2 / variance + np.log(variance)) / 2
            means = means + self._given_reading[0] * warmer[:, None]
            widening, warnings = self._beyond_readings(tracks, reading)
            widenings += widening
        spread, persistent = (
            part[:, tracks[:, None], tracks] + widenings for part in self.scatters[reading is not None]
        )
        overall = (limit / self.weather.threshold) ** 2
        common_sd = np.sqrt(np.maximum(overall - spread.mean(axis=(1, 2)), LEAST_OVERALL**2 * overall))
        each = zip(means[:, tracks], spread, persistent, common_sd.tolist(), strict=True)
        return [Expectation(*parts, limit, warnings) for parts in each], beliefs

    def _beyond_shifts(self, shifts: FloatArray) -> tuple[FloatArray, tuple[str, ...]]:
        """A common shift that the baseline never saw need not move all modes alike."""
        excess = _excess(shared_shift(shifts), self.common_shifts)
        reach = self.weather.common_limit(False) + np.ptp(self.common_shifts) / 2
        widening = (self.uneven * min(abs(excess), reach)) ** 2 * (np.eye(len(shifts)) - 1 / len(shifts))
        if len(shifts) < 2 or not reach / 4 < abs(excess) < reach:
            return widening, ()
        return widening, (
            f"All frequencies are at least {100 * abs(excess):.2f} % {'higher' if excess > 0 else 'lower'} "
            "than the baseline ever saw, as in weather that it lacks, so the errors are widened.",
        )

    def _beyond_readings(self, tracks: IntArray, reading: float) -> tuple[FloatArray, tuple[str, ...]]:
        """Outside its range, a learned dependence on temperature may be wrong by its own size."""
        assert self.temperatures
        excess, law = _excess(reading, self.temperatures), self.weather.shift_per_kelvin
        learned = (self._given_reading[0][:, tracks] * KELVIN - law) * excess
        alike = learned[:, :, None] * learned[:, None, :]
        widening = (SLOPE_DOUBT * law * excess) ** 2 + alike * (1 + self.uneven * np.eye(len(tracks)))
        if abs(excess) < CLEARLY_BEYOND:
            return widening, ()
        low, high = self.temperatures
        return widening, (
            f"The temperature of {reading:.0f} °C lies outside the {low:.0f} to {high:.0f} °C "
            "that the baseline saw, so the errors are widened.",
        )

    def _frost(
        self, usual: Expectation, shifts: Shifts, reading: float | None, physical: FloatArray
    ) -> Expectation | None:
        """A frost harder than the baseline's may stiffen a structure by any amount, but never softens it."""
        if reading is None or self.temperatures is None or not self.weather.is_outdoor:
            return None
        sd = np.sqrt(np.diag(usual.covariance + physical + shifts.noise) + usual.common_sd**2)
        rise = (shifts.values - usual.mean) / sd
        if reading >= min(FROST, self.temperatures[0] + CLEARLY_BEYOND) or rise.min() < -2 or rise.max() < 2:
            return None
        frozen = FROST_SD**2 * (1 + np.eye(len(sd)))
        return replace(
            usual,
            covariance=usual.covariance + frozen,
            persistent=usual.persistent + frozen,
            warnings=(
                f"At {reading:.0f} °C the frequencies have risen as they do in a frost, and the baseline has "
                "seen none this hard. Only a large change would show until it thaws.",
            ),
        )


def shared_shift(shifts: FloatArray) -> float:
    """What every mode has moved by at least, in one direction. Damage nearly always spares some mode."""
    return float(np.clip(0.0, shifts.min(), shifts.max()))


def wildness(away: FloatArray, covariance: FloatArray, further_chi_square: float = 0.0) -> float:
    """The factor on the covariance that makes this record an ordinary one."""
    chi_square = away @ np.linalg.solve(covariance, away) + further_chi_square
    return max(float(chi_square / chdtri(len(away), ORDINARY)), 1.0)


def _persistent(spreads: FloatArray, persistence: FloatArray) -> FloatArray:
    """A shift of all modes together follows the seasons, so it persists whatever the baseline showed."""
    roots = symmetric_root(spreads)
    common = roots.sum(axis=-1, keepdims=True)
    along = common @ common.mT / (common.mT @ common)
    across = np.eye(len(persistence)) - along
    return np.asarray(roots @ (across @ persistence @ across + along) @ roots)


def _excess(value: float, seen: tuple[float, float]) -> float:
    return value - min(max(value, seen[0]), seen[1])
