"""A layered wire with the beam inside it: one 2×2 system for each azimuthal order.

The beam's own field is needed only in its layer, where its harmonics are I_m(κρ<)·K_m(κρ>) (DLMF 10.23.7).
The layers further in and further out reflect it. Matrices act on (E_z, −i·Z·H_z), as in ``waves.mie``.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from eelsweep._physics.crossing.media import NEAREST, Media, OwnLoss, Wave, outgoing_wave, regular_wave
from eelsweep._physics.problem import MAX_LONE_ORDER
from eelsweep._physics.waves.bessel import CYLINDRICAL
from eelsweep._physics.waves.mie import solve_2x2
from eelsweep._units import FINE_STRUCTURE, Complexes, Floats, Integers

_ONE, _EXCHANGE = np.eye(2), np.eye(2)[::-1]
_ORDERS = np.array([16, 32, 64, 128, 256, 512, 1024, MAX_LONE_ORDER])
_BATCH = 200_000  # orders × energies × beams at once


class _Layer(NamedTuple):
    """Arrays (m, energies, …). The core counts as its own inner wall, and the host as its own outer one."""

    regular: Wave  # (…, inner and outer wall)
    outgoing: Wave
    inward: Complexes  # the regular wave at the inner wall over that at the outer one
    outward: Complexes


def _layers(media: Media, order: int) -> list[_Layer]:
    walls, found = np.r_[media.radii[0], media.radii, media.radii[-1]], []
    for at, transverse in enumerate(media.transverse):
        z = np.multiply.outer(transverse, walls[at : at + 2])
        regular, outgoing = regular_wave(z, CYLINDRICAL, order), outgoing_wave(z, CYLINDRICAL, order)
        inward, outward = regular.take(0).over(regular.take(1)), outgoing.take(1).over(outgoing.take(0))
        found.append(_Layer(regular, outgoing, inward[..., None, None], outward[..., None, None]))
    return found


def _slope(wave: Wave, wall: int) -> Complexes:
    """ρ·ψ'/ψ less m, which would swamp it in thin wires."""
    return np.asarray(-wave.ratios[..., wall, None, None] * _ONE, complex)


def _across(media: Media, slope: Complexes, start: int, end: int) -> Complexes:
    """From one medium into its neighbour. E_φ and H_φ are continuous."""
    m = np.arange(len(slope))[:, None, None, None]
    before, after = media.permittivity[[start, end]]
    weights = np.stack([[before, np.ones_like(before)], [after, np.ones_like(after)]]).swapaxes(1, 2)[
        ..., None
    ]
    contrast = ((after - 1 / media.beta**2) / (before - 1 / media.beta**2))[:, None, None]
    twist = m * _EXCHANGE / media.beta
    return (contrast * (weights[0] * (slope + m * _ONE) - twist) + twist) / weights[1] - m * _ONE


