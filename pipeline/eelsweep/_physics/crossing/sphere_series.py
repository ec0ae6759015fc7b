"""A layered sphere's answer to a beam through it, degree by degree.

At each wall the beam's fields in the two media differ, and the source-free rest makes up for that jump: one
small system for each degree and kind. By Green's theorem the work done against the rest in a layer is the
Wronskian of the rest and the reversed beam's field at the layer's walls.
"""

import math
from typing import NamedTuple

import numpy as np

from eelsweep._physics.crossing.media import NEAREST, Media, outgoing_wave, regular_wave
from eelsweep._physics.crossing.surface_field import harmonics, legendre, nodes_for, tangential_fields
from eelsweep._physics.waves.bessel import SPHERICAL, spherical_hankel
from eelsweep._units import FINE_STRUCTURE, Complexes, Floats, Integers

_BATCH = 40_000  # modes × beams × energies at once; more would not stay in the processor's cache
_TABLE = 2_000_000  # Legendre functions at once
_M_AT_ONCE = 12


class Terms(NamedTuple):
    """By (energies, beams, degrees from 1, electric and magnetic)."""

    loss: Floats  # the surface part
    light: Floats
    outgoing: Complexes  # (…, m ≥ 0): scaled coefficients without their phases; empty unless asked for


class _Response(NamedTuple):
    """By (kind, degree from 0, energies), for each wall: how the rest inside it behaves."""

    inner: list[Complexes]  # v/u just inside the wall, of a rest without jumps further in
    spread: list[Complexes]  # what an offset of v at the wall before becomes at this one
    back: list[Complexes]  # u at the wall before, for u = 1 at this one
    own: list[Complexes]  # u at the wall before, for a unit offset there and u = 0 at this one
    outside: Complexes  # v/u of the outgoing wave in the host


def _response(media: Media, order: int) -> _Response:
    plain = np.arange(order + 1)[:, None] + 1.0
    weights = np.stack([media.permittivity, np.ones_like(media.permittivity)], axis=1)[:, :, None]
    wavenumbers, radii = media.wavenumbers, media.radii
    inner = [(plain - regular_wave(wavenumbers[0] * radii[0], SPHERICAL, order).ratios) / weights[0]]
    spread, back, own = [], [], []
    for layer in range(1, len(radii)):
        z = np.multiply.outer(wavenumbers[layer], radii[layer - 1 : layer + 1])
        regular, outgoing = regular_wave(z, SPHERICAL, order), outgoing_wave(z, SPHERICAL, order)
        (j1, j2), (h1, h2) = (
            [(plain - wave.ratios[..., face]) / weights[layer] for face in (0, 1)]
            for wave in (regular, outgoing)
        )
        stretch = radii[layer] / radii[layer - 1]
        outward = outgoing.take(1).over(outgoing.take(0)) * math.sqrt(stretch)
        inward = outward * (h2 - j2) / (h1 - j1) / stretch
        reflection = (inner[-1] - j1) / (h1 - inner[-1])
        echo = inward * outward * reflection
        source = 1 / (h1 - inner[-1])
        inner.append((j2 + h2 * echo) / (1 + echo))
        spread.append(source * outward * (h2 - inner[-1]))
        back.append(inward * (1 + reflection) / (1 + echo))
        own.append(source * (1 - outward * back[-1]))
    outside = plain - outgoing_wave(wavenumbers[-1] * radii[-1], SPHERICAL, order).ratios
    return _Response(inner, spread, back, own, outside)


def _by_mode(values: Complexes, degree: Integers) -> Complexes:
    """From (kind, degree, energies) to (kind, energies, beams, m, l − m)."""
    return values.swapaxes(1, 2)[:, :, None].take(degree, axis=3)


def _rest(
    media: Media, response: _Response, degree: Integers, fields: list[list[tuple[Complexes, Complexes]]]
) -> tuple[Floats, Complexes]:
    """The work, and u of the outgoing wave over R, from the beam's fields inside and outside each wall."""
    inner, spread, back, own = ([_by_mode(part, degree) for part in parts] for parts in response[:4])
    offsets: list[Complexes] = []
    jumps, work = [], 0.0
    for wall, ((u_in, v_in), (u_out, v_out)) in enumerate(fields):
        radius = media.radii[wall]
        jumps.append((radius * (u_in - u_out), radius * (v_in - v_out)))
        # Just outside the wall, the rest has v = inner·u + offset.
        offsets.append(
            jumps[-1][1] - inner[wall] * jumps[-1][0] + (spread[wall - 1] * offsets[-1] if wall else 0)
        )
        work = work + radius * (u_in * v_out - v_in * u_out).imag
    outgoing = rest = offsets[-1] * _by_mode(1 / (response.outside - response.inner[-1]), degree)
    for wall in reversed(range(len(fields))):
        jump_u, jump_v = jumps[wall]
        work = work + (jump_u * (inner[wall] * rest + offsets[wall]) - jump_v * rest).imag / media.radii[wall]
        if wall:
            rest = back[wall - 1] * (rest - jump_u) + own[wall - 1] * offsets[wall - 1]
    return np.asarray(work), outgoing / media.radii[-1]


