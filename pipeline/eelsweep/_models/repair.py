"""From a file's loose triangles to a closed surface that faces outwards, or to why there is none."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from eelsweep._bem.elements import components
from eelsweep._errors import InputError
from eelsweep._models.facets import Facets, directions, lengths, place
from eelsweep._models.intersections import intersection
from eelsweep._units import Integers
from eelsweep._wording import counted

# In parts of the root of the area:
_SAME_POINT = 3e-7
_SEAMS = (1e-6, 1e-5, 1e-4)  # the widths that are closed in turn, where a surface is open
_NO_HEIGHT = 1e-7
_MOST_OPEN_SIDES = 20_000  # that are searched for T-junctions
_LARGEST_HOLE = 0.02  # of the area, for a missing facet
_SPECK = 1e-3  # of the largest body's area
_MOST_SHELLS = 50


def _welded(facets: Facets, among: Integers, distance: float) -> Facets:
    pairs = among[KDTree(facets.points[among]).query_pairs(distance, output_type="ndarray")]
    labels = components(pairs[:, 0], pairs[:, 1], len(facets.points))
    first = np.unique(labels, return_index=True)[1]
    return _without_idle(replace(facets, triangles=first[labels[facets.triangles]]))


def _without_idle(facets: Facets) -> Facets:
    """Without facets of no area, copies, and the double wall between bodies that share a face."""
    longest = facets.side_lengths.reshape(-1, 3).max(axis=1)
    facets = facets.only(facets.areas > _NO_HEIGHT * facets.scale * longest)
    _, first, copy = np.unique(np.sort(facets.triangles), axis=0, return_index=True, return_inverse=True)
    rising = (facets.ends > facets.starts).reshape(-1, 3).sum(axis=1) == 2
    two_sided = (np.bincount(copy, rising) > 0) & (np.bincount(copy, ~rising) > 0)
    facets = facets.only(first)
    groups = facets.groups()
    in_the_way = np.bincount(groups, (facets.sharing > 2).reshape(-1, 3).any(axis=1)) > 0
    return facets.only(~(in_the_way & (np.bincount(groups, ~two_sided) == 0))[groups])


def _without_t_junctions(facets: Facets, distance: float) -> Facets:
    """An open side is cut at each loose point that lies on it, and its facet becomes a fan."""
    while 0 < len(sides := np.flatnonzero(facets.sharing == 1)) <= _MOST_OPEN_SIDES:
        loose = np.union1d(facets.starts[sides], facets.ends[sides])
        starts, ends = facets.points[facets.starts[sides]], facets.points[facets.ends[sides]]
        near = KDTree(facets.points[loose]).query_ball_point((starts + ends) / 2, lengths(ends - starts) / 2)
        fans: dict[int, list[list[int]]] = {}
        for side, start, end, found in zip(sides.tolist(), starts, ends, near, strict=True):
            a, b, c = np.roll(facets.triangles[side // 3], -side).tolist()
            others = np.setdiff1d(loose[found], (a, b, c))
            offsets, along = facets.points[others] - start, directions(end - start)
            order = np.argsort(offsets @ along)
            if on := others[order][lengths(np.cross(offsets[order], along)) < distance].tolist():
                fans[side // 3] = [[one, other, c] for one, other in zip([a, *on], [*on, b], strict=True)]
        if not fans:
            break
        kept, parents = np.delete(np.arange(len(facets)), list(fans)), [f for f in fans for _ in fans[f]]
        triangles = np.vstack([facets.triangles[kept], *fans.values()])
        mended = _without_idle(Facets(facets.points, triangles, facets.region[[*kept, *parents]]))
        if (mended.sharing == 1).sum() >= len(sides):
            break
        facets = mended
    return facets


def _sewn(facets: Facets) -> Facets:
    points, numbers = np.unique(facets.points + 0.0, axis=0, return_inverse=True)
    facets = Facets(points, numbers[facets.triangles], facets.region)
    facets = _welded(facets, np.unique(facets.triangles), _SAME_POINT * facets.scale)
    open_sides, best = facets.sharing == 1, facets
    loose = np.union1d(facets.starts[open_sides], facets.ends[open_sides])
    # Each width starts anew: one that closes a seam only in part leaves slivers in it.
    for seam in facets.scale * np.array(_SEAMS):
        if (best.sharing == 1).any():
            mended = _without_t_junctions(_welded(facets, loose, seam), seam / 3)
            best = min(best, mended, key=lambda each: (each.sharing == 1).sum())
    return best


def _without_specks(facets: Facets, warnings: list[str]) -> Facets:
    shell = components(facets.starts, facets.ends, len(facets.points))[facets.triangles[:, 0]]
    areas = np.bincount(shell, facets.areas)
    if (speck := (areas < _SPECK * areas.max())[shell]).any():
        warnings.append(
            f"left out {counted(len(np.unique(shell[speck])), 'speck')} of under {_SPECK:.1%} of the body's "
            f"area, for one at {place(facets.corners[speck][0, 0], facets.scale)}. To keep a small body, "
            "give it a file of its own."
        )
    return facets.only(~speck)


def _closed(facets: Facets, warnings: list[str]) -> Facets:
    if len(sides := np.flatnonzero(facets.sharing == 1)):
        starts, ends = facets.starts[sides], facets.ends[sides]
        _, hole = np.unique(components(starts, ends, len(facets.points))[starts], return_inverse=True)
        rims = np.bincount(hole, facets.side_lengths[sides])
        rim = facets.points[np.union1d(*(each[hole == rims.argmax()] for each in (starts, ends)))]
        where = place((rim.min(axis=0) + rim.max(axis=0)) / 2, facets.scale)
        refusal = InputError(
            f"the surface is open: it has {counted(len(rims), 'hole')}, the largest "
            f"{np.ptp(rim, axis=0).max():.3g} wide around {where}. Close it in a mesh editor. For a "
            "tomogram, pad the volume with empty voxels, and keep only the largest body."
        )
        if (np.bincount(hole) != 3).any():
            raise refusal
        order = np.argsort(hole)
        corners = np.sort(np.column_stack([starts[order], ends[order]]).reshape(-1, 6))[:, ::2]
        plugs = Facets(facets.points, corners, facets.region[sides[order][::3] // 3])
        alone = (facets.sharing == 1).reshape(-1, 3).all(axis=1).any()
        if alone or plugs.areas.sum() > _LARGEST_HOLE * facets.areas.sum() or not plugs.areas.all():
            raise refusal
        warnings.append(f"filled in {counted(len(plugs), 'missing facet')}, for one at {where}.")
        facets = Facets(
            facets.points, np.vstack([facets.triangles, corners]), np.append(facets.region, plugs.region)
        )
    if len(sides := np.flatnonzero(facets.sharing != 2)):
        start, end = (
            place(facets.points[each[sides[0]]], facets.scale) for each in (facets.starts, facets.ends)
        )
        raise InputError(
            f"{facets.sharing[sides[0]]} facets meet at the edge from {start} to {end}, so bodies touch "
            "there or a wall lies within one. Unite them in a mesh editor, or move them apart."
        )
    return facets


def _consistent(facets: Facets) -> Facets:
    """Each shell faces the way that most of its area did."""
    count, own, other = len(facets), np.arange(3 * len(facets)) // 3, facets.twins // 3
    opposed = facets.starts == facets.starts[facets.twins]
    # Each facet stands twice: as it is, and flipped.
    first, second = np.append(own, own + count), np.append(other + count * opposed, other + count * ~opposed)
    as_is, flipped = components(first, second, 2 * count).reshape(2, count)
    if (one_sided := as_is == flipped).any():
        raise InputError(
            f"the surface through {place(facets.corners[one_sided][0, 0], facets.scale)} has no inside and "
            "outside, like a Klein bottle. Mend it in a mesh editor."
        )
    votes = np.bincount(as_is, facets.areas, 2 * count)
    tie = votes[as_is] == votes[flipped]
    return facets.flipped(np.where(tie, flipped < as_is, votes[flipped] > votes[as_is]))


def _outwards(facets: Facets, notes: list[str]) -> Facets:
    shell = facets.groups()
    if (count := shell.max() + 1) > _MOST_SHELLS:
        raise InputError(f"it holds {count:,} separate surfaces, and {_MOST_SHELLS} is the most. Keep fewer.")
    shells, signs = (
        [facets.only(shell == at) for at in range(count)],
        np.sign(np.bincount(shell, facets.volumes)),
    )
    spots = [each.corners[each.areas.argmax()].mean(axis=0) for each in shells]
    within = np.array([[a != b and shells[b].encloses(spots[a]) for b in range(count)] for a in range(count)])
    depth = within.sum(axis=1)
    if (cores := (within & (depth[:, None] == depth + 1) & (signs[:, None] == signs)).any(axis=1)).any():
        raise InputError(
            f"the surface through {place(spots[cores.argmax()], facets.scale)} lies within another and "
            "faces the same way, as a core in a shell would. A model has one material. For a cavity, flip "
            "the inner surface's normals; for a solid body, remove it."
        )
    bodies, cavities = int((depth % 2 == 0).sum()), int((depth % 2).sum())
    notes += [f"{bodies} bodies of one material"] * (bodies > 1)
    notes += [f"{'a cavity' if cavities == 1 else f'{cavities} cavities'} filled with the host"] * (
        cavities > 0
    )
    return facets.flipped((signs * (-1) ** depth < 0)[shell])


def _unpinched(facets: Facets, warnings: list[str]) -> Facets:
    """Each fan of facets gets a point of its own."""
    fans = facets.fans(facets.sharing == 2)
    points = facets.starts[np.unique(fans, return_index=True)[1]]
    if (counts := np.bincount(points)).max() > 1:
        warnings.append(
            f"bodies touch in a point at {place(facets.points[counts.argmax()], facets.scale)}. No current "
            "crosses there, though in a real metal it would. Give them a neck or a gap."
        )
    return Facets(facets.points[points], fans, facets.region)


def repaired(facets: Facets, notes: list[str], warnings: list[str]) -> Facets:
    """Adds what it found to ``notes``, and what it changed to ``warnings``. Raises ``InputError``."""
    facets = facets.compact()
    if not (np.abs(facets.points) < 1e30).all():
        raise InputError("some of its coordinates are NaN, infinite or absurdly large. Export it again.")
    if not facets.scale or not len(facets := _sewn(facets)):
        raise InputError("its facets have no area. Export the surface of a solid body.")
    facets = _consistent(_closed(_without_specks(facets, warnings), warnings))
    if (point := intersection(facets)) is not None:
        raise InputError(
            f"the surface crosses or touches itself at {place(point, facets.scale)}. Unite bodies that "
            "overlap (a Boolean union), or move them apart."
        )
    facets = _outwards(facets, notes)
    if facets.volumes.sum() < 1e-6 * facets.scale**3:
        raise InputError("the surface encloses no volume. Give the sheet a thickness.")
    return _unpinched(facets, warnings)
