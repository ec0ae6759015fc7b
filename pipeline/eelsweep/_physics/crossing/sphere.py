"""The loss to a crossed sphere: the exact series up to a smooth cut, and the asymptotic terms beyond."""

import math

import numpy as np
from scipy import special

from eelsweep._physics.crossing.high_degrees import asymptotic_rest, asymptotic_terms, past_last_order
from eelsweep._physics.crossing.media import Media, OwnLoss
from eelsweep._physics.crossing.sphere_series import sphere_terms
from eelsweep._physics.problem import MAX_LONE_ORDER
from eelsweep._units import Booleans, Floats, Integers

_ORDERS = np.array([24, 34, 48, 68, 96, 136, 192, 272, 384, 544, 768])
QUADRATURE_ERROR = 1e-7  # of the sum of the terms' sizes
_CUTS = np.array([1, 0.85, 0.7, 0.55])  # shares of the degrees at hand; the results' spread is the error
_COSTLY = 136  # from here on, a point that will be flagged for grazing anyway is not pursued
_LEAST_WIDTH = 20  # degrees that a cut is spread over
_LEAST_DUE = 0.7  # of the beams that are computed at an energy
_MOST_IN_STEP = 60  # a slower beam is left to the asymptotic terms, if they agree with the series


def chords(radii: Floats, distances: Floats) -> Floats:
    """The beam's path in each layer [nm]: shape (layers, beams)."""
    whole = 2 * np.sqrt(((radii[:, None] - distances) * (radii[:, None] + distances)).clip(0))
    return np.diff(whole, axis=0, prepend=0)


def error_scale(loss: Floats, bulk: Floats) -> Floats:
    """What to aim for a share of. Just inside the rim the loss may pass through zero, where none would do."""
    return np.maximum(np.abs(loss), 0.5 * np.abs(bulk))


def _exact_degrees(media: Media) -> Floats:
    """By energy: the degrees that radiate, ring or keep step with the beam, and so are never cut."""
    sizes = media.wavenumbers * np.append(media.radii, media.radii[-1])[:, None]
    ringing = np.where(sizes.imag < 8, np.abs(sizes.real), 0).max(axis=0)
    in_step = np.minimum(media.k * media.radii[-1] / media.beta, _MOST_IN_STEP)
    return np.maximum(ringing + 2 * np.cbrt(ringing), in_step)


def _first_levels(media: Media) -> Integers:
    return np.searchsorted(_ORDERS, _exact_degrees(media) + _LEAST_WIDTH).clip(max=len(_ORDERS) - 1)


def _surface_part(
    media: Media, distances: Floats, terms: Floats, fineness: int
) -> tuple[Floats, Floats, Floats]:
    """From the exact terms (energies, beams, degrees): the sum of all, its error, and how much of
    that error no order would cure."""
    order, radii = terms.shape[2], media.radii
    exact = _exact_degrees(media)
    start = np.minimum(exact, 0.7 * order)[:, None, None]
    across = (np.arange(1, order + 1)[:, None] - start) / (_CUTS * (order - start))
    left_out = special.erfc(3 - 6 * across) / 2 * (across > 0)
    rest = asymptotic_rest(media, distances, order, fineness)
    sums = (terms.sum(axis=2) + rest)[..., None] + (
        asymptotic_terms(media, distances, order) - terms
    ) @ left_out
    # The asymptotic terms miss a skin depth, a thin shell and a slow beam's wave until well past these.
    x, skin = media.k * radii[-1] / media.beta, np.abs(media.wavenumbers).max(axis=0) * radii[-1]
    reach = np.maximum(np.maximum(x, skin), (radii / np.diff(radii, prepend=0)).max())
    error = 1.3 * np.ptp(sums, axis=2) * np.maximum(1, reach / order)[:, None]
    # What retardation adds can change sign near the cuts, so that they agree by chance.
    error = np.maximum(error, np.minimum(skin / order, 1)[:, None] ** 2 * np.abs(rest))
    steepness = (np.abs(1 - (distances[:, None] / radii) ** 2).min(axis=1)) ** 1.5
    unchecked = (x[:, None] > order / 2) / (1 + x[:, None] * steepness) ** 2 + (exact[:, None] > order)
    unchecked *= np.abs(rest)
    return sums[..., 0], error + unchecked, unchecked * (np.maximum(2 * x, exact) > _ORDERS[-1])[:, None]


