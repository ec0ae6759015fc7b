"""The cheapest patches that follow a closed surface. Lengths are in the body's least half-widths."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eelsweep._bem.elements import NODES, Elements, dot, norm
from eelsweep._bem.mesh import reflection, subsets
from eelsweep._bem.meshing import Sizes, Surface, TooManyElements, mesh_surfaces
from eelsweep._bem.polynomials import square_weights
from eelsweep._bem.sizes import row_for
from eelsweep._bem.surfaces.fitted import LUMPY_TURN, patches
from eelsweep._bem.surfaces.patch import unit
from eelsweep._models.coarsening import Coarse
from eelsweep._models.distances import Nearest
from eelsweep._models.effort import Effort
from eelsweep._models.faces import face_layouts
from eelsweep._models.facets import Facets, lengths
from eelsweep._models.features import Marked, bulges, readings
from eelsweep._models.fitting import Target, fit
from eelsweep._models.layout import Layout, layout_of, refined
from eelsweep._models.regular import regular_layouts
from eelsweep._models.sector import mirror_axes, sector
from eelsweep._units import Floats

MOST_PATCHES = 500  # between the mirror planes
_AFFORDABLE = 70  # elements, beyond which a spectrum takes minutes and gigabytes
_CHEAP = 100  # elements, up to which a literal reading is kept without trying a looser one
_WANTED = (2e-3, 2e-2)  # the root mean square of the distance, and the greatest
_USUAL = row_for(2e-2)
_USUAL_SIZES = Sizes(_USUAL.sizes, 1.0, _USUAL.turn, _USUAL.growth, _USUAL.gap_ratio)
_LUMPY_SIZES = _USUAL_SIZES._replace(at_edges=_USUAL_SIZES.longest, turn=LUMPY_TURN * _USUAL_SIZES.turn)
_SQUARE_ENOUGH = 0.45  # the sine of an element's worst angle, below which it counts against a layout
_LITTLE_SKEW = 1.5  # as a factor in the price
_FAIR = 3.0  # the same, with being far off: coarsening seldom betters such a layout of faces
_SKEWS = (48, 68)  # degrees
_LEAST_SINE = 0.02
_REFINABLE = 40  # patches, up to which a layout is cut where it fits worst
_PATIENCE = 4  # layouts in a row that fit well, and save nothing
_OVERHEAD = 15  # of a trial, in patches
_COARSENING = 100  # the same
_LARGE = 200  # patches, of which each takes twice as long to fit
_FACETS_PER_PATCH = (2000, 80)  # that take as long as a patch: to be prepared, and to be coarsened
_RESERVE = 0.35  # of the work that is left, which a reading leaves to the looser ones
_MOST_FITTED = (1200, 450)  # patches in the layouts that are tried: until one fits, and in all if one does


class Deviation(NamedTuple):
    mean: float  # the root mean square of the distance from the facets
    most: float
    roughness: float  # the mean of the distance times the sine of the angle between the two surfaces
    where: Floats
    patch: int  # that adds most to the mean


class Found(NamedTuple):
    elements: Elements  # of the sector
    axes: list[int]
    marked: Marked  # the whole surface, as it was read
    price: float  # the elements of a usual mesh, and more for being far off or skewed


def mirrored(elements: Elements, axes: list[int]) -> Elements:
    """With all its images, each facing outwards."""
    nodes, images = elements.positions(NODES, NODES), subsets(sum(1 << axis for axis in axes))
    flips = [reflection(image) for image in images]
    parts = [flip[:, None, None, None] * nodes[:, :, :: int(flip.prod())] for flip in flips]
    return Elements.through(np.concatenate(parts, axis=1))


def volume_of(elements: Elements) -> float:
    points = elements.at_gauss(6)
    return float((dot(points.x, points.area) @ square_weights(6)).sum() / 3)


class Gauge:
    """About ``count`` points of the facets, and as many of their corners, folded into the sector."""

    def __init__(self, facets: Facets, axes: list[int], count: int) -> None:
        random, (points, facet, areas) = np.random.default_rng(0), facets.samples(count)
        even = random.choice(len(points), count, p=areas / areas.sum())
        self._normals = facets.normals[facet[even]]
        self._normals[:, axes] *= np.sign(points[even][:, axes])
        self._points = np.vstack([points[even], random.permutation(facets.points)[:count]])
        self._folded, self._count = self._points.copy(), count
        self._folded[:, axes] = np.abs(self._points[:, axes])

    def deviation(self, elements: Elements) -> Deviation:
        feet, normals, patch = Nearest(elements)(self._folded)
        distances = lengths(self._folded - feet)
        shares = np.bincount(patch[: self._count], distances[: self._count] ** 2) / self._count
        slopes = lengths(np.cross(normals[: self._count], self._normals))
        roughness, where = (
            float(slopes @ distances[: self._count]) / self._count,
            self._points[distances.argmax()],
        )
        return Deviation(
            math.sqrt(shares.sum()), float(distances.max()), roughness, where, int(shares.argmax())
        )


def _price_of(count: int) -> float:
    return count * max(1, count / _AFFORDABLE)


def _least_price(layout: Layout) -> float:
    return _price_of(len(layout.quads)) * max(1, _SQUARE_ENOUGH / layout.sine)


def _layouts(coarse: Coarse) -> list[Layout]:
    """The distinct ones, from the most promising."""
    found = {}
    for stage in coarse.stages():
        for layout in (layout_of(stage, skew) for skew in _SKEWS):
            if len(layout.quads) <= MOST_PATCHES:
                corners = ([vertex for vertex in quad if vertex >= 0] for quad in layout.quads)
                found[len(layout.quads), frozenset(map(frozenset, corners))] = layout
    upright = (each for each in found.values() if each.sine > _LEAST_SINE)
    return sorted(
        (each for each in upright if _least_price(each) <= _price_of(MOST_PATCHES)), key=_least_price
    )


def _least_sine(elements: Elements, layout: Layout, target: Target) -> float:
    """Of the angles between the lines of u and v. Negative where a patch is folded over."""
    grid = np.linspace(-1, 1, 7)
    points = elements.at(grid, grid)
    area, speeds = points.area, np.array([norm(points.along_u), norm(points.along_v)])
    mean = unit(area.sum(axis=2))[..., None]
    if dot(unit(area), mean).min() < -0.2 or (speeds.min(axis=2) < 0.03 * speeds.max(axis=2)).any():
        return -1.0
    x, facing = (each.reshape(3, -1).T for each in (points.x, unit(area)))
    normals = target.guide.nearest(x, facing, np.repeat(layout.regions, len(grid) ** 2))[1].T.reshape(
        area.shape
    )
    return float((np.sign(dot(area, normals)) * norm(area) / speeds.prod(axis=0)).min())


def is_lumpy(marked: Marked, axes: list[int]) -> bool:
    """See ``Geometry``."""
    return not (axes or marked.curves.any() or len(marked.tips))


def _usual_price(elements: Elements, lumpy: bool) -> float:
    sizes = _LUMPY_SIZES if lumpy else _USUAL_SIZES
    surface = Surface(patches(elements.coefficients), np.eye(3), np.zeros(3), sizes, 0)
    try:
        count = len(mesh_surfaces([surface], 4 * MOST_PATCHES)[0])
    except TooManyElements:
        count = 4 * MOST_PATCHES + len(elements)
    return _price_of(count)


class _Trial(NamedTuple):
    layout: Layout
    elements: Elements
    off: Deviation
    excess: float  # of the deviation over what is wanted; at least 1
    skew: float  # its factor in the price


class _Search:
    """Through the layouts of one reading. ``best`` is the cheapest so far, below the price ``to_beat``."""

    def __init__(self, marked: Marked, axes: list[int], gauge: Gauge, to_beat: float, effort: Effort) -> None:
        self._marked, self._axes, self._gauge, self._to_beat = marked, axes, gauge, to_beat
        self._part, self._fitted = sector(marked, axes), 0
        self._target = Target(self._part, axes)
        # No patch should follow the steps of a tessellation.
        steps = (bulges(marked.facets) * ~marked.creases).reshape(-1, 3).max(axis=1)
        mean_step = math.sqrt(np.average(steps**2, weights=marked.facets.areas))
        self._wanted = np.hypot(_WANTED, (0.6 * mean_step, 2 * steps.max()))
        self.best: Found | None = None
        self._penalty = math.inf  # in its price, for being far off or skewed
        self._effort, self._reserve = effort, _RESERVE * effort.left

    def _spend(self, work: float) -> bool:
        return self._effort.spend(work, self._reserve)

    @property
    def _spent(self) -> bool:
        return self._fitted > _MOST_FITTED[math.isfinite(self._to_beat)]

    def _try(self, layout: Layout) -> _Trial | None:
        count, curved = len(layout.quads), not self._target.planes[2][layout.regions].all()
        if _price_of(count) >= self._to_beat or not self._spend(
            _OVERHEAD + count + curved * count**2 / _LARGE
        ):
            return None
        elements, self._fitted = fit(layout, self._target), self._fitted + count + _OVERHEAD
        if not (sine := _least_sine(elements, layout, self._target)) > _LEAST_SINE:
            return None
        off = self._gauge.deviation(elements)
        trial = _Trial(
            layout, elements, off, max(1, *(off[:2] / self._wanted)), max(1, _SQUARE_ENOUGH / sine)
        )
        penalty = trial.excess**1.5 * trial.skew
        if (
            _price_of(len(elements)) * penalty < self._to_beat
            and (price := _usual_price(elements, is_lumpy(self._marked, self._axes)) * penalty)
            < self._to_beat
        ):
            self._to_beat, self.best = price, Found(elements, self._axes, self._marked, price)
            self._penalty = penalty
        return trial

    def run(self) -> Found | None:
        if not self._axes and self._by_regular_layouts():
            return self.best
        facets = len(self._part.facets)
        if not self._spend(facets / _FACETS_PER_PATCH[0]):
            return self.best
        coarse = Coarse(self._part, self._axes)
        if not self._by_faces(coarse) and self._spend(_COARSENING + facets / _FACETS_PER_PATCH[1]):
            self._by_coarsening(coarse)
        return self.best

    def _by_regular_layouts(self) -> bool:
        """Whether they leave little to gain."""
        square, in_vain = False, 0
        for layout in regular_layouts(self._marked):
            before, trial = self._to_beat, self._try(layout)
            square |= bool(trial and trial.skew < _LITTLE_SKEW)
            in_vain = 0 if self._to_beat < before else in_vain + 1
            if (in_vain >= 2 and square) or self._spent:
                break
        return square

    def _by_faces(self, coarse: Coarse) -> bool:
        """The same. A smooth body has but one face, which coarsening often parts better."""
        for layout in face_layouts(coarse):
            most = min(self._penalty, _LITTLE_SKEW) * len(self.best.elements) if self.best else math.inf
            if len(layout.quads) >= most or len(layout.quads) > MOST_PATCHES or self._spent:
                break
            self._refine(self._try(layout))
        quick = len(self._part.facets) < _COARSENING * _FACETS_PER_PATCH[1]
        return self._penalty < _FAIR and (bool(self._marked.curves.any()) or not quick)

    def _by_coarsening(self, coarse: Coarse) -> None:
        self._fitted = last = in_vain = 0
        for layout in _layouts(coarse):
            if _least_price(layout) >= self._to_beat or self._spent or in_vain == _PATIENCE:
                break
            if _REFINABLE < last <= len(layout.quads) < last * (1 + last / 400):
                continue
            before = self._to_beat
            if trial := self._try(layout):
                last, in_vain = (
                    len(layout.quads),
                    (in_vain + (trial.excess < 1.2)) * (self._to_beat > 0.9 * before),
                )
            self._refine(trial)

    def _refine(self, trial: _Trial | None) -> None:
        while trial and trial.excess > 1 and len(trial.elements) < _REFINABLE and not self._spent:
            finer = [self._try(refined(*trial[:2], trial.off.patch, direction)) for direction in (0, 1)]
            better = (each for each in finer if each and each.off.mean < 0.85 * trial.off.mean)
            trial = min(better, key=lambda each: each.off.mean * len(each.elements), default=None)


def cheapest(facets: Facets, axes: list[int], drawn: bool, effort: Effort) -> Found | None:
    """``axes`` are those of its mirror planes."""
    best, gauge = None, Gauge(facets, axes, 2000)
    seen = set[tuple[bytes, bytes, bool]]()
    for marked in readings(facets, drawn):
        if (marks := (marked.curves.tobytes(), marked.creases.tobytes(), marked.smoothed)) in seen:
            continue
        seen.add(marks)
        if best and drawn and marked.smoothed:  # a drawing has no noise
            break
        if not effort.spend(_OVERHEAD + len(facets) / _FACETS_PER_PATCH[0]):
            break
        # A looser reading has to be much cheaper.
        best = _Search(marked, axes, gauge, best.price / 2 if best else math.inf, effort).run() or best
        if best and (best.price <= _CHEAP or is_lumpy(marked, axes)):
            break
    return best


def oriented(facets: Facets, moments: Floats) -> tuple[Floats, list[int]]:
    """The file's axes or else the principal ones, as columns, and those of them that have mirror planes."""
    if not (axes := mirror_axes(facets)):
        frame = np.linalg.eigh(moments)[1]
        frame *= np.linalg.det(frame)
        if len(axes := mirror_axes(replace(facets, points=facets.points @ frame))) > 1:
            return frame, axes
        axes = []
    return np.eye(3), axes
