"""Where the T-matrix method ends."""

import math
from collections.abc import Hashable, Iterator

from eelsweep._errors import InputError
from eelsweep._physics.problem import MAX_COUPLED_ORDER
from eelsweep._scenes import Scene
from eelsweep._scenes.convex import hull
from eelsweep._scenes.geometry import Contact, reach
from eelsweep._scenes.substrate import body_ends, first_past_face, sphere_ends
from eelsweep._sweep.keys import KeyPath, dotted, refuse
from eelsweep._sweep.shapes.base import Shape


def check_scene(scene: Scene, checked: set[Hashable]) -> Iterator[str]:
    order = scene.accuracy.order
    if order and order > MAX_COUPLED_ORDER and scene.shapes and not scene.structure.lone:
        which = "particles on a substrate" if scene.substrate else "several particles"
        raise refuse(
            ("lmax",), f"got {order}, but {which} reach {MAX_COUPLED_ORDER} at most. Lower it, or write auto."
        )
    for shape, path in zip(scene.shapes, scene.paths, strict=True):
        unplaced = shape.model_copy(update={"position": None, "rotation": None})
        if (key := (path, unplaced, scene.band.host, scene.accuracy)) not in checked and not shape.flaw():
            checked.add(key)
            yield from _check_shape(shape, path, scene)
    if Contact.SPHERES_OVERLAP not in checked and (warning := _spheres_overlap(scene)):
        checked.add(Contact.SPHERES_OVERLAP)
        yield warning


def _check_shape(shape: Shape, path: KeyPath, scene: Scene) -> list[str]:
    try:
        warnings = shape.check(scene.band, scene.accuracy)
    except InputError as error:
        raise refuse(path, str(error)) from None
    if (order := scene.accuracy.order) and order > (limit := shape.body().max_order):
        raise refuse(("lmax",), f"got {order}, but {dotted(path)} reaches {limit}. Lower it, or write auto.")
    return [f"{dotted(path)}: {warning}" for warning in warnings]


def _spheres_overlap(scene: Scene) -> str | None:
    if all(body.kind != "general" for body in scene.structure.bodies):
        return None
    if scene.obstacle or scene.contact[0] is not Contact.SPHERES_OVERLAP:
        return None
    known = all(hull(scene.shapes[index]) for index in scene.contact[1])
    return (
        f"the circumscribing spheres of {scene.closest_pair} overlap{scene.place}. The multipole series is "
        "then not sure to converge: compare two values of lmax."
        + ("" if known else " Whether the bodies themselves meet is not known: check that they do not.")
    )


def cuts_substrate(scene: Scene) -> int | None:
    """The first body whose circumscribing sphere does. Its outgoing waves need not converge on the face."""
    return first_past_face(scene.structure, sphere_ends(scene.structure)) if scene.substrate else None


def why_masked(scene: Scene) -> str:
    structure = scene.structure
    if (body := cuts_substrate(scene)) is not None:
        assert scene.substrate
        end, by_gap = sphere_ends(structure).max(), scene.substrate.z is None
        least = math.ceil(1e3 * (end - by_gap * body_ends(structure, scene.shapes).max())) / 1e3
        instead = ", or write 'method: mesh'" * all(shape.has_surface for shape in scene.shapes)
        return (
            f"the circumscribing sphere of {dotted(scene.paths[body])} cuts the substrate{scene.place}, "
            "where the T-matrix method is not valid. "
            f"Raise substrate.{'gap' if by_gap else 'z'} to {least:.10g} nm or more{instead}."
        )
    axis = int(scene.beam_key == "y")
    advice = f"{'xy'[axis]} above {reach(structure, axis):g} nm is clear, as is any 'gap' above 0"
    if scene.beam_key == "gap":
        advice = "any gap above 0 is clear"
    elif scene.beam_key == "clearance":
        advice = "any 'gap' above 0 is clear, and 'method: mesh' lets the beam come closer"
    return (
        f"the beam at ({scene.x.flat[0]:g}, {scene.y.flat[0]:g}) nm touches or crosses a particle's "
        f"circumscribing sphere{scene.place}. Change beam.{scene.beam_key}: {advice}."
    )
