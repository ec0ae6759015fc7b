"""A mesh's elements, from two sides and cut open."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from eelsweep._bem.elements import Elements
from eelsweep._models.facets import directions, lengths
from eelsweep._units import Floats, Integers
from eelsweep._views.files import save_figure
from eelsweep._views.plots.style import FIGURE_STYLE, plain

_FILLS = np.array([to_rgb(each) for each in ("#f0d48a", "#a9cbe8", "#b5dcbf", "#dcc0e0")])
_LAMP = np.array([-0.4, 0.55, 0.73])  # across, up and towards the viewer
_WITHIN = 0.6  # the brightness of a surface's inner side
# Towards the viewer. The electron moves down the page.
_VIEWS = {
    "From where the electron comes": (0.45, 0.7, -0.55),
    "From the far side": (-0.45, -0.7, 0.55),
    "Cut open at the middle of y": (0.3, 0.9, -0.3),
}


def _frame(towards: Floats) -> Floats:
    """Columns: across, up and towards the viewer."""
    across = np.cross([0, 0, -1], towards)
    return directions(np.array([across, np.cross(towards, across), towards])).T


def _draw(ax: Axes, cells: Floats, rims: np.ndarray, fills: Floats) -> None:
    """``cells`` (n, 4, 3) are in the view's frame; ``rims`` (n, 4) says which sides end an element."""
    normals = directions(np.cross(cells[:, 2] - cells[:, 0], cells[:, 3] - cells[:, 1]))
    facing = np.sign(normals[:, 2:])
    light = (0.75 + 0.3 * (facing * normals) @ _LAMP[:, None]) * np.where(facing > 0, 1, _WITHIN)
    cell, side = np.nonzero(rims)
    lines = cells[cell[:, None], (side[:, None] + np.array([0, 1, 1, 0])) % 4]
    # Painted from the back. A line comes after the cells beside it.
    ahead = 0.6 * lengths(cells[cell, 2] - cells[cell, 0]) * (1.1 - np.abs(normals[cell, 2]))
    order = np.argsort(np.append(cells[..., 2].mean(axis=1), lines[..., 2].mean(axis=1) + ahead))
    colours = np.vstack([(light * fills).clip(0, 1), np.full((len(lines), 3), 0.1)])[order]
    widths = np.append(np.full(len(cells), 0.2), np.full(len(lines), 0.6))[order]
    corners = list(np.vstack([cells, lines])[order, :, :2])
    ax.add_collection(
        PolyCollection(corners, facecolors=colours, edgecolors=colours, linewidths=widths, rasterized=True)
    )


def _draw_axes(ax: Axes, frame: Floats, reach: float) -> None:
    start = reach * np.array([-0.78, -0.76])
    for name, step in zip("xyz", 0.14 * reach * frame[:, :2], strict=True):
        ax.plot(*np.transpose([start, start + step]), color="0.2", lw=1.2)
        x, y = start + step + 0.05 * reach * directions(step)
        ax.text(x, y, name, ha="center", va="center")


def save_picture(elements: Elements, surface: Integers, parts: int, title: str, target: Path) -> None:
    ticks = np.linspace(-1, 1, parts + 1)
    grid = np.moveaxis(elements.positions(ticks, ticks), 0, -1)
    corners = [grid[:, :-1, :-1], grid[:, 1:, :-1], grid[:, 1:, 1:], grid[:, :-1, 1:]]
    cells = np.stack(corners, axis=3).reshape(-1, 4, 3)
    cells -= (cells.min(axis=(0, 1)) + cells.max(axis=(0, 1))) / 2
    element, u, v = np.indices((len(elements), parts, parts)).reshape(3, -1)
    rims = np.column_stack([v == 0, u == parts - 1, v == parts - 1, u == 0])
    fills, reach = _FILLS[surface[element] % len(_FILLS)], 1.15 * float(lengths(cells).max())
    kept = [slice(None), slice(None), cells[..., 1].mean(axis=1) < 0]
    with matplotlib.rc_context(FIGURE_STYLE):
        figure = Figure((13, 5.6), layout="constrained")
        figure.suptitle(plain(title, 110))
        for ax, (name, towards), some in zip(figure.subplots(1, 3), _VIEWS.items(), kept, strict=True):
            frame = _frame(np.array(towards))
            _draw(ax, cells[some] @ frame, rims[some], fills[some])
            _draw_axes(ax, frame, reach)
            ax.set(
                title=name, xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="nm", yticks=[]
            )
        save_figure(figure, target)
