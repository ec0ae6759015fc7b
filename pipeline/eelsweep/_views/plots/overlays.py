"""What is drawn over the data: the particles' surfaces, the chosen peaks, and Smith–Purcell lines."""

from itertools import zip_longest
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from eelsweep._views.plots.layout import Panel
from eelsweep._views.plots.style import HALO
from eelsweep._views.result import LINE_SCANS, POSITION, is_measurable, outlines, walls
from eelsweep._views.smith_purcell import diffraction_order, whole_orders

_MAX_LABELLED_ORDERS = 6
_FEW_PARTICLES = 25
_FEW_SURFACES = 12


def draw_outlines(ax: Axes, data: xr.Dataset) -> None:
    """White with a dark rim, to show on any colour. The more particles, the thinner."""
    polygons = outlines(data)
    width = 1.0 if len(polygons) <= _FEW_PARTICLES else 0.4
    style: dict[str, Any] = {
        "lw": width,
        "path_effects": [withStroke(linewidth=2.2 * width, foreground="0.15")],
    }
    ax.add_collection(PolyCollection(polygons, facecolors="none", edgecolors="white", **style), autolim=False)
    if inner := walls(data):
        ax.add_collection(
            LineCollection(inner, colors="white", linestyles=[(0, (3, 3))], **style), autolim=False
        )


def mark_surfaces(ax: Axes, panel: Panel) -> dict[str, Artist]:
    """Lines where a line scan enters a particle, or passes from one of its layers to the next."""
    scanned = [name for name in (panel.roles.x, panel.roles.y) if name in LINE_SCANS]
    if len(scanned) != 1 or not 0 < len(places := _crossings(panel.data, scanned[0])) <= _FEW_SURFACES:
        return {}
    style: dict[str, Any] = {"color": "white", "path_effects": HALO} if panel.roles.y else {"color": "0.45"}
    draw = ax.axvline if scanned[0] == panel.roles.x else ax.axhline
    lines = [draw(place, ls=(0, (5, 5)), lw=0.8, **style) for place in places]
    return {"particle's surface": lines[0]}


def _crossings(data: xr.Dataset, dimension: str) -> list[float]:
    """Along a straight scan, in its own coordinate."""
    if not all(name in data.coords and set(data[name].dims) <= {dimension} for name in POSITION):
        return []
    along = data[dimension]
    points = np.column_stack([np.broadcast_to(data[name].values, along.shape) for name in POSITION])
    shares = (along.values - along.values[0]) / np.ptp(along.values)
    if not np.allclose(points, points[0] + shares[:, None] * (points[-1] - points[0]), atol=1e-6):
        return []
    scan = shapely.LineString(points[[0, -1]])
    rings = [shapely.LinearRing(ring) for ring in (*outlines(data), *walls(data))]
    found = shapely.points(
        shapely.get_coordinates(shapely.intersection(scan, shapely.MultiLineString(rings)))
    )
    return list(np.interp(shapely.line_locate_point(scan, found, normalized=True), shares, along.values))


def mark_spot(ax: Axes, panel: Panel) -> None:
    """A dot in the colour of the spectrum that was taken there."""
    if panel.spot and panel.spot.place:
        place, x, y = panel.spot.place, str(panel.roles.x), panel.roles.y
        up = place[y] if y else panel.data[panel.variables[0]].sel(place).values.max()
        ax.plot(place[x], up, "o", ms=7, mfc=panel.spot.colour, mec="white", mew=1.2, zorder=4)


def mark_peaks(ax: Axes, panel: Panel) -> None:
    """The energies of the panels beneath, and their letters."""
    for place, spot in zip_longest(panel.marks, panel.spots):
        ax.axvline(place, color=spot.colour if spot else "0.3", ls=":", lw=1.2)
        if spot:
            at: dict[str, Any] = {"xycoords": ax.get_xaxis_transform(), "textcoords": "offset points"}
            ax.annotate(spot.letter, (place, 1), (3, -3), va="top", weight="bold", color=spot.colour, **at)
            ax.set_ymargin(0.15)


def draw_smith_purcell(ax: Axes, data: xr.Dataset, image: xr.DataArray) -> dict[str, Artist]:
    """Lines where a diffraction order leaves the chain, on an image that has theta along one axis."""
    order = diffraction_order(data)
    if order is None or "theta" not in image.dims or not all(is_measurable(image[d]) for d in image.dims):
        return {}
    if not (levels := whole_orders(order)):
        return {}
    y, x = (image[name].values for name in image.dims)
    field = order.broadcast_like(image).transpose(*image.dims).values
    lines = ax.contour(x, y, field, levels, colors="white", linewidths=1, linestyles=[(0, (4, 4))])
    for level, segments in zip(levels[:_MAX_LABELLED_ORDERS], lines.allsegs, strict=False):
        if segments and len(points := max(segments, key=len)):
            middle = points[len(points) // 2]
            ax.annotate(
                f"n = {level}", middle, (7, 7), textcoords="offset points", c="white", path_effects=HALO
            )
    return {"Smith–Purcell condition": Line2D([], [], color="white", lw=1, ls=(0, (4, 4)), path_effects=HALO)}


def mark_cones(ax: Axes, data: xr.Dataset, colour: Any) -> dict[str, Artist]:
    """The same for one curve against theta."""
    order = diffraction_order(data)
    if order is None or order.dims != ("theta",) or not (levels := whole_orders(order)):
        return {}
    # The order is linear in the cosine, so this interpolation is exact.
    cosines = np.interp(levels, order.values, np.cos(np.radians(data["theta"].values)))
    for angle in np.degrees(np.arccos(cosines)):
        ax.axvline(angle, color=colour, ls=":", lw=1.2)
    return {"Smith–Purcell condition": Line2D([], [], color="0.3", ls=":", lw=1.2)}
