"""The batch diagnosis of a record: its modal fit and noise, the regularized profile, then SACOM."""

from dataclasses import dataclass, replace

from monitor.config.beam import BeamConfig
from monitor.modal.listing import described
from monitor.modal.record import RecordModes
from monitor.pipeline.alarm import assess
from monitor.pipeline.diagnosis.explanation import explain
from monitor.pipeline.learning import Baseline
from monitor.pipeline.results import Diagnosis, Result
from monitor.pipeline.verdict import first_verdict, is_tripped
from monitor.pipeline.wording import fault_sentence, named_faults
from monitor.smoother.tracking import Finding

OTHER_BEAM = (
    "The beam rings clearly, but not in the baseline's modes: it is severely damaged "
    "or differently supported, or the sample rate is wrong. Inspect it."
)


@dataclass(frozen=True)
class Case:
    """What a diagnosis is made from."""

    record: RecordModes
    finding: Finding | None = None  # the smoother's; without it, the record is judged on its own


def diagnose(config: BeamConfig, baseline: Baseline, case: Case) -> Diagnosis:
    evidence = case.record
    reference = baseline.reference
    found = assess(config, reference, evidence)
    state, reason = first_verdict(config, baseline, found)
    modes = described(found.modes, found.numbers) if len(found.modes) else described(evidence.modes)
    result = Result(f"record {evidence.record}", state, reason, modes, [], named_faults(config, found.faults))
    diagnosis = Diagnosis(evidence.time, evidence.record, result, found.statistic, evidence.spectrum)
    if not is_tripped(config, found):
        return diagnosis
    if found.change is None or (found.is_other_beam and len(found.modes) < 2):
        return replace(diagnosis, result=replace(result, reason=OTHER_BEAM))
    gains = reference.calibration.gains
    why = explain(
        config, reference.model(config), gains, found.change, reference.model_error, evidence.record
    )
    reason = (
        f"{why.reason}; t{fault_sentence(config, found.faults)[1:]}." if found.faults else f"{why.reason}."
    )
    if found.is_other_beam and why.state != "damaged":
        reason = OTHER_BEAM
    result = replace(result, state=why.state, reason=reason, damage=why.damage)
    return replace(diagnosis, result=result, profile=why.profile, densities=why.densities, fit=why.fit)