class Reflections:
    """Of the waves in each medium, at its inner and at its outer wall, for m = 0 … ``order``."""

    def __init__(self, media: Media, order: int) -> None:
        self._media, self._order, self._layers = media, order, _layers(media, order)
        none = np.zeros((order + 1, len(media.k), 2, 2), complex)
        self._inner = self._sweep(range(len(self._layers)), none)
        self._outer = self._sweep(range(len(self._layers))[::-1], none)

    def _sweep(self, media: range, none: Complexes) -> dict[int, Complexes]:
        near, far = (0, 1) if media.step > 0 else (1, 0)
        found, slope = {}, none
        for at in media:
            layer = self._layers[at]
            arriving, leaving = (layer.regular, layer.outgoing)[:: media.step]
            found[at] = none
            if at != media[0]:
                slope = _across(self._media, slope, at - media.step, at)
                found[at] = solve_2x2(_slope(leaving, near) - slope, slope - _slope(arriving, near))
            echo = layer.inward * layer.outward * found[at]
            slope = solve_2x2(_ONE + echo, _slope(arriving, far) + _slope(leaving, far) @ echo)
        return found

    def _waves(self, at: int, distances: Floats) -> Iterator[Complexes]:
        """The beam's harmonics on the inner and on the outer wall of medium ``at``: (m, energies, beams)."""
        layer, z = self._layers[at], np.multiply.outer(self._media.transverse[at], distances)
        regular, outgoing = (wave(z, CYLINDRICAL, self._order) for wave in (regular_wave, outgoing_wave))
        for wall, beam, waves in ((0, outgoing, layer.outgoing), (1, regular, layer.regular)):
            unused = (at == 0 and wall == 0) or (at == len(self._media.radii) and wall == 1)
            own = np.zeros(beam.ratios.shape, complex) if unused else beam.over(waves.take(np.array([wall])))
            yield own * self._product(at, wall)

    def _product(self, at: int, wall: int) -> Complexes:
        """I_m·K_m on a wall, by the Wronskian (DLMF 10.28.2)."""
        return 1 / (self._layers[at].outgoing.ratios - self._layers[at].regular.ratios)[..., wall, None]

    def _rest(self, at: int, distances: Floats) -> tuple[list[Complexes], Complexes, Complexes]:
        """The beam's harmonics, and the rest's outgoing and regular waves (m, energies, 2, beams)."""
        layer, inner, outer = self._layers[at], self._inner[at], self._outer[at]
        waves = list(self._waves(at, distances))
        first, second = (wave[:, :, None] for wave in waves)
        again = solve_2x2(_ONE - layer.inward * layer.outward * inner @ outer, inner)
        outgoing = again[..., :1] * first + layer.inward * (again @ outer)[..., :1] * second
        return waves, outgoing, outer[..., :1] * second + layer.outward * outer @ outgoing

    def _strength(self, at: int) -> Complexes:
        """E_z of the beam over K₀(κρ)/2π."""
        return (1 - 1 / (self._media.beta**2 * self._media.permittivity[at]))[:, None]

    def losses(self, at: int, distances: Floats) -> Floats:
        """The surface part per nm, for beams in medium ``at``: shape (m, energies, beams)."""
        (first, second), outgoing, regular = self._rest(at, distances)
        at_beam = outgoing[:, :, 0] * first / self._product(at, 0) + regular[
            :, :, 0
        ] * second / self._product(at, 1)
        both_signs = np.minimum(np.arange(self._order + 1) + 1, 2)[:, None, None]
        return (
            2
            * FINE_STRUCTURE
            / math.pi
            * self._media.k[:, None]
            * both_signs
            * (self._strength(at) * at_beam).imag
        )

    def outgoing(self, at: int, distances: Floats) -> Complexes:
        """What the wire adds to the host's field of the beam, scaled: shape (m, energies, 2, beams)."""
        (_, second), outgoing, regular = self._rest(at, distances)
        field = regular + self._layers[at].outward * outgoing + _ONE[:, :1] * second[:, :, None]
        host = len(self._media.radii)
        for further in range(at + 1, host):
            layer, outer = self._layers[further], self._outer[further]
            leaving = solve_2x2(_ONE + layer.inward * layer.outward * outer, field)
            field = layer.outward * (_ONE + outer) @ leaving
        field *= (self._strength(at) / self._strength(host))[..., None]
        beam = regular_wave(
            np.multiply.outer(self._media.transverse[host], distances), CYLINDRICAL, self._order
        )
        product = self._product(host, 1)
        field[:, :, 0] -= product * beam.over(self._layers[host].regular.take(np.array([1])))
        return field / np.sqrt(product.real)[..., None]


def layers_of(radii: Floats, distances: Floats) -> Integers:
    """A beam along a wall counts as inside it."""
    return np.searchsorted(radii, distances).clip(max=len(radii) - 1)


def _inside(radii: Floats, distances: Floats) -> Floats:
    return distances.clip(NEAREST * radii[0], radii[-1])


