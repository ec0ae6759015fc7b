"""Turning a whole structure about the origin, as a holder does. No method needs to know of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import cosdg, sindg

from eelsweep._physics.problem import Structure
from eelsweep._scenes.scene import Scene
from eelsweep._sweep.fields import Position, Rotation
from eelsweep._sweep.shapes.base import Shape
from eelsweep._sweep.spec import Tilt


def tilted(scene: Scene, tilt: Tilt) -> Scene:
    shapes = _shapes(scene.structure, scene.shapes, tilt)
    structure, sites = Structure(tuple(shape.body() for shape in shapes)), len(shapes) // len(scene.shapes)
    return replace(scene, shapes=shapes, structure=structure, paths=scene.paths * sites, upright=scene)


def _shapes(structure: Structure, shapes: Sequence[Shape], tilt: Tilt) -> tuple[Shape, ...]:
    """Every particle of every site, in the order of ``Structure.centres``."""
    angles = np.fmod([tilt.x, tilt.y], 360)
    (cx, cy), (sx, sy) = cosdg(angles), sindg(angles)  # exact at right angles, which so keep symmetries
    turn = np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]]) @ np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]])
    # A sphere that is left as it is keeps the mirror planes of its mesh.
    rotations = [
        shape.rotation if body.kind == "sphere" else _turned(shape.rotation, *angles)
        for shape, body in zip(shapes, structure.bodies, strict=True)
    ]
    return tuple(
        shape.model_copy(update={"position": Position.model_construct(x=x, y=y, z=z), "rotation": rotation})
        for site in (structure.centres().reshape(-1, len(shapes), 3) @ turn.T + 0).tolist()
        for shape, rotation, (x, y, z) in zip(shapes, rotations, site, strict=True)
    )


def _turned(rotation: Rotation, about_x: float, about_y: float) -> Rotation:
    from scipy.spatial.transform import Rotation as Turn

    holder = Turn.from_euler("xy", [about_x, about_y], degrees=True)
    x, y, z, w = (holder * Turn.from_euler("ZYZ", rotation.angles, degrees=True)).as_quat()
    # Half the sum and half the difference of alpha and gamma. Unlike as_euler, these hold near the poles too.
    plus, minus = np.arctan2(z, w), np.arctan2(-x, y)
    angles = np.degrees([plus + minus, 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w)), plus - minus])
    alpha, beta, gamma = (angles.round(11) + 0).tolist()
    return Rotation(alpha=alpha, beta=beta, gamma=gamma)
