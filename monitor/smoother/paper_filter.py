"""The ensemble Kalman filter of Butler, Huhtala and Juntunen (Algorithm 1), kept as they wrote it.

The monitor does not use it; it is here to be compared with. A member is a row that holds two beams, one
without damage and one with, and both are fitted to the same samples: (v⁰, u⁰, v, u, EI, d, α, β). On a
cantilever of N elements that is 9N + 3 values. Accelerations obey the equation of motion, so they are read
as displacements.

The one departure is in the innovation covariance, which is (HA)(HA)ᵀ where the paper prints (HA)ᵀ(HA).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.beam.stepping import decay_rates, midpoint_propagator
from sensors.arrays import ComplexArray, FloatArray
from sensors.errors import InputError

START_SECONDS = 8.0  # of the samples, that the first ensemble is fitted to
MIN_SAMPLES = 32
FIRST_DAMPING = 0.003  # ratio that α and β each give the first and the last mode, before the fit
# The paper gives no spreads. These are of the first ensemble: the loss's is absolute, the others relative.
LOSS_SD, RIGIDITY_SD, DAMPING_SD, MOTION_SD = 0.01, 0.002, 0.1, 0.01
MODEL_NOISE = 0.1  # of those spreads, in START_SECONDS
# The start's residual is mostly the model's error, which is not independent from sample to sample.
NOISE_INFLATION = 10.0
MAX_LOSS = 0.99  # nothing bounds a member, but a beam without stiffness cannot be stepped
MEMBERS_AT_ONCE = 4  # their propagators stay in the processor's cache


@dataclass(frozen=True)
class FilterEstimate:
    """The ensemble's mean and standard deviation after one update."""

    time: float  # of the last sample used, from the first
    loss: FloatArray  # of each element
    loss_sd: FloatArray
    flexural_rigidity: float  # at the beam's left end
    flexural_rigidity_sd: float
    alpha: float
    alpha_sd: float
    beta: float
    beta_sd: float
    residual: float  # root mean square of the samples less the damaged beam's mean forecast


def paper_filter(
    beam: Beam,
    sensors: Sequence[float],
    samples: FloatArray,
    rate: float,
    *,
    window_seconds: float | None = 8.0,
    members: int = 100,
    elements: int = 25,
    noise_sd: float | None = None,
    seed: int = 0,
) -> Iterator[FilterEstimate]:
    """One estimate for each window of a ring-down, or with `window_seconds=None` for each sample.

    `samples` is (time, sensor), and starts after the release. By default `noise_sd` follows from what the
    least-squares start leaves unexplained.
    """
    samples = np.asarray(samples, dtype=float)
    if samples.ndim != 2 or samples.shape[1] != len(sensors) or len(samples) < MIN_SAMPLES:
        raise InputError(
            f"the samples have shape {samples.shape}. "
            f"Give at least {MIN_SAMPLES} rows, and a column for each of the {len(sensors)} sensors"
        )
    if not np.isfinite(samples).all() or not np.ptp(samples, axis=0).any():
        raise InputError("the samples are constant, or not all finite. Give one unbroken ring-down")
    if members < 2 or elements < 2:
        raise InputError("the filter needs at least 2 members and 2 elements")
    if not all(value is None or 0 < value < np.inf for value in (window_seconds, noise_sd)):
        raise InputError("window_seconds and noise_sd must be positive, or None")
    window = 1 if window_seconds is None else max(1, round(window_seconds * rate))
    twins = TwinBeams(Mesh(beam, elements), sensors, rate)
    start = twins.least_squares_start(samples[: max(round(START_SECONDS * rate), MIN_SAMPLES)])
    start = replace(start, noise_sd=noise_sd or start.noise_sd)
    return _updates(twins, start, samples, window, members, np.random.default_rng(seed))


def analysis(
    ensemble: FloatArray,
    forecast: FloatArray,
    measured: FloatArray,
    noise_sd: float,
    random: np.random.Generator,
) -> FloatArray:
    """Steps 3 to 5, for members (member, state) that forecast the measurements (member, datum).

    P is as large as the data, so it is inverted in the ensemble's space, by the Woodbury identity.
    """
    members = len(ensemble)
    innovations = (measured - forecast) / noise_sd + random.standard_normal(forecast.shape)
    anomalies = ensemble - ensemble.mean(axis=0)
    observed = (forecast - forecast.mean(axis=0)) / noise_sd
    weights = np.linalg.solve(
        observed @ observed.T + (members - 1) * np.eye(members), observed @ innovations.T
    )
    return np.asarray(ensemble + weights.T @ anomalies)


@dataclass(frozen=True)
class Start:
    state: FloatArray
    spread: FloatArray
    noise_sd: float


