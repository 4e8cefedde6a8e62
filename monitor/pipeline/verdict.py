"""What the smoother's finding says of a record, before any diagnosis."""

import numpy as np

from monitor.baseline.departure import depart
from monitor.baseline.reference import Reference
from monitor.baseline.sensitivity import smallest_shown
from monitor.config.beam import BeamConfig
from monitor.modal.listing import described
from monitor.modal.record import RecordModes
from monitor.pipeline.learning import Baseline
from monitor.pipeline.results import Estimate, Mode, ModeChange, SiteSize, State
from monitor.pipeline.stages import smoother_settings
from monitor.pipeline.wording import AT_REST, OTHER_MODES, fault_sentence, moved_sentence
from monitor.smoother.state import Finding, Tracking
from monitor.smoother.update import smooth

TOO_COARSE = 10.0  # times the change that the baseline's records would show: such a record clears nothing


def track(config: BeamConfig, baseline: Baseline, tracking: Tracking, record: RecordModes) -> Tracking:
    reference = baseline.reference
    return smooth(reference, smoother_settings(config), tracking, record, depart(reference, record))


def is_tripped(config: BeamConfig, finding: Finding) -> bool:
    return finding.statistic is not None and finding.statistic >= config.alarm_threshold


def first_verdict(config: BeamConfig, baseline: Baseline, finding: Finding) -> tuple[State, str]:
    modes, faults = finding.departure.modes, finding.departure.faults
    if is_tripped(config, finding):
        if finding.departure.is_lost:
            return "changed", OTHER_MODES
        return "changed", moved_sentence(mode_changes(baseline.reference, finding))
    is_coarse = _is_coarse(config, baseline, finding)
    if faults:
        others = "too little is left to judge the beam" if is_coarse else "the other signals show no damage"
        return "sensor-fault", f"{fault_sentence(config, faults)}; {others}."
    if not len(modes):
        return "inconclusive", AT_REST
    if not is_coarse:
        agree = "The one mode agrees" if len(modes) == 1 else f"All {len(modes)} modes agree"
        return "healthy", f"{agree} with the baseline."
    if finding.posterior and finding.posterior.warnings:
        return "inconclusive", "Damage cannot be ruled out in this weather, which the baseline never saw."
    if np.any(modes.log_omega_misfit > 3 * modes.log_omega_sd):
        return "inconclusive", "The ring-down is not one free decay: a second hit or a contact disturbed it."
    return "inconclusive", (
        f"Too little signal to rule out damage: {len(modes)} of the baseline's "
        f"{len(baseline.reference.modes)} modes stand out of the noise, and only coarsely."
    )


def watched_modes(reference: Reference, finding: Finding) -> list[Mode]:
    tracks = finding.departure.tracks
    return described(finding.departure.modes, reference.numbers[tracks], tracks)


def all_warnings(baseline: Baseline, record: RecordModes, finding: Finding) -> list[str]:
    weather = finding.posterior.warnings if finding.posterior else ()
    return [*baseline.summary.warnings, *record.warnings, *weather]


def mode_changes(reference: Reference, finding: Finding) -> list[ModeChange]:
    if finding.posterior is None:
        return []
    tracks, lasting = finding.departure.tracks, finding.posterior.shifts
    usual = reference.modes.omega[tracks]
    columns = (
        tracks, reference.numbers[tracks], usual / (2 * np.pi), finding.departure.modes.omega / usual - 1,
        np.expm1(lasting.mean[tracks]), lasting.sd[tracks],
    )  # fmt: skip
    return [
        ModeChange(track + 1, number + 1 if number >= 0 else None, *values)
        for track, number, *values in zip(*(column.tolist() for column in columns), strict=True)
    ]


def estimate(config: BeamConfig, reference: Reference, finding: Finding) -> Estimate | None:
    if (posterior := finding.posterior) is None:
        return None
    ratio = np.maximum(posterior.damage.mean, 0)
    stiffness = float(np.exp(2 * posterior.overall.mean))
    (alpha, beta), (alpha_sd, beta_sd) = (
        (posterior.damping.mean.tolist(), posterior.damping.sd.tolist())
        if posterior.damping
        else ((None, None), (None, None))
    )
    return Estimate(
        (ratio / (1 + ratio)).tolist(), (posterior.damage.sd / (1 + ratio) ** 2).tolist(),
        stiffness, 2 * stiffness * float(posterior.overall.sd), alpha, alpha_sd, beta, beta_sd,
        changes=mode_changes(reference, finding),
        since_record=posterior.evidence.since_record if is_tripped(config, finding) else None,
        sites=[SiteSize(site.position, site.compliance, site.compliance_sd) for site in posterior.sites],
    )  # fmt: skip


def _is_coarse(config: BeamConfig, baseline: Baseline, finding: Finding) -> bool:
    if finding.posterior is None:
        return True
    forward, summary = baseline.reference.forward, baseline.summary
    patterns = forward.crack_signatures[::8] if forward.model else np.eye(forward.modes)
    smallest = np.sort(smallest_shown(patterns, finding.posterior.precision, config.alarm_threshold))
    usual = np.sort(summary.sensitivity.compliance_m if forward.model else summary.smallest_changes)
    good_enough = 0.0 if forward.model else finding.posterior.common_limit  # as much as one mode alone shows
    return bool(smallest[(len(smallest) - 1) // 2] > max(TOO_COARSE * usual[len(usual) // 2], good_enough))
