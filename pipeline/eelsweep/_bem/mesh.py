"""A scene's interfaces, reduced by their mirror planes.

Sets of planes are bits: 1, 2 and 4 for those across x, y and z. An *image* is the set of planes that a part
was reflected in, and a *parity* is the set in which a field is odd.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from eelsweep._bem.elements import NODES, Elements
from eelsweep._units import Floats, Integers

HOST = 0  # the medium outside everything
Z_PLANE = 4
DIAGONAL = 8  # the plane x = y, which only beams are mirrored in


def subsets(planes: int) -> list[int]:
    return [each for each in range(8) if each & planes == each]


def reflection(image: int) -> Floats:
    """The factors of x, y and z."""
    return np.array([-1.0 if image >> axis & 1 else 1.0 for axis in range(3)])


def by_parity(by_image: NDArray) -> NDArray:
    """Sums over the images, which run along the first axis, with the signs of each parity in turn."""
    signs = np.ones((1, 1))
    while len(signs) < len(by_image):
        signs = np.block([[signs, signs], [signs, -signs]])
    if len(signs) == 1:
        return by_image
    flat = np.ascontiguousarray(by_image).reshape(len(signs), -1)
    return (signs @ flat.view(float)).view(by_image.dtype).reshape(by_image.shape)


@dataclass(frozen=True, eq=False)
class Mesh:
    elements: Elements  # those on the positive side of every mirror plane, about ``centre``
    interface: Integers  # of each element
    media: Integers  # (interfaces, inside and outside)
    planes: int
    centre: Floats
    diagonal: bool = False  # whether that is a mirror plane too, beside those across x and y

    @cached_property
    def images(self) -> list[int]:
        """Also all the parities."""
        return subsets(self.planes)

    def slot(self, parity: int) -> int:
        """Where ``by_parity`` puts it."""
        return self.images.index(parity & self.planes)

    def sides(self, medium: int) -> Integers:
        """For each interface: 1 if the medium lies inside it, −1 if outside, else 0."""
        return (self.media[:, 0] == medium).astype(np.int64) - (self.media[:, 1] == medium)

    @cached_property
    def whole(self) -> Elements:
        """Image after image. Those of an odd number of reflections have their normals inwards."""
        parts = [reflection(image)[:, None, None, None] * self.elements.coefficients for image in self.images]
        return Elements(np.concatenate(parts, axis=1))

    @cached_property
    def handedness(self) -> Floats:
        """±1 for each element of ``whole``."""
        return np.repeat([reflection(image).prod() for image in self.images], len(self.elements))


def reduce_by_symmetry(
    elements: Elements, interface: Integers, media: Integers, centre: Floats | None = None, axes: int = 3
) -> Mesh:
    """Use the planes through the ``centre``, by default the middle, that mirror the elements and cut none.

    Only those across the first ``axes`` are tried.
    """
    nodes = elements.positions(NODES, NODES).reshape(3, len(elements), -1)
    if centre is None:
        centre = (nodes.min(axis=(1, 2)) + nodes.max(axis=(1, 2))) / 2
    nodes = nodes - centre[:, None, None]
    near, middles = 1e-5 * elements.lengths().min(), nodes.mean(axis=2)
    tree, planes, kept = KDTree(middles.T), 0, np.ones(len(elements), bool)

    def is_itself(image: Floats) -> bool:
        partner = tree.query(image.mean(axis=2).T)[1]
        mismatch = np.sort(image, axis=2) - np.sort(nodes[:, partner], axis=2)
        return bool(np.abs(mismatch).max() < near and (interface[partner] == interface).all())

    for axis in range(axes):
        if is_itself(nodes * reflection(1 << axis)[:, None, None]) and np.abs(middles[axis]).min() > near:
            planes, kept = planes | 1 << axis, kept & (middles[axis] > 0)
    part = nodes[:, kept].reshape(3, -1, len(NODES), len(NODES))
    diagonal = planes & 3 == 3 and is_itself(nodes[[1, 0, 2]])
    return Mesh(Elements.through(part), interface[kept], media, planes, centre, diagonal)
