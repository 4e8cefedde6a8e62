"""The one look of every figure. No text of a user's ever enters one.

A page opens in a time that grows with its number of Bokeh models. `bokeh.plotting` adds many that these
figures have no use for, so they are put together from the models themselves, and only once there is
something to draw.
"""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

from bokeh import models
from bokeh.core.properties import field

# Safe for the common kinds of colour blindness. static/beamwatch.css repeats them for the legends.
INK, MUTED, RULE, GRID = "#1b2733", "#5a6775", "#b9c2cb", "#edf0f3"
BLUE, RED = "#0b69a8", "#c2410c"
FONT = "system-ui, Segoe UI, Helvetica, Arial, sans-serif"

# Fixed, so that the beam's drawing lines up with the figure below it.
LEFT_BORDER, RIGHT_BORDER = 58, 18
AXIS: dict[str, Any] = {
    "axis_line_color": RULE, "major_tick_line_color": RULE, "minor_tick_line_color": None,
    "major_tick_in": 0, "major_tick_out": 4, "major_label_text_color": MUTED, "major_label_text_font": FONT,
    "axis_label_text_color": MUTED, "axis_label_text_font": FONT, "axis_label_text_font_size": "12px",
    "axis_label_text_font_style": "normal",
}  # fmt: skip
POWERS_OF_TEN = "return tick < 1e-3 || tick >= 1e5 ? tick.toExponential(0) : `${+tick.toPrecision(3)}`"


class Chart:
    def __init__(
        self, x_label: str, y_label: str, height: int = 230, logarithmic: bool = False, **x_look: Any
    ) -> None:
        self.x_range = models.Range1d(0, 1)
        self.y_range = models.Range1d(1, 10)
        self.x_axis = models.LinearAxis(axis_label=x_label, **AXIS, **(x_look or {"ticker": _ticker()}))
        self.y_axis = (
            models.LogAxis(
                axis_label=y_label, formatter=models.CustomJSTickFormatter(code=POWERS_OF_TEN), **AXIS
            )
            if logarithmic
            else models.LinearAxis(axis_label=y_label, ticker=_ticker(), **AXIS)
        )
        self.plot = models.Plot(
            x_range=self.x_range, y_range=self.y_range, below=[self.x_axis], left=[self.y_axis],
            y_scale=models.LogScale() if logarithmic else models.LinearScale(),
            center=[models.Grid(dimension=1, axis=self.y_axis, grid_line_color=GRID)],
            height=height, sizing_mode="stretch_width", title=None, toolbar_location=None, context_menu=None,
            min_border_left=LEFT_BORDER, min_border_right=RIGHT_BORDER, min_border_top=8,
            outline_line_color=None,
        )  # fmt: skip
        self.layers: list[Layer] = []

    def layer(self, glyph: type[models.Glyph], tips: dict[str, str] | None = None, **look: Any) -> "Layer":
        """It lies over the earlier ones."""
        self.layers.append(Layer(self, glyph, tips, look))
        return self.layers[-1]

    def labels(self, **look: Any) -> "Layer":
        """A layer of x, y and text."""
        return self.layer(
            models.Text, text_color=INK, text_font={"value": FONT}, text_font_size="11px", **look
        )


@dataclass
class Layer:
    """One kind of glyph in a chart. It has no models until it is first given data."""

    chart: Chart
    glyph: type[models.Glyph]
    tips: dict[str, str] | None
    look: dict[str, Any]
    renderer: models.GlyphRenderer | None = None

    def show(self, **columns: Sized) -> None:
        """Each column feeds the glyph's property of that name, or else only the tips."""
        if self.renderer:
            self.renderer.data_source.data = columns
        elif any(map(len, columns.values())):
            self._add_to_plot(columns)

    def _add_to_plot(self, columns: dict[str, Sized]) -> None:
        fields = {name: field(name) for name in columns if name in self.glyph.properties()}
        self.renderer = models.GlyphRenderer(
            glyph=self.glyph(**fields, **self.look), data_source=models.ColumnDataSource(columns),
            selection_glyph=None, nonselection_glyph=None, muted_glyph=None,
        )  # fmt: skip
        self.chart.plot.renderers = [layer.renderer for layer in self.chart.layers if layer.renderer]
        if self.tips:
            self.chart.plot.add_tools(
                models.HoverTool(
                    renderers=[self.renderer],
                    tooltips=list(self.tips.items()),
                    mode="vline" if self.glyph is models.Line else "mouse",
                    formatters={"$snap_x": "datetime"} if "Time" in self.tips else {},
                    limit=1,
                )
            )


def set_range(axis: models.Range1d, start: float, end: float) -> None:
    axis.update(start=float(start), end=float(end if end > start else start + 1))


def _ticker() -> models.BasicTicker:
    return models.BasicTicker(desired_num_ticks=5)
