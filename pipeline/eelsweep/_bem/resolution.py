"""From bodies, a band and a tolerance to a mesh and its degrees."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from eelsweep._bem.accuracy import closeness, edge_exponents
from eelsweep._bem.bodies import Interface, PlacedBody, PlacedLayers
from eelsweep._bem.contact import ContactSizes, graded_towards
from eelsweep._bem.degrees import spared_degrees
from eelsweep._bem.layers.face import face_of
from eelsweep._bem.mesh import HOST, Mesh, reduce_by_symmetry
from eelsweep._bem.meshing import Sizes, Surface, TooManyElements, mesh_surfaces, sharp_vertices
from eelsweep._bem.model import Model
from eelsweep._bem.spaces import Degrees
from eelsweep._bem.surfaces.catalogue import patches_of
from eelsweep._bem.surfaces.fitted import LUMPY_TURN
from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import Complexes, Floats

MOST_ELEMENTS = 8000  # of a whole scene
TOO_LARGE = f"needs a mesh of over {MOST_ELEMENTS:,} elements"
_GATHERING = 0.15  # the closeness at which short plasmons count: from ε = −1.35 to −0.74
_FEW_ELEMENTS = (16, 32)  # up to which they get a degree more: free, and on layers, which cost a mirror plane
_PLASMONIC, _FEWEST_ELEMENTS = 0.7, 10  # and so few get it for any plasmon
_LEAST_GAP_RATIO = 3.0
_SHELL_LENGTH = 6.0  # of an element, in thicknesses of its shell
_MAGNETIC_PHASES = (0.9, 1.7)  # |k| × length, from which the magnetic field gets a degree more
_AT_CONTACT = 0.1  # the width at a sharp metal edge that touches, over that at a free one
_TOUCHING = 0.01  # of a body's size: a sharp edge that is closer meets the layers


class _Row(NamedTuple):
    tolerance: float  # the least that it serves
    degree: int
    phase: float  # the longest element, times the largest wavenumber
    sizes: float  # the longest element, in half-widths of its body
    turn: float
    growth: float
    gap_ratio: float
    at_edges: tuple[float, float]  # in half-widths: of a dielectric, and of a metal
    slopes: tuple[float, float]  # beside a smooth contact: without a plasmon that runs into it, and with one
    cut: float  # times the usual one, of the layers' plane waves


_ROWS = (
    _Row(4e-2, 3, 3.0, 8.0, 1.15, 12.0, 12.0, (1.5, 0.5), (0.5, 0.15), 1.0),
    _Row(1.5e-2, 4, 3.6, 8.0, 1.15, 9.0, 8.0, (0.8, 0.2), (0.2, 0.04), 1.0),
    _Row(3e-3, 4, 2.6, 3.0, 0.7, 4.0, 4.0, (0.3, 0.06), (0.1, 0.012), 1.3),
    _Row(0.0, 5, 2.6, 2.0, 0.7, 3.0, 3.0, (0.1, 0.02), (0.05, 0.004), 1.6),
)


class Discretised(NamedTuple):
    model: Model
    permittivity: Complexes  # (energies, media), relative to the host
    exponents: Floats  # (energies,): the least of ``edge_exponents``
    closeness: Floats  # (energies,): the least between any two media that meet
    stack: Stack | None

    def wavenumbers(self, host: Floats) -> Complexes:
        """In each medium. Their waves decay, and none is 0, since the equations divide by it."""
        roots = np.sqrt(np.where(np.abs(self.permittivity) < 1e-6, 1e-6, self.permittivity))
        return np.asarray(host[:, None] * np.where(roots.imag < 0, -roots, roots))


def _sizes(row: _Row, interface: Interface, outside: Complexes, k: Floats, q: float) -> Sizes:
    largest = max(q, (k * np.sqrt(np.maximum(np.abs(interface.permittivity), np.abs(outside)))).max())
    metal = bool((interface.permittivity * outside.conj()).real.min() < 0)
    gap_ratio = max(row.gap_ratio / 2, _LEAST_GAP_RATIO) if metal else row.gap_ratio  # for the gap's plasmons
    longest = min(row.phase / largest, row.sizes * interface.size)
    if interface.geometry.lumpy:  # a kink between its patches is no edge
        return Sizes(longest, longest, LUMPY_TURN * row.turn, row.growth, gap_ratio)
    return Sizes(longest, row.at_edges[metal] * interface.size, row.turn, row.growth, gap_ratio)


def _contact_sizes(row: _Row, interface: Interface, stack: Stack) -> ContactSizes:
    """A gap has a plasmon where its two sides' images feed each other."""
    body, layer = interface.permittivity, stack.permittivity[:, 0]
    metal = bool(min(body.real.min(), layer.real.min()) < 0)
    feedback = np.abs((body - 1) * (layer - 1)) > 0.8 * np.abs((body + 1) * (layer + 1))
    at_edges = row.at_edges[metal] * (_AT_CONTACT if metal else 1) * interface.size
    plasmon = metal and bool(feedback.any())
    sizes = at_edges, row.slopes[plasmon], 2e-3 * interface.size, row.gap_ratio / 2, float(plasmon)
    return ContactSizes(*map(np.array, sizes))


