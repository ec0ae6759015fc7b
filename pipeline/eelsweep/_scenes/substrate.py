"""Where a substrate lies, who reaches into it, and what cannot stand before one."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._physics.problem import TOUCHING, Structure
from eelsweep._scenes.convex import hull
from eelsweep._sweep.keys import KeyPath, refuse
from eelsweep._sweep.outputs.base import Extent
from eelsweep._sweep.shapes.base import Shape
from eelsweep._sweep.spec import Spec
from eelsweep._sweep.substrate import Substrate
from eelsweep._sweep.template import flat_name
from eelsweep._units import Floats

_ALONG_BEAM = np.array([[0.0, 0.0, 1.0]])


def _last_cell(structure: Structure) -> float:
    return structure.chain_pitch * (structure.grid[0] - 1) / 2


def sphere_ends(structure: Structure) -> Floats:
    """The largest z of each body's circumscribing sphere [nm]."""
    return _last_cell(structure) + np.array([body.position[2] + body.radius for body in structure.bodies])


def body_ends(structure: Structure, shapes: Sequence[Shape]) -> Floats:
    """The same of the bodies themselves, as far as their outlines are known."""
    ends = sphere_ends(structure)
    for index, (shape, body) in enumerate(zip(shapes, structure.bodies, strict=True)):
        if body.kind == "general" and not shape.flaw() and (support := hull(shape)):
            ends[index] = _last_cell(structure) + body.position[2] + support(_ALONG_BEAM)[0, 2]
    return ends


def face_of(substrate: Substrate, structure: Structure, shapes: Sequence[Shape]) -> float:
    if substrate.z is not None:
        return substrate.z
    return float(body_ends(structure, shapes).max()) + substrate.gap if shapes else 0.0


def first_past_face(structure: Structure, ends: Floats) -> int | None:
    """The first body whose end lies beyond the face, by more than rounding."""
    radii = np.array([body.radius for body in structure.bodies])
    past = np.flatnonzero(ends - TOUCHING * radii > structure.face)
    return int(past[0]) if len(past) else None


def _layer_paths(spec: Spec) -> list[KeyPath]:
    if spec.substrate and spec.substrate.layers:
        return [("substrate", "layers", index) for index in range(len(spec.substrate.layers))]
    return [("substrate",)]


def thickness_keys(spec: Spec) -> list[str]:
    return [flat_name((*path, "thickness")) for path in _layer_paths(spec)]


def check_substrate(spec: Spec, extent: Extent, values: Callable[[str], NDArray[Any]]) -> None:
    """``values`` gives all the values of a canonical key, swept or not."""
    if extent.wires:
        raise refuse(
            ("substrate",), "a wire is infinite along z, and would pierce it. Remove one of the two."
        )
    if extent.infinite:
        raise refuse(
            ("chain", "length"), "an infinite chain would pierce the substrate. Give a finite length."
        )
    for path, key in zip(_layer_paths(spec)[:-1], thickness_keys(spec), strict=False):
        if np.isinf(values(key)).any():
            raise refuse(
                (*path, "thickness"),
                "is missing or inf, which makes a half-space, but only the last layer can be one. "
                "Give a thickness, or remove the layers behind it.",
            )
    if not spec.shapes:
        for path, given in (
            (("chain",), spec.chain),
            (("array",), spec.array),
            (("beam", "gap"), spec.beam.gap),
            (("beam", "clearance"), spec.beam.clearance),
        ):
            if given is not None:
                raise refuse(
                    path, "needs a particle, but the substrate is bare. Remove it, or add 'particle'."
                )
