"""How close the media come to plasmons of every wavelength, on a flat interface or at a sharp edge."""

import numpy as np

from eelsweep._bem.mesh import Mesh
from eelsweep._bem.meshing import sharp_vertices
from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import Complexes, Floats

_EXPONENTS = np.linspace(1e-3, 0.999, 200)
_TOUCHING = 0.01  # of a body's size: a sharp edge that is closer meets the layers


def closeness(inside: Complexes, outside: Complexes) -> Floats:
    """|ε₁ + ε₂|/|ε₁ − ε₂|: 0 at a flat interface's plasmon, and 1 or more where there is none."""
    return np.asarray(np.abs(inside + outside) / np.abs(inside - outside).clip(1e-12 * np.abs(outside)))


def edge_exponents(inside: Complexes, outside: Complexes, sharpness: Floats) -> Floats:
    """The power ν with which the potential rises from each interface's sharpest edge; 0 where it has none.

    On a wedge, sin(sharpness·πν)/sin(πν) = |ε₁ + ε₂|/|ε₁ − ε₂|. Where no real ν solves this, the edge has
    plasmons of every wavelength. A corner counts as the wedge of its solid angle.
    """
    ratio = closeness(inside, outside)
    found = np.ones(ratio.shape)
    for at in np.flatnonzero(sharpness):
        ratios = np.sin(sharpness[at] * np.pi * _EXPONENTS) / np.sin(np.pi * _EXPONENTS)
        found[..., at] = np.interp(ratio[..., at], ratios, _EXPONENTS, left=0)
    return found


def singularities(
    mesh: Mesh, size: float, table: Complexes, sharpness: Floats, stack: Stack | None
) -> tuple[Floats, Floats]:
    """For each energy, the least exponent and the least closeness. ``table`` holds ε (energies, media).

    Around an edge that touches, the layer and the host count by their angles.
    """
    inside, outside = np.moveaxis(table[:, mesh.media], 2, 0)
    exponents, nearest = edge_exponents(inside, outside, sharpness), closeness(inside, outside)
    if stack:
        layer, gaps = stack.permittivity[:, :1], stack.face - mesh.centre[2] - mesh.elements.corners()[2]
        sharp = sharp_vertices(mesh.elements, mesh.elements.topology()[0]) & (gaps < _TOUCHING * size)
        touching = np.isin(np.arange(len(sharpness)), mesh.interface[sharp.any(axis=1)])
        around = (layer + sharpness * outside) / (1 + sharpness)
        exponents = np.minimum(exponents, edge_exponents(inside, around, sharpness * touching))
        if gaps.min() < size:
            nearest = np.minimum(nearest, np.minimum(closeness(inside, layer), closeness(outside, layer)))
    return exponents.min(axis=1), nearest.min(axis=1)
