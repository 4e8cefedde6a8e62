from typing import TYPE_CHECKING, Annotated

import typer

from beamwatch.commands.file_work import ReportPath
from beamwatch.commands.options import DEFAULT_CONFIG, AsJson, BeamName, ConfigPath

if TYPE_CHECKING:
    from monitor.config.beam import BeamConfig
    from monitor.pipeline.planning.result import Plan

TABLE_ROWS = 10


def plan(
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    sensors: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Propose positions for N sensors. Default: judge the configured ones."
        ),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Plan for this sample rate, even if it is low.")
    ] = None,
    noise: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="The sensors' noise, over a ring-down's peak (default 0.002) or over the root mean square "
            "of ambient vibration (default 0.05).",
        ),
    ] = None,
    damping: Annotated[
        float | None,
        typer.Option(metavar="RATIO", help="Each mode's damping, such as 0.02. Default: that of bare steel."),
    ] = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Plan a test from the drawing: sample rate, sensor positions, and what they would detect."""
    from beamwatch.commands.printing import print_json, write_report
    from monitor.config.file import load_drawings
    from monitor.pipeline.planning import planner
    from sensors.recordings.paths import check_no_recording

    if report:
        check_no_recording(report)
    drawing = load_drawings(config).beam(beam)
    found = planner.plan(drawing, sensors, rate, noise, damping)
    if as_json:
        print_json(found)
    else:
        _print(drawing, found)
    if report:
        from dashboards.plan_report import render_plan_report

        write_report(report, render_plan_report(planner.planned_config(drawing, found), found))


def _print(config: "BeamConfig", found: "Plan") -> None:
    from beamwatch.commands.terminal import out
    from monitor.pipeline.planning import wording

    frequencies = ", ".join(f"{float(f'{hz:.4g}'):g}" for hz in found.frequencies_hz)
    out.print(
        f'Beam "{found.beam}" should ring at {frequencies} Hz.', wording.recording_words(found), sep="\n"
    )
    if found.is_layout_proposed:
        out.print("\nThese sensor positions are proposed, in metres. Write both lines under [[beam]]:")
    else:
        out.print("\nThe sensors are the configured ones; --sensors N proposes other positions.")
    out.print(f"  sensors = {found.sensors}\n  sample_rate = {found.sample_rate:.10g}\n", soft_wrap=True)
    out.print(wording.sensitivity_words(config, found))
    if found.sensitivity.compliance_m:
        _print_sensitivity(config, found)
        out.print(wording.blind_spot_words(config, found))
    for warning in found.warnings:
        out.print(f"Warning: {warning}")
    out.print(f"\n{wording.assumption_words(found)}")


def _print_sensitivity(config: "BeamConfig", found: "Plan") -> None:
    from rich.table import Table

    from beamwatch.commands.terminal import out
    from monitor.pipeline.depth import loss_length
    from monitor.pipeline.naming import Ruler

    curve, ruler = found.sensitivity, Ruler.along(config.length)
    table = Table(box=None)
    for heading in ("Position", "Crack depth" if curve.crack_ratio else "Stiffness lost", "As extra beam"):
        table.add_column(heading, justify="right")
    stride = len(curve.positions_m) // TABLE_ROWS
    for k in range(stride // 2, len(curve.positions_m), stride):
        position, size = curve.positions_m[k], curve.compliance_m[k]
        over = loss_length(config, position)
        loss = f"{100 * size / (size + over):.2g} % over {ruler.place(over)}"
        depth = f"{100 * curve.crack_ratio[k]:.0f} %" if curve.crack_ratio else loss
        table.add_row(ruler.place(position), depth, f"{float(f'{1000 * size:.2g}'):g} mm")
    out.print("", table, "")
