"""All that is singular in the field that the layers reflect of a beam.

Near the point where the beam enters them, its potential is that of images w = −ln(r + d)/2π: a half line of
charge, which begins at a distance r. Its Hertz potential ψ has ∂ψ/∂z = w.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from eelsweep._bem.elements import dot, norm
from eelsweep._bem.footprints import Footprints, gauss_values, line_potential
from eelsweep._bem.layers.face import Face
from eelsweep._bem.mesh import HOST
from eelsweep._bem.near_beam import LEAST_RADIUS, NearBeam, Samples
from eelsweep._bem.short_waves import continuations, potential_loads, projections
from eelsweep._bem.spaces import Spaces
from eelsweep._bem.static import Static
from eelsweep._units import Floats


class ImageFootprints(NamedTuple):
    """Each has the beams along its first axis."""

    fixes: sparse.csr_array  # (…, depths × 3 × points of the whole mesh), to add to w, ∂ψ/∂x and ∂ψ/∂y
    mutual: Floats  # (…, degrees, interfaces): what the mesh misses of ∮ φ·∂w/∂n for the first image
    own: Floats  # and of ∮ w·∂w/∂n


def distance_to(face: Face, z: Floats, size: float) -> Floats:
    """The face is moved back a little, so that nothing lies on the singularity."""
    return (face.z - z).clip(0) + LEAST_RADIUS * size


def _image(x: Floats, d: Floats, size: float) -> tuple[Floats, Floats, Floats]:
    """w, the gradient of ψ along the face, and r."""
    r = np.sqrt(x[0] ** 2 + x[1] ** 2 + d**2)
    return np.log((r + d) / size) / (-2 * np.pi), x[:2] / (-2 * np.pi * (r + d)), r


def image_footprints(
    spaces: Spaces, static: Static, face: Face, beams: Footprints, size: float, degrees: list[int]
) -> ImageFootprints:
    mesh, side, count = spaces.mesh, spaces.points_per_side, len(beams.positions)

    def fields(at: Samples) -> tuple[list[Floats], list[Floats]]:
        area, d = norm(at.area), distance_to(face, at.x[2], size)
        images = [_image(at.x, d + depth, size) for depth in face.beam_depths]
        w, slope, r = images[0]
        flux = dot(np.array([*slope, np.full_like(r, 1 / (2 * np.pi))]), at.area) / r
        potential = line_potential(at.x[0], at.x[1], at.area, size, at.least)[0]
        return [part * area for w, slope, _ in images for part in (w, *slope)], [potential * flux, w * flux]

    close = beams.close & (mesh.sides(HOST) != 0)
    near = NearBeam(mesh, beams.positions, np.full((*close.shape, 1), face.z), size, side)
    fixes, totals = near.integrate(fields, close)
    loads = [projections(spaces, beams, size)[0]]
    for some, x, _, areas in gauss_values(mesh, beams.positions, side):
        w = _image(x, distance_to(face, x[2], size), size)[0]
        loads.append(potential_loads(spaces, (w + fixes[0][some].T) * areas))
    missed, (line, image) = np.repeat(totals[:, :, None], len(degrees), 2), (slice(count), slice(count, None))
    for level, degree in enumerate(degrees):
        for each in continuations(spaces, static, np.concatenate(loads, axis=2), degree):
            held = each.energies(line, image), each.energies(image, image)
            missed[:, :, level, each.interface] -= len(mesh.images) * np.array(held)
    return ImageFootprints(sparse.hstack(fixes, format="csr"), *(missed * close[:, None]))
