"""The reflection of waves beyond the cut, which is electrostatic: only p waves count, and k_z = iQ.

The sums of such waves over all Q have closed forms. With ρ the offset along the face, D the sum of the two
distances from it, and R² = ρ² + D², they are 1/4π times

    1/R                                            between two charges,
    (ρ×b)_z / R(R + D)                             between a charge and a current b, and
    (a·b − (ρ×a)_z·(ρ×b)_z / R(R + D)) / (R + D)   between two currents' parts along the face.

None is more singular than 1/R, so a body may touch. The waves below the cut are then taken off again.
"""

from typing import NamedTuple

import numpy as np

from eelsweep._bem.elements import Elements, Points
from eelsweep._bem.layers.face import Face
from eelsweep._bem.layers.waves import StandingWaves, classes
from eelsweep._bem.mesh import by_parity, reflection
from eelsweep._bem.quadrature import Pairing
from eelsweep._bem.spaces import Spaces
from eelsweep._units import Floats


class Images(NamedTuple):
    """Each has the depths and the parities along its first axes. Currents are of the opposite parity."""

    charges: Floats
    mixed: Floats  # (…, charges, currents)
    currents: Floats


def _kernels(target: Points, source: Points) -> Floats:
    x, y, z = target.x - source.x
    distance = np.sqrt(x * x + y * y + z * z)
    distance[distance == 0] = np.inf
    found, inverse = np.empty((7, *distance.shape)), 1 / (distance + np.abs(z))
    found[0] = green = 1 / (4 * np.pi * distance)
    for j, trial in enumerate(source[1:]):
        found[1 + j] = (x * trial[1] - y * trial[0]) * green * inverse
    for i, test in enumerate(target[1:]):
        turned = x * test[1] - y * test[0]
        for j, trial in enumerate(source[1:]):
            along = (test[0] * trial[0] + test[1] * trial[1]) / (4 * np.pi)
            found[3 + 2 * i + j] = (along - turned * found[1 + j]) * inverse
    return found


def _with_image(spaces: Spaces, image: int, z: float) -> list[Floats]:
    """Between the mesh and one of its images, mirrored in the plane at ``z`` too."""
    coefficients = spaces.mesh.elements.coefficients * reflection(image | 4)[:, None, None, None]
    coefficients[2, :, 0, 0] += 2 * z
    pairing, charges, mixed = Pairing(spaces, Elements(coefficients), _kernels, weak=True), [], []
    currents = np.zeros((len(spaces.currents),) * 2)
    for element, rows in enumerate(pairing.rows()):
        charges.append(pairing.with_charges(rows[0], spaces.functions().charges))
        mixed.append(pairing.charges_with_currents(rows[1:3]))
        pairing.add_currents(currents, element, rows[3:])
    return [np.concatenate(charges), np.concatenate(mixed), currents]


def image_matrices(spaces: Spaces, face: Face) -> Images:
    mesh, by_depth = spaces.mesh, []
    for depth in face.depths:
        parts = zip(*(_with_image(spaces, image, face.z + depth / 2) for image in mesh.images), strict=True)
        charges, mixed, currents = (by_parity(np.array(part)) for part in parts)
        by_depth.append(((charges + charges.mT) / 2, mixed[::-1], (currents + currents.mT)[::-1] / 2))
    images = Images(*map(np.array, zip(*by_depth, strict=True)))
    waves = StandingWaves(spaces, face)
    along, steps = waves.static_nodes()
    for some in waves.moments(along, along):
        for at, depth in enumerate(face.depths):
            roots = np.sqrt(some.weights * (steps * np.exp(-along * depth))[some.node])
            for slot, parity in enumerate(mesh.images):
                for own in classes(mesh, parity):
                    charges, currents = some.charges[own] * roots, some.across[own] * roots
                    images.charges[at, slot] -= charges @ charges.T
                    images.mixed[at, slot] -= charges @ currents.T
                    images.currents[at, slot] -= currents @ currents.T
    return images
