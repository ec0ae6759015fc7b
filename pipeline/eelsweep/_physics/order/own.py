"""The loss to the crossed bodies as if each stood alone, summed for each beam."""

from itertools import product

import numpy as np

from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.crossing.media import OwnLoss
from eelsweep._physics.order.neighbours import Hits
from eelsweep._units import Floats


def _by_particle(problem: Problem, crossed: list[Hits]) -> list[Hits]:
    """Equal particles, wherever they stand in the cell, share their sums."""
    groups: dict[object, list[Hits]] = {}
    for found in crossed:
        groups.setdefault(problem.scatterers[found.body], []).append(found)
    return [
        Hits(group[0].body, *(np.concatenate(parts) for parts in list(zip(*group, strict=True))[1:]))
        for group in groups.values()
    ]


def own_losses(
    problem: Problem, crossed: list[Hits], beams: int, energies: slice, betas: list[float], with_light: bool
) -> OwnLoss:
    """By (energies, speeds, beams), for the whole structure or one cell of an infinite chain."""
    total = OwnLoss(*np.zeros((4, len(problem.band.energies[energies]), len(betas), beams)))
    for found, (speed, beta) in product(_by_particle(problem, crossed), enumerate(betas)):
        own = problem.crossed(found.body, energies, beta).own_loss(found.distances, with_light)
        for name in ("absorbed", "error", "light"):
            np.add.at(
                getattr(total, name)[:, speed].T,
                found.beams,
                problem.structure.grid[0] * getattr(own, name).T,
            )
        np.maximum.at(total.order[:, speed].T, found.beams, own.order.T)
    return total


def bulk_losses(problem: Problem, crossed: list[Hits], beams: int, index: int, beta: float) -> Floats:
    total = np.zeros(beams)
    for found in crossed:
        np.add.at(
            total,
            found.beams,
            problem.crossed(found.body, slice(index, index + 1), beta).bulk(found.distances)[0],
        )
    return problem.structure.grid[0] * total
