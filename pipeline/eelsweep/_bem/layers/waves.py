"""Standing plane waves along the face, and their moments with the currents.

ψ = (cos or sin)(Q·x·cos φ) · (cos or sin)(Q·y·sin φ) · exp(i·k_z·d). Its *class* has the bit 1 where it is
odd in x, and 2 where it is odd in y. Over a quarter of all φ, the four classes stand for all running waves.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eelsweep._bem.layers.face import Face
from eelsweep._bem.mesh import Mesh
from eelsweep._bem.polynomials import square_weights
from eelsweep._bem.spaces import Spaces, moments, real_product
from eelsweep._physics.substrate.path import cosine_of, safe_slope
from eelsweep._physics.substrate.quadrature import Panels, nodes_and_weights, refine, subdivide
from eelsweep._physics.substrate.stack import Stack, fresnel
from eelsweep._units import Complexes, Floats, Integers

_PANEL_PHASE = 30.0  # radians that one panel integrates to 1e-7
_MISFIT = 1e-3  # Gauss's rule squares it
_BATCH = 1_500_000  # points × waves


class WaveMoments(NamedTuple):
    """Lists by class, of arrays with a column for each wave."""

    node: Integers  # the place of each wave's Q
    weights: Floats  # what ∫ dφ/8π² and the mesh's images make of each
    charges: list[NDArray]  # ∮ ψ·a of the charges
    vertical: list[NDArray]  # ∮ ψ·a_z of the currents
    across: list[NDArray]  # ∮ a·(ẑ×∇ψ)/Q


def classes(mesh: Mesh, parity: int) -> list[int]:
    return [each for each in range(4) if each & mesh.planes == parity & mesh.planes]


def azimuths(phase: Floats) -> Integers:
    """In a quarter circle, for Q × the mesh's radius."""
    return np.asarray(np.ceil(phase / 2 + (2 * phase) ** (1 / 3) + 1), np.int64)


class StandingWaves:
    def __init__(self, spaces: Spaces, face: Face) -> None:
        self._spaces, self._cut, elements = spaces, face.cut, spaces.mesh.elements
        heights = (face.z - elements.corners()[2]).clip(1e-9)
        phase = (elements.lengths().max(axis=0) * np.minimum(face.cut, 6 / heights.min(axis=1))).max()
        side = max(spaces.points_per_side, math.ceil(spaces.degree / 2 + phase / 4 + 3))
        points = elements.at_gauss(side)
        self._x, self._y, self._d = points.x[0], points.x[1], face.z - points.x[2]
        self._currents = spaces.weighted_currents(points)
        self._charges = spaces.functions(side).charges * square_weights(side)
        self.radius, self.height = float(np.hypot(self._x, self._y).max()), float(self._d.max())

    def _nodes(self, lower: Floats, width: Floats) -> tuple[Floats, Floats]:
        panels = subdivide(lower, width, _PANEL_PHASE / (2 * self.radius + self.height))
        nodes, weights = nodes_and_weights(*panels)
        return nodes.ravel(), weights.ravel()

    def static_nodes(self) -> tuple[Floats, Floats]:
        """Q up to the cut, and the weights for dQ."""
        return self._nodes(np.zeros(1), np.array([self._cut]))

    def nodes(self, stack: Stack) -> tuple[Complexes, Complexes]:
        """The same at one energy, on a path below the real axis that comes back to it at the cut."""
        k, slope, depth = float(stack.k), float(safe_slope(stack)), 1 / (self.radius + self.height)

        def path(t: Floats) -> tuple[Complexes, Complexes]:
            levelling, left = 1 / (1 + t * slope / depth), 1 - t / self._cut
            steepness = levelling * (levelling * left - t / self._cut)
            return t * (1 - 1j * slope * levelling * left), 1 - 1j * slope * steepness

        def factors(_: Integers, t: Floats) -> Complexes:
            cosine = cosine_of(path(t)[0] / k)
            return np.stack([*fresnel(stack, cosine)[0], 1 / cosine], axis=1)

        def allowed(panels: Panels, _: Complexes) -> Floats:
            return _MISFIT * (panels.size + 1e-3)

        edges = np.geomspace(1.5 * k, self._cut, 1 + math.ceil(math.log(self._cut / (1.5 * k), 12)))
        panels = refine(factors, np.r_[0, edges], allowed)
        t, weights = self._nodes(panels.lower, panels.width)
        wavenumbers, derivative = path(t)
        return wavenumbers, weights * derivative

    def moments(self, along: NDArray, decay: NDArray) -> Iterator[WaveMoments]:
        """For Q = ``along`` and −i·k_z = ``decay``, some waves at a time."""
        counts = azimuths(np.abs(along) * self.radius)
        nodes = np.repeat(np.arange(len(along)), counts)
        angles = np.concatenate([(np.arange(count) + 0.5) * math.pi / (2 * count) for count in counts])
        gather, images = self._spaces.currents.gather, len(self._spaces.mesh.images)
        for some in np.array_split(np.arange(len(nodes)), -(-len(nodes) * self._x.size // _BATCH)):
            node, cos, sin = nodes[some], np.cos(angles[some]), np.sin(angles[some])
            first = node[0]
            height = np.exp(-self._d[..., None] * decay[first : node[-1] + 1])[..., node - first]
            by_x = [height * each for each in _cos_and_sin(self._x[..., None] * (along[node] * cos))]
            by_y = _cos_and_sin(self._y[..., None] * (along[node] * sin))
            charges, vertical, across = [], [], [np.zeros(())] * 4
            for own in range(4):
                wave = by_x[own & 1] * by_y[own >> 1]
                x, y, z = (real_product(gather, moments(tests, wave)) for tests in self._currents)
                charges.append(moments(self._charges, wave))
                vertical.append(z)
                # This class is the derivative of the one across x, and of the one across y.
                across[own ^ 1] = across[own ^ 1] + y * (-cos if own & 1 else cos)
                across[own ^ 2] = across[own ^ 2] - x * (-sin if own & 2 else sin)
            yield WaveMoments(node, images / (4 * math.pi * counts[node]), charges, vertical, across)


def _cos_and_sin(phase: NDArray) -> tuple[NDArray, NDArray]:
    if np.isrealobj(phase):
        return np.cos(phase), np.sin(phase)
    turn = np.exp(1j * phase)
    back = 1 / turn
    return (turn + back) * 0.5, (back - turn) * 0.5j
