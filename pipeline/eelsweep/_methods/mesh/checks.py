"""Where the mesh method ends."""

from collections.abc import Hashable, Iterator

from eelsweep._bem.limits import check_band
from eelsweep._bem.resolution import TOO_LARGE, Discretised
from eelsweep._errors import InputError
from eelsweep._fem import cache
from eelsweep._scenes import Scene
from eelsweep._sweep.keys import dotted, refuse

_MOST_MESHES = 10  # made before the run, at a tenth of a second each; the plan then sizes the others


def check_structure(scene: Scene) -> None:
    if scene.structure.periodic:
        raise refuse(
            ("method",), "a mesh cannot hold an infinite chain. Write tmatrix, or a finite chain.length."
        )
    if scene.accuracy.order:
        raise refuse(
            ("lmax",),
            f"got {scene.accuracy.order}, but a mesh has no multipole order. Remove it, and set tolerance.",
        )
    for shape, path in zip(scene.shapes, scene.paths, strict=True):
        if not shape.has_surface:
            raise refuse(path, "has no finite surface that could be meshed. Write 'method: tmatrix'.")


def is_among_first(checked: set[Hashable]) -> bool:
    """Counts a scene."""
    count = next((count for count in range(_MOST_MESHES) if ("mesh", count) not in checked), None)
    checked.add(("mesh", count))
    return count is not None


def too_large(scene: Scene) -> InputError:
    return refuse(
        (),
        f"{TOO_LARGE}{scene.place}. Raise tolerance, lower the highest "
        "energy, take fewer or smaller particles or wider gaps, or write 'method: tmatrix'.",
    )


def check_mesh(scene: Scene, found: Discretised | None) -> Iterator[str]:
    if not found:
        raise too_large(scene)
    try:
        warnings = check_band(found, scene.band)
    except InputError as error:
        raise refuse(("energy",), str(error)) from None
    for shape, path in zip(scene.shapes, scene.paths, strict=True):
        if warnings and any(interface.sharpness for interface in shape.interfaces(scene.band)):
            yield f"{dotted(path)}: {warnings.pop()} Those points get status 4."
    yield from cache.check()
