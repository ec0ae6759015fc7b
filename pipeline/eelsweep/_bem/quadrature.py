"""Galerkin integrals of kernels that are as singular as 1/R, between a mesh and some elements.

The outer integral takes plain Gauss points: the potential of a smooth density is smooth. So does the inner
one, except near the outer point, where a rule crowds its points about the element's nearest place.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from eelsweep._bem.elements import Elements, Points, norm
from eelsweep._bem.polynomials import gauss, lagrange, square_weights
from eelsweep._bem.spaces import Spaces
from eelsweep._units import Floats

_BATCH = 20_000  # pairs of points, few enough for the processor's cache
_NEAR = 1.0  # of an element's length
_CORE = 0.01  # the finest scale about a point on the element, in parts of its width
_RULES = ((0.25, 5), (0.02, 8), (-1.0, 12))  # from this distance over length on, so many points each way

Kernels = Callable[[Points, Points], Floats]  # for targets and sources that broadcast. The first is 1/4πR


def _crowded(centre: Floats, scale: Floats, count: int) -> tuple[Floats, Floats]:
    """Points and weights on [−1, 1] after the substitution t = centre + scale·sinh(s), in two panels."""
    low, high = np.arcsinh((-1 - centre) / scale), np.arcsinh((1 - centre) / scale)
    middle = np.where(np.abs(centre) < 1, 0, (low + high) / 2)
    starts, widths = (
        np.stack([low, middle], 1)[..., None],
        np.stack([middle - low, high - middle], 1)[..., None],
    )
    nodes, weights = gauss(count)
    s = (starts + widths * (nodes + 1) / 2).reshape(len(centre), -1)
    shares = (widths * weights / 2).reshape(len(centre), -1)
    return centre[:, None] + scale[:, None] * np.sinh(s), shares * scale[:, None] * np.cosh(s)


def _near_weights(
    kernels: Kernels, number: int, weak: bool, elements: Elements, targets: Points, guess: Floats, side: int
) -> Floats:
    """For pairs of an element and a point, each kernel's weights of the element's Gauss points."""
    u, v, foot = elements.nearest(targets.x[..., 0], *guess)
    distance = norm(foot.x - targets.x)[:, 0]
    halves = np.array([norm(foot.along_u)[:, 0], norm(foot.along_v)[:, 0]])
    core = _CORE * halves.min(axis=0)
    scales = np.where(distance < (1 if weak else 1e-4) * core, core, distance) / halves
    found, left = np.empty((number, len(u), side**2)), np.ones(len(u), bool)
    for least, count in _RULES:
        chosen = np.flatnonzero(left & (distance > 2 * least * halves.max(axis=0)))
        left[chosen] = False
        step = _BATCH // (8 * count**2)
        for start in range(0, len(chosen), step):
            some = chosen[start : start + step]
            (us, u_weights), (vs, v_weights) = (
                _crowded(centre[some], scale[some], count)
                for centre, scale in zip((u, v), scales, strict=True)
            )
            values = kernels(Points(*(part[:, some] for part in targets)), elements[some].at(us, vs))
            first, second = (
                lagrange(us, side) * u_weights[..., None],
                lagrange(vs, side) * v_weights[..., None],
            )
            weights = first.mT @ values.reshape(number, len(some), 2 * count, 2 * count) @ second
            found[:, some] = weights.reshape(number, len(some), -1)
    return found


def _rows(
    kernels: Kernels,
    weak: bool,
    targets: Points,
    elements: Elements,
    lengths: Floats,
    sources: Points,
    side: int,
) -> Floats:
    """Weights of shape (kernels, target points, elements, their points)."""
    weights = kernels(
        Points(*(part[:, :, None, None] for part in targets)), Points(*(part[:, None] for part in sources))
    )
    closest = weights[0].argmax(axis=2)
    point, element = np.nonzero(4 * np.pi * weights[0].max(axis=2) * _NEAR * lengths > 1)
    weights *= square_weights(side)
    if len(point):
        guess = gauss(side)[0][np.array(np.divmod(closest[point, element], side))]
        near = Points(*(part[:, point, None] for part in targets))
        weights[:, point, element] = _near_weights(
            kernels, len(weights), weak, elements[element], near, guess, side
        )
    return weights


class Pairing:
    """Of the mesh with ``sources``, which are its own elements, moved.

    ``weak`` kernels stay like 1/R beside a surface too, where a double layer has a peak of 1/R².
    """

    def __init__(self, spaces: Spaces, sources: Elements, kernels: Kernels, weak: bool = False) -> None:
        self._spaces, self._sources, self._kernels, self._weak = spaces, sources, kernels, weak
        functions, weights = spaces.functions(), square_weights(spaces.points_per_side)
        self._currents = (functions.currents * weights).reshape(len(functions.currents), -1)
        self._charges, self._scatter = functions.charges * weights, sparse.csc_array(spaces.currents.gather)

    def rows(self) -> Iterator[Floats]:
        """For one element after another: weights (kernels, its points, sources, their points)."""
        side, sources = self._spaces.points_per_side, self._sources
        targets, points = self._spaces.mesh.elements.at_gauss(side), sources.at_gauss(side)
        lengths = sources.lengths().max(axis=0)
        for at in range(len(sources)):
            yield _rows(
                self._kernels,
                self._weak,
                Points(*(part[:, at] for part in targets)),
                sources,
                lengths,
                points,
                side,
            )

    def with_charges(self, row: Floats, functions: Floats) -> Floats:
        """Of one kernel: shape (the element's charges, sources × ``functions``)."""
        return np.asarray(self._charges @ (row @ functions.T).reshape(len(row), -1))

    def charges_with_currents(self, rows: Floats) -> Floats:
        """Of the kernels for a current along u and along v: shape (the element's charges, currents)."""
        along = self._spaces.functions().currents
        local = self.with_charges(rows[0], along[:, 0]) + self.with_charges(rows[1], along[:, 1])
        return np.asarray(self._spaces.currents.gather @ local.T).T

    def add_currents(self, matrix: Floats, element: int, rows: Floats) -> None:
        """Of the 2×2 kernels between currents along u and along v."""
        along, count = self._spaces.functions().currents, len(self._currents)
        inner = rows[0::2] @ along[:, 0].T + rows[1::2] @ along[:, 1].T
        local = self._currents @ inner.reshape(self._currents.shape[1], -1)
        scatter = self._scatter[:, element * count : (element + 1) * count]
        kept = local[np.diff(scatter.indptr) > 0]
        matrix[scatter.indices] += scatter.data[:, None] * (self._spaces.currents.gather @ kept.T).T
