"""The particles as the beam sees them."""

from typing import Any

import numpy as np

from eelsweep._scenes.scene import Scene
from eelsweep._scenes.shadows import shadows_of

_MOST = 4096  # beyond this, a map could not tell them apart


def outlines_of(scene: Scene) -> list[dict[str, Any]]:
    """Each has its circumscribing circle and, where the shape is known and not round, a polygon.

    Layered spheres and wires have the radii of their inner ``walls`` too. Other shapes may have further
    polygons: ``holes`` (or islands), and the ``cores`` within a coating.
    """
    structure = scene.structure
    if len(structure.bodies) * np.prod(structure.array_shape) > _MOST:
        return []
    x, y = (structure.array_pitch * (np.arange(n) - (n - 1) / 2) for n in structure.array_shape)
    found = []
    for shape, body in zip(scene.shapes, structure.bodies, strict=True):
        shadows = shadows_of(shape, scene.band, (0, 1)) if body.kind == "general" else []
        for centre in np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2) + body.position[:2]:
            placed = [[np.round(ring + centre, 3).tolist() for ring in rings] for rings in shadows]
            *cores, (points, *holes) = placed or [[[]]]
            further = {
                "walls": shape.walls,
                "holes": holes,
                "cores": [ring for each in cores for ring in each],
            }
            outline = {"points": points, "radius": body.radius, "centre": centre.tolist()}
            found.append(outline | {key: value for key, value in further.items() if value})
    return found
