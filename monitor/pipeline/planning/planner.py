"""From a drawing to a plan. Its sensitivity is the monitor's own, learned from the expected records."""

import math
from typing import Any

import msgspec
import numpy as np

from monitor.beam.geometry import Beam
from monitor.beam.reduced import ReducedModel
from monitor.config.beam import BeamConfig
from monitor.modal.windows import MAX_WINDOWS
from monitor.pipeline.learning import learn_baseline
from monitor.pipeline.listening import lengths
from monitor.pipeline.planning.experiment import Experiment
from monitor.pipeline.planning.layout import Layouts, Sizes, candidate_places
from monitor.pipeline.planning.result import Plan
from monitor.pipeline.results import Sensitivity
from monitor.pipeline.stages import weather_of
from sensors.arrays import BoolArray, FloatArray
from sensors.errors import InputError
from sensors.frame import MAX_CHANNELS
from sensors.recordings.options import ReadOptions

PASSBAND = 0.4  # of the sample rate, as an anti-alias filter leaves it
WANTED_MODES = 5  # and one more for each further span
FEWEST_MODES = 4  # with fewer, a position is seldom unique
MOST_MODES = 12
USUAL_SENSORS = 4
USUAL_NOISE = {"free-decay": 0.002, "ambient": 0.05}
# Rayleigh damping of the paper's bare steel strip, as the first mode's ratio from mass and from stiffness.
MASS_DAMPING, STIFFNESS_DAMPING = 5.5e-3, 1.36e-4
RUNG_DOWN = 0.1  # of the first amplitude: the record ends when the slowest mode has fallen to this
FEWEST_WINDOWS = 2  # of a ring-down: the baseline learns from their agreement how far to trust a record
MOST_RECORDS = 100  # a longer baseline changes the forecast little
DRAWS = 5  # of the baseline, since a short one is better or worse by luck
SHAPE_VALUES = 5000  # in all those baselines, beyond which fewer are drawn
AMBIGUOUS = 30.0  # times the crack that is detected: a layout that needs more cannot tell, in practice


def plan(
    config: BeamConfig,
    sensors: int | None = None,
    rate: float | None = None,
    noise: float | None = None,
    damping: float | None = None,
) -> Plan:
    """Proposes where `sensors` sensors should stand, or without a number judges the configured ones.

    `config` may be a `Drawing`. `damping` is every mode's ratio, and by default that of bare steel.
    """
    _check(config, sensors, rate, noise, damping)
    beam = config.beam
    all_hz = ReducedModel(beam, (), MOST_MODES).omega[:MOST_MODES] / (2 * np.pi)
    rate, warnings = _rate(config, all_hz, rate)
    omega = 2 * np.pi * all_hz[all_hz < PASSBAND * rate]
    experiment, seconds = _experiment(_set_up(config, (0.0,), rate), omega, noise, damping)

    is_proposed = bool(sensors or not config.sensors)
    positions, sizes = _layout(config, beam, experiment, (sensors or USUAL_SENSORS) if is_proposed else None)
    model = ReducedModel(beam, positions, len(omega))
    _, is_found = experiment.fitted(experiment.motion(model.intact[0].shapes))
    sensitivity = _sensitivity(_set_up(config, positions, rate), experiment, model)
    if sensitivity is None or not is_found.any():
        raise InputError(
            f'beam "{config.name}": no mode would stand out of the noise. Move the sensors away from the '
            "supports, or plan for less noise"
        )
    curves = model.on_grid[::4, : len(omega)].T
    return Plan(
        beam=config.name,
        frequencies_hz=(omega / (2 * np.pi)).tolist(),
        sample_rate=rate,
        record_seconds=seconds,
        baseline_records=config.baseline_records,
        sensors=list(positions),
        is_layout_proposed=is_proposed,
        sensitivity=sensitivity,
        excitation=config.excitation,
        exposure=config.exposure,
        noise=experiment.noise,
        damping_ratios=(experiment.decay / omega).tolist(),
        mode_shapes=(curves / np.abs(curves).max(axis=1, keepdims=True)).tolist(),
        warnings=[*warnings, *_unseen(is_found), *_ambiguities(sizes)],
    )


def planned_config(config: BeamConfig, found: Plan) -> BeamConfig:
    """The beam with the plan's sensors and sample rate."""
    return _set_up(config, tuple(found.sensors), found.sample_rate)


def _set_up(config: BeamConfig, sensors: tuple[float, ...], rate: float) -> BeamConfig:
    keys: dict[str, Any] = msgspec.structs.asdict(config) | {"sensors": sensors, "sample_rate": rate}
    if sensors != config.sensors:  # these describe the old sensors
        keys |= {"channels": None, "recording": ReadOptions()}
    return BeamConfig(**keys)


