"""The explorer's two Bokeh charts. A move of the cursor changes their data, and never rebuilds them."""

# Bokeh's type stubs lack several of its models and arguments.
# mypy: disable-error-code="attr-defined, arg-type, call-arg"

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from bokeh.events import Tap
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    LinearColorMapper,
    Range1d,
    Span,
)
from matplotlib import colormaps
from matplotlib.colors import to_hex

from eelsweep._flags import Status
from eelsweep._units import Floats
from eelsweep._views.explorer.frames import (
    ValueAxis,
    keep_to_scale,
    new_figure,
    plain,
    set_ruler,
)
from eelsweep._views.labels import axis_label
from eelsweep._views.palette import DISTINCT, DIVERGING, FLAG_COLOURS, SEQUENTIAL, UNCONVERGED_TINT
from eelsweep._views.result import POSITION, outlines, walls
from eelsweep._views.rulers import Ruler
from eelsweep._views.scales import Scale

Move = Callable[[dict[str, int]], None]  # called with the indices that a click points at

_PIXELS = 1000  # along an uneven axis, whose cells an image of even pixels has to follow
_CLEAR = "#00000000"
FLAG_TINTS = FLAG_COLOURS | {Status.UNCONVERGED: f"{UNCONVERGED_TINT}88"}
_FLAG_PALETTE = [FLAG_TINTS.get(code, _CLEAR) for code in Status]


class CurveChart:
    def __init__(self, array: xr.DataArray, along: xr.DataArray, log: bool, move: Move) -> None:
        self._variable, self._along, self._log = str(array.name), str(along.name), log
        self._ruler = ruler = Ruler.of(along)
        self._shown: xr.Dataset | None = None
        self.figure = chart = new_figure("curve", ruler, y_range=(1, 2))
        chart.yaxis.axis_label = plain(axis_label(array))
        self._axis = ValueAxis(log, chart.yaxis[0], chart.ygrid[0])
        self._line = ColumnDataSource({"x": [], "y": []}, name="curve data")
        self._unconverged = ColumnDataSource({"x": [], "y": []})
        self._gaps = ColumnDataSource({"left": [], "right": [], "colour": []})
        chart.vstrip("left", "right", fill_color="colour", line_color=None, source=self._gaps)
        chart.line("x", "y", source=self._line, color=DISTINCT[0], line_width=2)
        chart.scatter("x", "y", source=self._line, color=DISTINCT[0], size=6 if along.size <= 40 else 2)
        chart.scatter("x", "y", source=self._unconverged, color=DISTINCT[0], fill_color="white", size=7)
        self._cursor = Span(dimension="height", line_color=DISTINCT[1], line_dash="dashed", line_width=1.5)
        chart.add_layout(self._cursor)
        chart.on_event(Tap, lambda tap: move({self._along: int(ruler.cell_at(tap.x))}))

    def show(self, data: xr.Dataset, indices: dict[str, int]) -> None:
        places, edges = self._ruler.places, self._ruler.edges()
        self._cursor.location = places[indices[self._along]]
        if data is self._shown:
            return
        self._shown = data
        values = data[self._variable].values.astype(float)
        scale = Scale.of(values, self._log)
        low, high = self._axis.show(scale)
        values = self._axis.places(values)
        status = np.broadcast_to(data["status"].values, values.shape)
        self._line.data = {"x": places, "y": values}
        unconverged = status == Status.UNCONVERGED
        self._unconverged.data = {"x": places[unconverged], "y": values[unconverged]}
        gaps = np.flatnonzero(np.isin(status, (Status.MASKED, Status.FAILED)))
        colours = [_FLAG_PALETTE[code] for code in status[gaps]]
        self._gaps.data = {"left": edges[gaps], "right": edges[gaps + 1], "colour": colours}
        margin = 0.05 * (high - low)
        low, high = np.nanmin(values) if scale.signed else low, high + margin
        low -= margin if scale.log or scale.signed else 0
        self.figure.y_range.update(start=low, end=high, reset_start=low, reset_end=high)