def _at_order(media: Media, distances: Floats, order: int, aim: float) -> tuple[OwnLoss, Booleans]:
    """Also whether a higher order would be of no use."""
    terms = sphere_terms(media, distances, order)
    loss, light = terms.loss.sum(axis=3), terms.light.sum(axis=(2, 3))
    bulk = media.bulk.T @ chords(media.radii, distances)
    absorbed, (error, lasting) = bulk.copy(), np.zeros((2, *bulk.shape))
    slow = media.k * media.radii[-1] / media.beta > order / 2
    for members, fineness in ((np.flatnonzero(~slow), 1), (np.flatnonzero(slow), 6)):
        if len(members):
            surface, error[members], lasting[members] = _surface_part(
                media.at(members), distances, loss[members], fineness
            )
            absorbed[members] += surface
    absorbed -= light
    rounding = QUADRATURE_ERROR * np.abs(loss).sum(axis=2)
    # Without loss, the series would only give back the light, less its last digits.
    lossless = media.lossless
    absorbed[lossless] = media.missed[:, lossless].T @ chords(media.radii, distances)
    error[lossless], rounding[lossless] = 0, QUADRATURE_ERROR * light[lossless]
    error += terms.light[:, :, -3:].sum(axis=(2, 3))
    lasting = 1.5 * lasting + rounding
    if order >= _COSTLY:
        lasting += np.abs(left_out_at_rim(media, distances)) / 4
    settled = error <= np.maximum(aim * error_scale(absorbed + light, bulk), lasting)
    return OwnLoss(absorbed, error + rounding, np.full(error.shape, order), light), settled


def _rectangles(due: Booleans) -> list[tuple[Integers, Integers]]:
    """Rows and columns that cover the points, each row once. Energies share much of a beam's work, so it pays
    to take a few points along that are not due."""
    groups: list[tuple[list[int], Booleans]] = []
    counts = due.sum(axis=1)
    for row in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
        for rows, columns in groups:
            if counts[row] >= _LEAST_DUE * np.count_nonzero(columns | due[row]):
                rows.append(row)
                columns |= due[row]
                break
        else:
            groups.append(([row], due[row].copy()))
    return [(np.array(rows), np.flatnonzero(columns)) for rows, columns in groups]


def sphere_loss(media: Media, distances: Floats, aim: float) -> OwnLoss:
    """Each point at the lowest of ``_ORDERS`` whose relative error is within ``aim``."""
    shape = (len(media.k), len(distances))
    found = OwnLoss(*np.empty((4, *shape)))
    pending, first = np.ones(shape, bool), _first_levels(media)
    for level, order in enumerate(_ORDERS.tolist()):
        due = pending & (first <= level)[:, None]
        for energies, beams in _rectangles(due):
            points = np.ix_(energies, beams)
            own, settled = _at_order(media.at(energies), distances[beams], order, aim)
            for array, values in zip(found, own, strict=True):
                array[points] = np.where(due[points], values, array[points])
            pending[points] &= ~(settled & due[points])
        if not pending.any():
            break
    return found


def radiating_order(media: Media, share: float) -> int:
    """At one energy: the degree above which less than ``share`` of the light lies, wherever the beam is."""
    size = media.k.item() * media.radii[-1]
    ample = min(math.ceil(max(_exact_degrees(media).item(), size + 4 * size ** (1 / 3)) + 6), _ORDERS[-1])
    light = sphere_terms(media, media.radii[-1] * np.array([0.3, 0.8, 1]), ample).light[0].sum(axis=2)
    above = np.cumsum(light[:, ::-1], axis=1)[:, ::-1]
    return max(1, int((above > share * above[:, :1]).sum(axis=1).max()))


def left_out_at_rim(media: Media, distances: Floats) -> Floats:
    """What to take off the loss, by (energies, beams), so that it meets that of a beam just outside.

    That one's series ends at ``MAX_LONE_ORDER``, a few per cent short at the rim.
    """
    share = np.minimum(distances / media.radii[-1], 1) ** (2 * MAX_LONE_ORDER)
    found, near = np.zeros((len(media.k), len(distances))), share > 1e-12
    found[:, near] = share[near] * past_last_order(media, len(media.radii) - 1, distances[near])
    return found * ~media.lossless[:, None]
