"""A model file as the rest of eelsweep sees it: fitted patches, and how far they are from the file."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from eelsweep._bem.elements import Elements
from eelsweep._bem.surfaces.fitted import Fitted
from eelsweep._errors import InputError
from eelsweep._fem import cache
from eelsweep._models.distances import separate_pieces
from eelsweep._models.effort import Effort, reported
from eelsweep._models.extremes import Extremes
from eelsweep._models.facets import Facets, place
from eelsweep._models.features import CREASE
from eelsweep._models.files import reader_for
from eelsweep._models.files.base import Loose
from eelsweep._models.repair import repaired
from eelsweep._models.search import MOST_PATCHES, Gauge, cheapest, is_lumpy, mirrored, oriented, volume_of
from eelsweep._textfiles import read_bytes
from eelsweep._units import Complexes, Floats

_LARGEST_FILE = 300_000_000  # bytes
_MOST_FACETS = 1_000_000
_MANY_FACETS = 50_000  # from which coarsening them takes much of the work
_MOST_SLENDER = 2000  # the root of the area, in least half-widths
_LEAST_GAP = 1e-3  # least half-widths, beyond what the fit is off
_CENTRED = 1e-3  # least half-widths, within which a body's middle is the origin
_FARTHEST = (
    0.05,
    0.3,
    0.03,
)  # the mean and the greatest distance in least half-widths, and the volume's change
# Measured against finer fits of a noisy lump, and a dimer against T-matrices. See benchmarks/models.py.
_PER_DISTANCE, _PER_ROUGHNESS, _PER_GAP, _PER_VOLUME = 2.0, 10.0, 1.0, 2.0
_PLASMONS = 6.0  # the lowest ε, negated, at which a round body in company resonates
_BEST_QUALITY = 40.0
_RECIPE = "Smooth it and remove its finest details: docs/models.md has a recipe."


class _NoFit(InputError):
    """It took long to find, and would be found again."""


@dataclass(frozen=True, eq=False)
class FittedBody:
    """Lengths are in the file's numbers."""

    coefficients: Floats  # of its patches, as in ``Elements``
    size: float  # its least half-width
    sharpness: float  # see ``Interface``
    lumpy: bool  # see ``Geometry``
    pieces: list[list[int]]  # the same
    gap: float  # the least between them
    mean_distance: float  # from the file's surface: the root mean square
    most_distance: float
    roughness: float  # see ``Deviation``
    volume_change: float  # relative
    faceting: tuple[float, float]  # see ``Marked``
    notes: list[str]
    warnings: list[str]

    def misfit(self, permittivity: Complexes, gap: float) -> Floats:
        """The relative error of a spectrum that its distance from the file may cause, for ε over the host's.

        The distance changes the beam's path. Least squares leave the plasmons unmoved to first order, and
        roughness shifts them in the second; but those of a ``gap`` to a neighbour feel one spot alone.
        """
        quality, gap = self._quality(permittivity), max(min(gap, self.gap), self.most_distance, 1e-300)
        alone = (_PER_DISTANCE * self.mean_distance + _PER_ROUGHNESS * self.roughness * quality) / self.size
        in_gap = _PER_GAP * (quality - 1).clip(0) * self.mean_distance / gap
        return np.asarray(alone + in_gap + _PER_VOLUME * abs(self.volume_change))

    def from_smooth(self, permittivity: Complexes) -> Floats:
        """The same against the smooth body through the facets' corners, which the file may stand for."""
        return self.faceting[0] + self.faceting[1] * self._quality(permittivity)

    def _quality(self, permittivity: Complexes) -> Floats:
        """By which the nearest plasmon that a body of these proportions may have magnifies a shift."""
        lowest = -_PLASMONS * (self._half_length / self.size) ** 1.5
        apart = np.abs(permittivity - permittivity.real.clip(lowest, 0))
        return np.asarray(1 / np.maximum(apart / np.abs(permittivity).clip(1), 1 / _BEST_QUALITY))

    @cached_property
    def _half_length(self) -> float:
        return float(np.ptp(Elements(self.coefficients).corners(), axis=(1, 2)).max() / 2)

    @cached_property
    def fitted(self) -> Fitted:
        return Fitted(hashlib.sha256(self.coefficients.tobytes()).hexdigest()[:32], self.coefficients)

    @cached_property
    def extremes(self) -> Extremes:
        return Extremes(Elements(self.coefficients))


def _half_width(facets: Facets, moments: Floats) -> float:
    """Roughly the least one."""
    widths = np.ptp(facets.points @ np.hstack([np.eye(3), np.linalg.eigh(moments)[1]]), axis=0)
    return float(min(3 * facets.volumes.sum() / facets.areas.sum(), widths.min() / 2))


