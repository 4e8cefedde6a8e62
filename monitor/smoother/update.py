"""The iterative ensemble smoother: stiffness, element damage, α and β, each with its spread.

It departs from the paper's in four ways. A window's samples enter through the oscillators fitted to them,
which is their likelihood with the initial conditions solved for, so members cannot drift out of phase. The
update is iterated, and each pass takes the members through the model's tangent at the estimate, which needs
one eigensolve and not one each. Overall stiffness takes the place of the undamaged twin. And the prior is
sparse: an element is let loose only when the data single it out.
"""

from dataclasses import dataclass

import numpy as np

from monitor.baseline.change import Comparison
from monitor.beam.stepping import decay_rates
from monitor.smoother import ensemble
from sensors.arrays import FloatArray

# A member is: log stiffness, α, β, then d / (1 - d) of each element.
STIFFNESS, DAMPING, DAMAGE = 0, slice(1, 3), slice(3, None)

MAX_ITERATIONS = 6
MEMORY = 0.5  # share of the covariance that is carried to the next record
CREEP_SD = 3e-4  # of every element's damage, from record to record
GROWTH = 0.05  # and of known damage, relative to itself
DAMPING_DRIFT = 0.2
LEAST_DAMAGE = -0.5  # a member may be stiffer than the baseline, up to twice
SINGLED_OUT_SD = 4.0
NEIGHBOUR = 0.3  # of a jump
MAX_SINGLED_OUT = 6


@dataclass(frozen=True)
class DecayRates:
    """The measured decay rate of each compared mode."""

    omega: FloatArray
    rate: FloatArray
    sd: FloatArray


def smooth(
    carried: FloatArray | None,
    comparison: Comparison,
    decays: DecayRates,
    elements: int,
    count: int,
    random: np.random.Generator,
) -> FloatArray:
    """The members after a record's windows so far, from those after the record before.

    `comparison` must leave the frequencies no common freedom, since stiffness is part of the state.
    """
    mean, covariance = _forecast(carried, comparison.change.common_limit, decays, elements)
    observed = np.append(comparison.measured, decays.rate / decays.sd)
    estimate, values = mean, predict(mean, comparison, decays)
    for _ in range(MAX_ITERATIONS):
        slopes = tangent(estimate, comparison, decays)
        innovation = observed - values - (mean - estimate) @ slopes
        prior = ensemble.draw(mean, _loosened(mean, covariance, slopes, innovation), count, random)
        members = ensemble.update(prior, values + (prior - estimate) @ slopes, observed)
        step = members.mean(axis=0) - estimate
        step[DAMAGE] = np.maximum(step[DAMAGE], -np.maximum(estimate[DAMAGE], 0) - 3 * CREEP_SD)
        expected, estimate = values + step @ slopes, estimate + step
        values = predict(estimate, comparison, decays)
        if np.sum((values - expected) ** 2) < 1:
            break
    return members


def predict(members: FloatArray, comparison: Comparison, decays: DecayRates) -> FloatArray:
    """The forward model: what each member would have measured, in units of the noise."""
    model, damage = comparison.model, np.maximum(members[..., DAMAGE], LEAST_DAMAGE)
    response = model.respond(damage @ model.element_compliances(damage.shape[-1]))
    modal = comparison.predicted(response) + members[..., STIFFNESS, None] / 2 * comparison.common
    alpha, beta = np.split(members[..., DAMPING], 2, axis=-1)
    return np.concatenate([modal, decay_rates(decays.omega, alpha, beta) / decays.sd], axis=-1)


def tangent(member: FloatArray, comparison: Comparison, decays: DecayRates) -> FloatArray:
    """The forward model's derivatives at one member; shape (parameter, observation).

    Below the least damage they stay those at that limit, so that a member can come back.
    """
    damage = np.maximum(member[DAMAGE], LEAST_DAMAGE)
    compliances, modal = comparison.model.element_compliances(len(damage)), len(comparison.measured)
    slopes = np.zeros((len(member), modal + len(decays.rate)))
    slopes[STIFFNESS, :modal] = comparison.common / 2
    slopes[DAMPING, modal:] = decay_rates(decays.omega, *np.eye(2)[:, :, None]) / decays.sd
    slopes[DAMAGE, :modal] = compliances @ comparison.kernel(damage @ compliances)
    return slopes


def element_scores(comparison: Comparison, elements: int) -> FloatArray:
    """The evidence for damage in each element alone, against the baseline, in standard deviations."""
    signatures = comparison.model.elements(elements) @ comparison.intact_kernel
    return np.asarray(signatures @ comparison.measured / (np.linalg.norm(signatures, axis=1) + 1e-12))


def _forecast(
    carried: FloatArray | None, common_limit: float, decays: DecayRates, elements: int
) -> tuple[FloatArray, FloatArray]:
    """The weather is new with every record. Damage that stood out is kept, and the rest forgotten."""
    size = 3 + elements
    most_damping = 2 * np.array([decays.rate.min(), np.min(decays.rate / decays.omega**2)])
    if carried is None or carried.shape[1] != size:
        mean, covariance, drift = np.zeros(size), np.zeros((size, size)), 3.0
    else:
        mean, covariance, drift = carried.mean(axis=0), MEMORY * np.cov(carried.T), DAMPING_DRIFT
        mean[DAMAGE] *= mean[DAMAGE] > 3 * carried[:, DAMAGE].std(axis=0)
        mean[STIFFNESS] = covariance[STIFFNESS] = covariance[:, STIFFNESS] = 0
    wander = np.concatenate(
        [[4 * common_limit], drift * most_damping, np.hypot(CREEP_SD, GROWTH * mean[DAMAGE])]
    )
    return mean, covariance + np.diag(wander**2)


def _loosened(
    mean: FloatArray, covariance: FloatArray, slopes: FloatArray, innovation: FloatArray
) -> FloatArray:
    """The covariance, with room for a jump in each element that the innovation singles out."""
    information, score = slopes @ slopes.T, slopes @ innovation
    is_element = np.arange(len(mean)) >= DAMAGE.start
    for _ in range(MAX_SINGLED_OUT):
        left = np.linalg.solve(
            np.eye(len(mean)) + information @ covariance, np.column_stack([score, information])
        )
        precision = np.maximum(np.diag(left[:, 1:]), 1e-12)
        jump = left[:, 0] / precision
        evidence = np.abs(jump) * np.sqrt(precision) * (is_element & ((jump > 0) | (mean > 0)))
        best = evidence.argmax()
        if evidence[best] < SINGLED_OUT_SD:
            break
        # Damage seldom sits in the middle of an element, so its neighbours may take a part.
        room = 2 * (np.arange(len(mean)) == best) + NEIGHBOUR * (np.abs(np.arange(len(mean)) - best) == 1)
        covariance = covariance + np.diag((is_element * room * jump[best]) ** 2)
    return covariance
