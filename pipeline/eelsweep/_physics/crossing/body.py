"""A crossed sphere or wire as the rest of the physics asks for it."""

from dataclasses import dataclass

import numpy as np

from eelsweep._physics.crossing.high_degrees import short_chord_part
from eelsweep._physics.crossing.media import Media, OwnLoss, media_of
from eelsweep._physics.crossing.sphere import (
    QUADRATURE_ERROR,
    chords,
    error_scale,
    left_out_at_rim,
    radiating_order,
    sphere_loss,
)
from eelsweep._physics.crossing.sphere_series import sphere_terms
from eelsweep._physics.crossing.table import interpolate
from eelsweep._physics.crossing.wire import layers_of, wire_loss, wire_outgoing
from eelsweep._physics.scatterers import Sphere, Wire
from eelsweep._units import Complexes, Floats, Integers

# Shares of the tolerance.
_SERIES_AIM = 0.6
_TABLE_AIM = 0.35
_WAVES_AIM = 0.01

_ABSORBED, _ERROR, _ORDER, _LIGHT, _SCALE = range(5)  # the columns of the table of losses


@dataclass(frozen=True, eq=False)
class CrossedBody:
    """Results are by (energies, beams), for beams at ``distances`` [nm] from the centre or axis."""

    particle: Sphere | Wire
    energies: slice
    beta: float
    aperture: float  # [1/nm]
    tolerance: float
    tabulate: bool  # interpolate in the distance

    @property
    def _media(self) -> Media:
        return media_of(self.particle, self.energies, self.beta, self.aperture)

    def bulk(self, distances: Floats) -> Floats:
        media = self._media
        if isinstance(self.particle, Wire):
            return media.bulk[layers_of(media.radii, distances)].T
        return media.bulk.T @ chords(media.radii, distances)

    def own_loss(self, distances: Floats, with_light: bool = True) -> OwnLoss:
        """Converged whatever order couples the body. Unless ``with_light``, the light may be rough."""
        media, (distances, restore) = self._media, _distinct(distances)
        if isinstance(self.particle, Wire):
            found = wire_loss(media, distances, _SERIES_AIM * self.tolerance)
            return OwnLoss(*(part[:, restore] for part in found))
        if self.tabulate:
            found = self._tabulated_loss(media, distances, with_light)
        else:
            found = sphere_loss(media, distances, _SERIES_AIM * self.tolerance)
        short = left_out_at_rim(media, distances)
        found = found._replace(absorbed=found.absorbed - short, error=found.error + np.abs(short))
        return OwnLoss(*(part[:, restore] for part in found))

    def _tabulated_loss(self, media: Media, distances: Floats, with_light: bool) -> OwnLoss:
        aim = max(_TABLE_AIM * self.tolerance, 10 * QUADRATURE_ERROR)

        def evaluate(energies: Integers, nodes: Floats) -> Floats:
            own = sphere_loss(media.at(energies), nodes, _SERIES_AIM * self.tolerance)
            bulk = media.at(energies).bulk.T @ chords(media.radii, nodes)
            scale = error_scale(own.absorbed + own.light, bulk)
            smooth = own.absorbed - short_chord_part(media.at(energies), nodes)
            return np.dstack([smooth, own.error, own.order, own.light, scale])

        def allowed(values: Floats) -> Floats:
            least, limits = values.min(axis=2), np.full(values[:, :, 0].shape, np.inf)
            limits[..., _ABSORBED] = np.maximum(aim * least[..., _SCALE], values[..., _ERROR].max(axis=2) / 2)
            if with_light:
                limits[..., _LIGHT] = aim * least[..., _LIGHT]
            return limits

        table = interpolate(evaluate, allowed, media.radii, len(media.k), distances, 2)
        values, errors, peaks = np.moveaxis(table, -1, 1)
        absorbed, light = values[_ABSORBED] + short_chord_part(media, distances), values[_LIGHT].clip(0)
        error = errors[_ABSORBED]
        if with_light:  # whose own error counts relative to the light
            error = np.maximum(error, errors[_LIGHT] / (light + 1e-300) * np.abs(absorbed + light))
        return OwnLoss(absorbed, peaks[_ERROR] + error, peaks[_ORDER], light)

    def outgoing(self, distances: Floats, order: int) -> Complexes:
        """Scaled, without the phases that an outside beam's have too.

        A sphere's run over (…, degrees, kinds, m ≥ 0), and a wire's over (…, m ≥ 0, E_z and H_z).
        """
        media, (distances, restore) = self._media, _distinct(distances)
        if isinstance(self.particle, Wire):
            return wire_outgoing(media, distances, order)[:, restore]
        if not self.tabulate:
            return sphere_terms(media, distances, order, with_outgoing=True).outgoing[:, restore]
        aim = max(_WAVES_AIM * self.tolerance, 10 * QUADRATURE_ERROR)

        def evaluate(energies: Integers, nodes: Floats) -> Floats:
            waves = sphere_terms(media.at(energies), nodes, order, with_outgoing=True).outgoing
            return waves.reshape(*waves.shape[:2], -1).view(float)

        def allowed(values: Floats) -> Floats:
            return aim * np.abs(values).max(axis=(2, 3))[..., None]

        values = interpolate(evaluate, allowed, media.radii, len(media.k), distances, 2 + order // 3)[0]
        return values.view(complex).reshape(*values.shape[:2], order, 2, order + 1)[:, restore]

    def radiating_order(self, in_detail: bool) -> int:
        """At one energy. A weak multipole changes the light's pattern by its amplitude, the total by less."""
        if isinstance(self.particle, Wire):
            return 0
        return radiating_order(self._media, (self.tolerance / 8) ** 2 if in_detail else self.tolerance / 300)

    def loss_by_multipole(self, distances: Floats, degrees: int) -> Floats:
        """A sphere's surface part: shape (…, degrees, electric and magnetic)."""
        distances, restore = _distinct(distances)
        return sphere_terms(self._media, distances, degrees).loss[:, restore]


def _distinct(distances: Floats) -> tuple[Floats, Integers]:
    """Mirrored beams of a map differ in their last digits, which are dropped."""
    mantissa, exponent = np.frexp(distances)
    return np.unique(np.ldexp(np.round(mantissa * 2.0**42) / 2.0**42, exponent), return_inverse=True)
