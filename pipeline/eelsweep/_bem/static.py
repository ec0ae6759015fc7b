"""The Galerkin matrices of G₀ = 1/4πR and G₂ = −R/8π: in G, the terms G₀ + k²·G₂ are not smooth."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from eelsweep._bem.elements import Elements, Points, cross, dot
from eelsweep._bem.mesh import by_parity, reflection
from eelsweep._bem.quadrature import Pairing
from eelsweep._bem.spaces import Spaces
from eelsweep._units import Floats

_KERNELS = 19


class Static(NamedTuple):
    """Each has the parities along its first axis."""

    vector: Floats  # ∮∮ G₀·a·b − G₂·div a·div b, of currents
    scalar: Floats  # ∮∮ G₀·a·b of charges
    curl: Floats  # ∮∮ a·∇G₀×b, where b has the opposite parity
    double_layer: Floats  # ∮∮ a·∂G₀/∂n′·b of a charge and a potential
    second_vector: Floats  # ∮∮ G₂·a·b
    second_curl: Floats  # ∮∮ a·∇G₂×b


def _kernels(target: Points, source: Points) -> Floats:
    """For arrays that broadcast: G₀, the double layer, G₂, and 2×2 of each of the four between currents."""
    offset = target.x - source.x
    squared = dot(offset, offset)
    inverse = 1 / np.sqrt(np.where(squared > 0, squared, np.inf))
    found = np.empty((_KERNELS, *squared.shape))
    found[0] = green = inverse / (4 * np.pi)
    steep, half = green * inverse * inverse, green / 2
    found[1] = dot(offset, source.area) * steep
    found[2] = second = -squared * half
    for i, test in enumerate(target[1:]):
        turned = cross(offset, test)
        for j, trial in enumerate(source[1:]):
            along, across = dot(test, trial), dot(turned, trial)
            for at, factors in enumerate([(along, green), (across, steep), (along, second), (across, half)]):
                np.multiply(*factors, out=found[3 + 4 * at + 2 * i + j])
    return found


def _with_image(spaces: Spaces, image: int) -> list[Floats]:
    """The matrices between the mesh and one of its images, in the order of ``Static``."""
    mirrored = Elements(spaces.mesh.elements.coefficients * reflection(image)[:, None, None, None])
    pairing, functions = Pairing(spaces, mirrored, _kernels), spaces.functions()
    of_currents = np.zeros((4, len(spaces.currents), len(spaces.currents)))
    scalars, double_layer = [], []
    for element, rows in enumerate(pairing.rows()):
        for matrix, part in zip(of_currents, np.split(rows[3:], 4), strict=True):
            pairing.add_currents(matrix, element, part)
        scalars.append([pairing.with_charges(rows[at], functions.charges) for at in (0, 2)])
        double_layer.append(pairing.with_charges(rows[1], functions.potentials))
    (vector, curl, *second), (scalar, second_scalar) = of_currents, np.concatenate(scalars, axis=1)
    vector -= spaces.divergence.T @ second_scalar @ spaces.divergence
    double = reflection(image).prod() * np.concatenate(double_layer) @ spaces.potentials.gather.T
    return [vector, scalar, curl, double, *second]


def static_matrices(spaces: Spaces) -> Static:
    mesh = spaces.mesh
    parts = zip(*(_with_image(spaces, image) for image in mesh.images), strict=True)
    vector, scalar, curl, double_layer, second_vector, second_curl = (
        by_parity(np.array(part)) for part in parts
    )
    curl, second_curl = curl[::-1].copy(), second_curl[::-1].copy()
    for slot, parity in enumerate(mesh.images):
        # On n×∇φ the curl kernel is the double layer of φ. At low frequencies this must hold to rounding.
        even = spaces.even_potentials(parity, spaces.degree)
        loops = spaces.curl[:, even]
        defect = spaces.divergence.T @ double_layer[slot][:, even] + curl[slot] @ loops
        normal = splu(sparse.csc_array(loops.T @ loops + 1e-9 * sparse.eye_array(loops.shape[1])))
        curl[slot] -= (loops @ normal.solve(np.ascontiguousarray(defect.T))).T
    for matrix in (*vector, *scalar, *second_vector):
        matrix[...] = (matrix + matrix.T) / 2
    return Static(vector, scalar, curl, double_layer, second_vector, second_curl)
