"""The diagnosis of a record: what the smoother found, its causes, and where any damage lies."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.change import Comparison
from monitor.config.beam import BeamConfig
from monitor.diagnosis.causes import Account, by_cause, weigh_without_model
from monitor.diagnosis.explanation import Explanation, explain, telling_sensor
from monitor.modal.listing import described
from monitor.modal.record import RecordModes
from monitor.pipeline import verdict
from monitor.pipeline.cause_wording import SURE, WORTH_NAMING, cause_sentences, sensor_advice
from monitor.pipeline.depth import sized_damage
from monitor.pipeline.learning import Baseline
from monitor.pipeline.results import Cause, Damage, Diagnosis, Result
from monitor.pipeline.wording import OTHER_MODES, fault_sentence, named_faults
from monitor.smoother.state import Finding, Posterior, Tracking

ROUGH = "The sites fit the change only roughly, so there may be more damage than is listed."
NO_PLACE = "The cause and the place cannot be told without a beam model that has these modes."
MAY_BE_WEATHER = "It may be weather that the baseline never saw."


@dataclass(frozen=True)
class Case:
    """What a diagnosis is made from."""

    record: RecordModes
    finding: Finding | None = None  # the smoother's; without it, the smoother is run on this record alone


def diagnose(config: BeamConfig, baseline: Baseline, case: Case) -> Diagnosis:
    record, reference = case.record, baseline.reference
    finding = case.finding or verdict.track(config, baseline, Tracking(), record).finding
    assert finding is not None
    faults, posterior, built = finding.departure.faults, finding.posterior, reference.built
    result = Result(
        f"record {record.record}",
        *verdict.first_verdict(config, baseline, finding),
        modes=verdict.watched_modes(reference, finding) or described(record.modes),
        sensor_faults=named_faults(config, faults),
        warnings=verdict.all_warnings(baseline, record, finding),
        other_peaks=list(record.other_peaks),
        changes=verdict.mode_changes(reference, finding),
    )
    diagnosis = Diagnosis(record.time, record.record, result, finding.statistic, record.spectrum)
    if not verdict.is_tripped(config, finding):
        return diagnosis

    is_lost = finding.departure.is_lost
    if posterior is None or (is_lost and (len(finding.departure.tracks) < 2 or posterior.change is None)):
        diagnosis = replace(diagnosis, result=replace(result, causes=[Cause("unexplained", 1.0)]))
    elif built and posterior.change and posterior.shifts.mean[reference.numbers >= 0].any():
        comparison = built.comparison(posterior.change)
        sensors = len(posterior.change.sensors) or min(len(record.noise), 1)
        diagnosis = explained(config, diagnosis, comparison, built.doubts.length_error, sensors)
    else:
        diagnosis = replace(diagnosis, result=_without_model(config, result, posterior))
    result = diagnosis.result
    reason = OTHER_MODES if is_lost and result.state != "damaged" else result.reason
    if faults:
        reason = f"{reason} {fault_sentence(config, faults)}."
    pooled = posterior.evidence.records if posterior else 1
    return replace(diagnosis, result=replace(result, reason=reason), records_pooled=pooled)


def explained(
    config: BeamConfig, diagnosis: Diagnosis, comparison: Comparison, length_error: float, sensors: int
) -> Diagnosis:
    """The diagnosis, with what the beam model makes of its change. `sensors` is how many gave the data."""
    is_outdoor, seed = config.exposure == "outdoor", [config.seed, diagnosis.record]
    why = explain(comparison, config.diagnosis_elements, is_outdoor, length_error, seed)
    causes, advice = _causes(why.accounts), _advice(config, comparison, why, sensors)
    result = replace(
        diagnosis.result,
        state="damaged" if causes[0].cause == "lost-stiffness" else "changed",
        reason=cause_sentences(config, why.accounts, why.locations, comparison.change.common_shift, advice),
        causes=causes,
        damage=_damage(config, why),
        warnings=diagnosis.result.warnings + [ROUGH] * (why.is_rough and bool(why.locations)),
    )
    densities = [location.density for location in why.locations if location.density]
    return replace(diagnosis, result=result, profile=why.profile, densities=densities, fit=why.fit)


def _without_model(config: BeamConfig, result: Result, posterior: Posterior) -> Result:
    evidence, seen, is_outdoor = posterior.evidence, posterior.evidence.is_seen, config.exposure == "outdoor"
    covariance = evidence.covariance[np.ix_(seen, seen)]
    causes = _causes(
        weigh_without_model(evidence.shifts[seen], covariance, posterior.common_limit, is_outdoor)
    )
    is_sure = causes[0].cause == "unexplained" and causes[0].probability >= SURE
    return replace(result, causes=causes, reason=f"{result.reason} {NO_PLACE if is_sure else MAY_BE_WEATHER}")


def _causes(accounts: list[Account]) -> list[Cause]:
    return [Cause(cause, probability) for cause, probability, _ in by_cause(accounts)]


def _damage(config: BeamConfig, why: Explanation) -> list[Damage]:
    """Damage that is spread out has no depth."""
    sized = [
        (sized_damage(config, s.position, s.places, s.compliance, s.compliances), s) for s in why.locations
    ]
    return [replace(damage, depth=None) if site.is_wide else damage for damage, site in sized]


def _advice(config: BeamConfig, comparison: Comparison, why: Explanation, sensors: int) -> str:
    fits = {a.kind: a.sites for a in why.accounts if a.sites and a.probability >= WORTH_NAMING}
    if "cracks" not in fits or "mass added" not in fits:
        return ""
    position = telling_sensor(comparison, config.sensors, fits["cracks"], fits["mass added"])
    return "" if position is None else sensor_advice(config, sensors, position)
