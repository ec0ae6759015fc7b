"""All that is singular in a beam's field on the interfaces, which is the same at every energy.

Close to the beam, the field in any medium comes from φ = −ln(ρ)/2π. Its integrals are made once, and kept as
corrections to its values at the elements' Gauss points.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from eelsweep._bem.cells import near_pairs
from eelsweep._bem.crossings import Crossings, trace
from eelsweep._bem.elements import norm
from eelsweep._bem.mesh import Mesh
from eelsweep._bem.near_beam import LEAST_RADIUS, NearBeam, Samples
from eelsweep._bem.polynomials import square_weights
from eelsweep._units import Booleans, Floats

_CLOSE = 0.3  # of an element's width: from here on the mesh resolves the beam's field unaided
_BATCH = 2_000_000  # points × beams

ByBeam = TypeVar("ByBeam", bound=tuple)  # a named tuple of arrays with a row for each beam


class Footprints(NamedTuple):
    """Each has the beams along its first axis, and then the interfaces or the points of the whole mesh."""

    positions: Floats
    moved: Booleans  # off a wall
    close: Booleans  # whether the beam crosses an interface or passes close to it
    chords: Floats  # the length of its path within each
    exits: Floats  # the z at which it last leaves each, or −inf
    potential: sparse.csr_array  # to add to φ
    flux: sparse.csr_array  # to add to ∂φ/∂n
    product: Floats  # what Gauss points still miss of ∮ φ·∂φ/∂n
    energy: Floats  # ∮ φ·∂(φ − 2·φ_chords)/∂n


def of_beams(arrays: ByBeam, beams: slice | np.ndarray) -> ByBeam:
    return type(arrays)(*(part[beams] for part in arrays))


def joined(batches: Sequence[ByBeam]) -> ByBeam:
    parts: list[Any] = [
        sparse.vstack(each, format="csr") if sparse.issparse(each[0]) else np.concatenate(each)
        for each in zip(*batches, strict=True)
    ]
    return type(batches[0])(*parts)


def line_potential(x: Floats, y: Floats, normals: Floats, size: float, least: float) -> tuple[Floats, Floats]:
    """φ and its derivative along ``normals``, at offsets from the beam."""
    squared = np.maximum(x * x + y * y, (least * size) ** 2)
    return np.log(squared / size**2) / (-4 * np.pi), (x * normals[0] + y * normals[1]) / (
        -2 * np.pi * squared
    )


def _chord_flux(x: Floats, area: Floats, heights: Floats, signs: Floats, size: float) -> Floats:
    """The flux of the charge on the chords, from their ends (cells, ends). ``x`` counts from the beam."""
    squared = np.maximum(x[0] ** 2 + x[1] ** 2, (1e-9 * size) ** 2)
    outwards, total = (x[0] * area[0] + x[1] * area[1]) / squared, np.zeros_like(squared)
    for height, sign in zip(heights.T[..., None], signs.T[..., None], strict=True):
        above = x[2] - height
        total += sign * (area[2] - outwards * above) / np.sqrt(squared + above**2)
    return total / (4 * np.pi)


def _ends(crossings: Crossings, beams: int, interfaces: int) -> tuple[Floats, Floats]:
    """Heights and signs of shape (beams, interfaces, ends), padded with signs of 0."""
    keys = crossings.beam * interfaces + crossings.interface
    order = np.argsort(keys)
    rank = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    table = np.zeros((2, beams * interfaces, rank.max(initial=-1) + 1))
    table[:, keys[order], rank] = crossings.z[order], crossings.sign[order]
    heights, signs = table.reshape(2, beams, interfaces, -1 if table.size else 0)
    return heights, signs


def gauss_values(mesh: Mesh, positions: Floats, side: int) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
    """For some beams at a time: x from the beam (3, points, beams), the normals, and the shares of area."""
    points = mesh.whole.at_gauss(side)
    jacobian = norm(points.area)
    normals = (points.area * mesh.handedness[:, None] / jacobian).reshape(3, -1, 1)
    areas = (jacobian * square_weights(side)).reshape(-1, 1)
    step, origins = max(1, _BATCH // len(areas)), np.vstack([positions.T, np.zeros(len(positions))])
    for some in (slice(start, start + step) for start in range(0, len(positions), step)):
        yield some, points.x.reshape(3, -1, 1) - origins[:, None, some], normals, areas


def footprints(mesh: Mesh, positions: Floats, size: float, side: int) -> Footprints:
    """For ``positions`` (beams, 2) about the mesh's centre, and ``side`` Gauss points each way."""
    positions, moved, crossings = trace(mesh, positions, size)
    interface, shape = np.tile(mesh.interface, len(mesh.images)), (len(positions), len(mesh.media))
    close, chords, exits = np.zeros(shape, bool), np.zeros(shape), np.full(shape, -np.inf)
    cells, crossed = near_pairs(mesh.whole, positions, _CLOSE), (crossings.beam, crossings.interface)
    close[cells.beam, interface[cells.element]] = close[crossed] = True
    np.add.at(chords, crossed, -crossings.sign * crossings.z)
    np.maximum.at(exits, crossed, crossings.z)
    heights, signs = _ends(crossings, *shape)

    def fields(at: Samples) -> tuple[list[Floats], list[Floats]]:
        potential, flux = line_potential(at.x[0], at.x[1], at.area, size, at.least)
        of_chords = _chord_flux(at.x, at.area, heights[at.own], signs[at.own], size)
        return [potential * norm(at.area), flux], [potential * flux, potential * (flux - 2 * of_chords)]

    near = NearBeam(mesh, positions, np.where(signs != 0, heights, np.inf), size, side)
    (potential_fix, flux_fix), (product, energy) = near.integrate(fields, close)
    member = np.repeat(interface, side**2)[:, None] == np.arange(len(mesh.media))
    for some, x, normals, areas in gauss_values(mesh, positions, side):
        potential, flux = line_potential(x[0], x[1], normals, size, LEAST_RADIUS)
        seen = (potential + potential_fix[some].T) * (flux + flux_fix[some].T)
        product[some] -= close[some] * (seen.T @ (member * areas))
    return Footprints(positions, moved, close, chords, exits, potential_fix, flux_fix, product, energy)
