"""Where the layers begin, and how their reflection is divided between plane waves and images."""

from typing import NamedTuple

import numpy as np

from eelsweep._bem.mesh import Mesh
from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import Complexes, Floats

_OVER_HOST = 14  # the cut, in wavenumbers of the host
_OVER_MATTER = 5  # and in those of the layers and bodies
_PHASES = (
    6,
    40,
)  # the cut × the mesh's radius: the least, and the most that a thin or dense layer may ask for
_FAINT = 7.0  # the cut × an image's depth, from which plane waves alone carry it
_SAMPLES = 1.25 ** np.arange(60)  # of the wavenumber, in a fit


class Face(NamedTuple):
    z: float  # about the mesh's centre
    cut: float  # plane waves carry the reflection up to this wavenumber along the face [1/nm]
    depths: tuple[float, ...]  # electrostatic images carry the rest; each lies so far behind the mirror image
    beam_depths: tuple[float, ...]  # of the beam's images that are too close for Gauss points


def _depths(first: float, deepest: float) -> tuple[float, ...]:
    return (0.0, *(first * 2**step for step in range(40) if first * 2**step < deepest))


def face_of(mesh: Mesh, stack: Stack, permittivity: Complexes, refinement: float) -> Face:
    """``permittivity`` is the bodies', (energies, media). ``refinement`` multiplies the cut."""
    layers, bodies = (
        stack.k * np.sqrt(np.abs(each)).max(axis=1) for each in (stack.permittivity, permittivity)
    )
    first, radius = float(stack.thicknesses[0]), np.hypot(*mesh.elements.corners()[:2]).max()
    cut = refinement * max(
        _OVER_HOST * stack.k.max(),
        _OVER_MATTER * bodies.max(),
        np.clip(max(_FAINT / (2 * first), _OVER_MATTER * layers.max()), *np.divide(_PHASES, radius)),
    )
    depths = _depths(2 * first, 0.999 * _FAINT / cut), _depths(first, mesh.elements.lengths().max() / 2)
    return Face(stack.face - float(mesh.centre[2]), float(cut), *depths)


def fit_wavenumbers(least: float) -> Floats:
    return np.asarray(least * _SAMPLES)


def image_weights(values: Complexes, wavenumbers: Floats, depths: tuple[float, ...]) -> Complexes:
    """Of Σ weight·exp(−Q·depth), from values (wavenumbers, …). The last wavenumber is as good as infinite."""
    decays = np.exp(-np.outer(wavenumbers, depths[1:]))
    return np.concatenate([values[-1:], np.linalg.pinv(decays) @ (values - values[-1])])
