"""The templates. All that they print is escaped, so a beam's name or an operator's note stays text."""

import re
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader

from dashboards import modes, wording
from dashboards.drawing import Drawing
from monitor.beam.geometry import RIGID
from monitor.pipeline.depth import loss_length
from monitor.pipeline.growth import UNPLACED
from monitor.pipeline.naming import Ruler, sensor_index, sensor_name
from monitor.pipeline.wording import capital
from monitor.store.history import SD_TO_95

STATIC = Path(__file__).parent / "static"


def link(view: str, **query: object) -> str:
    """Relative, so that it holds behind a proxy."""
    given = {key: value for key, value in query.items() if value is not None}
    return f"{view}?{urlencode(given)}" if given else view


def static_text(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


templates = Environment(
    loader=PackageLoader("dashboards"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.globals.update(
    Drawing=Drawing, Ruler=Ruler, RIGID=RIGID, SD_TO_95=SD_TO_95, STATE_LABELS=wording.STATE_LABELS,
    CAUSE_LABELS=wording.CAUSE_LABELS, VERSION=version("beamwatch"), BOKEH_VERSION=version("bokeh"),
    PANEL_VERSION=version("panel"), ICON=static_text("icon.svg"), link=link, median=median, zone=wording.zone,
    loss_length=loss_length, sensor_name=sensor_name, sensor_index=sensor_index, lanes=modes.lanes,
    mode_name=modes.mode_name, mode_number=modes.mode_number, in_baseline=modes.in_baseline,
    watched_modes=modes.watched_modes, UNPLACED=UNPLACED,
)  # fmt: skip
templates.filters.update(
    age=wording.age, change=wording.change, count=wording.count, day=wording.day, digits=wording.digits,
    capital=capital, moment=wording.moment, probability=wording.probability, with_sd=wording.with_sd,
    unbroken=lambda words: words.replace(" %", "\u00a0%"),
    sigmas=lambda value: f"{value:z.1f}" if value < 10 else wording.digits(value, 2),
    millimetres=lambda metres: f"{1000 * metres:z.1f} mm",
    without_login=lambda address: re.sub(r"//[^/]*@", "//", address),
)  # fmt: skip


def render(template: str, values: Mapping[str, object]) -> str:
    return templates.get_template(template).render(values)
