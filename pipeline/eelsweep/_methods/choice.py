"""Which method a whole sweep takes, and its tolerance where none is given."""

import math
from pathlib import Path
from typing import Any

from eelsweep._errors import InputError
from eelsweep._flags import Reason
from eelsweep._methods import choose_method
from eelsweep._methods.base import Counts
from eelsweep._methods.checks import has_valid_point
from eelsweep._methods.mesh.checks import check_structure
from eelsweep._methods.mesh.method import MeshMethod
from eelsweep._scenes import Scene, Sweep
from eelsweep._sweep.template import Node, combinations

MESH_TOLERANCE = 2e-2
HOLES = "Beams within a circumscribing sphere are masked. 'method: mesh' computes them."
_MOST_BYTES = 8e9  # the same on every machine, so that a sweep means one thing
_MOST_POSITIONS = 300  # along each axis
_MOST_SCENES = 4  # that are meshed to find their size


def _with(template: Node, **values: Any) -> Node:
    """The sweep's own values come first, apart from the method."""
    merged = {"tolerance": MESH_TOLERANCE} | template.values | values
    return Node(
        template.model, (), {key: merged[key] for key in template.model.model_fields if key in merged}
    )


def could_mesh(sweep: Sweep) -> bool:
    """Whether the mesh takes structures of this kind, whatever their size."""
    try:
        check_structure(sweep.scene())
    except InputError:
        return False
    return not sweep.extent.infinite and "lmax" not in (axis.name for axis in sweep.template.axes)


def _fits(sweep: Sweep) -> bool:
    for indices in combinations(sweep.geometry_axes, _MOST_SCENES):
        method = MeshMethod(sweep.scene(indices))
        solve = method.cost(Counts(1, 1, 1), math.inf)
        if max([solve.memory, *(job.memory for job in method.jobs())]) > _MOST_BYTES:
            return False
    return True


def _has_holes(scene: Scene) -> bool:
    mask = choose_method(scene).mask(scene.sample_positions(_MOST_POSITIONS))
    return bool((mask == Reason.BEAM_HITS_PARTICLE).any())


def settled(template: Node, folder: Path, method: str | None = None) -> Sweep:
    """A sweep that takes the mesh says so, as if the user had. ``method`` overrides the sweep's."""
    spec = template.build({})
    method, on_surfaces = method or spec.method, any(shape.prefers_mesh for shape in spec.shapes)
    if method == "mesh":
        return Sweep(_with(template, method="mesh"), folder)
    if spec.method == "mesh":
        template = Node(template.model, (), template.values | {"method": method})
    sweep = Sweep(_with(template) if on_surfaces else template, folder)
    round_only = all(body.kind != "general" for body in sweep.scene().structure.bodies)
    if (
        method == "auto"
        and not round_only
        and could_mesh(sweep)
        and (on_surfaces or spec.substrate or not has_valid_point(sweep))
    ):
        meshed = Sweep(_with(template, method="mesh"), folder)
        # Where only the mesh can serve, the plan says what it would take.
        if _fits(meshed) or ((on_surfaces or spec.substrate) and not has_valid_point(sweep)):
            meshed.notes.append("method: auto takes the mesh for this sweep.")
            return meshed
    if not round_only and could_mesh(sweep) and _has_holes(sweep.scene()):
        sweep.notes.append(HOLES)
    return sweep