def _singularities(
    mesh: Mesh, size: float, table: Complexes, sharpness: Floats, stack: Stack | None
) -> tuple[Floats, Floats]:
    """See ``Discretised``. Around an edge that touches, the layer and the host count by their angles."""
    inside, outside = np.moveaxis(table[:, mesh.media], 2, 0)
    exponents, nearest = edge_exponents(inside, outside, sharpness), closeness(inside, outside)
    if stack:
        layer, gaps = stack.permittivity[:, :1], stack.face - mesh.centre[2] - mesh.elements.corners()[2]
        sharp = sharp_vertices(mesh.elements, mesh.elements.topology()[0]) & (gaps < _TOUCHING * size)
        touching = np.isin(np.arange(len(sharpness)), mesh.interface[sharp.any(axis=1)])
        around = (layer + sharpness * outside) / (1 + sharpness)
        exponents = np.minimum(exponents, edge_exponents(inside, around, sharpness * touching))
        if gaps.min() < size:
            nearest = np.minimum(nearest, np.minimum(closeness(inside, layer), closeness(outside, layer)))
    return exponents.min(axis=1), nearest.min(axis=1)


def _discretise(
    bodies: Sequence[PlacedBody],
    k: Floats,
    q: float,
    tolerance: float,
    about_origin: bool,
    stack: Stack | None,
) -> Discretised:
    """Bodies of one material share a medium."""
    row = next(row for row in _ROWS if tolerance >= row.tolerance)
    media: dict[tuple[object, ...], int] = {(): HOST}  # by the layers on the way in
    pairs: list[tuple[int, int]] = []  # of media, for each interface
    permittivity, sharpness, shells = [np.ones(len(k), complex)], [], []
    surfaces, interface_of, contacts = [], [], []
    q = max(q, (k * np.sqrt(stack.permittivity[:, 0]).real).max()) if stack else q
    for number, body in enumerate(bodies):
        turn, path = Rotation.from_euler("ZYZ", body.turn, degrees=True).as_matrix(), tuple[object, ...]()
        # The thickness of the shell inside each interface, from the outside in, and none at either end.
        depths = [np.inf, *np.diff([each.size for each in body.interfaces])[::-1].round(9).tolist(), np.inf]
        for interface, (above, below) in zip(reversed(body.interfaces), pairwise(depths), strict=True):
            outside, path = media[path], (*path, interface.material, below)
            if path not in media:
                media[path] = len(media)
                shells += [(len(pairs), outside - 1, above)] * (outside != HOST)
                permittivity.append(interface.permittivity)
                pairs.append((media[path], outside))
                sharpness.append(0.0)
            own, sizes = media[path] - 1, _sizes(row, interface, permittivity[outside], k, q)
            sharpness[own] = max(sharpness[own], interface.sharpness)
            patches = patches_of(interface.geometry)
            # Halving brings most of a thin shell's plasmons within reach; all would cost too much.
            for_shell = max(_SHELL_LENGTH * min(above, below), 0.65 * max(patch.length for patch in patches))
            sizes = sizes._replace(longest=min(sizes.longest, for_shell))
            # The gaps between the bodies in one model count like any others.
            for at, piece in enumerate(interface.geometry.pieces or [range(len(patches))]):
                some, owner_of = [patches[each] for each in piece], number + at * len(bodies)
                surfaces.append(Surface(some, turn, np.array(body.position), sizes, owner_of))
                interface_of.append(own)
                if stack:
                    contacts.append(_contact_sizes(row, interface, stack))
    elements, surface = mesh_surfaces(surfaces, MOST_ELEMENTS)
    in_gap = np.zeros(len(elements), bool)
    if stack:
        elements, origins, in_gap = graded_towards(
            stack.face, elements, ContactSizes(*np.array(contacts)[surface].T)
        )
        surface = surface[origins]
    centre, axes = np.zeros(3) if about_origin else None, 2 if stack else 3
    mesh = reduce_by_symmetry(elements, np.array(interface_of)[surface], np.array(pairs), centre, axes)
    table = np.array(permittivity).T
    phase = (k[:, None] * np.sqrt(np.abs(table))).max() * elements.lengths().max()
    magnetic = min(row.degree, max(2, row.degree - 2) + int(np.searchsorted(_MAGNETIC_PHASES, phase)))
    size = min(interface.size for body in bodies for interface in body.interfaces)
    face = face_of(mesh, stack, table, row.cut) if stack else None
    exponents, nearest = _singularities(mesh, size, table, np.array(sharpness), stack)
    few = _FEW_ELEMENTS[bool(stack)] if nearest.min() < _GATHERING else _FEWEST_ELEMENTS
    electric = row.degree + bool(nearest.min() < _PLASMONIC and len(mesh.elements) <= few)
    # On such small elements degree 2 is far better than degree 1, which would only raise false alarms.
    levels = (Degrees(electric, magnetic), Degrees(electric - 1, max(2, magnetic - 1)))
    owner = np.array([each.body for each in surfaces])[surface]
    model = Model(
        mesh, levels, size, tuple(shells), face, spared_degrees(mesh, electric, elements, owner, in_gap)
    )
    return Discretised(model, table, exponents, nearest, stack)


@lru_cache(maxsize=16)
def _remembered(
    bodies: tuple[PlacedBody, ...],
    k: bytes,
    q: float,
    tolerance: float,
    about_origin: bool,
    layers: PlacedLayers | None,
) -> Discretised | None:
    try:
        return _discretise(
            bodies, np.frombuffer(k), q, tolerance, about_origin, layers.stack if layers else None
        )
    except TooManyElements:
        return None


def discretised(
    bodies: tuple[PlacedBody, ...],
    k: Floats,
    q: float,
    tolerance: float,
    about_origin: bool = False,
    layers: PlacedLayers | None = None,
) -> Discretised | None:
    """For the host's wavenumbers ``k``, and beams whose ω/v reaches ``q``. None if it is too large.

    With ``about_origin``, only mirror planes through the origin are used.
    """
    return _remembered(bodies, k.tobytes(), q, tolerance, about_origin, layers)
