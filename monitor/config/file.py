"""Reading config.toml."""

import unicodedata
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from monitor.config.beam import BeamConfig, Drawing
from monitor.config.mistakes import explain
from monitor.config.service import ServiceConfig
from monitor.config.table import Table
from monitor.config.toml_text import parse_toml
from sensors.errors import InputError
from sensors.recordings.options import for_each
from sensors.transports.address import Address

T = TypeVar("T")


class Config(Table, frozen=True, kw_only=True):
    service: ServiceConfig = ServiceConfig()
    beams: tuple[BeamConfig, ...] = msgspec.field(name="beam")

    def beam(self, name: str | None = None) -> BeamConfig:
        """The beam of that name, or the only one."""
        chosen = [beam for beam in self.beams if name is None or _composed(name) == _composed(beam.name)]
        if len(chosen) != 1:
            problem = "there are several beams" if name is None else f'there is no beam "{name}"'
            raise InputError(f"{problem}. Choose with --beam: {', '.join(beam.name for beam in self.beams)}")
        return chosen[0]


class _Drawings(Config, frozen=True, kw_only=True):
    beams: tuple[Drawing, ...] = msgspec.field(name="beam")


def load_config(path: str | Path) -> Config:
    return _load(Path(path), Config, BeamConfig)


def load_drawings(path: str | Path) -> Config:
    """For planning: its beams may lack sensors and a sample rate."""
    return _load(Path(path), _Drawings, Drawing)


def _load(path: Path, kind: type[Config], beam_kind: type[BeamConfig]) -> Config:
    try:
        tables = parse_toml(path.read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file. Write one with `beamwatch init`, or name one with -c"
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Name the file with -c") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    _check_beams(tables, path, beam_kind)
    config = convert(tables, kind, str(path))
    names = [_composed(beam.name) for beam in config.beams]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f'{path}: two beams are called "{twice}". Give each its own name')
    try:
        return _located(config, path.resolve().parent)
    except RuntimeError:  # as pathlib says that ~NAME is nobody's home
        raise InputError(f"{path}: a path starts with ~ and names no home folder. Write it in full") from None


def convert(table: Any, kind: type[T], where: str) -> T:
    """A checked table, or an error that says where and why."""
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{where}: {explain(str(error), table, kind, Config)}") from None


def _located(config: Config, folder: Path) -> Config:
    """With relative paths taken from `folder`, and names in one spelling."""
    beams = tuple(
        msgspec.structs.replace(beam, name=_composed(beam.name), credentials=beam.credentials.located(folder))
        for beam in config.beams
    )
    return Config(service=config.service.located(folder), beams=beams)


def _composed(name: str) -> str:
    """One spelling of an accent, whichever the editor stored."""
    return unicodedata.normalize("NFC", name)


def _check_beams(tables: dict[str, Any], path: Path, kind: type[BeamConfig]) -> None:
    """One at a time, so that a message can name its beam."""
    beams = tables.get("beam")
    if not isinstance(beams, list) or not beams:
        raise InputError(
            f"{path}: no beam is described. Start each with a [[beam]] line, in small letters and double "
            "brackets; `beamwatch init` writes an example"
        )
    for number, table in enumerate(beams, start=1):
        name = table.get("name", number) if isinstance(table, dict) else number
        beam = convert(table, kind, f'{path}: beam "{name}"')
        try:
            Address.parse(beam.source)
            for key in ("unit", "sensitivity", "sign"):
                for_each(key, getattr(beam.recording, key), len(beam.sensors))
        except InputError as error:
            raise InputError(f'{path}: beam "{name}": {error}') from None
