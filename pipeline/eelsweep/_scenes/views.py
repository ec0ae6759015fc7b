"""The particles under each map of a series, where their look along the beam changes over the sweep."""

import itertools
import math
from typing import Any

from eelsweep._scenes.outlines import outlines_of
from eelsweep._scenes.sweep import Sweep

_MOST_OUTLINES = 128  # of all views; each takes up to a tenth of a second


def views_of(sweep: Sweep) -> list[dict[str, Any]]:
    """The ``outlines`` of each, with its coordinates as text. None if there is no map, or there are many."""
    changing = {axis.name for axis in sweep.view_axes if len(axis) > 1}
    along = [dimension for dimension in sweep.dimensions if dimension.name in changing]
    is_map = {"beam_x", "beam_y"} <= {dimension.name for dimension in sweep.dimensions}
    if not (is_map and along) or math.prod(map(len, along)) * sweep.extent.particles > _MOST_OUTLINES:
        return []
    views = []
    for place in itertools.product(*(range(len(dimension)) for dimension in along)):
        at = dict(zip(along, place, strict=True))
        scene = sweep.scene({dimension.name: index for dimension, index in at.items()})
        labels = {dimension.name: str(dimension.values[index].item()) for dimension, index in at.items()}
        views.append({"at": labels, "outlines": outlines_of(scene)})
    return views
