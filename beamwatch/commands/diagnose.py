from typing import Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, AsJson, BeamName, ConfigPath
from sensors.errors import InputError


def diagnose(
    baseline_hz: Annotated[
        str, typer.Option(metavar="F,F,...", help="The intact beam's lowest frequencies.")
    ],
    measured_hz: Annotated[str, typer.Option(metavar="F,F,...", help="The same modes now.")],
    sd_hz: Annotated[
        str | None,
        typer.Option(
            metavar="HZ[,HZ,...]",
            help="The error of every frequency, or of each mode. Default: its rounding and 0.01 %.",
        ),
    ] = None,
    sd_percent: Annotated[
        str | None, typer.Option(metavar="P[,P,...]", help="The same, in per cent of the frequency.")
    ] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    as_json: AsJson = False,
) -> None:
    """Locate damage from frequencies that were measured elsewhere."""
    from beamwatch.commands.printing import print_json, print_result
    from monitor.config.file import load_config
    from monitor.pipeline.frequencies import diagnose_frequencies

    before, after = _numbers(baseline_hz, "--baseline-hz"), _numbers(measured_hz, "--measured-hz")
    in_hz = None if sd_hz is None else _numbers(sd_hz, "--sd-hz")
    in_percent = None if sd_percent is None else _numbers(sd_percent.replace("%", ""), "--sd-percent")
    chosen = load_config(config).beam(beam)
    result = diagnose_frequencies(chosen, before, after, in_hz, in_percent)
    if as_json:
        print_json(result)
    else:
        print_result(chosen, result)


def _numbers(text: str, flag: str) -> list[float]:
    try:
        return [float(part) for part in text.strip(", ").split(",")]
    except ValueError:
        raise InputError(
            f'{flag} is "{text}". Write numbers with decimal points and commas between: 185.2,1160.6'
        ) from None
