"""Wavefront OBJ: positions and faces. Textures, normals, groups, lines and materials are ignored."""

import numpy as np

from eelsweep._errors import InputError
from eelsweep._models.facets import Facets, directions
from eelsweep._models.files.base import Loose, coordinates, text_of
from eelsweep._units import Floats


def _ears(corners: Floats) -> list[list[int]]:
    """Triangles that fill a polygon, which need not be convex."""
    corners = corners - corners.mean(axis=0)
    normal = directions(np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0))
    left, found, least = list(range(len(corners))), [], 1e-10 * (corners**2).max()
    at = failures = 0
    while len(left) > 3:
        ear = [left[(at + step) % len(left)] for step in (-1, 0, 1)]
        own = corners[ear]
        offsets = corners[left, None] - own
        heights = np.cross(np.roll(own, -1, axis=0) - own, offsets) @ normal
        blocked = ((heights > -least).all(axis=1) & offsets.any(axis=2).all(axis=1)).any()
        # A polygon that crosses itself has no ear; the checks of the whole surface then say where.
        if failures > len(left) or (heights[(at + 1) % len(left), 0] > least and not blocked):
            found.append(ear)
            left.remove(ear[1])
            failures = 0
        at, failures = (at + 1) % len(left), failures + 1
    return [*found, left]


def _triangles(points: Floats, faces: list[list[int]]) -> list[list[int]]:
    found = [face for face in faces if len(face) == 3]
    quads = np.array([face for face in faces if len(face) == 4], int).reshape(-1, 4)
    a, b, c, d = points[quads].swapaxes(0, 1)
    folded = (np.cross(b - a, c - a) * np.cross(c - a, d - a)).sum(axis=1) <= 0
    quads[folded] = np.roll(quads[folded], 1, axis=1)
    found += quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3).tolist()
    return found + [
        [face[at] for at in ear] for face in faces if len(face) > 4 for ear in _ears(points[face])
    ]


def read_obj(data: bytes) -> Loose:
    vertices: list[list[str]] = []
    faces: list[list[int]] = []
    for line in text_of(data, "OBJ").replace("\\\n", " ").split("\n"):
        key, *words = line.partition("#")[0].lower().split() or [""]
        if key == "v":
            vertices.append(words)
        elif key == "f":
            try:
                numbers = [int(word.partition("/")[0]) for word in words]
            except ValueError:
                numbers = []
            if len(numbers) < 3 or 0 in numbers:
                raise InputError(f"the face {line[:60]!r} needs three vertices or more, counted from 1.")
            faces.append([number - 1 if number > 0 else len(vertices) + number for number in numbers])
    for at, face in enumerate(faces):
        if min(face) < 0 or max(face) >= len(vertices):
            raise InputError(
                f"face {at + 1:,} uses a vertex that is not among its {len(vertices):,}. Export it again."
            )
    points = coordinates(vertices)
    with np.errstate(invalid="ignore", over="ignore"):  # such coordinates are refused later
        return Loose(Facets.plain(points, np.array(_triangles(points, faces), np.int64).reshape(-1, 3)))
