"""The degrees of the polynomials on a mesh."""

import numpy as np
from scipy.spatial import KDTree

from eelsweep._bem.elements import Elements
from eelsweep._bem.mesh import Mesh
from eelsweep._bem.meshing import gaps, sharp_vertices, turns
from eelsweep._bem.spaces import Degrees
from eelsweep._units import Booleans, Floats, Integers

_GATHERING = 0.15  # the closeness at which short plasmons count: from ε = −1.35 to −0.74
_FEW_ELEMENTS = (16, 32)  # up to which they get a degree more: free, and on layers, which cost a mirror plane
_PLASMONIC, _FEWEST_ELEMENTS = 0.7, 10  # and so few get it for any plasmon
_MAGNETIC_PHASES = (0.9, 1.7)  # |k| × length, from which the magnetic field gets a degree more
_SHORTER = (3.0, 10.0)  # so many times, for one degree less and for two
_CURVED = 0.5  # radians along an element, from which it spares one at most
_MIDDLE = np.zeros(1)


def levels_for(
    degree: int, elements: int, phase: float, closeness: float, layers: bool
) -> tuple[Degrees, ...]:
    """From the tolerance's ``degree``, the largest |k| × length, and the least ``closeness``."""
    magnetic = min(degree, max(2, degree - 2) + int(np.searchsorted(_MAGNETIC_PHASES, phase)))
    few = _FEW_ELEMENTS[layers] if closeness < _GATHERING else _FEWEST_ELEMENTS
    electric = degree + bool(closeness < _PLASMONIC and elements <= few)
    # On such small elements degree 2 is far better than degree 1, which would only raise false alarms.
    return Degrees(electric, magnetic), Degrees(electric - 1, max(2, magnetic - 1))


def _middles(elements: Elements) -> Floats:
    return elements.positions(_MIDDLE, _MIDDLE).reshape(3, -1).T


def spared_degrees(mesh: Mesh, degree: int, whole: Elements, body: Integers, in_gap: Booleans) -> Integers:
    """Along u and v of each element of the ``mesh``, which was reduced from the ``whole``.

    Where an element is far shorter than the longest of its body, a lower degree resolves as much.
    """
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