def wire_outgoing(media: Media, distances: Floats, order: int) -> Complexes:
    """Shape (energies, beams, m ≥ 0, E_z and H_z)."""
    distances, reflections = _inside(media.radii, distances), Reflections(media, order)
    found, homes = (
        np.empty((len(media.k), len(distances), order + 1, 2), complex),
        layers_of(media.radii, distances),
    )
    for layer in np.unique(homes).tolist():
        found[:, homes == layer] = reflections.outgoing(layer, distances[homes == layer]).transpose(
            1, 3, 0, 2
        )
    return found


def _sum_to(media: Media, reflections: Reflections, layer: int, distances: Floats) -> tuple[Floats, Floats]:
    """The whole loss and its error.

    The loss of a point beam diverges as the logarithm of its distance from a wall, so there the series is
    cut off. The two sides of a wall then differ, and the inner one is led over to the outer.
    """
    terms, radius = reflections.losses(layer, distances), media.radii[layer]
    order, bulk = len(terms) - 1, np.vstack([media.bulk, np.zeros_like(media.k)])
    gaps = np.abs(np.log(distances[:, None] / media.radii)).min(axis=1)
    decay = 2 * order * gaps + 1e-12
    # Terms in exp(−2m·gap)/m sum to an exponential integral. The factor allows for a slower start.
    error = (
        3
        * np.abs(terms[-3:]).max(axis=0)
        * order
        * special.exp1(decay.clip(max=50))
        * np.exp(decay.clip(max=50))
    )
    found = terms.sum(axis=0) + bulk[layer, :, None]
    if order == MAX_LONE_ORDER:
        wall = np.array([radius])
        inside, outside = (
            reflections.losses(at, wall).sum(axis=0) + bulk[at, :, None] for at in (layer, layer + 1)
        )
        shift = (outside - inside) * (distances / radius) ** (2 * order)
        unresolved = np.abs(media.transverse.real).max(axis=0)[:, None] * media.radii[-1] > order
        return found + shift, error + np.abs(shift) + unresolved * np.abs(found)
    return found, error


def wire_loss(media: Media, distances: Floats, aim: float) -> OwnLoss:
    """Per nm. Each point is summed to an order that its own distance from the walls calls for."""
    distances = _inside(media.radii, distances)
    gaps = np.abs(np.log(distances[:, None] / media.radii)).min(axis=1) + 1e-12
    sizes = np.abs(media.transverse).max(axis=0) * media.radii[-1]
    levels = np.searchsorted(_ORDERS, (9 - math.log(aim)) / (2 * gaps) + 2 * sizes[:, None]).clip(
        max=len(_ORDERS) - 1
    )
    absorbed, error = np.empty((2, *levels.shape))
    homes = layers_of(media.radii, distances)
    for level in np.unique(levels).tolist():
        order, due = int(_ORDERS[level]), levels == level
        rows = np.flatnonzero(due.any(axis=1))
        for energies in np.array_split(rows, -(-len(rows) * order * 8 // _BATCH)):
            own = media.at(energies)
            reflections, step = Reflections(own, order), max(1, _BATCH // (order * len(energies)))
            for layer in range(len(media.radii)):
                columns = np.flatnonzero(due[energies].any(axis=0) & (homes == layer))
                for start in range(0, len(columns), step):
                    points = np.ix_(energies, columns[start : start + step])
                    sums = _sum_to(own, reflections, layer, distances[points[1][0]])
                    for array, values in zip((absorbed, error), sums, strict=True):
                        array[points] = np.where(due[points], values, array[points])
    # Without loss, a wire takes energy only into guided modes, whose lines have no width.
    absorbed[media.lossless], error[media.lossless] = media.missed[homes][:, media.lossless].T, 0
    return OwnLoss(absorbed, error, _ORDERS[levels].astype(float), np.zeros(levels.shape))
