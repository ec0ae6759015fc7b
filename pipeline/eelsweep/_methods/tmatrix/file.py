"""From a sweep to a tmat.h5 file."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml

from eelsweep._errors import InputError
from eelsweep._methods.tmatrix.file_meshes import meshes_of
from eelsweep._methods.tmatrix.whole import Whole
from eelsweep._physics.order.sequence import order_for_size
from eelsweep._physics.waves.modes import mode_count
from eelsweep._scenes.scene import Scene
from eelsweep._scenes.sweep import Sweep
from eelsweep._sweep.material import Material
from eelsweep._sweep.shapes.base import Shape
from eelsweep._tmatfile.geometry import recognise
from eelsweep._tmatfile.writer import Header, Part, is_ours, write_file
from eelsweep._units import Complexes
from eelsweep._wording import percent

_HIGHEST_ORDER = 50  # 430 MB a matrix
_ORDERS = (3, 4, 6, 8, 10, 12, 14, 17, 20)  # a matrix of order 20 takes 12 MB
_USUAL_ORDER = 4  # of a cluster's particles, under lmax: auto
_COPIES = 4  # of the translations between the particles and the origin
_PROBES = 25  # energies that the order is chosen at
_MOST_PARTS = 1000  # a larger cluster is described by its radius alone


@dataclass(frozen=True)
class Written:
    order: int
    radius: float  # [nm]
    difference: float  # largest relative one between the file's spectra and the sweep's, at the test beams
    warnings: list[str]


def write_tmatrices(
    sweep: Sweep,
    path: Path,
    order: int | None = None,
    overwrite: bool = False,
    track: Callable[[range], Iterable[int]] = iter,
) -> Written:
    """Without an ``order``, the lowest that gives the sweep's own spectra within its tolerance."""
    scene = _only_scene(sweep)
    _check_target(sweep, path, overwrite)
    whole = Whole(scene)
    _check_size(whole, order)
    if order and scene.structure.lone and order > (scene.accuracy.order or order):
        # A finite-element shape is solved only up to the scene's order.
        whole = Whole(replace(scene, accuracy=replace(scene.accuracy, order=order)))
        scene.shapes[0].check(scene.band, whole.scene.accuracy)
    order = order or _choose_order(whole)
    differences = []

    def matrices() -> Iterator[Complexes]:
        for index in track(range(len(scene.band.energies))):
            matrix = whole.matrix(index, order)
            differences.append(whole.compare(index, matrix)[0])
            yield matrix

    header = Header(
        scene.band,
        order,
        list(_parts(whole)),
        whole.body.position,
        {"name": sweep.name, "description": sweep.description},
        _method(scene),
        {"sweep.yaml": yaml.safe_dump(sweep.document, sort_keys=False)},
        *meshes_of(whole.scene),
    )
    write_file(path, header, matrices())
    return Written(order, whole.body.radius, max(differences), list(_warnings(whole, order, differences)))


def _only_scene(sweep: Sweep) -> Scene:
    for dimension in sweep.structure_dimensions:
        if len(dimension) > 1:
            raise InputError(
                f"{dimension.name} takes {len(dimension)} values, but a tmat.h5 file holds one structure "
                "over energy. Give one value, and write a file for each."
            )
    scene = sweep.scene()
    if scene.substrate:
        raise InputError(
            "substrate: a T-matrix describes particles in the host alone. Remove the substrate to write "
            "theirs; a sweep that reads the file can put it back."
        )
    if scene.structure.wires:
        raise InputError("shape: an infinite wire has no T-matrix in spherical waves. Use a finite cylinder.")
    if scene.structure.periodic:
        raise InputError(
            "chain.length: an infinite chain has no T-matrix in spherical waves. "
            "Give a finite length, or remove the chain to write its cell."
        )
    return scene


def _check_target(sweep: Sweep, path: Path, overwrite: bool) -> None:
    if path.is_dir() or not path.parent.is_dir():
        fault = "is a folder" if path.is_dir() else "lies in a folder that does not exist"
        raise InputError(f"{path}: {fault}. Name a file such as particle.tmat.h5 in an existing folder.")
    if path.suffix.lower() not in (".h5", ".hdf5"):
        raise InputError(f"{path}: the file will be HDF5. Give it a name that ends in .tmat.h5.")
    if not path.exists():
        return
    if any(path.samefile(file) for file in sweep.files):
        raise InputError(f"{path}: the sweep reads this file. Write to another.")
    if not overwrite and not is_ours(path):
        raise InputError(
            f"{path}: exists, and eelsweep did not write it. Choose another name, or add --overwrite."
        )


