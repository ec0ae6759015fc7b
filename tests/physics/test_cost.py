"""A run is refused or admitted by its estimated memory, so the estimate has to cover what is used."""

import math
import tracemalloc

import numpy as np
import pytest

from eelsweep._physics.cost import Work, estimate_cost
from eelsweep._physics.problem import Accuracy
from eelsweep._units import HBAR_C
from tests.physics.build import ALUMINIUM, Round, asked, spectra, structure_of, wire

BALL = Round(50, ALUMINIUM)
RING = np.stack([np.cos(np.arange(900)), np.sin(np.arange(900))], axis=1) * 400
CLOUD = [Round(50, ALUMINIUM, (130 * n, 17 * n**2 % 190, 31 * n % 140)) for n in range(12)]


@pytest.mark.parametrize(
    ("particles", "grid", "order", "beams", "outputs"),
    [
        ([BALL], {"chain": (300, 120)}, 6, [(60, 0)], asked()),
        ([BALL], {"array": (10, 10, 120)}, 4, [(127, 9)], asked()),
        ([BALL], {"array": (4, 4, 120)}, 6, RING, asked()),
        ([BALL], {"chain": (2, 105)}, 50, [(60, 0)], asked()),
        ([BALL], {"chain": (math.inf, 200), "array": (2, 2, 120)}, 10, [(5, 0)], asked()),
        ([BALL], {"chain": (15, 120)}, 6, RING[:20], asked(np.arange(181.0), np.arange(72) * 5.0, True)),
        ([wire(50, ALUMINIUM)], {"array": (12, 12, 120)}, 20, [(5, 0)], asked()),
        (CLOUD, {}, 12, [(0, -70)], asked()),
    ],
)
def test_memory_is_estimated_from_above(particles, grid, order, beams, outputs):
    structure = structure_of(particles, **grid)
    work = Work(structure, 6 / HBAR_C, 1, 1, len(beams), 10.0, Accuracy(order), outputs)
    estimate = estimate_cost(work).memory
    tracemalloc.start()
    try:
        spectra(particles, 6.0, 0.7, beams, order=order, outputs=outputs, **grid)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert estimate / 8 < peak < estimate
