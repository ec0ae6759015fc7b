"""All that the energies of a scene share."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eelsweep._bem.far_field import Emission
from eelsweep._bem.footprints import Footprints, footprints, joined
from eelsweep._bem.interpolation import Table, tabulate
from eelsweep._bem.layers.face import Face
from eelsweep._bem.layers.footprints import ImageFootprints, image_footprints
from eelsweep._bem.layers.images import Images
from eelsweep._bem.layers.reflection import Reflection
from eelsweep._bem.media import Medium
from eelsweep._bem.mesh import HOST
from eelsweep._bem.model import Model
from eelsweep._bem.short_waves import ShortWaves, short_waves
from eelsweep._bem.static import Static
from eelsweep._bem.stored import images_of, static_of
from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import Complexes, Floats

_BEAMS_AT_ONCE = 256


class Substrate(NamedTuple):
    face: Face
    stack: Stack  # about the mesh's centre
    beams: ImageFootprints


class Media(NamedTuple):
    """What it takes to make the matrices of any medium."""

    model: Model
    wavenumbers: Complexes  # (energies, media)
    static: Static
    images: Images | None
    stack: Stack | None
    emission: Emission | None

    def medium(self, index: int) -> Medium:
        model, reflection = self.model, None
        if index == HOST and model.face and self.images and self.stack:
            reflection = Reflection(model.spaces, model.face, self.images, self.stack)
        emission = self.emission if index == HOST else None
        return Medium(model, self.static, index, self.wavenumbers[:, index], reflection, emission)


@dataclass(frozen=True, eq=False)
class Setup:
    model: Model
    wavenumbers: Complexes  # (energies, media)
    positions: Floats  # the distinct beams, folded
    beams: Footprints
    short_waves: ShortWaves
    substrate: Substrate | None
    emission: Emission | None  # where the light's directions are needed
    tables: list[Table | None]  # for each medium
    media: Media | None  # only if one has no table


def set_up(
    model: Model,
    wavenumbers: Complexes,
    positions: Floats,
    accuracy: float,
    far_field: bool = False,
    stack: Stack | None = None,
) -> Setup:
    """``accuracy`` is that of the tables over the spectrum. A model with a face needs the ``stack``."""
    spaces, face, static = model.spaces, model.face, static_of(model)
    positions, degrees = np.unique(model.fold(positions)[0], axis=0), [each.electric for each in model.levels]
    beams = [
        footprints(model.mesh, positions[start : start + _BEAMS_AT_ONCE], model.size, spaces.points_per_side)
        for start in range(0, len(positions), _BEAMS_AT_ONCE)
    ]
    waves = np.concatenate([short_waves(spaces, static, some, model.size, degrees) for some in beams], axis=2)
    substrate = images = None
    if face and stack:
        stack, images = replace(stack, face=face.z), images_of(model, face)
        reflected = [image_footprints(spaces, static, face, some, model.size, degrees) for some in beams]
        substrate = Substrate(face, stack, joined(reflected))
    emission = Emission(spaces, wavenumbers[:, HOST].real.max()) if far_field or face else None
    media = Media(model, wavenumbers, static, images, stack, emission)
    tables = [tabulate(media.medium(each), accuracy) for each in model.media]
    return Setup(
        model,
        wavenumbers,
        positions,
        joined(beams),
        ShortWaves(*waves),
        substrate,
        emission,
        tables,
        None if all(tables) else media,
    )
