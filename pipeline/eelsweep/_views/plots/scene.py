"""A sweep's particles, substrate and beams, before anything is computed."""

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from eelsweep._errors import EelsweepWarning
from eelsweep._flags import EXPLANATIONS
from eelsweep._load import load_sweep
from eelsweep._methods import choose_method
from eelsweep._scenes.scene import Scene
from eelsweep._scenes.shadows import CIRCLE
from eelsweep._scenes.sweep import Sweep
from eelsweep._units import Floats
from eelsweep._views.files import PICTURE_SUFFIXES, check_target, save_figure
from eelsweep._views.labels import setting_texts
from eelsweep._views.palette import DISTINCT
from eelsweep._views.plots.bodies import draw_bodies
from eelsweep._views.plots.style import FIGURE_STYLE, joined, plain
from eelsweep._views.result import POSITION

_MAX_CELLS = 7  # of a chain
_MAX_PARTICLES = 20_000
_MAX_BEAMS = 30  # along one direction
_MANY_BEAMS = 12  # from the side, more of them would hide the particles
_BEAM, _MASKED = DISTINCT[:2]
_LAYERS = ("#cfe3f1", "#f2e6b8", "#cde8d5", "#e6d3e8")
_BARE_SIZE = 100.0  # nm
_DEEPEST, _OFF_THE_EDGE = 3, 1000  # times the size of the rest
_X, _Y, _Z = range(3)


def draw(sweep: str | os.PathLike[str] | Mapping[str, Any]) -> Figure:
    """Draw the particles, the substrate and the beams to scale, along the beam and from the side.

    Args:
        sweep: A sweep file, or the same as a mapping. Nothing is computed.

    Returns:
        A new Matplotlib figure. A geometry that changes is shown at both ends of the sweep.
    """
    import matplotlib.pyplot as plt  # picks a backend, which the command has no use for

    loaded = load_sweep(sweep)
    for message in loaded.warnings:
        warnings.warn(message, EelsweepWarning, stacklevel=2)
    figure = plt.figure(layout="constrained")  # not in the context, which would undo a notebook's set-up
    with matplotlib.rc_context(FIGURE_STYLE):
        return draw_scene(figure, loaded)


def save_scene(sweep: Sweep, path: str | os.PathLike[str]) -> Path:
    target = check_target(path, PICTURE_SUFFIXES)
    with matplotlib.rc_context(FIGURE_STYLE):
        save_figure(draw_scene(Figure(layout="constrained"), sweep), target)
    return target


def draw_scene(figure: Figure, sweep: Sweep) -> Figure:
    changing = {axis.name for axis in sweep.geometry_axes if len(axis) > 1}
    dimensions = [dimension for dimension in sweep.dimensions if dimension.name in changing]
    ends = (0, -1) if dimensions else (0,)
    figure.set_size_inches(11, 0.8 + 4.2 * len(ends))
    figure.suptitle(plain((sweep.name or "")[:200], 90))
    keys: dict[str, Artist] = {}
    for end, strip in zip(ends, figure.subfigures(len(ends), squeeze=False)[:, 0], strict=True):
        place = {dimension.name: end % len(dimension) for dimension in dimensions}
        scene = sweep.scene(place)
        notes = [setting_texts(xr.DataArray(d.values, name=d.name, attrs=d.attrs))[end] for d in dimensions]
        if obstacle := choose_method(scene).obstacle:
            notes.append(f"masked: {EXPLANATIONS[obstacle]}")
        centres, left_out = _centres(scene)
        strip.suptitle(joined([*notes, *left_out], 110), size=12)
        top, side = strip.subplots(1, 2, width_ratios=(1, 1.4))
        keys |= draw_bodies(top, scene, centres, (_X, _Y)) | _draw_beams_from_above(top, scene)
        _name_points(top, sweep, place)
        keys |= draw_bodies(side, scene, centres, (_Z, _X))
        _draw_beams_from_the_side(side, scene)
        keys |= _draw_substrate(side, scene)
        if not scene.shapes:
            top.update_datalim(scene.sample_positions(1)[0] + _BARE_SIZE / 2 * CIRCLE)
            top.autoscale_view()
        top.set(title="Along the beam", xlabel="x [nm]", ylabel="y [nm]")
        side.set(title="From the side; the electron moves to the right", xlabel="z [nm]", ylabel="x [nm]")
    figure.legend(
        keys.values(),
        keys,
        loc="outside lower center",
        ncols=len(keys) if len(keys) < 5 else 4,
        frameon=False,
    )
    return figure


