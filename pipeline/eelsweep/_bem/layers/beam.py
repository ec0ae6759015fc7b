"""The field that the bare layers reflect of a beam, and of the reversed beam, on the host's interfaces.

It has the form of the beam's own, E = ∇∂ψ/∂z / k² + ẑ·ψ. In the terms of ``stack.beam_waves``,

    ψ = −exp(iq·z_face)/2π · ∫ s·v·J₀(s·kρ)·exp(i·c·kd) ds
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.special import wrightomega

from eelsweep._bem.layers.face import Face, fit_wavenumbers, image_weights
from eelsweep._bem.layers.footprints import ImageFootprints, distance_to
from eelsweep._bem.loads import Jumps, Loads
from eelsweep._bem.mesh import HOST, Mesh, by_parity
from eelsweep._bem.near_beam import LEAST_RADIUS
from eelsweep._bem.spaces import real_product
from eelsweep._physics.substrate.bessel import bessel_j
from eelsweep._physics.substrate.path import sommerfeld_nodes
from eelsweep._physics.substrate.quadrature import Panels, interpolate, refine
from eelsweep._physics.substrate.stack import Stack, beam_waves
from eelsweep._units import Complexes, Floats, Integers

# Tables run over ln x + kx, for x = ρ and d. These are steps of that.
_PANEL = 3.0
_SPLINE_STEP = 0.4
_STEP = 0.03  # between which values are interpolated linearly
_MISFIT = 1e-4


def _stretched(lengths: Floats, k: float) -> Floats:
    return np.asarray(np.log(lengths) + k * lengths)


def _lengths(stretched: Floats, k: float) -> Floats:
    return np.asarray(wrightomega(stretched + math.log(k)) / k)


def _both_beams(stack: Stack, cosine: Complexes, q: float) -> Complexes:
    return np.stack([beam_waves(stack, cosine, each / float(stack.k)).backward for each in (q, -q)])


def static_amplitudes(stack: Stack, q: float, wavenumbers: Floats) -> Complexes:
    """Of ∂ψ/∂z over that of w, for Q beyond k and without the phase: shape (*wavenumbers', the two beams)."""
    sine = wavenumbers / stack.k
    cosine = 1j * np.sqrt(sine**2 - 1)
    return np.moveaxis(1j * stack.k * cosine * sine**2 * _both_beams(stack, cosine, q), 0, -1)


def _integrals(stack: Stack, q: float, radii: Floats, heights: Floats) -> Complexes:
    """∂ψ/∂z, ψ and ρ·∂ψ/∂ρ without the phase: shape (radii, 3, heights, the two beams)."""
    k = float(stack.k)

    def response(cosine: Complexes) -> Complexes:
        return _both_beams(stack, cosine, q) * ((q / k) ** 2 - cosine * cosine)

    total = np.zeros((len(radii), 3, 2 * len(heights)), complex)
    for sine, cosine, steps in sommerfeld_nodes(stack, response, k * radii, k * heights, 1).batches(4000):
        waves = (_both_beams(stack, cosine, q) * (sine * steps / (-2 * np.pi))).T
        waves = (np.exp(1j * k * np.outer(cosine, heights))[..., None] * waves[:, None]).reshape(
            len(sine), -1
        )
        zeroth, first = bessel_j(phase := k * np.outer(radii, sine), 1)
        total += np.stack([-1j * k * cosine * zeroth, zeroth, -phase * first], axis=1) @ waves
    return total.reshape(len(radii), 3, -1, 2)


class _Axis(NamedTuple):
    """Of a table."""

    start: float
    step: float
    size: int

    @classmethod
    def over(cls, low: float, high: float, step: float) -> "_Axis":
        count = max(8, 1 + math.ceil((high - low) / step))
        return cls(low, (high - low) / (count - 1), count)

    @property
    def ticks(self) -> Floats:
        return self.start + self.step * np.arange(self.size)

    def find(self, stretched: Floats) -> tuple[Integers, Floats]:
        place = (stretched - self.start) / self.step
        index = place.astype(np.int32).clip(0, self.size - 2)
        return index, place - index


class ReflectedBeam:
    """At one energy and speed, for beams from ``nearest`` to ``farthest`` from the mesh's centre."""

    def __init__(
        self, mesh: Mesh, face: Face, size: float, stack: Stack, q: float, nearest: float, farthest: float
    ) -> None:
        self._mesh, self._face, self._size, self._k = mesh, face, size, float(stack.k)
        k, nodes = self._k, mesh.elements.at_gauss(12).x
        radius, top = 1.05 * np.hypot(*nodes[:2]).max(), 1.05 * distance_to(face, nodes[2], size).max()
        low, high = _stretched(np.array([max(nearest - radius, LEAST_RADIUS * size), farthest + radius]), k)
        bottom, top = _stretched(np.array([LEAST_RADIUS * size, top]), k)
        levels = _Axis.over(bottom, top, _SPLINE_STEP).ticks
        heights = _lengths(levels, k)

        def values(_: Integers, stretched: Floats) -> Complexes:
            found = np.array([_integrals(stack, q, _lengths(each, k), heights) for each in stretched])
            return found.reshape(*stretched.shape, -1).swapaxes(1, 2)

        def allowed(panels: Panels, _: Complexes) -> Floats:
            sizes = panels.size.reshape(len(panels.size), 3, -1).max(axis=2)
            sizes[:, 1:] = sizes[:, 1:].max(axis=1, keepdims=True)
            return np.repeat(_MISFIT * sizes + 1e-12, 2 * len(heights), axis=1)

        panels = refine(values, np.linspace(low, high, 1 + math.ceil((high - low) / _PANEL)), allowed)
        self._along = _Axis.over(low, high, min(_STEP, panels.width.min() / 50))
        self._up = _Axis.over(bottom, top, 2 * _STEP)
        phases = np.exp(1j * q * face.z * np.array([1, -1]))
        coarse = interpolate(panels, self._along.ticks).reshape(-1, 3, len(heights), 2).swapaxes(0, 1)
        spline = make_interp_spline(levels, np.eye(len(levels)), 5)(self._up.ticks)
        # The rest outside gains this field, so it is subtracted from the jumps.
        scaled = coarse * -phases * np.array([1 / k**2, 1, 1])[:, None, None, None]
        self._tables = real_product(spline, scaled).reshape(3, -1, 2)
        wavenumbers = fit_wavenumbers(max(4 * k, 4 / mesh.elements.lengths().max()))
        weights = image_weights(static_amplitudes(stack, q, wavenumbers), wavenumbers, face.beam_depths)
        self._weights = -phases * weights[:, None] * np.array([1 / k**2, 1, 1])[:, None]

    def jumps(self, loads: Loads, footprints: ImageFootprints) -> Jumps:
        """As those of ``loads``, but with their phases, and with two columns for each beam."""
        (row, right), shape = self._along.find(_stretched(loads.radii, self._k)), loads.radii.shape
        column, up = self._up.find(
            _stretched(distance_to(self._face, loads.z, self._size), self._k)[..., None]
        )
        lit = (self._mesh.sides(HOST) != 0)[self._mesh.interface, None, None]
        places, shares = np.empty((*shape, 4), np.int32), np.empty((*shape, 4))
        for at, (beyond, above) in enumerate(np.ndindex(2, 2)):
            places[..., at] = row * self._up.size + (column + above + beyond * self._up.size)
            shares[..., at] = (right if beyond else 1 - right) * (lit * (up if above else 1 - up))
        starts = np.arange(0, places.size + 1, 4, dtype=np.int32)
        lookup = sparse.csr_array((shares.ravel(), places.ravel(), starts), (row.size, self._tables.shape[1]))
        potential, value, slope = (real_product(lookup, table).reshape(*shape, 2) for table in self._tables)
        fields = [potential, slope * loads.slopes[0][..., None], slope * loads.slopes[1][..., None]]
        fixes, points = footprints.fixes.tocoo(), row[..., 0].size
        kind, point = np.divmod(fixes.col, points)
        for (depth, part), weights in zip(
            np.ndindex(self._weights.shape[:2]), self._weights.reshape(-1, 2), strict=True
        ):
            own = kind == 3 * depth + part
            fields[part].reshape(points, -1, 2)[point[own], fixes.row[own]] += fixes.data[own, None] * weights
        first, second, third, fourth = (
            by_parity(each.reshape(*shape[:-1], -1)) for each in (potential, value, *fields[1:])
        )
        return Jumps(first, second, third, fourth, np.zeros(0, complex))
