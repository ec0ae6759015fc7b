"""The kinds of surface."""

from collections.abc import Callable

import numpy as np

from eelsweep._bem.bodies import Geometry
from eelsweep._bem.surfaces import fitted, prism, profiles, revolved, rounded
from eelsweep._bem.surfaces.patch import Patch

_KINDS: dict[str, Callable[[Geometry], list[Patch]]] = {
    "ellipsoid": lambda own: rounded.ellipsoid(np.array(own.lengths), own.offset),
    "box": lambda own: rounded.box(np.array(own.lengths), own.rounding, own.offset),
    "cylinder": lambda own: revolved.cylinder(np.array(own.lengths), own.rounding, own.offset),
    "prism": lambda own: prism.prism(np.array(own.lengths[1:]), own.lengths[0], own.rounding, own.offset),
    "fitted": lambda own: fitted.patches(own.lengths[0].coefficients * own.lengths[1]),
    "revolved": lambda own: revolved.revolved(
        profiles.pieces(np.array(own.lengths), own.rounding, own.offset)
    ),
}


def patches_of(geometry: Geometry) -> list[Patch]:
    return _KINDS[geometry.kind](geometry)
