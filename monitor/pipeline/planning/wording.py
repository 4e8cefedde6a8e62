"""A plan as sentences, for the terminal and the page alike."""

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.pipeline.depth import size_words
from monitor.pipeline.naming import Ruler
from monitor.pipeline.planning.result import Plan

WORTH_SAYING = 2


def recording_words(plan: Plan) -> str:
    if plan.excitation == "ambient":
        return (
            f"Sample at {plan.sample_rate:g} Hz. Each {plan.record_seconds:g} s of vibration is one record, "
            f"and the healthy baseline takes {plan.baseline_records} of them."
        )
    return (
        f"Sample at {plan.sample_rate:g} Hz, and record for {plan.record_seconds:g} s after each tap or "
        f"release. The healthy baseline takes {plan.baseline_records} such records."
    )


def sensitivity_words(config: BeamConfig, plan: Plan) -> str:
    positions, sizes = plan.sensitivity.positions_m, plan.sensitivity.compliance_m
    if not sizes:
        return "This set-up would notice a change, but could not place or size a crack."
    middle = int(np.argsort(sizes)[len(sizes) // 2])
    return (
        "At half of all positions, a crack of this size is detected in 90 % of records: "
        f"{size_words(config, positions[middle], sizes[middle])}.{_indoor_words(plan)}"
    )


def blind_spot_words(config: BeamConfig, plan: Plan) -> str:
    spots = [Ruler.along(config.length).stretch(spot, "-") for spot in plan.sensitivity.blind_spots_m]
    if not spots:
        return "There is no blind spot."
    return f"Blind spots, where a crack must be ten times as flexible to show: {', '.join(spots)}."


def assumption_words(plan: Plan) -> str:
    level = "the vibration's root mean square" if plan.excitation == "ambient" else "a record's peak"
    low, high = (f"{100 * pick(plan.damping_ratios):.2g}" for pick in (min, max))
    place = (
        "outdoors, where the sun may warm part of it"
        if plan.exposure == "outdoor"
        else "indoors, out of the sun"
    )
    return (
        f"This forecast assumes sensor noise of {100 * plan.noise:.2g} % of {level}, damping of "
        f"{low if low == high else f'{low} to {high}'} %, and a beam {place}. A real beam repeats less well "
        "than its drawing, so rely on the sensitivity that its baseline reports."
    )


def _indoor_words(plan: Plan) -> str:
    """What the allowance for sun costs. Empty where there is none."""
    curve = plan.sensitivity
    factor = np.median(np.divide(curve.compliance_m, curve.indoor_compliance_m or curve.compliance_m))
    if factor < WORTH_SAYING:
        return ""
    return f' Out of the sun, exposure = "indoor" is at least {int(factor)} times as sensitive.'
