"""Where an element is far shorter than the longest of its body, a lower degree resolves as much."""

import numpy as np
from scipy.spatial import KDTree

from eelsweep._bem.elements import Elements
from eelsweep._bem.mesh import Mesh
from eelsweep._bem.meshing import gaps, sharp_vertices, turns
from eelsweep._units import Booleans, Floats, Integers

_SHORTER = (3.0, 10.0)  # so many times, for one degree less and for two
_CURVED = 0.5  # radians along an element, from which it spares one at most
_MIDDLE = np.zeros(1)


def _middles(elements: Elements) -> Floats:
    return elements.positions(_MIDDLE, _MIDDLE).reshape(3, -1).T


def spared_degrees(mesh: Mesh, degree: int, whole: Elements, body: Integers, in_gap: Booleans) -> Integers:
    """Along u and v of each element of the ``mesh``, which was reduced from the ``whole``."""
    lengths, longest = whole.lengths().T, np.zeros(body.max() + 1)
    np.maximum.at(longest, body, lengths.max(axis=1))
    spared = np.searchsorted(_SHORTER, longest[body, None] / lengths)
    spared = np.minimum(spared, np.where(turns(whole) > _CURVED, min(1, degree - 3), min(2, degree - 2)))
    sharp = sharp_vertices(whole, whole.topology()[0]).any(axis=1)
    kept = KDTree(_middles(whole)).query(_middles(mesh.elements) + mesh.centre)[1]
    apart = gaps(whole, body, body[kept]).min(axis=(1, 2))
    # At sharp edges and in gaps, elements are short because the field is.
    spared[sharp | in_gap | (apart < lengths.min(axis=1))] = 0
    return np.asarray(spared[kept])
