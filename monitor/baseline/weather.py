"""The weather that physics foretells: what passes, and what it does to the modes beside what lasts.

Anywhere, temperature changes the stiffness of the whole beam, and compresses one that is held at both ends.
Outdoors the sun also warms parts of it, and the supports' restraint wanders.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from monitor.beam.reduced import ReducedModel
from monitor.beam.varied import SupportChange, VariedBeam, support_changes
from sensors.arrays import FloatArray, IntArray

EXPANSION_SHIFT = -2e-5  # of frequency a kelvin, from the beam's length
LEAST_SHIFT = 1e-5  # a sample clock wanders this much
THERMOMETER_SD = 4.0  # kelvin, between a reading and the beam as a whole
SUN_SD = 4.5  # kelvin, of the temperature along a beam outdoors
SUN_REACH = 0.18  # of the length, over which it is correlated: so short that a sharp patch of 12 K is weather
SUN_ON_A_MODE_SD = 1.5  # kelvin: what the same sun does to one mode, where no model can say
SUPPORT_SD = {"axial": 0.06, "clamp": 1e-4, "pin": 5e-3}  # in the units of SupportChange
SUPPORTS_WEIGHT = 6.0  # records of all seasons that halve this allowance
LEAST_DAMAGE = -0.5  # d / (1 - d): a member may be stiffer than the baseline, up to twice


@dataclass(frozen=True)
class Weather:
    is_outdoor: bool
    stiffness_per_kelvin: float
    temperature_range: float  # kelvin either side of the baseline that count as weather
    threshold: float  # of the alarm, which a warming by that range just reaches
    supports_share: float = 1.0  # of the allowance for the supports, that the baseline has not replaced

    @property
    def shift_per_kelvin(self) -> float:
        return self.stiffness_per_kelvin / 2 + EXPANSION_SHIFT

    def after_seeing(self, records: int, kelvin_sd: float) -> "Weather":
        """Many records over a wide range of temperature show what the supports really do."""
        wide = min(kelvin_sd * self.threshold / (self.temperature_range + 1e-9), 1.0)
        return replace(self, supports_share=1 / (1 + records * wide**4 / SUPPORTS_WEIGHT))

    def common_limit(self, has_reading: bool) -> float:
        """How far all frequencies may move together, beyond what a temperature reading predicts."""
        kelvin = min(self.temperature_range, self.threshold * THERMOMETER_SD if has_reading else np.inf)
        return abs(self.shift_per_kelvin) * kelvin + LEAST_SHIFT


class ForwardModel:
    """The shift of each watched mode's log frequency, for each member of an ensemble.

    What lasts is d / (1 - d) of each element, then a shift of each mode. What passes is in standard
    deviations: the overall stiffness, the weather on each mode that the model lacks, the patterns of
    temperature along the beam, and the supports. `numbers` gives each mode's place in the model, or -1.
    """

    def __init__(
        self, model: ReducedModel | None, numbers: tuple[int, ...], weather: Weather, elements: int
    ) -> None:
        self.model, self.numbers = model, np.array(numbers, dtype=int)
        self.elements, self.modes = elements if model else 0, len(numbers)
        self.is_bending = self.numbers >= 0
        alone_sd = SUN_ON_A_MODE_SD * abs(weather.shift_per_kelvin) * weather.is_outdoor
        if model:  # a mode that it lacks may be an attachment's, which need not follow the temperature
            alone_sd = weather.common_limit(False) / weather.threshold
        self._alone = alone_sd * np.eye(self.modes)[~self.is_bending & (alone_sd > 0)]
        sun, changes = np.empty((0, 0)), _wandering_supports(model, weather)
        if model:
            sun = _sun_patterns(model, self.numbers[self.is_bending], weather)
            self._beam = VariedBeam(model, np.vstack([model.element_compliances(elements), sun]), changes)
        self._scales = np.array(
            [1.0] * len(sun) + [weather.supports_share * SUPPORT_SD[change.kind] for change in changes]
        )
        # The sun moves within a day. The rest may stay for a season.
        self.is_daily = np.repeat([False, True, False], [1, len(self._alone) + len(sun), len(changes)])

    def __call__(self, lasting: FloatArray, passing: FloatArray, common_sd: float) -> FloatArray:
        overall, alone, on_beam = np.split(passing, [1, 1 + len(self._alone)], axis=1)
        shifts = lasting[:, self.elements :] + common_sd * overall + alone @ self._alone
        if self.model:
            damage = np.maximum(lasting[:, : self.elements], LEAST_DAMAGE)
            log_omega = self._beam.log_omega(np.hstack([damage, on_beam * self._scales]))
            moved = log_omega - np.log(self.model.omega[: self.model.count])
            shifts[:, self.is_bending] += moved[:, self.numbers[self.is_bending]]
        return np.asarray(shifts)

    @cached_property
    def uneven_parts(self) -> FloatArray:
        """Covariances of the intact beam's shifts: from the supports, and from the sun."""
        steps = np.eye(len(self.is_daily))
        intact = np.zeros((len(steps), self.elements + self.modes))
        slopes = (self(intact, steps, 0.0) - self(intact, -steps, 0.0)) / 2
        return np.array([slopes[rows].T @ slopes[rows] for rows in (~self.is_daily, self.is_daily)])

    @cached_property
    def uneven_covariance(self) -> FloatArray:
        """From all that passes but the overall stiffness."""
        return np.asarray(self.uneven_parts.sum(axis=0))

    @cached_property
    def crack_signatures(self) -> FloatArray:
        """The shifts for unit compliance at each point of the model's grid; shape (grid, mode)."""
        if self.model is None:
            return np.empty((0, self.modes))
        return np.asarray(self.model.intact[1].log_omega[:, self.numbers] * self.is_bending)

    @cached_property
    def element_signatures(self) -> FloatArray:
        if self.model is None:
            return self.crack_signatures
        return self.model.element_compliances(self.elements) @ self.crack_signatures


