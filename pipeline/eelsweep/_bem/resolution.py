"""From bodies, a band and a tolerance to a mesh and its degrees."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from eelsweep._bem.bodies import PlacedBody, PlacedLayers
from eelsweep._bem.contact import ContactSizes, graded_towards
from eelsweep._bem.degrees import levels_for, spared_degrees
from eelsweep._bem.layers.face import face_of
from eelsweep._bem.mesh import HOST, reduce_by_symmetry
from eelsweep._bem.meshing import Surface, TooManyElements, mesh_surfaces
from eelsweep._bem.model import Model
from eelsweep._bem.singularities import singularities
from eelsweep._bem.sizes import contact_sizes, element_sizes, row_for
from eelsweep._bem.surfaces.catalogue import patches_of
from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import Complexes, Floats

MOST_ELEMENTS = 8000  # of a whole scene
TOO_LARGE = f"needs a mesh of over {MOST_ELEMENTS:,} elements"
_SHELL_LENGTH = 6.0  # of an element, in thicknesses of its shell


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


def _discretise(
    bodies: Sequence[PlacedBody],
    k: Floats,
    q: float,
    tolerance: float,
    about_origin: bool,
    stack: Stack | None,
) -> Discretised:
    """Bodies of one material share a medium."""
    row = row_for(tolerance)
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
            own, sizes = media[path] - 1, element_sizes(row, interface, permittivity[outside], k, q)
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
                    contacts.append(contact_sizes(row, interface, stack))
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
    size = min(interface.size for body in bodies for interface in body.interfaces)
    face = face_of(mesh, stack, table, row.cut) if stack else None
    exponents, nearest = singularities(mesh, size, table, np.array(sharpness), stack)
    levels = levels_for(row.degree, len(mesh.elements), phase, nearest.min(), bool(stack))
    owner = np.array([each.body for each in surfaces])[surface]
    spared = spared_degrees(mesh, levels[0].electric, elements, owner, in_gap)
    model = Model(mesh, levels, size, tuple(shells), face, spared)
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