def _check_size(whole: Whole, order: int | None) -> None:
    scene, limit = whole.scene, min(whole.body.max_order, _HIGHEST_ORDER)
    if order is not None and not 1 <= order <= limit:
        raise InputError(f"--lmax: got {order}, but this structure can be written at orders 1 to {limit}.")
    if scene.structure.lone:
        return
    needed = math.ceil(order_for_size(float(scene.band.wavenumbers.max()) * whole.body.radius))
    if order is None and needed > _ORDERS[-1]:
        remedy = f"give --lmax {needed} or more" if needed <= limit else "sweep the cluster as it is"
        raise InputError(
            f"the cluster reaches {whole.body.radius:.6g} nm from the origin, so its T-matrix needs order "
            f"{needed} at least: {16e-6 * mode_count(needed) ** 2:,.0f} MB for each energy. "
            f"Write fewer particles, or {remedy}."
        )
    unknowns = scene.structure.particle_count * mode_count(scene.accuracy.order or _USUAL_ORDER)
    if (memory := _COPIES * 16 * unknowns * mode_count(order or needed)) > scene.accuracy.memory:
        raise InputError(
            f"the T-matrix of {scene.structure.particle_count} particles takes about {memory / 1e9:,.0f} GB "
            f"to compute, above the limit of {scene.accuracy.memory / 1e9:g} GB. Write fewer, or lower lmax."
        )


def _choose_order(whole: Whole) -> int:
    accuracy, count = whole.scene.accuracy, len(whole.scene.band.energies)
    if accuracy.order and whole.scene.structure.lone:
        if accuracy.order > _HIGHEST_ORDER:
            raise InputError(
                f"lmax: got {accuracy.order}, but a file holds dense matrices, up to order {_HIGHEST_ORDER}. "
                "Lower it, or give --lmax."
            )
        return accuracy.order
    # The file must also serve a sweep that keeps the same lmax.
    least, most = min(accuracy.order or 1, _HIGHEST_ORDER), whole.body.max_order
    orders = sorted({min(max(order, least), most) for order in _ORDERS})
    for index in np.unique(np.linspace(0, count - 1, _PROBES).astype(int)).tolist():
        while len(orders) > 1:
            difference, converged = whole.compare(index, whole.matrix(index, orders[0]))
            if converged and difference <= accuracy.tolerance:
                break
            del orders[0]
    return orders[0]


def _parts(whole: Whole) -> Iterator[Part]:
    scene = whole.scene
    if scene.structure.particle_count > _MOST_PARTS:
        yield Part(whole.body.radius)
        return
    cell = []
    for shape, body in zip(scene.shapes, scene.structure.bodies, strict=True):
        material = getattr(shape, "material", None)
        permittivity = material.permittivity(scene.band.energies) if isinstance(material, Material) else None
        # The format has no name for these shapes, and a ring's hull is not the ring.
        solid = None if shape.prefers_mesh else recognise(shape.support)
        permittivity = None if getattr(shape, "coating", None) else permittivity
        cell.append(Part(body.radius, body.position, shape.rotation.angles, solid, permittivity))
    for centres in scene.structure.centres().reshape(-1, len(cell), 3).tolist():
        yield from (replace(part, position=(x, y, z)) for part, (x, y, z) in zip(cell, centres, strict=True))


def _method_of(shape: Shape) -> str:
    if shape.prefers_mesh:
        return "BEM, Boundary Element Method"
    if shape.body().kind == "sphere":
        return "Mie"
    return "T-matrix file" if shape.files() else "FEM, Finite Element Method"


def _method(scene: Scene) -> str:
    methods = [_method_of(shape) for shape in scene.shapes]
    return "; ".join(dict.fromkeys(methods + ["Superposition T-matrix method"] * (not scene.structure.lone)))


def _warnings(whole: Whole, order: int, differences: list[float]) -> Iterator[str]:
    scene, worst = whole.scene, int(np.argmax(differences))
    if whole.beams_inside:
        yield (
            f"the file holds only for beams more than {whole.body.radius:.6g} nm from the origin, and the "
            "sweep has closer ones. For those, keep the particles in the sweep file."
        )
    if differences[worst] > scene.accuracy.tolerance:
        remedy = "Raise --lmax, or use" if order < min(whole.body.max_order, _HIGHEST_ORDER) else "Use"
        yield (
            f"at order {order} the file's spectra differ from the sweep's by "
            f"{percent(differences[worst])} at {scene.band.energies[worst]:.4g} eV. "
            f"{remedy} the file for more distant beams only."
        )
    references = [whole.reference(index) for index in range(len(differences))]
    if errors := [each.error.max() for each in references if each.reason.any()]:
        yield (
            f"the sweep itself falls short of its tolerance at {len(errors)} of {len(references)} energies, "
            f"by up to {percent(max(errors))}. The file keeps no record of that."
        )
