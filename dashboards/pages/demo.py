"""The beam's page, with the means to harm its simulated beam and the truth beside the estimate."""

from collections.abc import Callable, Mapping
from typing import get_args

import panel as pn
from bokeh.models import PrintfTickFormatter

from dashboards.pages.beam import BeamPage
from dashboards.pages.page import WIDGET
from dashboards.pages.site import NO_ANSWER, Site
from monitor.config.simulation import FaultKind
from sensors.errors import InputError

BUTTON_WIDTH, BUTTON_HEIGHT = 72, 34
GAP = {"gap": "10px", "align-items": "end"}


class DemoPage(BeamPage):
    view = "demo"

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        super().__init__(site, query, loss_height=215)
        self._refusal = ""
        length = round(1000 * self.beam.length)
        place = _slider("Place", "%d mm", 10, length - 10, 10, value=10 * round(0.06 * length))
        depth = _slider("Depth", "%d %%", 5, 70, 5, value=30)
        warmth = _slider("Change of temperature", "%+d K", -30, 30, 5, value=20)
        sensors = {f"Sensor {index + 1}": at for index, at in enumerate(self.beam.sensors)}
        sensor = pn.widgets.Select(options=sensors, value=self.beam.sensors[len(sensors) // 2], **WIDGET)
        kind = pn.widgets.Select(options=list(get_args(FaultKind)), **WIDGET)
        cut = self._button(
            "Cut", "cut", lambda: (place.value / 1000, depth.value / 100), button_type="primary"
        )
        warm = self._button("Warm", "warm", lambda: (warmth.value,))
        spoil = self._button("Break", "break_sensor", lambda: (sensor.value, kind.value))
        repair = self._button("Repair the beam and its sensors", "repair", tuple)
        for button in (cut, warm, spoil):
            button.param.update(sizing_mode="fixed", width=BUTTON_WIDTH, height=BUTTON_HEIGHT, align="end")
        self.controls = {
            "cut": pn.Row(place, depth, cut, styles=GAP, **WIDGET),
            "warm": pn.Row(warmth, warm, styles=GAP, **WIDGET),
            "break": pn.Row(sensor, kind, spoil, styles=GAP, **WIDGET),
            "repair": repair,
        }

    def look(self) -> dict[str, object]:
        return super().look() | {"truth": self.site.truth, "refusal": self._refusal}

    def _button(
        self, label: str, control: str, arguments: Callable[[], tuple], **look: str
    ) -> pn.widgets.Button:
        async def steer(_: object) -> None:
            try:
                await self.site.monitor.call(type(None), control, *arguments())
                self._refusal = ""
            except InputError as error:
                self._refusal = f"Not done: {error}."
            except OSError:
                self._refusal = NO_ANSWER

        return pn.widgets.Button(name=label, on_click=steer, **look, **WIDGET)


def _slider(name: str, unit: str, start: int, end: int, step: int, value: int) -> pn.widgets.IntSlider:
    return pn.widgets.IntSlider(
        name=name, start=start, end=end, step=step, value=value, format=PrintfTickFormatter(format=unit),
        tooltips=False, **WIDGET,
    )  # fmt: skip
