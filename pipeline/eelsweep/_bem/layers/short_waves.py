"""Short waves where a beam leaves a body close to the layers.

Locally the body, the gap and the layers are flat, and their electrostatics is known for each wavenumber Q.
The share of the short waves' energy that lies there follows from what the mesh misses of their overlap with
the beam's image.
"""

from typing import NamedTuple

import numpy as np

from eelsweep._bem.footprints import Footprints
from eelsweep._bem.layers.beam import static_amplitudes
from eelsweep._bem.layers.face import Face
from eelsweep._bem.layers.footprints import ImageFootprints
from eelsweep._bem.layers.reflection import evanescent_reflection
from eelsweep._bem.mesh import HOST, Mesh
from eelsweep._bem.short_waves import LENGTHS, SHARES
from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import Complexes, Floats

_TABLE = np.geomspace(1e-3, 1e6, 300)  # Q × the mesh's longest element, beyond the cut


class Contact(NamedTuple):
    response: Complexes  # (levels, beams): what the layers add to ``ShortWaves.response``
    doubt: Floats  # (beams,): the imaginary part that a misjudged share may be worth


def _flat(inside: complex, outside: complex, beam: Complexes, echo: Complexes) -> Complexes:
    """The response for a unit of energy. k² is ``inside`` and ``outside``.

    The surface sees ``beam`` times the beam's own potential reflected, and ``echo`` times that of any wave.
    """
    jump = 1 / inside - (1 + beam) / outside
    load, total = inside * jump + beam, inside + outside * (1 + echo) / (1 - echo)
    return np.asarray(
        inside * jump**2 - load**2 / np.where(total == 0, 1e-12 * outside, total) - beam**2 / outside
    )


def contact_response(
    mesh: Mesh,
    face: Face,
    stack: Stack,
    q: float,
    squares: Complexes,
    energy: Floats,
    beams: Footprints,
    images: ImageFootprints,
) -> Contact:
    """``squares`` are k² of the media, and ``energy`` is that of ``ShortWaves``."""
    wavenumbers = face.cut + _TABLE / mesh.elements.lengths().max()
    forward, backward = static_amplitudes(stack, q, wavenumbers).T
    tables = (forward - backward) / (2j * q), evanescent_reflection(stack, wavenumbers)
    total, doubt = np.zeros(energy.shape[:2], complex), np.zeros(energy.shape[1])
    for interface in np.flatnonzero(mesh.sides(HOST)):
        inside, outside = squares[mesh.media[interface]]
        whole, (mutual, own) = (
            energy[..., interface].clip(1e-9),
            (each[..., interface].T for each in images[1:]),
        )
        crossed = np.isfinite(beams.exits[:, interface])
        gap = np.where(crossed, face.z - beams.exits[:, interface], 0).clip(0)[:, None]
        share = whole / 2
        for _ in range(2):  # one crossing leaves 1/2πQ beyond Q
            along = 1 / (2 * np.pi * share.clip(0.1 * whole)[..., None] * LENGTHS)
            decay = np.exp(-along * gap)
            share = (mutual / (decay @ SHARES).clip(1e-9)).clip(0, whole)
        beam, echo = (np.interp(along, wavenumbers, table) for table in tables)
        change = (
            _flat(inside, outside, beam * decay, echo * decay**2) - _flat(inside, outside, 0 * beam, 0 * echo)
        ) @ SHARES
        total += crossed * share * change
        unexplained = own - crossed * share * (decay**2 @ SHARES)
        doubt += np.abs(unexplained[0] * change[0].imag)
    return Contact(total, doubt)
