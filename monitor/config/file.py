"""Reading config.toml."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from monitor.config.beam import BeamConfig
from monitor.config.service import ServiceConfig
from monitor.config.table import Table
from sensors.errors import InputError

T = TypeVar("T")


class Config(Table, frozen=True, kw_only=True):
    service: ServiceConfig = ServiceConfig()
    beams: tuple[BeamConfig, ...] = msgspec.field(name="beam")

    def beam(self, name: str | None = None) -> BeamConfig:
        """The beam of that name, or the only one."""
        chosen = [beam for beam in self.beams if name in (None, beam.name)]
        if len(chosen) != 1:
            problem = "there are several beams" if name is None else f'there is no beam "{name}"'
            raise InputError(f"{problem}. Choose with --beam: {', '.join(beam.name for beam in self.beams)}")
        return chosen[0]


def load_config(path: str | Path) -> Config:
    path = Path(path)
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file. Write one with `beamwatch init`, or name one with -c"
        ) from None
    except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: {error}") from None
    beams = tables.get("beam")
    if not isinstance(beams, list) or not beams:
        raise InputError(f"{path}: no beam is described. Start each with a [[beam]] line, in double brackets")
    for number, table in enumerate(beams, start=1):
        name = table.get("name", number) if isinstance(table, dict) else number
        convert(table, BeamConfig, f'{path}: beam "{name}"')
    config = convert(tables, Config, str(path))
    names = [beam.name for beam in config.beams]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f'{path}: two beams are called "{twice}". Give each its own name')
    folder = path.resolve().parent
    return Config(
        service=config.service.located(folder),
        beams=tuple(
            msgspec.structs.replace(b, credentials=b.credentials.located(folder)) for b in config.beams
        ),
    )


def convert(table: Any, kind: type[T], where: str) -> T:
    """A checked table, or an error that says where and why."""
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{where}: {_explain(str(error), kind)}") from None


def _explain(message: str, kind: type) -> str:
    problem, _, location = message.partition(" - at `$.")
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem):
        schemas = msgspec.json.schema(kind)["$defs"].values()
        keys = sorted({key for schema in schemas for key in schema.get("properties", ())})
        close = difflib.get_close_matches(unknown[1].lower(), keys, n=1)
        advice = f'Did you mean "{close[0]}"?' if close else "docs/configuration.md lists the keys"
        problem = f'unknown key "{unknown[1]}". ' + (
            "It belongs in another table" if unknown[1] in keys else advice
        )
    elif missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        problem = f'the key "{missing[1]}" is missing'
    return f"{location.rstrip('`')}: {problem}" if location else problem
