"""The page of `beamwatch plan`."""

from dashboards.charts.along import SensitivityChart
from dashboards.document import Chapter, document
from dashboards.modes import planned_lanes
from monitor.config.beam import BeamConfig
from monitor.pipeline.planning import wording
from monitor.pipeline.planning.result import Plan


def render_plan_report(config: BeamConfig, plan: Plan) -> str:
    """`config` is the beam with the plan's sensors."""
    charts = {}
    if plan.sensitivity.compliance_m:
        chart = charts["sensitivity"] = SensitivityChart()
        chart.show(config, plan.sensitivity)

    values = {
        "config": config,
        "plan": plan,
        "shapes": planned_lanes(config.length, plan),
        "wording": wording,
    }
    return document(f"Test plan: {plan.beam}", [Chapter("plan", values, charts)])
