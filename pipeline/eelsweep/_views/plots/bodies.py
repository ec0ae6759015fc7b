"""A scene's particles, seen along one axis."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from eelsweep._scenes.scene import Scene
from eelsweep._scenes.shadows import CIRCLE, Plane, TurnedSurface, normals, shadows_of, surfaces_of, triangles
from eelsweep._units import Floats

_FILL, _COLLIDING = "#d9d9d9", "#f3c5a3"
_RIM: dict[str, Any] = {"edgecolor": "black", "linewidth": 1.0}
_SPHERE: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.4", "linewidth": 0.8, "linestyle": "--"}
_CORE: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": ":"}
_CUT: dict[str, Any] = {"color": "#7b3294", "linewidth": 1.2}
_MOST_TRIANGLES = 60_000  # that are shaded in one view
_LAMP = np.array([-0.4, 0.55, 0.73])  # across, up and towards the viewer
_Z = 2


def draw_bodies(ax: Axes, scene: Scene, centres: Floats, plane: Plane) -> dict[str, Artist]:
    """``centres`` is (sites, bodies, 3). Returns the legend's entries."""
    keys: dict[str, Artist] = {}
    fill, nearness = _COLLIDING if scene.obstacle else _FILL, centres[0, :, 3 - sum(plane)] * _side(plane)
    allowed = _MOST_TRIANGLES / max(1, len(scene.shapes))
    for index, (shape, body) in enumerate(zip(scene.shapes, scene.structure.bodies, strict=True)):
        places = np.unique(centres[:, index, plane], axis=0)[:, None]
        # Nearer bodies cover farther ones, and all stay below the beams.
        zorder = 1 + (nearness < nearness[index]).mean() / 2
        if body.kind == "wire" and _Z in plane:
            for x in places[:, 0, 1]:
                ax.axhspan(x - body.radius, x + body.radius, facecolor=fill, **_RIM)
            continue
        shadows = shadows_of(shape, scene.band, plane)
        if body.kind == "general" and (scene.method != "mesh" or not shadows):
            ax.add_collection(PolyCollection(places + body.radius * CIRCLE, **_SPHERE))
            keys["circumscribing sphere"] = Patch(**_SPHERE)
        if not shadows:
            continue
        keys["particle"] = Patch(facecolor=_FILL, **_RIM)
        surfaces = surfaces_of(shape, scene.band) if body.kind == "general" else []
        shaded = bool(surfaces) and _shade(ax, surfaces[-1], places, plane, fill, allowed, zorder)
        _add_rings(ax, shadows[-1], places, facecolor="none" if shaded else fill, zorder=zorder, **_RIM)
        cores = [np.vstack([ring, ring[:1]]) for rings in shadows[:-1] for ring in rings]
        solid = surfaces and len(shadows[-1]) == 1  # as it seems from here
        cut = list(_hidden_cut(surfaces[-1], shadows[-1][0], plane)) if solid else []
        for label, lines, style in (
            ("inner surface", cores, _CORE),
            ("section through the middle", cut, _CUT),
        ):
            if lines:
                ax.add_collection(LineCollection([at + line for at in places for line in lines], **style))
                keys[label] = Line2D([], [], **style)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.1)
    return keys


def _side(plane: Plane) -> int:
    """The end of the third axis whose faces show: along the beam, those that the electron meets first."""
    return 1 if _Z in plane else -1


def _add_rings(ax: Axes, rings: list[Floats], places: Floats, **style: Any) -> None:
    path: Any = Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings))
    collection = PolyCollection([], **style)
    collection.set_verts_and_codes([at + path.vertices for at in places], [path.codes] * len(places))
    ax.add_collection(collection)


def _shade(
    ax: Axes, surface: TurnedSurface, places: Floats, plane: Plane, fill: str, most: float, zorder: float
) -> bool:
    """Paint the faces from the back to the front, unless there are more than ``most``."""
    corners = triangles(surface).reshape(-1, 3, 3)[..., [*plane, 3 - sum(plane)]] * [1, 1, _side(plane)]
    outwards = normals(corners) * _side(plane)
    lengths = np.linalg.norm(outwards, axis=1)
    seen = np.flatnonzero(outwards[:, 2] > 1e-9 * lengths)
    if len(seen) * len(places) > most:
        return False
    seen = seen[np.argsort(corners[seen, :, 2].mean(axis=1))]
    light = 0.72 + 0.38 * (outwards[seen] @ _LAMP / lengths[seen])
    colours = np.tile(np.outer(light, to_rgb(fill)).clip(0, 1), (len(places), 1))
    faces = (places[:, None] + corners[seen, :, :2]).reshape(-1, 3, 2)
    style: dict[str, Any] = {"linewidths": 0, "antialiaseds": False, "rasterized": True, "zorder": zorder}
    ax.add_collection(PolyCollection(list(faces), facecolors=colours, label="_faces", **style), autolim=False)
    return True


def _hidden_cut(surface: TurnedSurface, outline: Floats, plane: Plane) -> Floats:
    """Segments (n, 2, 2) of the section through the middle, if that is hollow where the shadow is not."""
    import shapely

    corners = triangles(surface).reshape(-1, 3, 3)
    depths = corners[..., 3 - sum(plane)]
    # Slightly off the middle, where patches tend to meet.
    heights = depths - (0.5001 * depths.max() + 0.4999 * depths.min())
    following = np.roll(heights, -1, axis=1)
    crossed = (heights > 0) != (following > 0)
    starts, ends = corners[crossed][:, plane], np.roll(corners, -1, axis=1)[crossed][:, plane]
    share = heights[crossed] / (heights[crossed] - following[crossed])
    segments = (starts + share[:, None] * (ends - starts)).reshape(-1, 2, 2)
    if not len(segments):
        return segments
    convex = shapely.multipoints(segments.reshape(-1, 2)).convex_hull
    known = shapely.GeometryCollection([convex.boundary, shapely.LinearRing(outline)])
    apart = shapely.distance(known, shapely.points(segments.mean(axis=1))).max()
    return segments if apart > 0.01 * np.ptp(outline, axis=0).max() else segments[:0]
