"""What a result holds besides its verdict, in ordinary words."""

from collections.abc import Iterator

from monitor.config.beam import BeamConfig
from monitor.pipeline.cause_wording import SURE
from monitor.pipeline.naming import Ruler, is_placed
from monitor.pipeline.results import Cause, Damage, Interval, ModeChange, OtherPeak, Result

CAUSES = {
    "lost-stiffness": "lost stiffness",
    "mass": "mass added or removed",
    "support": "a changed support",
    "weather": "weather",
    "unexplained": "something else",
}
LEAST_CAUSE = 0.01  # a probability below this is not worth a mention
MOVED_SD = 3.0


def details(config: BeamConfig, result: Result) -> Iterator[str]:
    if result.causes:
        yield _causes(result.causes)
    is_sure = all(c.probability >= SURE for c in result.causes if c.cause == "lost-stiffness")
    for site in result.damage:
        yield from _site(config, site, is_sure)
    if result.changes and result.state in ("damaged", "changed"):
        moved = [change for change in result.changes if abs(change.lasting) > MOVED_SD * change.lasting_sd]
        if not moved or any(f"{change.baseline_hz:.4g} Hz" not in result.reason for change in moved):
            yield _changes(moved)
    if result.other_peaks:
        yield other_peaks(result.other_peaks)


def other_peaks(peaks: list[OtherPeak]) -> str:
    listed = ", ".join(f"{peak.frequency_hz:.4g} Hz ({peak.kind.replace('-', ' ')})" for peak in peaks)
    return f"Peaks that are not modes of the structure: {listed}."


def _causes(causes: list[Cause]) -> str:
    is_modelled = any(c.cause == "lost-stiffness" for c in causes)
    names = CAUSES if is_modelled else CAUSES | {"unexplained": "a change of the structure"}
    listed = (
        f"{names[c.cause]} {'over 99' if c.probability > 0.99 else round(100 * c.probability)} %"
        for c in causes
        if c.probability >= LEAST_CAUSE
    )
    return f"Probable cause: {', '.join(listed)}."


def _site(config: BeamConfig, site: Damage, is_sure: bool) -> Iterator[str]:
    low, high = (1000 * value for value in site.compliance_interval_m)
    opening = "The" if is_sure else "If it is damage, the"
    if not is_placed(config.length, site):
        yield (
            f"{opening} site is as flexible as {_figure(low, 2)} to {_figure(high, 2)} mm of extra beam, "
            "depending on where it is."
        )
        return
    yield (
        f"{opening} site at {Ruler.along(config.length).place(site.position_m)} is as flexible as "
        f"{_figure(1000 * site.compliance_m)} mm of extra beam ({_figure(low)} to {_figure(high)})."
    )
    if depth := site.depth:
        yield (
            f"  As a crack across the full width, it takes "
            f"{_share(depth.crack_ratio, depth.crack_ratio_interval)} of the depth."
        )
        yield (
            f"  As a cut from one side, it takes "
            f"{_share(depth.side_cut_ratio, depth.side_cut_ratio_interval)} of the width."
        )
    elif loss := site.stiffness_loss:
        yield (
            f"  That equals losing {_share(loss.ratio, loss.ratio_interval)} of the stiffness "
            f"over {_figure(1000 * loss.length_m)} mm."
        )


def _changes(changes: list[ModeChange]) -> str:
    moved = [
        (f"mode {c.number} ({c.baseline_hz:.4g} Hz)" if c.number else f"the mode at {c.baseline_hz:.4g} Hz")
        + f" {'rose' if c.lasting > 0 else 'fell'} by {_figure(100 * abs(c.lasting), 2)} %"
        for c in changes
    ]
    if not moved:
        return "No single frequency has clearly moved, once the effect of the weather is removed."
    return f"With the effect of the weather removed, {', '.join(moved)}."


def _share(ratio: float, interval: Interval) -> str:
    share, low, high = (_figure(100 * value, 2) for value in (ratio, *interval))
    return f"{share} % ({low} to {high})"


def _figure(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"
