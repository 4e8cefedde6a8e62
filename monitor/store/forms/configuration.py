"""The configuration that a result was made under, as JSON with the keys of config.toml."""

import json

import msgspec

from monitor.config.beam import BeamConfig
from sensors.frame import RATE_TOLERANCE

# These bear on no result of a stored record. Leaving them out also keeps every secret out of the store.
NOT_KEPT = (
    "name", "source", "credentials", "silence_seconds", "channels", "recording", "simulation",
    "baseline_records",
)  # fmt: skip


class Setup(msgspec.Struct, frozen=True):
    """How records are measured. Those of different setups cannot be compared, whatever the geometry."""

    sensors: int  # this and the rate are 0 while they are neither configured nor seen in a frame
    sample_rate: float
    excitation: str
    window_seconds: float | None

    @classmethod
    def of(cls, beam: BeamConfig, known: "Setup | None" = None) -> "Setup":
        """What the configuration leaves open is as `known`. So is a rate that takes the same frames."""
        sensors, rate = (known.sensors, known.sample_rate) if known else (0, 0.0)
        if beam.sample_rate and abs(beam.sample_rate - rate) > RATE_TOLERANCE * beam.sample_rate:
            rate = float(beam.sample_rate)
        sensors = len(beam.sensors) or len(beam.channels or ()) or sensors
        return cls(sensors, rate, beam.excitation, beam.window_seconds)


def write(beam: BeamConfig) -> str:
    keys = {key: _plain(getattr(beam, key)) for key in beam.__struct_fields__ if key not in NOT_KEPT}
    return json.dumps({key: value for key, value in keys.items() if not _is_unset(beam, key)})


def read(text: str, current: BeamConfig, sensors: int) -> BeamConfig:
    """What is not kept is taken from `current`, but its channels only if it has as many."""
    others = {key: getattr(current, key) for key in NOT_KEPT}
    if len(current.channels or ()) != sensors:
        others["channels"] = None
    return msgspec.convert(json.loads(text) | others, BeamConfig)


def _plain(value: object) -> object:
    if isinstance(value, msgspec.Struct):
        return {
            key: _plain(getattr(value, key)) for key in value.__struct_fields__ if not _is_unset(value, key)
        }
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _is_unset(table: msgspec.Struct, key: str) -> bool:
    """A default of zero or nothing stands for a key that was left out, and may be no valid value."""
    defaults = dict(zip(reversed(table.__struct_fields__), reversed(table.__struct_defaults__), strict=False))
    return not getattr(table, key) and key in defaults and not defaults[key]
