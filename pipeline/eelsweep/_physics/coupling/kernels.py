"""How the cell at one site lights the cell at another: one matrix for each offset between sites."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout
from eelsweep._physics.waves.lattice import Bloch, lattice_blocks
from eelsweep._physics.waves.modes import mode_count, modes, parities
from eelsweep._physics.waves.translation import Translations
from eelsweep._units import Complexes, Floats, Integers

_BATCH = 150_000  # matrix entries made at once; more would not stay in the processor's cache


class Pairs(NamedTuple):
    """Pairs of bodies that have the same two orders."""

    offset: Integers
    to_body: Integers
    from_body: Integers
    displacements: Floats


def pairs_by_orders(layout: ModeLayout) -> dict[tuple[int, int], Pairs]:
    """All pairs of bodies at every offset."""
    positions = np.array([body.position for body in layout.structure.bodies], float)
    groups = {}
    for orders in product(layout.bodies_by_order, repeat=2):
        choices = (np.arange(len(layout.offsets)), *(layout.bodies_by_order[order] for order in orders))
        offset, to, source = (grid.ravel() for grid in np.meshgrid(*choices, indexing="ij"))
        groups[orders[0], orders[1]] = Pairs(
            offset, to, source, layout.offsets[offset] + (positions[to] - positions[source])
        )
    return groups


@lru_cache(maxsize=CACHED_LAYOUTS)
def _translations(layout: ModeLayout) -> list[tuple[Pairs, Translations]]:
    groups = pairs_by_orders(layout)
    return [(pairs, Translations(pairs.displacements, *orders)) for orders, pairs in groups.items()]


def place(kernel: Complexes, layout: ModeLayout, pairs: Pairs, batch: slice, blocks: Complexes) -> None:
    if len(layout.orders) == 1:
        kernel[pairs.offset[batch]] = blocks
        return
    for offset, to, source, block in zip(*(column[batch] for column in pairs[:3]), blocks, strict=True):
        kernel[offset, layout.slices[to], layout.slices[source]] = block


def _scales(log_scales: Floats, pairs: Pairs, batch: slice, orders: tuple[int, int]) -> tuple[Floats, Floats]:
    return log_scales[pairs.to_body[batch], : orders[0]], log_scales[pairs.from_body[batch], : orders[1]]


def _batches(pairs: int, to_order: int, from_order: int) -> list[slice]:
    step = max(1, _BATCH // (mode_count(to_order) * mode_count(from_order)))
    return [slice(start, start + step) for start in range(0, pairs, step)]


@lru_cache(maxsize=CACHED_LAYOUTS)
def _distinct_offsets(layout: ModeLayout) -> tuple[Translations, Integers, Complexes]:
    """For one body in the cell: translations in the x-z plane, which one each offset is turned or inverted
    from, and the factor that each mode takes on the way."""
    order, inverted = layout.orders[0], layout.offsets[:, 2:] < 0
    x, y, z = np.where(inverted, -layout.offsets, layout.offsets).T
    distinct, which = np.unique(np.stack([np.hypot(x, y), 0 * y, z], axis=1), axis=0, return_inverse=True)
    factors = np.exp(1j * np.outer(np.arctan2(y, x), modes(order).m)) * np.where(inverted, parities(order), 1)
    return Translations(distinct, order, order), which.ravel(), factors


def _fill_from_distinct(
    kernel: Complexes, layout: ModeLayout, k: float, log_scales: Floats, regular: bool, kept: Integers | slice
) -> None:
    translations, which, factors = _distinct_offsets(layout)
    count, factors = len(translations.distances), factors[:, kept]
    scales = np.broadcast_to(log_scales, (count, layout.orders[0]))
    for batch in _batches(count, translations.to_order, translations.from_order):
        blocks = translations.blocks(k, scales[batch], scales[batch], regular, batch)[:, kept][:, :, kept]
        blocks = np.ascontiguousarray(blocks)  # the choice of modes leaves the pairs innermost
        for offset in np.flatnonzero((batch.start <= which) & (which < batch.stop)):
            np.multiply(blocks[which[offset] - batch.start], factors[offset], out=kernel[offset])
            kernel[offset] *= factors[offset, :, None].conj()


def finite_kernel(layout: ModeLayout, k: float, log_scales: Floats, regular: bool) -> Complexes:
    """Shape (*offset_grid, cell modes, cell modes); ``log_scales`` is by body and degree."""
    kernel = np.empty((len(layout.offsets), layout.width, layout.width), complex)
    if len(layout.orders) == 1:
        _fill_from_distinct(kernel, layout, k, log_scales, regular, slice(None))
    else:
        for pairs, translations in _translations(layout):
            orders = translations.to_order, translations.from_order
            for batch in _batches(len(pairs.offset), *orders):
                blocks = translations.blocks(k, *_scales(log_scales, pairs, batch, orders), regular, batch)
                place(kernel, layout, pairs, batch, blocks)
    return kernel.reshape(*layout.offset_grid, layout.width, layout.width)


def even_kernel(layout: ModeLayout, k: float, log_scales: Floats, regular: bool) -> Complexes:
    """Only between ``layout.even_modes``."""
    even = layout.even_modes
    if len(layout.orders) > 1:
        return np.ascontiguousarray(finite_kernel(layout, k, log_scales, regular)[..., even[:, None], even])
    kernel = np.empty((len(layout.offsets), len(even), len(even)), complex)
    _fill_from_distinct(kernel, layout, k, log_scales, regular, even)
    return kernel.reshape(*layout.offset_grid, len(even), len(even))


def periodic_kernel(layout: ModeLayout, bloch: Bloch, log_scales: Floats) -> Complexes:
    """The same for an infinite chain, with each source's images along z summed."""
    kernel = np.empty((len(layout.offsets), layout.width, layout.width), complex)
    for orders, pairs in pairs_by_orders(layout).items():
        for batch in _batches(len(pairs.offset), *orders):
            blocks = lattice_blocks(
                bloch, pairs.displacements[batch], *_scales(log_scales, pairs, batch, orders)
            )
            place(kernel, layout, pairs, batch, blocks)
    return kernel.reshape(*layout.offset_grid, layout.width, layout.width)
