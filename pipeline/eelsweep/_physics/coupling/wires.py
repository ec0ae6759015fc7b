"""Parallel wires, in cylindrical waves. A wire's modes run over m = −order … order, E_z before H_z."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from eelsweep._physics.coupling.blocks import BlockDiagonal
from eelsweep._physics.coupling.kernels import pairs_by_orders, place
from eelsweep._physics.coupling.layout import ModeLayout
from eelsweep._physics.coupling.system import System
from eelsweep._physics.isolated.series import wire_loss_factor
from eelsweep._physics.problem import Band
from eelsweep._physics.scatterers import Scatterer, Wire
from eelsweep._physics.waves.beam import decay_rate
from eelsweep._physics.waves.bessel import log_k
from eelsweep._units import Complexes, Integers


class WireSystem(System):
    """The equations hold for one speed, which sets k_z."""

    def __init__(
        self, layout: ModeLayout, wires: Sequence[Scatterer], band: Band, index: int, beta: float
    ) -> None:
        self.layout, self.k = layout, float(band.wavenumbers[index])
        self.variant = beta
        self._kappa = self.k * decay_rate(beta)
        factor = float(wire_loss_factor(self.k, beta))
        self.loss_factor = 1j * factor
        self._log_scales = np.zeros((len(wires), max(layout.orders) + 1))  # ln √(I_m/K_m) at the surface
        tmatrices, waves = [], []
        for body, (wire, order) in enumerate(zip(cast(Sequence[Wire], wires), layout.orders, strict=True)):
            reflection, product = (
                part[0] for part in wire.coefficients(slice(index, index + 1), beta, order)
            )
            m = np.arange(-order, order + 1)
            signs = np.where(np.eye(2, dtype=bool) | (m >= 0)[:, None, None], 1, -1)
            tmatrix = np.zeros((len(m), 2, len(m), 2), complex)
            tmatrix[m + order, :, m + order] = reflection[np.abs(m)] * signs
            tmatrices.append(tmatrix.reshape(2 * len(m), -1))
            waves.append(np.outer(np.sqrt(product[np.abs(m)]), [1 + 0j, 0]).ravel())
            surface = log_k(self._kappa * wire.radii[-1:], order)[:, 0]
            self._log_scales[body, : order + 1] = np.log(product) / 2 - surface
        self.tmatrix = BlockDiagonal(tmatrices, layout.slices)
        self.absorption = BlockDiagonal([-factor * block.imag + 0j for block in tmatrices], layout.slices)
        self._surface_waves = np.concatenate(waves)

    def kernel(self, regular: bool) -> Complexes:
        """Graf's addition theorem, DLMF 10.23.7, made one for K by 10.27.8.

        Wires send out no light, so nothing asks for regular waves.
        """
        layout = self.layout
        kernel = np.empty((len(layout.offsets), layout.width, layout.width), complex)
        for (to_order, from_order), pairs in pairs_by_orders(layout).items():
            x, y, _ = -pairs.displacements.T
            distance = np.hypot(x, y)
            apart = distance > 0
            logs = log_k(self._kappa * np.where(apart, distance, 1.0), to_order + from_order).T
            logs[~apart] = -np.inf
            to_m, from_m = np.arange(-to_order, to_order + 1)[:, None], np.arange(-from_order, from_order + 1)
            exponent = logs[:, np.abs(to_m - from_m)] - 1j * np.multiply.outer(
                np.arctan2(y, x), to_m - from_m
            )
            exponent += self._log_scales[pairs.to_body][:, np.abs(to_m)]
            exponent += self._log_scales[pairs.from_body][:, None, np.abs(from_m)]
            place(kernel, layout, pairs, slice(None), np.kron(np.exp(exponent) * (-1.0) ** from_m, np.eye(2)))
        return kernel.reshape(*layout.offset_grid, layout.width, layout.width)

    def _waves(self, beta: float) -> tuple[Complexes, Integers]:
        return self._surface_waves, np.arange(self.layout.width) // 2
