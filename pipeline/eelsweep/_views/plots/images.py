"""Heat maps, and maps over the beam's position."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from eelsweep._flags import Status
from eelsweep._units import Booleans, Floats
from eelsweep._views.palette import DIVERGING, FLAG_COLOURS, SEQUENTIAL, UNCONVERGED_TINT
from eelsweep._views.plots.layout import Panel
from eelsweep._views.plots.overlays import draw_outlines, draw_smith_purcell, mark_spot, mark_surfaces
from eelsweep._views.plots.style import LOW_ORDER_LABEL, Keys, set_ruler
from eelsweep._views.result import POSITION
from eelsweep._views.rulers import Ruler, aspect_of
from eelsweep._views.scales import image_scale

_FEW_MARKS = 200  # unconverged points; more are hatched
_CELL_STYLES: dict[Status, dict[str, Any]] = {
    Status.MASKED: {"facecolor": FLAG_COLOURS[Status.MASKED]},
    Status.FAILED: {"facecolor": FLAG_COLOURS[Status.FAILED]},
    Status.PENDING: {"facecolor": FLAG_COLOURS[Status.PENDING], "hatch": "...", "edgecolor": "0.6"},
    Status.UNCONVERGED: {"facecolor": "none", "hatch": "////", "edgecolor": UNCONVERGED_TINT},
}


def draw_image(ax: Axes, panel: Panel, log: bool | None) -> Keys:
    name, x, y = panel.variables[0], panel.roles.x, panel.roles.y
    array = panel.data[name].transpose(y, x)
    across, up = Ruler.of(array[x]), Ruler.of(array[y])
    status = panel.data["status"].broadcast_like(array).transpose(y, x).values
    # Where the beam crosses the particles, they may be bright and fill most of the map.
    crossed = panel.roles.is_map and not (panel.peers["status"] == Status.MASKED).any()
    log = bool(log) if panel.spot else log  # a mode is judged by where it is bright
    scale = image_scale(panel.peers[name].values.astype(float), log, 0.2 if crossed else 0.5)
    values = array.values.astype(float)
    if scale.log:
        values = np.maximum(values, scale.low)  # an exact zero is a value, not a gap
    colours = DIVERGING if scale.signed else SEQUENTIAL
    mesh = ax.pcolormesh(across.edges(), up.edges(), values, norm=scale.norm(), cmap=colours, rasterized=True)
    ax.set(xscale="log" if across.log else "linear", yscale="log" if up.log else "linear")
    ax.set(xlim=across.edges()[[0, -1]], ylim=up.edges()[[0, -1]])
    set_ruler(ax.xaxis, across)
    set_ruler(ax.yaxis, up, width=30)

    keys = Keys(colours=mesh)
    for code in _CELL_STYLES:
        if (status == code).any():
            keys.flags[code] = _mark(ax, across, up, status == code, code)
    if panel.roles.is_map:
        draw_outlines(ax, panel.data)
        mark_spot(ax, panel)
    if map_aspect(panel):
        ax.set_aspect("equal")
    keys.lines = draw_smith_purcell(ax, panel.data, array) | mark_surfaces(ax, panel)
    if (low := panel.data["low_order"].broadcast_like(array).transpose(y, x).values).any():
        keys.lines[LOW_ORDER_LABEL] = _mark_low_order(ax, across.edges(), up.edges(), low)
    return keys


def map_aspect(panel: Panel) -> float | None:
    """Width over height, for a map that is drawn to scale."""
    return aspect_of(*(Ruler.of(panel.data[name]) for name in POSITION)) if panel.roles.is_map else None


def _mark(ax: Axes, across: Ruler, up: Ruler, marked: Booleans, code: Status) -> Artist:
    """Mark the cells, and return a sample for the legend."""
    style: dict[str, Any] = _CELL_STYLES[code] | {"linewidth": 0}
    if code == Status.UNCONVERGED and marked.sum() <= _FEW_MARKS:  # a hatch can miss a small cell
        rows, columns = np.nonzero(marked)
        size = 4 if len(rows) <= _FEW_MARKS / 8 else 2.4  # many large ones would hide the image
        circles: dict[str, Any] = {"ms": size, "mfc": "white", "mec": "black", "mew": size / 6}
        return ax.plot(across.places[columns], up.places[rows], "o", **circles)[0]
    ax.add_artist(PathPatch(_cells(across.edges(), up.edges(), marked), **style))
    if code == Status.UNCONVERGED:
        style["facecolor"] = "#3b528b"  # the pale hatching needs a ground
    return Patch(**style)


def _mark_low_order(ax: Axes, x_edges: Floats, y_edges: Floats, marked: Booleans) -> Artist:
    """Sparsely hatched, as it is often the whole image, and bordered, so that no small cell is missed."""
    cells = _cells(x_edges, y_edges, marked)
    ax.add_artist(PathPatch(cells, facecolor="none", linewidth=0, hatch="\\", edgecolor=UNCONVERGED_TINT))
    upright = np.argwhere(np.diff(np.pad(marked, ((0, 0), (1, 1))), axis=1))
    level = np.argwhere(np.diff(np.pad(marked, ((1, 1), (0, 0))), axis=0))
    starts = np.concatenate([upright, level])
    steps = np.repeat(np.eye(2, dtype=int), [len(upright), len(level)], axis=0)
    ends = np.stack([starts, starts + steps], axis=1)
    border = np.stack([x_edges[ends[..., 1]], y_edges[ends[..., 0]]], axis=-1)
    ax.add_collection(LineCollection(list(border), colors=UNCONVERGED_TINT, lw=1.2), autolim=False)
    return Patch(facecolor="#3b528b", linewidth=1.2, hatch="\\" * 3, edgecolor=UNCONVERGED_TINT)


def _cells(x_edges: Floats, y_edges: Floats, marked: Booleans) -> Path:
    """One rectangle for each run of marked cells in a row."""
    rows, columns = np.nonzero(np.diff(np.pad(marked, ((0, 0), (1, 1)))))
    left, right = x_edges[columns[::2]], x_edges[columns[1::2]]
    bottom, top = y_edges[rows[::2]], y_edges[rows[::2] + 1]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))
