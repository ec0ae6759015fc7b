"""Finding the facets near many points, through dense samples of them."""

import numpy as np
from scipy.spatial import KDTree

from eelsweep._models.facets import Facets
from eelsweep._units import Floats, Integers

_COUNT = 40_000
_APART = 1e6  # the distance between regions


class Cloud:
    """A sample counts as farther by ``reach`` for each radian between its normal and a point's."""

    def __init__(self, facets: Facets, reach: float | None = None) -> None:
        self.points, facet, _ = facets.samples(_COUNT)
        self.normals, self.spacing = facets.normals[facet], facets.scale / np.sqrt(_COUNT)
        self._reach = reach or self.spacing
        keys = self._keys(self.points, self.normals, facets.region[facet])
        self._tree = KDTree(keys, balanced_tree=False)

    def _keys(self, points: Floats, normals: Floats, region: Integers) -> Floats:
        return np.column_stack([points, self._reach * normals, _APART * region])

    def nearest(self, points: Floats, normals: Floats, region: Integers) -> tuple[Floats, Floats]:
        """A sample of the same region for each point, and its normal."""
        found = self._tree.query(self._keys(points, normals, region), eps=0.05)[1]
        return self.points[found], self.normals[found]
