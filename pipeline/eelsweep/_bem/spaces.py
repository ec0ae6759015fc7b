"""The unknowns on a mesh: continuous potentials, currents with a continuous flux, and charges."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from eelsweep._bem.elements import EDGE_ENDS, EDGE_STARTS, Points, cross, norm
from eelsweep._bem.mesh import HOST, Mesh
from eelsweep._bem.polynomials import ShapeFunctions, shape_functions, square_weights
from eelsweep._units import Booleans, Floats, Integers


class Degrees(NamedTuple):
    electric: int  # of the potentials, whose charges have one less
    magnetic: int  # the same for the magnetic field, which is smoother on a small body


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Each array has an entry for each unknown."""

    gather: sparse.csr_array  # (unknowns, elements × shape functions), of signs
    degree: Integers  # of the level in which it first appears
    own_degree: Integers  # that of its polynomial, which is lower where its element spares some
    planes: Integers  # the mirror planes that it lies in
    interface: Integers

    def __len__(self) -> int:
        return len(self.degree)

    def assemble(self, blocks: Floats) -> sparse.csr_array:
        """From one square block for each element."""
        rows = np.arange(len(blocks) + 1)
        return sparse.csr_array(self.gather @ sparse.bsr_array((blocks, rows[:-1], rows)) @ self.gather.T)