class TwinBeams:
    """The forward solve ĝ and the observation H."""

    def __init__(self, mesh: Mesh, sensors: Sequence[float], rate: float) -> None:
        self.mesh, self.rate = mesh, rate
        self.observation = mesh.observation(sensors)
        self.unknowns = len(mesh.mass)
        self._rigidity = mesh.beam.segments[0].flexural_rigidity
        self._intact = mesh.stiffness()
        halved = np.eye(len(mesh.lengths)) / 2
        self._by_loss = np.array([2 * (mesh.stiffness(loss) - self._intact) for loss in halved])  # ∂K/∂d

    def parameters(self, state: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """EI, d, α and β."""
        first = 4 * self.unknowns
        return state[..., first], state[..., first + 1 : -2], state[..., -2], state[..., -1]

    def forecast(self, ensemble: FloatArray, steps: int, noise: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The members `steps` samples on, and what they observe on the way: (member, step, twin, sensor).

        The model noise is added after the first step.
        """
        ensemble, first = self._advance(ensemble, 1)
        ensemble = ensemble + noise
        first[:, 0] = self._motion(ensemble)[..., self.unknowns :] @ self.observation.T
        if steps == 1:
            return ensemble, first
        ensemble, rest = self._advance(ensemble, steps - 1)
        return ensemble, np.concatenate([first, rest], axis=1)

    def least_squares_start(self, samples: FloatArray) -> Start:
        """The motion, EI, α and β that fit best without damage, searched from the beam as drawn."""
        modes = natural_modes(self._intact, self.mesh.mass, self.unknowns)
        count = max(1, np.count_nonzero(modes.frequencies_hz < self.rate / 2))
        omega, vectors = modes.omega[:count], modes.vectors[:, :count]
        shapes = np.tile(self.observation @ vectors, 2)
        usual = np.array([1.0, 2 * FIRST_DAMPING * omega[0], 2 * FIRST_DAMPING / omega[-1]])

        def fit(relative: FloatArray) -> tuple[ComplexArray, ComplexArray, FloatArray]:
            stiffness, alpha, beta = relative * usual
            decay = decay_rates(omega * np.sqrt(stiffness), alpha, beta)
            pole = -decay + 1j * np.sqrt(np.abs(stiffness * omega**2 - decay**2))
            growth = (2 * self.rate + pole) / (2 * self.rate - pole)  # in one step of the midpoint rule
            powers = np.exp(np.outer(np.arange(len(samples)), np.log(growth)))
            waves = np.hstack([powers.real, -powers.imag])
            gram, projected = (
                (waves.T @ waves) * (shapes.T @ shapes),
                np.sum(samples.T @ waves * shapes, axis=0),
            )
            parts = np.linalg.lstsq(gram, projected)[0]
            return pole, parts[:count] + 1j * parts[count:], (samples - (waves * parts) @ shapes.T).ravel()

        size = samples.std()
        best = least_squares(
            lambda x: fit(x)[2] / size, np.ones(3), bounds=(0.01, 10), x_scale=(0.01, 1, 1)
        ).x
        pole, amplitude, residual = fit(best)
        modal = np.concatenate([vectors * pole * amplitude, vectors * amplitude] * 2)
        rigidity, alpha, beta = best * usual * (self._rigidity, 1, 1)
        elements = np.ones_like(self.mesh.lengths)
        return Start(
            np.hstack([modal.real.sum(axis=1), rigidity, 0 * elements, alpha, beta]),
            np.hstack([
                MOTION_SD * np.linalg.norm(modal, axis=1), RIGIDITY_SD * rigidity, LOSS_SD * elements,
                DAMPING_SD * alpha, DAMPING_SD * beta,
            ]),
            NOISE_INFLATION * float(residual.std()),
        )  # fmt: skip

    def _motion(self, ensemble: FloatArray) -> FloatArray:
        """(member, twin, velocity and displacement)"""
        return ensemble[:, : 4 * self.unknowns].reshape(len(ensemble), 2, -1)

    def _advance(self, ensemble: FloatArray, steps: int) -> tuple[FloatArray, FloatArray]:
        ensemble = ensemble.copy()
        observed = np.empty((len(ensemble), steps, 2, len(self.observation)))
        for first in range(0, len(ensemble), MEMBERS_AT_ONCE):
            group = slice(first, first + MEMBERS_AT_ONCE)
            propagators = np.array([self._propagators(member) for member in ensemble[group]])
            path = np.empty((steps + 1, *propagators.shape[:-1], 1))
            path[0, ..., 0] = self._motion(ensemble[group])
            for step in range(steps):
                np.matmul(propagators, path[step], out=path[step + 1])
            observed[group] = (path[1:, ..., self.unknowns :, 0] @ self.observation.T).swapaxes(0, 1)
            ensemble[group, : 4 * self.unknowns] = path[-1].reshape(len(propagators), -1)
        return ensemble, observed

    def _propagators(self, member: FloatArray) -> list[FloatArray]:
        rigidity, loss, alpha, beta = self.parameters(member)
        left = rigidity / self._rigidity * np.array([np.ones_like(loss), 1 - loss])
        stiffnesses = self._intact + np.tensordot(np.minimum(1 - left, MAX_LOSS), self._by_loss, 1)
        damping = max(float(alpha), 0), max(float(beta), 0)
        return [midpoint_propagator(self.mesh.mass, each, *damping, 1 / self.rate) for each in stiffnesses]


def _updates(
    twins: TwinBeams,
    start: Start,
    samples: FloatArray,
    window: int,
    members: int,
    random: np.random.Generator,
) -> Iterator[FilterEstimate]:
    shape = (members, len(start.state))
    ensemble = start.state + start.spread * random.standard_normal(shape)
    for first in range(1, len(samples), window):
        measured = samples[first : first + window]
        model_sd = MODEL_NOISE * np.sqrt(len(measured) / twins.rate / START_SECONDS) * start.spread
        ensemble, forecast = twins.forecast(ensemble, len(measured), model_sd * random.standard_normal(shape))
        twice = np.stack([measured, measured], axis=1)
        ensemble = analysis(ensemble, forecast.reshape(members, -1), twice.ravel(), start.noise_sd, random)
        rigidity, loss, alpha, beta = twins.parameters(ensemble.mean(axis=0))
        rigidity_sd, loss_sd, alpha_sd, beta_sd = twins.parameters(ensemble.std(axis=0, ddof=1))
        yield FilterEstimate(
            (first + len(measured) - 1) / twins.rate, loss, loss_sd, float(rigidity), float(rigidity_sd),
            float(alpha), float(alpha_sd), float(beta), float(beta_sd),
            float(np.sqrt(np.mean((measured - forecast[:, :, 1].mean(axis=0)) ** 2))),
        )  # fmt: skip