def _add_terms(terms: Terms, media: Media, response: _Response, distances: Floats, phase: int) -> None:
    order, q = terms.loss.shape[2], media.k / media.beta
    nodes = [nodes_for(distances / radius, phase) for radius in media.radii]
    sampled = [
        [
            harmonics(side, q, radius, distances, nodes[wall], order)
            for side in media.transverse[wall : wall + 2]
        ]
        for wall, radius in enumerate(media.radii)
    ]
    size = media.k * media.radii[-1]
    hankel, log_hankel = spherical_hankel(size, order)
    degrees = np.arange(order + 1)[:, None]
    to_light = 4 * FINE_STRUCTURE * np.exp(-2 * log_hankel)
    to_scaled = 2 * np.sqrt(FINE_STRUCTURE * size * (2 * degrees + 1)) / hankel
    for block in np.array_split(np.arange(order + 1), max(1, round((order + 1) / _M_AT_ONCE))):
        first, m = int(block[0]), block.astype(float)
        some, count = slice(first, first + len(m)), order + 1 - first
        fields = []
        for wall, radius in enumerate(media.radii):
            table = legendre(nodes[wall], m, count + 1)
            fields.append(
                [
                    tangential_fields(table, side[:, :, some], m, media.k * radius, media.beta, permittivity)
                    for side, permittivity in zip(sampled[wall], media.permittivity[wall:], strict=False)
                ]
            )
        degree = block[:, None] + np.arange(count)
        work, outgoing = _rest(media, response, np.minimum(degree, order), fields)
        # Sums over m, where each but m = 0 stands for −m too.
        gather = (degree.reshape(-1, 1) == degrees[1:, 0]) * np.repeat(np.minimum(m + 1, 2), count)[:, None]
        for total, values in ((terms.loss, work), (terms.light, outgoing.real**2 + outgoing.imag**2)):
            total += np.moveaxis(values.reshape(*values.shape[:3], -1) @ gather, 0, -1)
        if terms.outgoing.size:
            rows, steps = np.nonzero((degree >= 1) & (degree <= order))
            signs = np.stack([-((-1.0) ** ((steps + 1) // 2)), (-1.0) ** (steps // 2)])[:, None, None]
            scaled = signs * to_scaled.T[:, None, degree[rows, steps]] * outgoing[..., rows, steps]
            terms.outgoing[:, :, degree[rows, steps] - 1, :, first + rows] = scaled.transpose(3, 1, 2, 0)
    terms.loss[:] *= 4 * FINE_STRUCTURE * media.k[:, None, None, None]
    terms.light[:] *= to_light.T[:, None, 1:, None]


def _turning_rates(media: Media) -> Integers:
    """How fast the beam's fields vary along the sphere, per radian, by energy; in coarse steps."""
    across = np.abs(media.transverse.real) + 3 * np.sqrt(np.abs(media.transverse.imag) / media.radii[-1])
    rate = (media.k / media.beta + across.max(axis=0)) * media.radii[-1]
    return np.ceil(2 ** (np.ceil(2 * np.log2(np.maximum(rate, 8))) / 2)).astype(np.int64)


def sphere_terms(media: Media, distances: Floats, order: int, with_outgoing: bool = False) -> Terms:
    """Up to degree ``order``, for beams at ``distances`` from the centre, inside or not."""
    distances = np.maximum(distances, NEAREST * media.radii[0])
    shape = (len(media.k), len(distances), order, 2)
    terms = Terms(np.zeros(shape), np.zeros(shape), np.zeros((*shape, (order + 1) * with_outgoing), complex))
    rates, per_point = _turning_rates(media), _M_AT_ONCE * (order + 2)
    for rate in np.unique(rates).tolist():
        members, phase = np.flatnonzero(rates == rate), order + rate
        beams = min(len(distances), max(1, _TABLE // (per_point * phase)))
        together = max(1, min(_BATCH // (per_point * beams), _TABLE // (order * phase * beams)))
        for energies in np.array_split(members, -(-len(members) // together)):
            own = media.at(energies)
            response = _response(own, order)
            for start in range(0, len(distances), beams):
                some = slice(start, start + beams)
                part = Terms._make(array[energies, some] for array in terms)
                _add_terms(part, own, response, distances[some], phase)
                for array, values in zip(terms, part, strict=True):
                    array[energies, some] = values
    return terms
