"""Runs the smoother on a record's evidence."""

import numpy as np

from monitor.baseline.change import Change, Comparison
from monitor.config.beam import BeamConfig
from monitor.modal.estimates import ModalEstimates
from monitor.pipeline.alarm import Assessment
from monitor.pipeline.baseline.reference import Reference
from monitor.pipeline.results import Estimate
from monitor.smoother.update import DAMAGE, DAMPING, STIFFNESS, DecayRates, smooth
from sensors.arrays import FloatArray

ELEMENT_ERROR = 0.1  # share of a change that the smoother's coarse elements cannot follow
DAMPING_FLOOR = 0.01  # relative error of Rayleigh's law, beyond what the baseline showed


def track(
    config: BeamConfig, reference: Reference, found: Assessment, carried: FloatArray | None, record: int
) -> FloatArray | None:
    """The members, or None where the record holds nothing to go on."""
    if found.change is None or found.is_other_beam:
        return None
    comparison, decays = observations(config, reference, found.change, found.modes)
    random = np.random.default_rng([config.seed, record])
    return smooth(carried, comparison, decays, config.smoother_elements, config.smoother_members, random)


def observations(
    config: BeamConfig, reference: Reference, change: Change, modes: ModalEstimates
) -> tuple[Comparison, DecayRates]:
    model, gains = reference.model(config), reference.calibration.gains
    sd = np.hypot(modes.decay_sd, (DAMPING_FLOOR + reference.damping_misfit) * modes.decay)
    comparison = Comparison(model, gains, change, ELEMENT_ERROR, common_sd=0.0)
    return comparison, DecayRates(modes.omega, modes.decay, sd)


def estimate(members: FloatArray) -> Estimate:
    mean, sd = members.mean(axis=0), members.std(axis=0, ddof=1)
    ratio = np.maximum(mean[DAMAGE], 0)
    stiffness = float(np.exp(mean[STIFFNESS]))
    (alpha, beta), (alpha_sd, beta_sd) = mean[DAMPING].tolist(), sd[DAMPING].tolist()
    loss, loss_sd = ratio / (1 + ratio), sd[DAMAGE] / (1 + ratio) ** 2
    stiffness_sd = stiffness * float(sd[STIFFNESS])
    return Estimate(loss.tolist(), loss_sd.tolist(), stiffness, stiffness_sd, alpha, alpha_sd, beta, beta_sd)
