"""Panels on a figure, with their titles, legends and colour bars."""

from itertools import groupby, pairwise
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple

from eelsweep._views.labels import axis_label
from eelsweep._views.palette import FLAG_LABELS
from eelsweep._views.plots.curves import draw_curves, draw_point
from eelsweep._views.plots.images import draw_image, map_aspect
from eelsweep._views.plots.layout import Panel, Rows
from eelsweep._views.plots.other_unit import add_other_unit
from eelsweep._views.plots.style import Keys, joined, plain, short_numbers, wrapped_label
from eelsweep._views.scales import signed_log_ticks

_PANEL_SIZES = {
    1: (7.0, 4.2),
    2: (5.4, 3.8),
    3: (4.3, 3.4),
    4: (3.7, 3.1),
    5: (2.7, 3.0),
}  # inches, by columns
_LEGEND_WIDTH = 1.2  # inches
_MAP_MARGINS = (1.6, 0.9)  # inches that labels and the colour bar take, across and up
_SERIES_MARGINS = (0.3, 1.3)  # the same in a long row, with one colour bar and titles of two lines
_TOP_AXIS = 0.4  # inches
_CHARACTERS_PER_INCH = 10


def draw_figure(
    figure: Figure, rows: Rows, name: str, progress: str, log: bool | None, both_units: bool
) -> Axes:
    """Fill an empty figure, and return its first panel."""
    columns = max(map(len, rows))
    width, height = _PANEL_SIZES[min(columns, max(_PANEL_SIZES))]
    heights = [
        _row_height(row, width, height) + _TOP_AXIS * (both_units and _has_spectrum(row)) for row in rows
    ]
    panels = [panel for row in rows for panel in row]
    legend = _LEGEND_WIDTH if columns < 3 and any(panel.roles.series for panel in panels) else 0
    figure.set_size_inches(width * columns + legend, sum(heights) + 0.7)
    common = [text for text in panels[0].settings if all(text in panel.settings for panel in panels)]
    subtitle = joined([*common, progress], int(_CHARACTERS_PER_INCH * width * columns))
    figure.suptitle("\n".join(filter(None, [plain(name[:200], int(8 * width * columns)), subtitle])), size=13)

    marks: dict[str, dict[type, Artist]] = {}  # curves and images mark the same thing differently
    for row, axes in zip(rows, _add_axes(figure, rows, heights), strict=True):
        keys = [_draw_panel(ax, panel, log, both_units) for ax, panel in zip(axes, row, strict=True)]
        for ax, panel, key in zip(axes, row, keys, strict=True):
            own = joined([text for text in panel.settings if text not in common], int(9 * width))
            ax.set_title(f"{panel.spot.letter}: {panel.spot.text}" if panel.spot else own)
            for label, sample in _marks(key).items():
                marks.setdefault(label, {})[type(sample)] = sample
        _explain_row(axes, row, keys)
    if marks:
        samples: list[Any] = [tuple(kinds.values()) for kinds in marks.values()]
        side_by_side = {tuple: HandlerTuple(ndivide=None)}
        figure.legend(
            samples,
            marks,
            loc="outside lower center",
            ncols=len(marks),
            frameon=False,
            handler_map=side_by_side,
        )
    return figure.axes[0]


def _add_axes(figure: Figure, rows: Rows, heights: list[float]) -> list[list[Axes]]:
    """Rows with equally many places share a grid, so that their panels line up."""
    places = [max(len(other) for other in rows if _belong_together(other[0], row[0])) for row in rows]
    runs = [list(run) for _, run in groupby(range(len(rows)), places.__getitem__)]
    strips = figure.add_gridspec(len(runs), height_ratios=[sum(heights[at] for at in run) for run in runs])
    found = []
    for number, run in enumerate(runs):
        grid = strips[number].subgridspec(len(run), places[run[0]], height_ratios=[heights[at] for at in run])
        found += [
            [figure.add_subplot(grid[line, column]) for column in range(len(rows[at]))]
            for line, at in enumerate(run)
        ]
    return found


def _belong_together(a: Panel, b: Panel) -> bool:
    return a.peers is b.peers or bool(a.spot and b.spot)