def _check(
    config: BeamConfig, sensors: int | None, rate: float | None, noise: float | None, damping: float | None
) -> None:
    if not config.has_model:
        raise InputError(
            f'beam "{config.name}" has model = "none", and a plan is made from the drawing. Describe the beam'
        )
    if sensors is not None and not (isinstance(sensors, int | np.integer) and 1 <= sensors <= MAX_CHANNELS):
        raise InputError(f"sensors is {sensors}. Give how many there will be, from 1 to {MAX_CHANNELS}")
    for name, value, low, high, meaning in (
        ("rate", rate, 1e-3, 1e8, "in samples a second"),
        ("noise", noise, 1e-5, 10, "a share of the vibration, such as 0.002"),
        ("damping", damping, 1e-4, 0.15, "a ratio: write 0.02 for 2 %"),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(
                f"{name} is {value:g}, and must lie between {low:g} and {high:g}. It is {meaning}"
            )


def _rate(config: BeamConfig, all_hz: FloatArray, asked: float | None) -> tuple[float, list[str]]:
    """The rate asked for; or the configured one, if it holds enough modes; or a round one that does."""
    wanted = min(WANTED_MODES + len(config.intermediate_supports), MOST_MODES)
    least = all_hz[wanted - 1] / PASSBAND
    decade = 10.0 ** math.floor(math.log10(least))
    enough = next(step * decade for step in (1, 2, 2.5, 4, 5, 8, 10) if step * decade > least)
    given = asked or config.sample_rate
    held = int(np.sum(all_hz < PASSBAND * given))
    if held >= FEWEST_MODES:
        return float(given), []
    holds = (
        f"holds only {held} of the beam's modes, and {FEWEST_MODES} or more are needed to place a crack well"
    )
    if asked is None:
        return enough, [f"The configured sample rate, {given:g} Hz, {holds}."] if given else []
    if held < 2:
        raise InputError(f"a sample rate of {given:g} Hz {holds}. Plan for {enough:g} Hz")
    return float(given), [f"This sample rate {holds}. {enough:g} Hz would be enough."]


def _experiment(
    config: BeamConfig, omega: FloatArray, noise: float | None, damping: float | None
) -> tuple[Experiment, float]:
    """With the length of one record, in seconds."""
    ratios = damping or MASS_DAMPING * omega[0] / omega + STIFFNESS_DAMPING * omega / omega[0]
    decay, is_ambient = ratios * omega, config.excitation == "ambient"
    window = lengths(config).window / config.sample_rate
    ringing = -math.log(RUNG_DOWN) / decay.min()
    windows = 1 if is_ambient else int(np.clip(round(ringing / window), FEWEST_WINDOWS, MAX_WINDOWS))
    step = 10.0 ** (math.floor(math.log10(windows * window)) - 1)
    noise = noise or USUAL_NOISE[config.excitation]
    experiment = Experiment(omega, decay, is_ambient, noise, config.sample_rate, window, windows)
    return experiment, float(f"{math.ceil(round(windows * window / step, 6)) * step:.2g}")


def _layout(
    config: BeamConfig, beam: Beam, experiment: Experiment, count: int | None
) -> tuple[tuple[float, ...], Sizes]:
    """The best `count` positions, or without a count the configured ones."""
    places = candidate_places(beam, count, len(experiment.omega)) if count else np.array(config.sensors)
    layouts = Layouts(beam, places, experiment, weather_of(config))
    chosen = layouts.best(count) if count else np.arange(len(places))
    return tuple(places[chosen].tolist()), layouts.sizes(chosen)


def _sensitivity(config: BeamConfig, experiment: Experiment, model: ReducedModel) -> Sensitivity | None:
    """Of the middle one among several baselines."""
    count, random = min(config.baseline_records, MOST_RECORDS), np.random.default_rng(config.seed)
    draws = int(np.clip(SHAPE_VALUES / (count * model.intact[0].shapes.size), 1, DRAWS))
    baselines = filter(None, (experiment.records(model, count, random) for _ in range(draws)))
    curves = [learn_baseline(config, records).summary.sensitivity for records in baselines]
    curves.sort(key=lambda curve: np.median(curve.compliance_m or np.inf))
    return curves[len(curves) // 2] if curves else None


def _unseen(is_found: BoolArray) -> list[str]:
    missing = [str(number + 1) for number in np.flatnonzero(~is_found)]
    which = f"Mode {missing[0]}" if len(missing) == 1 else f"Modes {', '.join(missing)}"
    return [f"{which} would not stand out of the noise at these sensors."] if missing else []


def _ambiguities(sizes: Sizes) -> list[str]:
    doubts = {
        "A crack will often fit more than one position.": sizes.placed,
        "A crack will often not be told from an added mass.": sizes.told_from_mass,
    }
    return [
        f"{doubt} More sensors would help."
        for doubt, needed in doubts.items()
        if np.median(needed / sizes.detected) > AMBIGUOUS
    ]