def _check_count(count: int) -> None:
    if not count:
        raise InputError("it holds no faces. Export the surface of a solid body.")
    if count > _MOST_FACETS:
        raise InputError(
            f"it has {count:,} facets, and {_MOST_FACETS:,} is the most. Reduce it in a mesh editor."
        )


def _given_up(facets: int, drawn: bool, effort: Effort) -> str:
    limit = "in the work that is allowed for a file" if effort.cut_short else f"among up to {MOST_PATCHES}"
    if drawn:
        remedy = "Remove its smallest faces, holes and fillets, or export it as STL."
    elif facets > _MANY_FACETS:
        remedy = f"Reduce its {facets:,} facets to some 20,000 in a mesh editor."
    else:
        remedy = _RECIPE
    return f"no curved patches that follow its surface were found {limit}. {remedy}"


def fit_body(loose: Loose, effort: Effort | None = None) -> FittedBody:
    _check_count(len(loose.facets))
    notes, warnings = list[str](), list(loose.warnings)
    given = repaired(loose.facets, notes, warnings)
    centre, moments = given.moments()
    size = _half_width(given, moments)
    if given.scale > _MOST_SLENDER * size:
        raise InputError(f"it is only about {2 * size:.3g} thick, too thin for its width. Make it thicker.")
    centre[np.abs(centre) < _CENTRED * size] = 0
    facets = replace(given, points=(given.points - centre) / size)
    frame, axes = oriented(facets, moments)
    facets = replace(facets, points=facets.points @ frame)
    effort = effort or Effort()
    found = cheapest(facets, axes, loose.drawn, effort)
    if not (found := found or (cheapest(facets, [], loose.drawn, effort) if axes else None)):
        raise _NoFit(_given_up(len(facets), loose.drawn, effort))
    whole = mirrored(found.elements, found.axes)
    off = Gauge(facets, found.axes, 15_000).deviation(found.elements)
    change = volume_of(whole) * size**3 / (loose.volume or given.volumes.sum()) - 1
    if (np.array([off.mean, off.most, abs(change)]) > _FARTHEST).any():
        where = place(centre + size * frame @ off.where, given.scale)
        raise _NoFit(
            f"the patches that fit it best are still {off.most * size:.2g} off at {where}, and change its "
            f"volume by {change:+.1%}. {_RECIPE}"
        )
    if found.marked.smoothed and (np.abs(facets.folds) > CREASE).mean() > 1e-3:
        warnings.append(
            "its steps and creases are too many or too ragged to keep, and were smoothed away. On a metal, "
            "real steps would have plasmons of their own."
        )
    pieces, gap, spot = separate_pieces(whole)
    if gap < _LEAST_GAP + 3 * off.most:
        pieces, where = [], place(centre + size * frame @ spot, given.scale)
        warnings.append(
            f"two of its surfaces are only {gap * size:.2g} apart at {where}, which the mesh cannot resolve. "
            "On a metal, give them a neck or a wider gap."
        )
    coefficients = np.tensordot(size * frame, whole.coefficients, 1)
    coefficients[:, :, 0, 0] += centre[:, None]
    return FittedBody(
        coefficients=coefficients,
        size=size,
        sharpness=found.marked.sharpness(),
        lumpy=is_lumpy(found.marked, found.axes),
        pieces=pieces,
        gap=gap * size,
        mean_distance=off.mean * size,
        most_distance=off.most * size,
        roughness=off.roughness * size,
        volume_change=float(change),
        faceting=(0.0, 0.0) if loose.drawn else found.marked.faceting(),
        notes=notes,
        warnings=warnings,
    )


def load_body(path: Path) -> FittedBody:
    """From the cache, if these contents have been fitted before. Raises ``InputError``."""
    data = read_bytes(path, _LARGEST_FILE)
    key = (
        "model-"
        + hashlib.sha256(cache.source_of(__file__) + path.suffix.lower().encode() + data).hexdigest()[:32]
    )
    if stored := cache.load(key):
        if "refusal" in stored:
            raise InputError(f"{path}: {stored['refusal'].item()}")
        return FittedBody(stored["coefficients"], **json.loads(stored["facts"].item()))
    try:
        read = reader_for(path)
        if not data.strip():
            raise InputError("it is empty. Copy or export it again.")
        with reported(path) as effort:
            body = fit_body(read(data), effort)
    except InputError as error:
        if isinstance(error, _NoFit):
            cache.save(key, {"refusal": np.array(str(error))})
        raise InputError(f"{path}: {error}") from None
    facts = asdict(body)
    cache.save(key, {"coefficients": facts.pop("coefficients"), "facts": np.array(json.dumps(facts))})
    return body
