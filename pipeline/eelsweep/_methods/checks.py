"""Asking the methods about a sample of a sweep's scenes, before the run."""

import math
from collections.abc import Hashable, Iterator

from eelsweep._flags import Reason
from eelsweep._methods import Method, choose_method
from eelsweep._scenes import Scene, Sweep
from eelsweep._scenes.substrate import body_ends
from eelsweep._sweep.keys import dotted, refuse
from eelsweep._sweep.shapes.base import Shape
from eelsweep._sweep.template import axes_of, combinations

# Bad input has to be found within seconds, so huge sweeps are checked at their extremes and on a sample.
_MOST_MODELS = 1000  # of one particle
_MOST_BODIES = 10_000
_MOST_PLACED_BODIES = 500  # whose contacts may take an iteration each
_MOST_BEAMS = 3 * 10**7
_STRIP = 10**5  # beam positions


def check_methods(sweep: Sweep) -> Iterator[str]:
    """Raises ``InputError``, or yields warnings."""
    checked: set[Hashable] = set()
    for indices in _sample(sweep):
        method = choose_method(sweep.scene(indices))
        _check_outputs(sweep, method)
        yield from method.check(checked)
    yield from _check_some_point_is_valid(sweep)


def _sample(sweep: Sweep) -> list[dict[str, int]]:
    """The variants of each particle in turn, then the arrangements."""
    shared = [leaf for leaf in sweep.template.leaves if leaf.path[0] in ("host", "lmax", "tolerance")]
    nodes = list(sweep.template.find(Shape))
    own = ([leaf for leaf in node.leaves if leaf.path[-2] != "position"] for node in nodes)
    groups = [(axes, _MOST_MODELS) for axes in dict.fromkeys(axes_of([*each, *shared]) for each in own)]
    bodies = sweep.extent.particles if sweep.tilted else len(nodes)
    groups.append((axes_of([*sweep.geometry_axes, *shared]), max(1, _MOST_PLACED_BODIES // max(1, bodies))))
    places = (
        {name: at for name, at in indices.items() if at}
        for group in groups
        for indices in combinations(*group)
    )
    return list({frozenset(place.items()): place for place in places}.values())


def _check_outputs(sweep: Sweep, method: Method) -> None:
    for key, output in sweep.outputs.items():
        if lacking := sorted(quantity.value for quantity in output.needs - method.offers):
            raise refuse(
                ("outputs", key),
                f"needs {' and '.join(lacking)}, which {method.title} cannot give{method.scene.place}. "
                "Remove this output.",
            )


def _most_scenes(first: Scene) -> int:
    return max(1, min(_MOST_BODIES, _MOST_BEAMS // first.position_count) // (len(first.shapes) or 1))


def has_valid_point(sweep: Sweep) -> bool:
    """Of a huge sweep, in a sample."""
    sample = combinations(sweep.geometry_axes, _most_scenes(sweep.scene()))
    return any(_has_valid_beam(sweep.scene(indices)) for indices in sample)


def _check_some_point_is_valid(sweep: Sweep) -> Iterator[str]:
    if has_valid_point(sweep):
        return
    first = sweep.scene()
    why = _why_obstructed(first.upright or first) if first.obstacle else choose_method(first).why_masked()
    if math.prod(map(len, sweep.geometry_axes)) <= _most_scenes(first):
        raise refuse((), f"has no valid point: {why}")
    yield f"every structure of a sample across the sweep is masked: {why}"


def _has_valid_beam(scene: Scene) -> bool:
    method, strips = choose_method(scene), scene.position_strips(_STRIP)
    return not scene.obstacle and not all(method.mask(strip).all() for strip in strips)


def _why_obstructed(scene: Scene) -> str:
    for path, shape in zip(scene.paths, scene.shapes, strict=True):
        if flaw := shape.flaw():
            return f"in {dotted(path)}{scene.place}, {flaw}"
    if scene.buried is not None:
        return (
            f"{dotted(scene.paths[scene.buried])} reaches past the substrate's first face, at z = "
            f"{scene.structure.face:g} nm{scene.place}. Particles lie before the layers: raise "
            f"substrate.z to {body_ends(scene.structure, scene.shapes).max():g} nm or more, or remove it."
        )
    if scene.obstacle is Reason.PARTICLES_NESTED:
        return (
            f"of {scene.closest_pair}, one reaches into the other's hollow or shares its origin"
            f"{scene.place}. T-matrices cannot couple them: write 'method: mesh'."
        )
    structure, (i, j) = scene.structure, scene.contact[1]
    pitches = {"chain.pitch": structure.chain_pitch, "array.pitch": structure.array_pitch}
    spacing = [f"{key} ({pitch:g} nm)" for key, pitch in pitches.items() if pitch]
    remedy = " or ".join(spacing if i == j else ["their position", *spacing])
    distance = structure.bodies[i].radius + structure.bodies[j].radius
    return (
        f"{scene.closest_pair} overlap{scene.place}. Change {remedy}: "
        f"centres more than {distance:g} nm apart are clear."
    )