class Spaces:
    """``spared`` (elements, 2) is by how much each element's degree is lower along u and along v."""

    def __init__(self, mesh: Mesh, degree: int, spared: Integers | None = None) -> None:
        self.mesh, self.degree = mesh, degree
        self.spared = np.zeros((len(mesh.elements), 2), np.int64) if spared is None else spared
        self.points_per_side = degree + 2
        functions, count = self.functions(), len(mesh.elements)
        vertices, edges, directions = mesh.elements.topology()
        on_plane = np.abs(mesh.elements.corners()) < 1e-4 * mesh.elements.lengths().min()
        vertex_planes = np.tensordot([1, 2, 4], on_plane, 1) & mesh.planes
        edge_planes = vertex_planes[:, EDGE_STARTS] & vertex_planes[:, EDGE_ENDS]

        # Numbers need only differ: each shape function draws from a range of its own, or of its degree.
        span, own = 4 * count, np.arange(count)
        numbers, signs, planes = (
            np.zeros((count, len(functions.indices)), np.int64) + at for at in (0, 1, 0)
        )
        numbers[:, :4], planes[:, :4] = vertices, vertex_planes
        for at, (i, j) in enumerate(functions.indices.tolist()[4:], 4):
            if min(i, j) < 2:
                edge, order = (j, i) if j < 2 else (2 + i, j)
                numbers[:, at], planes[:, at] = order * span + edges[:, edge], edge_planes[:, edge]
                signs[:, at] = directions[:, edge] ** order
            else:
                numbers[:, at] = (degree + at) * span + own
        degrees = functions.indices.clip(1)
        self.potentials = self._unknowns(numbers, signs, degrees, planes, degree)

        charged = np.arange(count * (degree**2 - 1)).reshape(count, degree**2 - 1)
        self.currents = self._unknowns(
            np.hstack([edges, numbers[:, 4:], span + numbers.max() + charged]),
            np.hstack([directions, signs[:, 4:], np.ones_like(charged)]),
            np.concatenate([degrees, functions.charge_degrees[1:]]),
            np.hstack([edge_planes, planes[:, 4:], np.zeros_like(charged)]),
            degree,
        )
        self._is_loop = (
            abs(self.currents.gather) @ np.tile(np.arange(len(functions.currents)) < len(degrees), count) > 0
        )
        each = np.arange(count * degree**2).reshape(count, -1)
        self.charges = self._unknowns(each, np.ones_like(each), functions.charge_degrees, 0 * each, np.inf)

        local = np.eye(len(functions.currents), len(degrees))
        local[:4, :4] = np.eye(4)[EDGE_ENDS] - np.eye(4)[EDGE_STARTS]
        mean = sparse.diags_array(1 / abs(self.currents.gather).sum(axis=1)) @ self.currents.gather
        everywhere = sparse.eye_array(count)
        self.curl = sparse.csr_array(mean @ sparse.kron(everywhere, local) @ self.potentials.gather.T)
        self.divergence = sparse.csr_array(
            sparse.kron(everywhere, functions.divergence) @ self.currents.gather.T
        )

    def _unknowns(
        self, numbers: Integers, signs: NDArray, degrees: Integers, planes: Integers, most: float
    ) -> Unknowns:
        """From arrays (elements, shape functions), and the functions' ``degrees`` along u and v."""
        _, first, numbers = np.unique(numbers.ravel(), return_index=True, return_inverse=True)
        level = np.full(len(first), np.iinfo(np.int64).max)
        np.minimum.at(level, numbers, (degrees + self.spared[:, None] * (degrees > 1)).max(axis=2).ravel())
        gather = sparse.csr_array((signs.ravel().astype(float), (numbers, np.arange(len(numbers)))))
        kept = level <= most
        element, function = np.divmod(first[kept], signs.shape[1])
        own = degrees.max(axis=1)[function]
        return Unknowns(
            gather[kept], level[kept], own, planes[element, function], self.mesh.interface[element]
        )

    def functions(self, points_per_side: int | None = None) -> ShapeFunctions:
        return shape_functions(self.degree, points_per_side or self.points_per_side)

    def even_potentials(self, parity: int, degree: int) -> Booleans:
        """Those that need not vanish in a field of this parity."""
        return (self.potentials.planes & parity == 0) & (self.potentials.degree <= degree)

    def electric(self, parity: int, degrees: Degrees) -> Booleans:
        """The currents that make up n×∇×E. None flows through a plane in which the charge is even."""
        return (self.currents.planes & ~parity == 0) & self._within(degrees, self._is_loop)

    def magnetic(self, parity: int, degrees: Degrees) -> Booleans:
        """The currents that make up n×E."""
        return (self.currents.planes & parity == 0) & self._within(degrees, ~self._is_loop)

    def _within(self, degrees: Degrees, magnetic: Booleans) -> Booleans:
        currents = self.currents
        return (currents.degree <= degrees.electric) & (~magnetic | (currents.own_degree <= degrees.magnetic))

    def areas(self) -> Floats:
        """The Gauss points' shares: shape (elements, points)."""
        side = self.points_per_side
        return norm(self.mesh.elements.at_gauss(side).area) * square_weights(side)

    @cached_property
    def potential_mass(self) -> sparse.csr_array:
        values = self.functions().potentials
        return self.potentials.assemble(values * self.areas()[:, None] @ values.T)

    @cached_property
    def current_mass(self) -> sparse.csr_array:
        weighted = self.weighted_currents(self.mesh.elements.at_gauss(self.points_per_side))
        return self.currents.assemble((weighted / self.areas()[:, None] @ weighted.mT).sum(axis=0))

    def twist(self) -> sparse.csr_array:
        """∮ a·(n×b) of the currents."""
        along = self.functions().currents
        half = along[:, 1] * square_weights(self.points_per_side) @ along[:, 0].T
        return self.currents.assemble(np.repeat([half - half.T], len(self.mesh.elements), axis=0))

    def weighted_currents(self, points: Points) -> Floats:
        """At Gauss points, times their shares of area: shape (3, elements, functions, points)."""
        side = round(points.x.shape[-1] ** 0.5)
        along = self.functions(side).currents * square_weights(side)
        return np.asarray(points.along_u[:, :, None] * along[:, 0] + points.along_v[:, :, None] * along[:, 1])

    def tests_in_host(self) -> tuple[Floats, Floats, Floats]:
        """For the moments of a field on the host's interfaces: weighted currents a, a×n, and potentials."""
        points = self.mesh.elements.at_gauss(self.points_per_side)
        lit = (self.mesh.sides(HOST) != 0)[self.mesh.interface][:, None, None]
        currents = self.weighted_currents(points) * lit
        turned = cross(currents, (points.area / norm(points.area))[:, :, None])
        return currents, turned, self.functions().potentials * self.areas()[:, None] * lit


def moments(tests: NDArray, values: NDArray) -> NDArray:
    """Of ``values`` (elements, points, columns) with real ``tests`` (elements, functions, points)."""
    product = tests @ np.ascontiguousarray(values).view(float)
    return product.view(values.dtype).reshape(-1, values.shape[-1])


def real_product(matrix: sparse.csr_array | Floats, values: NDArray) -> NDArray:
    """Spares making a real matrix complex."""
    return (matrix @ np.ascontiguousarray(values).view(float)).view(values.dtype)
