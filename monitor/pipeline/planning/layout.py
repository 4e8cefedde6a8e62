"""Where to put the sensors.

For a small crack, the change of every frequency and shape is linear in its size. So a layout has, at each
position, a smallest crack that it detects, one that it places, and one that it tells from an added mass.
The search moves one sensor at a time to lower the geometric mean of all three along the beam.
"""

from dataclasses import dataclass

import numpy as np

from monitor.baseline.change import COMMON_SHARE, GAIN_DRIFT
from monitor.baseline.weather import ForwardModel, Weather
from monitor.beam.geometry import Beam
from monitor.beam.reduced import ReducedModel
from monitor.pipeline.planning.experiment import Experiment
from sensors.arrays import FloatArray, IntArray

PLACES = 100  # steps along the beam at which a sensor may stand, at least
SITES = slice(4, None, 8)  # of the model's grid: fifty places for a crack
NEAR = 0.03  # of the length: a crack is placed once all positions further off are ruled out
CLOSEST = 0.5  # of an even spacing. Sensors side by side would lower the noise, and check nothing else.
STILL = 0.4  # of the usual motion: a sensor that sees less, beside a support, is hard to tell from a dead one
WORK = 2e8  # bounds the search, in about the multiplications of its trials
SWEEPS = 4

FREQUENCY_FLOOR = 3e-5  # about what a short baseline allows for, however quiet the sensors
SHAPE_FLOOR = 2e-3  # likewise, of a mode's root mean square along the beam
SCALE_SD = 100.0  # a shape's scale says nothing
SMALLEST = 1e-3  # of the median's inverse: so that a place that is blind anyway does not steer the search


@dataclass(frozen=True)
class Sizes:
    """At each site, the compliance that stands one standard deviation out."""

    detected: FloatArray
    placed: FloatArray
    told_from_mass: FloatArray

    @property
    def cost(self) -> float:
        return float(np.mean(np.log([self.detected, self.placed, self.told_from_mass])))


class Layouts:
    """Judges any choice among some places for sensors."""

    def __init__(self, beam: Beam, places: FloatArray, experiment: Experiment, weather: Weather) -> None:
        self.places, self._experiment = places, experiment
        model = ReducedModel(beam, tuple(places), len(experiment.omega))
        intact, by_crack = model.intact
        by_mass = model.linearise(0 * model.grid, "mass")[1]
        self._shifts = np.concatenate([by_crack.log_omega[SITES], by_mass.log_omega[SITES]])
        self._turns = np.concatenate([by_crack.shapes[SITES], by_mass.shapes[SITES]])
        self._intact = intact.shapes
        self._shape_floor = SHAPE_FLOOR * np.std(model.on_grid[:, : model.count], axis=0)[:, None]
        uneven = ForwardModel(model, tuple(range(model.count)), weather, elements=1).uneven_covariance
        self._weather = uneven + (COMMON_SHARE * weather.common_limit(has_reading=False)) ** 2
        # The sensors' noise is the same wherever they stand, so the level is that of the whole beam.
        self._motion = experiment.motion(intact.shapes)
        sites = model.grid[SITES]
        self._is_far = np.abs(sites[:, None] - sites) > NEAR * beam.length

    def sizes(self, chosen: IntArray) -> Sizes:
        count, (modes, is_found) = len(self._is_far), self._experiment.fitted(self._motion[:, chosen])
        noise = np.where(is_found, modes.log_omega_sd**2 + FREQUENCY_FLOOR**2, 1.0)
        by_frequency = self._shifts @ np.linalg.solve(self._weather + np.diag(noise), self._shifts.T)
        shapes_sd = modes.shapes_sd * (
            np.linalg.norm(self._intact[:, chosen], axis=1, keepdims=True) + 1e-100
        )
        weights = is_found[:, None] / np.hypot(shapes_sd, self._shape_floor)
        information = by_frequency + self._by_shape(chosen, weights)
        own = np.diag(information) + 1e-100
        alike = np.clip(information[:count] / np.sqrt(np.outer(own[:count], own)), -1, 1)
        telling = (
            np.diag(by_frequency)[:count],  # the alarm is raised by frequencies
            own[:count] * (1 - np.max(alike[:, :count] * self._is_far, axis=1) ** 2),
            own[:count] * (1 - np.max(alike[:, count:] ** 2, axis=1)),  # a mass may be put on or taken off
        )
        least = SMALLEST**2 * np.median(own[:count])
        return Sizes(*((values + least) ** -0.5 for values in telling))

    def best(self, count: int) -> IntArray:
        """The search starts from evenly spaced sensors, so by this measure it never does worse."""
        last = len(self.places) - 1
        starts = [np.round((np.arange(count) + shift) / count * last).astype(int) for shift in (0, 0.5, 1)]
        starts.append(np.round(np.arange(1, count + 1) / (count + 1) * last).astype(int))
        trials = WORK / (len(self._intact) * (count + 1) * (count + 120) ** 2 / 100 + 5e4)
        moves = int(trials / len(starts) / SWEEPS / count)
        return np.sort(min((self._improved(start, moves) for start in starts), key=lambda found: found[0])[1])

    def _improved(self, chosen: IntArray, moves: int) -> tuple[float, IntArray]:
        """Each sweep tries `moves` places for each sensor, within a reach that halves."""
        cost, last = self.sizes(chosen).cost, len(self.places) - 1
        gap = max(CLOSEST * last / len(chosen), 1)
        for sweep in range(SWEEPS):
            reach = min(1, 2 / len(chosen)) * last / 2**sweep
            for sensor in range(len(chosen)):
                steps = np.linspace(-reach, reach, moves) if moves > 1 else np.empty(0)
                for place in np.unique(np.clip(np.round(chosen[sensor] + steps), 0, last).astype(int)):
                    if np.all(np.abs(np.delete(chosen, sensor) - place) >= gap):
                        trial = np.where(np.arange(len(chosen)) == sensor, place, chosen)
                        if (lower := self.sizes(trial).cost) < cost:
                            cost, chosen = lower, trial
        return cost, chosen

    def _by_shape(self, chosen: IntArray, weights: FloatArray) -> FloatArray:
        """Information on the cracks and then the masses, with the gains and the shapes' scales free."""
        intact = self._intact[:, chosen]
        by_gain = GAIN_DRIFT * np.eye(len(chosen))[:, None, :] * intact
        by_scale = SCALE_SD * np.eye(len(intact))[:, :, None] * intact
        causes, free = (
            (part * weights).reshape(len(part), -1)
            for part in (self._turns[:, :, chosen], np.concatenate([by_gain, by_scale]))
        )
        taken = np.linalg.solve(np.linalg.cholesky(np.eye(len(free)) + free @ free.T), free @ causes.T)
        return np.asarray(causes @ causes.T - taken.T @ taken)


def candidate_places(beam: Beam, count: int, modes: int) -> FloatArray:
    """Wherever the beam moves, rounded as a tape measure would give it."""
    steps = max(PLACES, 4 * count)
    decimals = -int(np.floor(np.log10(beam.length / steps)))
    places = np.minimum(np.round(np.linspace(0, beam.length, steps + 1), decimals), beam.length)
    motion = np.linalg.norm(ReducedModel(beam, tuple(places), modes).at_sensors[:, :modes], axis=1)
    return np.asarray(places[motion > STILL * np.median(motion)])
