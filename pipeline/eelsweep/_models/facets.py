"""A surface of flat triangles. Side 3·f + i of facet f runs from its corner i to the next one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eelsweep._bem.elements import components
from eelsweep._units import Booleans, Floats, Integers


def lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt((vectors**2).sum(axis=-1)))


def directions(vectors: Floats) -> Floats:
    """0 for a vector of no length."""
    return vectors / lengths(vectors)[..., None].clip(1e-300)


def following(sides: Integers) -> Integers:
    """The next side of the same facet."""
    return sides - sides % 3 + (sides + 1) % 3


def place(point: Floats, scale: float) -> str:
    """For messages, to a ten-thousandth of the ``scale``."""
    rounded = np.round(point, 4 - int(np.floor(np.log10(scale)))) + 0.0
    return "(" + ", ".join(f"{x:.9g}" for x in rounded) + ")"


class Samples(NamedTuple):
    points: Floats
    facet: Integers
    area: Floats  # that each stands for


@dataclass(frozen=True, eq=False)
class Facets:
    points: Floats
    triangles: Integers  # anticlockwise from outside, once repaired
    region: Integers  # of each facet: the face of a drawing, or a part between creases

    @classmethod
    def plain(cls, points: Floats, triangles: Integers) -> "Facets":
        return cls(points, triangles, np.zeros(len(triangles), np.int64))

    def __len__(self) -> int:
        return len(self.triangles)

    def only(self, which: Booleans | Integers) -> "Facets":
        """The points keep their numbers."""
        return Facets(self.points, self.triangles[which], self.region[which])

    def compact(self) -> "Facets":
        """Without unused points."""
        used, triangles = np.unique(self.triangles, return_inverse=True)
        return Facets(self.points[used], triangles.reshape(-1, 3), self.region)

    def flipped(self, which: Booleans) -> "Facets":
        return replace(self, triangles=np.where(which[:, None], self.triangles[:, ::-1], self.triangles))

    @cached_property
    def corners(self) -> Floats:
        return self.points[self.triangles]

    @cached_property
    def _area_vectors(self) -> Floats:
        a, b, c = self.corners.swapaxes(0, 1)
        return np.cross(b - a, c - a) / 2

    @cached_property
    def areas(self) -> Floats:
        return lengths(self._area_vectors)

    @cached_property
    def normals(self) -> Floats:
        return directions(self._area_vectors)

    @cached_property
    def volumes(self) -> Floats:
        """Of the pyramids from one point to the facets."""
        return np.asarray(((self.corners[:, 0] - self.corners[0, 0]) * self._area_vectors).sum(axis=1) / 3)

    @cached_property
    def scale(self) -> float:
        """A length that a distant speck does not change."""
        return float(np.sqrt(self.areas.sum()))

    @property
    def starts(self) -> Integers:
        return self.triangles.ravel()

    @cached_property
    def ends(self) -> Integers:
        return np.roll(self.triangles, -1, axis=1).ravel()

    @cached_property
    def side_lengths(self) -> Floats:
        return lengths(self.points[self.ends] - self.points[self.starts])

    @cached_property
    def edges(self) -> Integers:
        """A number for each side, equal for those between the same points."""
        low, high = np.minimum(self.starts, self.ends), np.maximum(self.starts, self.ends)
        return np.unique(low * len(self.points) + high, return_inverse=True)[1]

    @cached_property
    def sharing(self) -> Integers:
        """How many facets meet at each side."""
        return np.bincount(self.edges)[self.edges]

    @cached_property
    def twins(self) -> Integers:
        """The neighbour's side along each one; the side itself unless exactly two facets meet there."""
        own = np.arange(3 * len(self))
        return np.where(self.sharing == 2, np.bincount(self.edges, own)[self.edges].astype(int) - own, own)

    @cached_property
    def folds(self) -> Floats:
        """The angle by which the normal turns across each side: positive where the body is convex."""
        own, other = np.repeat(self.normals, 3, axis=0), self.normals[self.twins // 3]
        along = directions(self.points[self.ends] - self.points[self.starts])
        return np.arctan2((np.cross(own, other) * along).sum(axis=1), (own * other).sum(axis=1))

    def groups(self, joined: Booleans | None = None) -> Integers:
        """A label for each facet, equal where the ``joined`` sides link them. By default all do."""
        sides = np.arange(3 * len(self)) if joined is None else np.flatnonzero(joined)
        return components(sides // 3, self.twins[sides] // 3, len(self))

    def fans(self, joined: Booleans) -> Integers:
        """A label for each facet's corners, equal around a point as far as the ``joined`` sides reach."""
        sides = np.flatnonzero(joined & (self.sharing == 2))
        return components(sides, following(self.twins[sides]), 3 * len(self)).reshape(-1, 3)

    def moments(self) -> tuple[Floats, Floats]:
        """The centre of the volume, and the second moments about it."""
        apex, volumes = self.corners[0, 0], self.volumes / self.volumes.sum()
        corners = self.corners - apex
        sums = corners.sum(axis=1)
        centre = volumes @ sums / 4
        squares = np.einsum("f,fia,fib->ab", volumes, corners, corners) + (volumes * sums.T) @ sums
        return apex + centre, squares / 20 - np.outer(centre, centre)

    def samples(self, count: int) -> Samples:
        """About so many points, spread evenly. Small and slender facets get more than their share."""
        spacing = self.scale / np.sqrt(count)
        sides = self.side_lengths.reshape(-1, 3)
        shares = np.ceil(np.maximum(self.areas / spacing**2, sides.max(axis=1) / spacing / 2)).astype(int)
        facet = np.repeat(np.arange(len(self)), shares)
        rank = np.arange(len(facet)) - np.repeat(np.cumsum(shares) - shares, shares)
        # A Fibonacci lattice, from the corner that faces the shortest side.
        depth = np.where(shares[facet] > 1, np.sqrt((rank + 0.5) / shares[facet]), 2 / 3)[:, None]
        across = ((0.5 + rank * (np.sqrt(5) - 1) / 2) % 1)[:, None]
        a, b, apex = (self.corners[facet, (sides.argmin(axis=1)[facet] + i) % 3] for i in range(3))
        points = apex + depth * (a + across * (b - a) - apex)
        return Samples(points, facet, (self.areas / shares.clip(1))[facet])

    def encloses(self, point: Floats) -> bool:
        """By the solid angle, after van Oosterom and Strackee, IEEE Trans. Biomed. Eng. 30, 125 (1983)."""
        a, b, c = directions(self.corners - point).swapaxes(0, 1)
        halves = np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1))
        return bool(abs(halves.sum()) > np.pi)
