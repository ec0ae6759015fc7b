"""The elements on which a sweep is solved, and files that hold them."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eelsweep._bem.elements import NODES, Elements
from eelsweep._bem.mesh import Mesh
from eelsweep._drafts import replacing
from eelsweep._errors import InputError
from eelsweep._methods.mesh.checks import too_large
from eelsweep._methods.mesh.method import MeshMethod
from eelsweep._models.distances import faceted
from eelsweep._models.files.stl import binary_stl
from eelsweep._scenes import Scene, Sweep
from eelsweep._scenes.convex import rotation_matrix
from eelsweep._sweep.shapes.surface_recipe import SurfaceRecipe
from eelsweep._sweep.template import combinations
from eelsweep._units import Floats, Integers
from eelsweep._views.files import PICTURE_SUFFIXES, check_target
from eelsweep._wording import counted

_MOST_SCENES = 1000  # that are searched for one without an obstacle
_CELLS = 40_000  # flat ones, that stand for the curved elements
_MOST_PARTS = 12


class Shown(NamedTuple):
    elements: Elements  # where they stand, and facing outwards
    surface: Integers  # of each
    summary: str

    @property
    def parts(self) -> int:
        """Of an element each way, for flat cells."""
        return int(np.clip(np.sqrt(_CELLS / len(self.elements)), 2, _MOST_PARTS))


def _nodes(mesh: Mesh) -> Floats:
    nodes = mesh.whole.positions(NODES, NODES) + mesh.centre[:, None, None, None]
    return np.where(mesh.handedness[:, None, None] > 0, nodes, nodes.mT)


def _placed_meshes(scene: Scene) -> list[tuple[Mesh, Floats]]:
    if MeshMethod.takes(scene):
        if not (found := MeshMethod(scene).discretised):
            raise too_large(scene)
        return [(found.model.mesh, _nodes(found.model.mesh))]
    placed = []
    for shape in (each for each in scene.shapes if each.prefers_mesh):
        recipe = shape.recipe(scene.band, scene.accuracy)
        assert isinstance(recipe, SurfaceRecipe)
        mesh = recipe.discretised.model.mesh
        turned = np.tensordot(rotation_matrix(shape.rotation.angles), _nodes(mesh), 1)
        placed.append((mesh, turned + np.reshape(shape.position.xyz, (3, 1, 1, 1))))
    return placed


def mesh_of(sweep: Sweep) -> Shown:
    """That of its first structure that is not masked; or those behind its particles' T-matrices."""
    scenes = map(sweep.scene, combinations(sweep.geometry_axes, _MOST_SCENES))
    scene = next((each for each in scenes if not each.obstacle), None)
    if not scene or not (placed := _placed_meshes(scene)):
        raise InputError(
            "--mesh: this sweep solves nothing on a surface mesh. Write 'method: mesh' for that."
        )
    surface, first = [], 0
    for mesh, _ in placed:
        surface.append(first + np.tile(mesh.interface, len(mesh.images)))
        first += len(mesh.media)
    elements = Elements.through(np.concatenate([nodes for _, nodes in placed], axis=1))
    solved = sum(len(mesh.elements) for mesh, _ in placed)
    mirrored = f", of which mirror planes leave {solved:,}" * (solved < len(elements))
    summary = f"{counted(len(elements), 'curved element')}{mirrored}{scene.place}"
    return Shown(elements, np.concatenate(surface), summary)


def _obj(shown: Shown) -> bytes:
    """An object for each surface, and a group for each element."""
    facets, lines = faceted(shown.elements, shown.parts), [f"# {shown.summary}; lengths in nm"]
    lines += [f"v {x:.9g} {y:.9g} {z:.9g}" for x, y, z in facets.points.tolist()]
    triangles = facets.triangles.reshape(len(shown.elements), -1, 3) + 1
    for surface in np.unique(shown.surface):
        lines.append(f"o surface_{surface}")
        for element in np.flatnonzero(shown.surface == surface):
            lines += [f"g element_{element}", *(f"f {a} {b} {c}" for a, b, c in triangles[element].tolist())]
    return "\n".join([*lines, ""]).encode()


def _stl(shown: Shown) -> bytes:
    return binary_stl(faceted(shown.elements, shown.parts), "eelsweep mesh; lengths in nm")


_WRITERS = {".stl": _stl, ".obj": _obj}


def save_mesh(sweep: Sweep, path: str | os.PathLike[str]) -> str:
    """Returns a line that says what was written."""
    target = check_target(path, (*PICTURE_SUFFIXES, *_WRITERS))
    if target.exists() and any(map(target.samefile, sweep.files)):
        raise InputError(f"{target}: the sweep reads this file. Write to another.")
    _write(shown := mesh_of(sweep), target)
    return f"Wrote {target}: {shown.summary}."


def _write(shown: Shown, target: Path) -> None:
    if writer := _WRITERS.get(target.suffix.lower()):
        with replacing(target) as draft:
            draft.write_bytes(writer(shown))
    else:
        from eelsweep._views.plots.mesh import save_picture

        save_picture(shown.elements, shown.surface, shown.parts, shown.summary, target)
