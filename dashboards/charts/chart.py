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

# Safe for the common kinds of colour blindness. static/parts.css repeats them for the legends.
INK, MUTED, RULE, GRID = "#1b2733", "#5a6775", "#b9c2cb", "#edf0f3"
BLUE, RED, AMBER = "#0b69a8", "#c2410c", "#8f6200"
FONT = "system-ui, Segoe UI, Helvetica, Arial, sans-serif"

# Fixed, so that the beam's drawing lines up with the figure below it.
LEFT_BORDER, RIGHT_BORDER = 58, 18
AXIS: dict[str, Any] = {
    "axis_line_color": RULE, "major_tick_line_color": RULE, "minor_tick_line_color": None,
    "major_tick_in": 0, "major_tick_out": 4, "major_label_text_color": MUTED, "major_label_text_font": FONT,
    "axis_label_text_color": MUTED, "axis_label_text_font": FONT, "axis_label_text_font_size": "12px",
    "axis_label_text_font_style": "normal",
}  # fmt: skip
SHORT_NUMBERS = """
const size = Math.abs(tick), short = +tick.toPrecision(6);
return (size && size < 1e-3 || size >= 1e5 ? short.toExponential() : `${short}`).replace(/^-/, "−");
"""
# Bokeh's own marks on a logarithmic axis are few, and crowd at its upper end.
ROUND_NUMBERS = """
const {start, end} = cb_data, decades = Math.log10(end / start);
if (decades < 0.7) {
  const step = 10 ** Math.floor(Math.log10((end - start) / 1.5)), first = Math.ceil(start / step);
  const ticks = Array.from({length: 16}, (_, k) => (first + k) * step);
  return ticks.filter((_, k) => end - start < 7 * step || k % 2);
}
const powers = Array.from({length: 30}, (_, k) => 10 ** (k - 18));
const steps = decades < 2.2 ? [1, 2, 5] : decades < 3 ? [1, 3] : [1];
return powers.flatMap((power) => steps.map((step) => step * power));
"""


class Chart:
    def __init__(
        self, x_label: str, y_label: str, height: int = 230, logarithmic: str = "",
        x_range: models.Range1d | None = None, **x_look: Any,
    ) -> None:  # fmt: skip
        """`logarithmic` names the axes that are: "y" or "xy"."""
        self.x_range, self.y_range = x_range or models.Range1d(1, 10), models.Range1d(1, 10)
        self.x_axis = _axis(x_label, "x" in logarithmic, **x_look)
        self.y_axis = _axis(y_label, "y" in logarithmic)
        self.plot = models.Plot(
            x_range=self.x_range, y_range=self.y_range, below=[self.x_axis], left=[self.y_axis],
            x_scale=models.LogScale() if "x" in logarithmic else models.LinearScale(),
            y_scale=models.LogScale() if "y" in logarithmic else models.LinearScale(),
            center=[models.Grid(dimension=1, axis=self.y_axis, grid_line_color=GRID)],
            height=height, sizing_mode="stretch_width", title=None, toolbar_location=None, context_menu=None,
            min_border_left=LEFT_BORDER, min_border_right=RIGHT_BORDER, min_border_top=8,
            outline_line_color=None,
        )  # fmt: skip
        self.layers: list[Layer] = []

    def allow_zoom(self, on_zoom: models.CustomJS | None = None) -> None:
        """By dragging. A live page has `on_zoom` fetch finer data; in a file, a double click undoes it."""
        self.plot.add_tools(models.BoxZoomTool(dimensions="width" if on_zoom else "auto"))
        if on_zoom:
            self.plot.js_on_event("rangesupdate", on_zoom)
        else:
            self.plot.js_on_event("doubletap", models.CustomJS(code="cb_obj.origin.reset.emit()"))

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


def _axis(label: str, is_logarithmic: bool, **look: Any) -> models.Axis:
    if is_logarithmic:
        formatter = models.CustomJSTickFormatter(code=SHORT_NUMBERS)
        ticker = models.CustomJSTicker(major_code=ROUND_NUMBERS)
        return models.LogAxis(axis_label=label, formatter=formatter, ticker=ticker, **AXIS)
    look = look or {"ticker": models.BasicTicker(desired_num_ticks=5)}
    return models.LinearAxis(axis_label=label, **AXIS, **look)