def _centres(scene: Scene) -> tuple[Floats, list[str]]:
    """Shape (sites, bodies, 3), for as much of the structure as a picture can tell apart."""
    whole = scene.structure
    if not whole.bodies:
        return np.empty((1, 0, 3)), []
    cells = min(whole.chain_length, _MAX_CELLS)
    if whole.chain_length > cells and whole.chain_length % 2 == 0:
        cells -= 1  # so that those shown stand where they are
    side = max(2, int(np.sqrt(_MAX_PARTICLES / cells / len(whole.bodies))))
    nx, ny = (min(sites, side + (sites - side) % 2) for sites in whole.array_shape)
    notes = (
        [f"the {'last' if scene.substrate else 'middle'} {cells:g} cells are shown"]
        if cells < whole.chain_length
        else []
    )
    if (nx, ny) != whole.array_shape:
        notes.append(f"the middle {nx} × {ny} sites are shown")
    centres = replace(whole, chain_length=cells, array_shape=(nx, ny)).centres()
    if scene.substrate:
        centres[..., _Z] += whole.chain_pitch * (whole.chain_length - cells) / 2
    return centres.reshape(-1, len(whole.bodies), 3), notes


def _draw_substrate(ax: Axes, scene: Scene) -> dict[str, Artist]:
    """From the side. A half-space, or a layer that would dwarf the particles, runs off the edge."""
    if not scene.substrate or (face := scene.structure.face) is None:
        return {}
    layers = scene.substrate.stack
    faces = face + np.cumsum([0, *(layer.thickness for layer in layers)])
    last = faces[np.isfinite(faces)][-1]
    size = max(ax.dataLim.width, ax.dataLim.height) if scene.shapes else (last - face) or _BARE_SIZE
    end = min(last + size / 2 * scene.substrate.half_space, face + _DEEPEST * size)
    for edge in (face - size / 2, end) if not scene.shapes else (end,):
        ax.update_datalim(
            [(edge, scene.x.flat[0] + side * size / 2 * (not scene.shapes)) for side in (-1, 1)]
        )
    keys: dict[str, Artist] = {}
    for index, (start, stop) in enumerate(pairwise(faces.clip(max=face + _OFF_THE_EDGE * size))):
        style: dict[str, Any] = {
            "facecolor": _LAYERS[index % len(_LAYERS)],
            "edgecolor": "0.3",
            "linewidth": 0.8,
        }
        # Unlike axvspan, this leaves the limits alone.
        ax.add_artist(
            Rectangle((start, -1), stop - start, 3, transform=ax.get_xaxis_transform(), zorder=0, **style)
        )
        if index < len(_LAYERS):
            keys["substrate" if len(layers) == 1 else f"layer {index}"] = Patch(**style)
    ax.autoscale_view()
    return keys


def _spread(values: Floats, most: int) -> Floats:
    """Every so many of the values, with both extremes."""
    stride = max(1, math.ceil((len(values) - 1) / most))
    return np.union1d(np.sort(values)[::stride], values.max())


def _draw_beams_from_above(ax: Axes, scene: Scene) -> dict[str, Artist]:
    positions = scene.sample_positions(_MAX_BEAMS)
    mask = choose_method(scene).mask(positions)
    count, total = len(positions), scene.position_count
    beam = "beam" if count == total else f"beam ({count:,} of {total:,} positions)"
    keys: dict[str, Artist] = {}
    for label, chosen, marker, colour in (
        (beam, mask == 0, "o", _BEAM),
        ("masked beam", mask != 0, "x", _MASKED),
    ):
        if chosen.any():
            ax.plot(*positions[chosen].T, marker, color=colour, ms=6 if count <= _MANY_BEAMS else 2.5)
            keys[label] = Line2D([], [], ls="", marker=marker, color=colour)
    return keys


def _name_points(ax: Axes, sweep: Sweep, place: dict[str, int]) -> None:
    points = next((dimension for dimension in sweep.dimensions if dimension.name == "beam_point"), None)
    if points is None or len(points) > _MANY_BEAMS:
        return
    for index in [place[points.name]] if points.name in place else range(len(points)):
        x, y = (sweep.grid(key).item(place | {points.name: index}) for key in POSITION)
        name = plain(str(points.values[index]), 20)
        text = ax.annotate(name, (x, y), (0, 6), textcoords="offset points", ha="center", color=_BEAM)
        text.set_in_layout(False)


def _draw_beams_from_the_side(ax: Axes, scene: Scene) -> None:
    positions = scene.sample_positions(_MAX_BEAMS)
    shown = _spread(np.unique(positions[:, _X]), _MANY_BEAMS)
    passes = np.isin(shown, positions[choose_method(scene).mask(positions) == 0, _X])
    colours = np.where(passes, _BEAM, _MASKED)
    across = ax.get_yaxis_transform()
    lines = [[(0, x), (0.97, x)] for x in shown]
    ax.add_collection(LineCollection(lines, colors=colours, lw=1.2, transform=across), autolim=False)
    for x, colour in zip(shown, colours, strict=True):
        ax.plot(0.97, x, ">", color=colour, transform=across)
    ax.update_datalim([(0, x) for x in shown])
    ax.autoscale_view()