@lru_cache(maxsize=512)
def forward_model(
    model: ReducedModel | None, numbers: tuple[int, ...], weather: Weather, elements: int
) -> ForwardModel:
    return ForwardModel(model, numbers, weather, elements)


def _sun_patterns(model: ReducedModel, numbers: IntArray, weather: Weather) -> FloatArray:
    """Compliance of a random temperature field of zero mean, as the few patterns that these modes feel."""
    if not weather.is_outdoor or not weather.stiffness_per_kelvin:
        return np.empty((0, len(model.grid)))
    lengths = np.convolve(np.diff(model.grid), [0.5, 0.5])
    shares = lengths / model.beam.length
    field = np.exp(-np.abs(model.grid[:, None] - model.grid) / (SUN_REACH * model.beam.length))
    field += shares @ field @ shares - (field @ shares)[:, None] - field @ shares
    felt = lengths[:, None] * model.intact[1].log_omega[:, numbers]
    variance, directions = np.linalg.eigh(felt.T @ field @ felt)
    is_felt = variance > 1e-9 * variance[-1]
    temperatures = SUN_SD * (field @ felt @ directions[:, is_felt] / np.sqrt(variance[is_felt])).T
    return np.asarray(-weather.stiffness_per_kelvin * lengths * temperatures)


def _wandering_supports(model: ReducedModel | None, weather: Weather) -> tuple[SupportChange, ...]:
    """Indoors a beam on pins is taken to slide as it expands, unless it is known to carry a force."""
    if model is None:
        return ()
    changes = support_changes(model.beam)
    if weather.is_outdoor:
        return tuple(change for change in changes if change.kind in SUPPORT_SD)
    is_held = model.beam.axial_force or any(change.kind == "clamp" for change in changes)
    return tuple(change for change in changes if change.kind == "axial" and is_held)
