"""Integrals over the interfaces of fields that are singular at a beam, on cells that shrink towards it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eelsweep._bem.cells import Cells, extents, near_pairs
from eelsweep._bem.elements import Points, norm
from eelsweep._bem.mesh import Mesh
from eelsweep._bem.polynomials import gauss, lagrange, square_weights
from eelsweep._units import Booleans, Floats, Integers

LEAST_RADIUS = 1e-4  # of the smallest body's size: Gauss points count as no closer to a beam
_NEAR = 1.0  # of an element's width: from here on Gauss points integrate a beam's field
_SEPARATED = 0.5  # the same for a cell
_FINEST = 2e-5  # of the smallest body's size
_BATCH = 2000  # cells


class Samples(NamedTuple):
    """At the Gauss points of some cells."""

    own: tuple[Integers, Integers]  # each cell's beam and interface
    x: Floats  # with x and y counted from the beam
    area: Floats  # the normal, times the point's share of area
    least: float  # as ``LEAST_RADIUS``


# Some densities whose moments are wanted, and some whose totals are. All are times the shares of area.
Fields = Callable[[Samples], tuple[list[Floats], list[Floats]]]


class Integrals(NamedTuple):
    fixes: list[sparse.csr_array]  # (beams, points of the whole mesh), to add to each density's plain values
    totals: Floats  # (…, beams, interfaces)


class NearBeam:
    """``ends`` (beams, interfaces, …) are the heights at which the fields vary quickly, padded with inf."""

    def __init__(self, mesh: Mesh, positions: Floats, ends: Floats, size: float, side: int) -> None:
        self._mesh, self._positions, self._ends, self._size, self._side = mesh, positions, ends, size, side
        self._interface = np.tile(mesh.interface, len(mesh.images))

    def _leaves(self, cells: Cells) -> Iterator[Cells]:
        """Cells that are small beside their distances from the beam, and from the ends."""
        while len(cells.beam):
            view = cells.view(self._mesh.whole, self._positions)
            ends, z = self._ends[cells.beam, self._interface[cells.element]], view.grid[2].reshape(-1, 9)
            beyond = np.maximum(z.min(axis=1)[:, None] - ends, ends - z.max(axis=1)[:, None])
            above = beyond.clip(0).min(axis=1, initial=np.inf)
            lengths, finest = extents(view.grid), _FINEST * self._size
            cut = view.widths > np.maximum(view.distance / _SEPARATED, finest).clip(
                view.widths.max(axis=0) / 2
            )
            reach = np.maximum(np.hypot(view.distance, above) / _SEPARATED, 30 * finest)
            cut |= lengths > reach.clip(lengths.max(axis=0) / 2)
            yield from _batches(cells.only(~(cut[0] | cut[1])))
            cells = cells.halved(cut)

    def _samples(self, cells: Cells, points: Points, least: float) -> Samples:
        weights = square_weights(self._side) * cells.half.prod(axis=1)[:, None]
        x = points.x.copy()
        x[:2] -= self._positions[cells.beam].T[..., None]
        area = points.area * (weights * self._mesh.handedness[cells.element, None])
        return Samples((cells.beam, self._interface[cells.element]), x, area, least)

    def integrate(self, fields: Fields, close: Booleans) -> Integrals:
        """Over the interfaces that are ``close`` (beams, interfaces). The others are left at 0."""
        side, whole, count = self._side, self._mesh.whole, len(self._interface)
        points, near = whole.at_gauss(side), near_pairs(whole, self._positions, _NEAR)
        near = near.only(close[near.beam, self._interface[near.element]])
        far = close[:, self._interface]
        far[near.beam, near.element] = False

        def plain(cells: Cells) -> Samples:
            return self._samples(cells, Points(*(part[:, cells.element] for part in points)), LEAST_RADIUS)

        coarse = plain(near)
        densities, sums = fields(coarse)
        missed, totals = -np.stack(densities, 1), np.zeros((*close.shape, len(sums)))
        for samples in map(plain, _batches(Cells.whole(*np.nonzero(far)))):
            np.add.at(totals, samples.own, np.sum(fields(samples)[1], axis=2).T)
        for cells in self._leaves(near):
            u, v = cells.grid(gauss(side)[0])
            samples = self._samples(cells, whole[cells.element].at(u, v), 1e-9)
            densities, sums = fields(samples)
            np.add.at(totals, samples.own, np.sum(sums, axis=2).T)
            values = np.stack(densities, 1).reshape(len(u), -1, side, side)
            spread = lagrange(u, side).mT[:, None] @ values @ lagrange(v, side)[:, None]
            pair = np.searchsorted(near.beam * count + near.element, cells.beam * count + cells.element)
            adder = sparse.csr_array((np.ones(len(u)), (pair, np.arange(len(u)))), (len(missed), len(u)))
            missed += (adder @ spread.reshape(len(u), -1)).reshape(missed.shape)
        places = np.repeat(near.beam, side**2), (near.element[:, None] * side**2 + np.arange(side**2)).ravel()
        shape, area = (len(self._positions), points.x[0].size), norm(coarse.area)
        fixes = [sparse.csr_array(((each / area).ravel(), places), shape) for each in missed.swapaxes(0, 1)]
        return Integrals(fixes, np.moveaxis(totals, -1, 0))


def _batches(cells: Cells) -> Iterator[Cells]:
    return (cells.only(slice(at, at + _BATCH)) for at in range(0, len(cells.beam), _BATCH))
