"""The orders that the search for convergence passes through, and the error that three of them imply."""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import compress

import numpy as np

from eelsweep._physics.isolated.series import CUTS
from eelsweep._physics.order.neighbours import proximity
from eelsweep._physics.problem import MAX_COUPLED_ORDER, Body, Structure
from eelsweep._units import Floats

Levels = tuple[int, ...]  # for each body, a place among its steps

_HIGHEST_GUESS = 24  # a search that needs more climbs there; one that needs less would pay too much
_SPARE_EFOLDS = 1.5  # the error estimate is cautious, and a guess that it accepts saves a solve
_SLOWEST_RATIO = 0.9
_SLOWEST_EXPECTED_RATIO = 0.8
_PLATEAU_RATIO = 0.55
_HOPEFUL_CONTACT = 0.52  # many spheres pay dearly for each degree, and dielectrics need few
_ENTRY_CAUTION = 1.5


@lru_cache(maxsize=256)
def _steps(general: bool, limit: int) -> tuple[int, ...]:
    """At least three; order zero stands for a result that cannot be had."""
    if not general:
        return tuple(int(order) for order in CUTS[limit >= CUTS])
    if limit < 5:
        return (0, 0, *range(1, limit + 1))[-max(3, limit) :]
    # A shape's symmetry can silence every other degree, so that a step of one would show no change.
    steps = [limit]
    while steps[-1] > 2:
        steps.append(steps[-1] - 2 * max(1, steps[-1] // 12))
    return tuple(reversed(steps))


def order_limit(body: Body, lone: bool) -> int:
    return body.max_order if lone and body.kind != "general" else min(body.max_order, MAX_COUPLED_ORDER)


def order_for_size(size: float) -> float:
    """Where the light scattered by a particle of k·R = ``size`` starts to fall off with the degree."""
    return size + 2 * size ** (1 / 3) + 1


class OrderSequence:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._steps = [
            _steps(body.kind == "general", order_limit(body, structure.lone)) for body in structure.bodies
        ]
        self._radii = np.array([body.radius for body in structure.bodies])
        self._general = np.array([body.kind == "general" for body in structure.bodies])

    def orders(self, levels: Levels) -> tuple[int, ...]:
        return tuple(steps[level] for steps, level in zip(self._steps, levels, strict=True))

    def can_rise(self, levels: Levels) -> tuple[bool, ...]:
        return tuple(level + 1 < len(steps) for steps, level in zip(self._steps, levels, strict=True))

    def down_from(self, levels: Levels, which: tuple[bool, ...] | None = None) -> list[Levels]:
        """These levels and all lower ones that still have two below them; by default all bodies fall."""
        which = which or (True,) * len(levels)
        drops = range(max(compress(levels, which)) - 1)
        return [tuple(max(2, level) for level in moved(levels, which, -drop)) for drop in drops]

    def highest_that_fits(self, levels: Levels, fits: Callable[[tuple[int, ...]], bool]) -> Levels:
        return next(
            (lower for lower in self.down_from(levels) if fits(self.orders(lower))), (2,) * len(levels)
        )

    def expected_ratios(self, levels: Levels, decay: Floats) -> Floats:
        """Of the change at the step up to ``levels`` to the change before, from the decay per degree.

        Where the plasmons of close spheres pile up, near ε = −1, the values rest on plateaus while the order
        passes from one to the next. So their long steps are trusted no further than a single degree.
        """
        step = np.subtract(self.orders(levels), self.orders(tuple(level - 1 for level in levels)))
        return np.maximum(decay ** step[:, None], ~self._general[:, None] * np.minimum(decay, _PLATEAU_RATIO))

    def slow_remainders(self, levels: Levels) -> Floats:
        """By body, what all further steps add for each unit of the last one, on account of a small neighbour.

        A dipole at a distance d from the centre acts on degree l as l²·(R/d)^(2l). Beside a large body that
        grows for up to thousands of degrees, while each step changes next to nothing.
        """
        near = proximity(self._structure)
        orders = np.array(self.orders(levels))
        step = orders - self.orders(tuple(level - 1 for level in levels))

        def remainder(closeness: Floats) -> Floats:
            """The sum over n ≥ 1 of (1 + n/order)²·closeness^(2n)."""
            ratio = closeness.clip(max=1 - 1e-6) ** 2
            span = 1 / ((1 - ratio) * orders)
            return np.asarray(ratio / (1 - ratio) * (1 + 2 * span + (1 + ratio) * span**2))

        # Between spheres that touch, the images reach the surface but grow ever weaker, so that the terms
        # fall as a power. And they tell nothing of other shapes, whose circumscribing spheres may overlap.
        at_contact = np.maximum(remainder(near.centre**0.25), 2 * orders)
        by_images = np.minimum(remainder(near.image), at_contact)
        return np.asarray(np.where(self._general, remainder(near.centre), by_images) / step)

    def entry_remainders(self, levels: Levels, decay: Floats) -> Floats:
        """The same by body and beam, on account of a beam that enters a substrate near the point of contact.

        The terms fall by ``decay`` for each degree, and at least as 1/l².
        """
        orders = np.array(self.orders(levels))[:, None]
        step = orders - np.array(self.orders(tuple(level - 1 for level in levels)))[:, None]
        return np.asarray(_ENTRY_CAUTION * decay / (1 - decay + 1 / orders) / step)

    def least_orders(self, k: float, beta: float, near_beam: Floats) -> Floats:
        """By body and beam. Below these the terms still grow, however small they are: a slow beam excites
        degrees up to k·R/β."""
        reach = proximity(self._structure).reach[:, None]
        return (k / beta * self._radii)[:, None] * np.maximum(reach, self._general[:, None] * near_beam)

    def steps_to(self, levels: Levels, orders: Floats) -> int:
        """How many steps of all bodies together lead from ``levels`` to ``orders``, or as far as they can."""
        places = (
            int(np.searchsorted(steps, min(order, steps[-1])))
            for steps, order in zip(self._steps, orders, strict=True)
        )
        return max(0, *(place - level for place, level in zip(places, levels, strict=True)))

    def raised(self, levels: Levels, by: int) -> Levels:
        return tuple(
            min(level + by, len(steps) - 1) for steps, level in zip(self._steps, levels, strict=True)
        )

    def first_guess(
        self, k: float, beta: float, near_beam: Floats, tolerance: float, lines: Floats | float = 0
    ) -> Levels:
        """``near_beam`` is by body, for the closest beam; ``lines`` is from ``line_degrees``."""
        image = proximity(self._structure).image
        if self._structure.face is not None and self._structure.particle_count > 1:
            image = proximity(self._structure, _HOPEFUL_CONTACT).image
        strongest = np.maximum(image, self._general * near_beam).clip(1e-9, 0.999)
        efolds = _SPARE_EFOLDS * ~self._general - math.log(tolerance)
        wanted = np.maximum(np.minimum(1 - efolds / (2 * np.log(strongest)), _HIGHEST_GUESS), lines)
        wanted = np.maximum(wanted, self.least_orders(k, beta, near_beam[:, None])[:, 0])
        # See slow_remainders: up to this degree, a small neighbour's terms grow.
        wanted = np.maximum(wanted, -1 / np.log(proximity(self._structure).centre.clip(1e-9, 0.999)))
        if not self._structure.wires:
            wanted = np.maximum(wanted, [order_for_size(k * radius) + 1 for radius in self._radii])
        return tuple(
            min(max(2, int(np.searchsorted(steps, order))), len(steps) - 1)
            for steps, order in zip(self._steps, wanted, strict=True)
        )


def moved(levels: Levels, which: tuple[bool, ...], by: int) -> Levels:
    return tuple(level + by * chosen for level, chosen in zip(levels, which, strict=True))


def remaining_error(earlier: Floats, last: Floats, expected_ratio: Floats) -> Floats:
    """What all further steps add, from the relative changes of the last two.

    The last change alone understates it: the series is geometric at best, and a change can be small by
    chance. So the earlier one counts too, at the ratio that the geometry suggests.
    """
    expected = np.minimum(expected_ratio, _SLOWEST_EXPECTED_RATIO)
    ratio = np.maximum(np.minimum(last / (earlier + 1e-300), _SLOWEST_RATIO), expected)
    return np.maximum(last * np.maximum(0.5, 2 * ratio / (1 - ratio)), earlier * expected**2 / (1 - expected))
