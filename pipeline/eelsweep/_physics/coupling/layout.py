"""Where each particle's coefficients lie in a vector of shape (sites, cell modes, columns)."""

import math
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise

import numpy as np

from eelsweep._physics.problem import Structure
from eelsweep._physics.waves.modes import even_in_z, mode_count
from eelsweep._units import Floats, Integers

CACHED_LAYOUTS = 12  # enough for the orders that one search passes through


class ModeLayout:
    """A structure with an order for each body. Sites run along z, then x, then y."""

    def __init__(self, structure: Structure, orders: tuple[int, ...]) -> None:
        self.structure, self.orders = structure, orders
        self.grid = structure.grid
        self.sites = math.prod(self.grid)
        self.widths = [2 * (2 * order + 1) if structure.wires else mode_count(order) for order in orders]
        self.slices = [slice(*ends) for ends in pairwise(accumulate(self.widths, initial=0))]
        self.width = sum(self.widths)
        self.unknowns = self.sites * self.width
        self.offset_grid = tuple(2 * n - 1 for n in self.grid)

    @cached_property
    def centres(self) -> Floats:
        """Shape (z sites, x sites, y sites, bodies, 3) [nm]."""
        return self.structure.centres()

    @cached_property
    def offsets(self) -> Floats:
        """Every displacement from one site to another, in the order of ``offset_grid``: (offsets, 3) [nm]."""
        pitches = (self.structure.chain_pitch, self.structure.array_pitch, self.structure.array_pitch)
        axes = [pitch * np.arange(1 - n, n) for n, pitch in zip(self.grid, pitches, strict=True)]
        z, x, y = np.meshgrid(*axes, indexing="ij")
        return np.stack([x, y, z], axis=-1).reshape(-1, 3)

    @cached_property
    def bodies_by_order(self) -> dict[int, Integers]:
        orders = np.array(self.orders)
        return {int(order): np.flatnonzero(orders == order) for order in np.unique(orders)}

    @cached_property
    def even_modes(self) -> Integers:
        """The cell modes that are even about each body's own height."""
        by_body = zip(self.slices, self.orders, strict=True)
        return np.concatenate([span.start + even_in_z(order) for span, order in by_body])

    def modes_of(self, bodies: Integers) -> Integers:
        """The cell modes of bodies of one order, shape (bodies, modes)."""
        starts = np.array([self.slices[body].start for body in bodies])
        return starts[:, None] + np.arange(self.widths[bodies[0]])


# What depends on geometry alone is cached by layout, and so computed once for all energies.
layout_of = lru_cache(maxsize=CACHED_LAYOUTS)(ModeLayout)