class ImageChart:
    def __init__(
        self, dataset: xr.Dataset, variable: str, axes: list[xr.DataArray], log: bool, move: Move
    ) -> None:
        self._variable, self._log = variable, log
        self._x, self._y = (str(axis.name) for axis in axes)
        self._across, self._up = across, up = [Ruler.of(axis) for axis in axes]
        self._shown: xr.Dataset | None = None
        (left, right), (bottom, top) = across.edges()[[0, -1]], up.edges()[[0, -1]]
        scale = "log" if up.log else "linear"
        self.figure = chart = new_figure("image", across, y_axis_type=scale, y_range=Range1d(bottom, top))
        set_ruler(chart.yaxis, up)
        chart.grid.visible = False

        self._colours = LinearColorMapper(_palette(SEQUENTIAL), nan_color=_CLEAR)
        flags = LinearColorMapper(_FLAG_PALETTE, low=-0.5, high=len(Status) - 0.5)
        self._pixels = ColumnDataSource({"values": [], "status": []}, name="image data")
        box = {"x": left, "y": bottom, "dw": right - left, "dh": top - bottom}
        chart.image("values", color_mapper=self._colours, source=self._pixels, **box)
        chart.image("status", color_mapper=flags, source=self._pixels, **box)
        title = plain(axis_label(dataset[variable]))
        bar = ColorBar(color_mapper=self._colours, title=title, title_text_font_style="normal", width=14)
        self._axis = ValueAxis(log, bar)
        chart.add_layout(bar, "right")
        self._rings = {}
        if (self._x, self._y) == POSITION:
            self._rings = {outlines: _add_rings(chart, "solid"), walls: _add_rings(chart, "dashed")}
            keep_to_scale(chart, across, up)
        self._cursor = ColumnDataSource({"x": [], "y": []})
        for colour, width in (("white", 4), (DISTINCT[1], 2)):
            chart.scatter(
                "x", "y", source=self._cursor, size=13, fill_color=None, line_color=colour, line_width=width
            )
        chart.on_event(
            Tap, lambda tap: move({self._x: int(across.cell_at(tap.x)), self._y: int(up.cell_at(tap.y))})
        )

    def show(self, data: xr.Dataset, indices: dict[str, int]) -> None:
        self._cursor.data = {
            "x": [self._across.places[indices[self._x]]],
            "y": [self._up.places[indices[self._y]]],
        }
        if data is self._shown:
            return
        self._shown = data
        array = data[self._variable].transpose(self._y, self._x)
        status = data["status"].broadcast_like(array).transpose(self._y, self._x).values
        values = array.values.astype(float)
        scale = Scale.of(values, self._log)
        low, high = self._axis.show(scale)
        self._colours.update(low=low, high=high, palette=_palette(DIVERGING if scale.signed else SEQUENTIAL))
        values = self._axis.places(np.maximum(values, scale.low))
        cells = np.ix_(_cells(self._up), _cells(self._across))
        self._pixels.data = {"values": [values[cells]], "status": [status[cells]]}
        for polygons_of, source in self._rings.items():
            rings = [np.concatenate([ring, ring[:1]]) for ring in polygons_of(data)]
            source.data = {"xs": [ring[:, 0] for ring in rings], "ys": [ring[:, 1] for ring in rings]}


def _add_rings(chart: Any, dash: str) -> ColumnDataSource:
    """White with a dark rim, to show on any colour."""
    source = ColumnDataSource({"xs": [], "ys": []})
    chart.multi_line("xs", "ys", source=source, color="#262626", line_width=3, line_dash=dash)
    chart.multi_line(
        "xs", "ys", source=source, color="white", line_width=1.3, line_dash=dash, name=f"{dash} rings"
    )
    return source


def _palette(name: str) -> list[str]:
    return [to_hex(colour) for colour in colormaps[name](np.linspace(0, 1, 256))]


def _cells(ruler: Ruler) -> np.ndarray:
    """The cell under each pixel."""
    edges: Floats = ruler.edges()
    widths = np.diff(np.log(edges) if ruler.log else edges)
    if np.allclose(widths, widths[0], rtol=1e-6, atol=0):
        return np.arange(len(widths))
    space = np.geomspace if ruler.log else np.linspace
    return ruler.cell_at(space(edges[0], edges[-1], 2 * max(_PIXELS, len(widths)) + 1)[1::2])
