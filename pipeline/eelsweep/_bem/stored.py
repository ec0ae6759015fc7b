"""The static matrices on disk. They depend on the mesh alone, so other beams and energies find them too."""

import hashlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from eelsweep._bem.layers.face import Face
from eelsweep._bem.layers.images import Images, image_matrices
from eelsweep._bem.model import Model
from eelsweep._bem.static import Static, static_matrices
from eelsweep._fem import cache

Matrices = TypeVar("Matrices", Static, Images)
_PREFIX = "mesh-"
_MOST_BYTES = 5e9  # of all entries. One can take a gigabyte, and a sweep of sizes makes one for each.


def key_of(model: Model, *more: NDArray) -> str:
    mesh = model.mesh
    degrees = model.levels[0].electric - model.spaces.spared
    arrays = (np.array([mesh.planes, model.levels[0].electric]), degrees, mesh.elements.coefficients, *more)
    return (
        _PREFIX
        + hashlib.sha256(
            b"".join([cache.source_of(__file__), *(each.tobytes() for each in arrays)])
        ).hexdigest()[:32]
    )


def _images_key(model: Model, face: Face) -> str:
    return key_of(model, np.array([face.z, face.cut, *face.depths]))


def is_stored(model: Model) -> bool:
    return cache.holds(key_of(model)) and (not model.face or cache.holds(_images_key(model, model.face)))


def _kept(key: str, kind: type[Matrices], compute: Callable[[], Matrices]) -> Matrices:
    if stored := cache.load(key):
        return kind(**stored)
    matrices = compute()
    cache.save(key, matrices._asdict())
    cache.trim(_PREFIX, _MOST_BYTES)
    return matrices


def static_of(model: Model) -> Static:
    return _kept(key_of(model), Static, lambda: static_matrices(model.spaces))


def images_of(model: Model, face: Face) -> Images:
    return _kept(_images_key(model, face), Images, lambda: image_matrices(model.spaces, face))