def draw_on_axes(ax: Axes, panel: Panel, progress: str, log: bool | None, both_units: bool) -> None:
    keys = _draw_panel(ax, panel, log, both_units)
    ax.set_title(joined([*panel.settings, progress], 45), size="medium")
    _add_colour_bar(ax, panel, keys)
    entries = (keys.curves if len(keys.curves) > 1 else {}) | _marks(keys)
    if entries:
        ax.legend(entries.values(), map(plain, entries), title=plain(keys.title), fontsize="small")


def _has_spectrum(row: list[Panel]) -> bool:
    return any(panel.roles.x in ("energy", "wavelength") for panel in row)


def _row_height(row: list[Panel], width: float, height: float) -> float:
    if row[0].marks and len(row) == 1:
        return max(0.7 * height, 2.7 * bool(row[0].roles.series))
    aspects = [map_aspect(panel) for panel in row]
    if None in aspects:
        return height
    across, up = _SERIES_MARGINS if len(row) >= max(_PANEL_SIZES) else _MAP_MARGINS
    return min(1.2 * height, max(2.3, (width - across) / min(filter(None, aspects)) + up))


def _draw_panel(ax: Axes, panel: Panel, log: bool | None, both_units: bool) -> Keys:
    draw = draw_image if panel.roles.y else draw_curves if panel.roles.x else draw_point
    keys = draw(ax, panel, log)
    if both_units:
        add_other_unit(ax, panel.roles.x)
    return keys


def _explain_row(axes: list[Axes], row: list[Panel], keys: list[Keys]) -> None:
    """Neighbours that share a scale or a legend show it once."""
    same_scale = [a.peers is b.peers and a.variables == b.variables for a, b in pairwise(row)]
    same_curves = [(a.title, list(a.curves)) == (b.title, list(b.curves)) for a, b in pairwise(keys)]
    for index, (ax, panel, key) in enumerate(zip(axes, row, keys, strict=True)):
        last = index == len(row) - 1
        if index and same_scale[index - 1]:
            _share_y(axes[index - 1], ax)
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
            ax.yaxis.get_offset_text().set_visible(False)
        elif index and (panel.roles.y or panel.spot) and panel.roles == row[index - 1].roles:
            ax.set_ylabel("")
            ax.tick_params(labelleft=not (panel.spot and panel.roles.y))
        if last or not same_scale[index]:
            _add_colour_bar(ax, panel, key, labelled=last or panel.variables != row[index + 1].variables)
        if len(key.curves) > 1 and (last or not same_curves[index]):
            beside: dict[str, Any] = (
                {"loc": "upper left", "bbox_to_anchor": (1, 1)} if panel.roles.series else {}
            )
            labels = [plain(label, 24) for label in key.curves]
            ax.legend(
                key.curves.values(), labels, title=wrapped_label(key.title, 16), frameon=False, **beside
            )


def _share_y(left: Axes, right: Axes) -> None:
    """One panel's tick labels serve the other only while both have the same limits."""
    ends = [*left.get_ylim(), *right.get_ylim()]
    right.sharey(left)
    left.set_ylim(min(ends), max(ends), auto=None)


def _add_colour_bar(ax: Axes, panel: Panel, keys: Keys, labelled: bool = True) -> None:
    if keys.colours is None:
        return
    bar = ax.figure.colorbar(keys.colours, cax=ax.inset_axes((1.04, 0, 0.05, 1)))
    if not isinstance(keys.colours.norm, LogNorm | SymLogNorm):
        bar.formatter = short_numbers()
        bar.ax.yaxis.set_offset_position("left")
    elif isinstance(keys.colours.norm, SymLogNorm):
        bar.set_ticks(signed_log_ticks(keys.colours.norm.linthresh, keys.colours.get_clim()[1]))
    if labelled:
        flat = (map_aspect(panel) or 1) > 1.3
        bar.set_label(
            wrapped_label(axis_label(panel.data[panel.variables[0]]), 18 if flat else 30), labelpad=8
        )


def _marks(keys: Keys) -> dict[str, Artist]:
    return keys.lines | {FLAG_LABELS[status]: sample for status, sample in keys.flags.items()}
