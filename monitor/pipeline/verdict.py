"""What can be said of a record without a diagnosis."""

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.pipeline.alarm import DETECTION_MARGIN, Assessment
from monitor.pipeline.learning import Baseline
from monitor.pipeline.results import State
from monitor.pipeline.wording import AT_REST, fault_sentence

TOO_COARSE = 10.0  # times the damage that the baseline's records would show: such a record clears nothing


def is_tripped(config: BeamConfig, found: Assessment) -> bool:
    return found.statistic is not None and found.statistic >= config.alarm_threshold


def first_verdict(config: BeamConfig, baseline: Baseline, found: Assessment) -> tuple[State, str]:
    if is_tripped(config, found):
        return "changed", f"The beam differs from its baseline by {found.statistic:.0f} standard deviations."
    smallest = (config.alarm_threshold + DETECTION_MARGIN) * np.median(found.compliance_sd)
    is_coarse = len(found.modes) < 2 or smallest > TOO_COARSE * np.median(
        baseline.summary.sensitivity.compliance_m
    )
    if found.faults:
        others = "too little is left to judge the beam" if is_coarse else "the other signals show no damage"
        return "sensor-fault", f"{fault_sentence(config, found.faults)}; {others}."
    if not len(found.modes):
        return "inconclusive", AT_REST
    if not is_coarse:
        return "healthy", f"All {len(found.modes)} modes agree with the baseline."
    if np.any(found.modes.log_omega_misfit > 3 * found.modes.log_omega_sd):
        return "inconclusive", "The ring-down is not one free decay: a second hit or a contact disturbed it."
    return "inconclusive", (
        f"Too little signal to rule out damage: {len(found.modes)} of the baseline's "
        f"{len(baseline.summary.modes)} modes stand out of the noise, and only coarsely."
    )
