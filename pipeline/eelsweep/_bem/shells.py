"""Short waves in a thin shell, whose two interfaces feel each other.

Locally the shell is a flat film, whose electrostatics is known for each wavenumber Q.
"""

import numpy as np

from eelsweep._bem.model import Model
from eelsweep._bem.short_waves import LENGTHS, SHARES, ShortWaves
from eelsweep._units import Complexes, Floats

_LEAST_COSINE = 0.3
_THICK = 5  # Q × thickness, from which the interfaces are on their own


def _film(media: Complexes, depth: Floats, bend: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """The energy's terms in the inner potential, in both and in the outer, at Q × thickness = ``depth``.

    ``media`` are k², from the inside out. Curvature stiffens outer sides by ``bend``, and softens inner.
    """
    (a, b, c), decay = media, np.exp(-depth)
    core, host = a * (1 - bend), c * (1 + bend)
    own, mutual = b * (1 + decay**2) / (1 - decay**2), -2 * b * decay / (1 - decay**2)
    at_core, at_host = core + own + b * bend, host + own - b * bend
    determinant, inner, outer = at_core * at_host - mutual**2, 1 / a - 1 / b, 1 / c - 1 / b
    return (
        inner**2 * (core - core**2 * at_host / determinant),
        2 * inner * outer * core * host * mutual / determinant,
        outer**2 * (host - host**2 * at_core / determinant),
    )


def shell_response(model: Model, waves: ShortWaves, chords: Floats, squares: Complexes) -> Complexes:
    """What the coupling adds to ``ShortWaves.response``: shape (levels, beams).

    ``chords`` is (beams, interfaces), and ``squares`` are k² of the media.
    """
    mesh, total = model.mesh, np.zeros(waves.energy.shape[:2], complex)
    degrees = np.array([level.electric for level in model.levels])[:, None]
    energy = waves.energy.clip(0)
    apart = ShortWaves(energy, waves.spread).response(*squares[mesh.media].T)[0]
    for inner, outer, thickness in model.shells:
        by_size = mesh.elements[mesh.interface == outer].lengths().mean() / (np.pi * degrees)
        if thickness > _THICK * by_size.max():
            continue
        within, without = energy[..., inner, None], energy[..., outer, None]
        crossed, path = chords[:, inner] > 0, (chords[:, outer] - chords[:, inner]) / 2
        cosine = np.where(crossed, thickness / path.clip(thickness), 1).clip(_LEAST_COSINE)
        # Two slanted crossings leave (1 + cos²)/(2π·Q·cos) beyond Q. A beam that misses excites the longest.
        by_energy = np.pi * (within + without)[..., 0] * cosine / (1 + cosine**2)
        longest = np.where(crossed, by_energy, 2 * by_size).clip(0.1 * by_size, 3 * by_size)
        depth = thickness / (longest[..., None] * LENGTHS)
        slip = depth * np.sqrt(1 - cosine**2)[:, None]  # the beam meets the interfaces at different places
        bend = waves.spread[..., [inner, outer]].mean(axis=-1, keepdims=True) * LENGTHS / 2
        first, mixed, second = _film(squares[[*mesh.media[inner], mesh.media[outer, 1]]], depth, bend)
        both = np.sqrt(within * without) * (1 + slip) * np.exp(-slip)
        total += (within * first + both * mixed + without * second) @ SHARES
        total -= apart[..., inner] + apart[..., outer]
    return total
