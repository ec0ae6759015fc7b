"""Every solver against dense matrices from treams."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eelsweep._physics import probabilities, solvers
from eelsweep._physics.order import point
from eelsweep._physics.waves.modes import modes
from tests.physics import reference
from tests.physics.build import ALUMINIUM, SILVER, Given, Round, random_tmatrix, spectra, wire

BALL = Round(50, ALUMINIUM)
LUMP = random_tmatrix(3, seed=1)
SPINDLE = random_tmatrix(3, seed=2, keep=lambda to, source: to == source)
BRICK = random_tmatrix(3, seed=3, keep=lambda to, source: (to - source) % 2 == 0)
_ODD_IN_Z = np.sum(modes(3), axis=0) % 2
SLAB = random_tmatrix(3, seed=4, keep=lambda *_: _ODD_IN_Z[:, None] == _ODD_IN_Z)
MIXED = [
    Round(30, 9 + 1j, (5, -70, 20)),
    Round((20, 35), (2.1, SILVER), (-20, 15, -30)),
    Round(25, 12, (70, 30, 0)),
]

# particles, grid, beam, and the algorithms that must be on offer
SCENES = {
    "turned lump": ([Given(LUMP, 40, 3, (5, 0, 9), (20, 50, 70))], {}, (30, 60), {"uncoupled"}),
    "array, centred beam": (
        [BALL],
        {"array": (2, 2, 120)},
        (0, 0),
        {"symmetric", "planar", "Toeplitz", "pairwise"},
    ),
    "array, any beam": (
        [BALL],
        {"array": (3, 2, 120)},
        (57, 9),
        {"symmetric", "planar", "Toeplitz", "pairwise"},
    ),
    "chain": ([BALL], {"chain": (4, 130)}, (40, 50), {"axial", "stacked", "axial Toeplitz"}),
    "row": ([BALL], {"array": (3, 1, 110)}, (30, 65), {"axial", "stacked", "axial Toeplitz"}),
    "slanted dimer": (MIXED[:2], {}, (60, 0), {"axial", "stacked", "pair"}),
    "cluster": (MIXED, {}, (30, -20), {"dense", "pairwise"}),
    "chain of pairs": (MIXED[:2], {"chain": (2, 150)}, (60, 0), {"dense", "Toeplitz", "pairwise"}),
    "block": (
        [BALL],
        {"chain": (2, 105), "array": (1, 2, 140)},
        (0, 0),
        {"symmetric", "Toeplitz", "pairwise"},
    ),
    "chain of lumps": (
        [Given(LUMP, 40, 3)],
        {"chain": (3, 100)},
        (50, 10),
        {"dense", "Toeplitz", "pairwise"},
    ),
    "chain of spindles": (
        [Given(SPINDLE, 40, 3)],
        {"chain": (3, 100)},
        (50, 10),
        {"axial", "axial Toeplitz"},
    ),
    "array of bricks": (
        [Given(BRICK, 40, 3)],
        {"array": (2, 2, 100)},
        (0, 0),
        {"symmetric", "Toeplitz", "pairwise"},
    ),
    "array of pairs in a plane": (
        [Round(30, 9 + 1j, (5, -20, 7)), Given(SLAB, 25, 3, (-10, 38, 7))],
        {"array": (2, 2, 130)},
        (0, 3),
        {"symmetric", "planar", "Toeplitz", "pairwise"},
    ),
    "triangle": (
        [
            Round(30, ALUMINIUM, (50 * math.cos(turn), 50 * math.sin(turn), 0))
            for turn in np.arange(3) * math.tau / 3
        ],
        {},
        (0, 0),
        {"symmetric", "pairwise"},
    ),
}


def with_each_algorithm(monkeypatch, compute):
    """The result by each algorithm that suits the problem, by name."""
    results, offered = {}, []

    def next_untried(algorithms, memory):
        offered[:] = algorithms
        return next(algorithm for algorithm in algorithms if algorithm.name not in results), None

    monkeypatch.setattr(solvers, "choose", next_untried)
    while not offered or len(results) < len(offered):
        result = compute()
        results[offered[len(results)].name] = result
    return results


@pytest.mark.parametrize("quadrature_seconds", [-1, math.inf], ids=["by directions", "by translations"])
@pytest.mark.parametrize("name", SCENES)
def test_finite_structures(name, quadrature_seconds, monkeypatch):
    monkeypatch.setattr(probabilities, "seconds_for_all_directions", lambda *_: quadrature_seconds)
    particles, grid, beam, algorithms = SCENES[name]
    expected = reference.finite(particles, 3.4, 0.6, beam, 3, **grid)
    results = with_each_algorithm(monkeypatch, lambda: spectra(particles, 3.4, 0.6, beam, order=3, **grid))
    assert set(results) == algorithms
    for algorithm, found in results.items():
        assert_allclose([found.eels.item(), found.cl.item()], expected, rtol=1e-9, err_msg=algorithm)


@pytest.mark.parametrize(
    ("particles", "array", "beam"),
    [
        ([BALL], (1, 1, 0), (40, 50)),
        (MIXED[:2], (1, 1, 0), (60, 0)),
        ([BALL], (2, 2, 120), (0, 0)),
        ([Given(LUMP, 40, 3)], (1, 1, 0), (50, 10)),
    ],
)
@pytest.mark.parametrize(("energy", "beta", "pitch"), [(3.4, 0.6, 170), (1.5, 0.7, 150), (3.0, 0.2, 260)])
def test_infinite_chains(particles, array, beam, energy, beta, pitch, monkeypatch):
    grid = {"chain": (math.inf, pitch), "array": array}
    expected = reference.periodic_eels(particles, energy, beta, beam, 2, **grid)
    results = {"default": spectra(particles, energy, beta, beam, order=2, **grid)}
    monkeypatch.setattr(point, "energies_at_once", lambda *_: 0)
    results |= with_each_algorithm(
        monkeypatch, lambda: spectra(particles, energy, beta, beam, order=2, **grid)
    )
    for algorithm, found in results.items():
        assert_allclose(found.eels.item(), expected, rtol=1e-7, err_msg=algorithm)


@pytest.mark.parametrize(
    ("wires", "grid", "beam"),
    [
        ([wire(50, SILVER)], {}, (0, 60)),
        ([wire((20, 35, 50), (4 + 0.1j, SILVER, 2.2), (5, 5, 0))], {}, (-50, 40)),
        ([wire(30, SILVER, (-35, 0, 0)), wire((10, 20), (SILVER, 12 + 1j), (20, 15, 0))], {}, (5, -30)),
        ([wire(30, ALUMINIUM)], {"array": (3, 2, 70)}, (33, 2)),
    ],
)
def test_wires(wires, grid, beam, monkeypatch):
    expected = reference.wires_eels(wires, 3.4, 0.6, beam, 5, **grid)
    if len(wires) == 1 and not grid:
        results = {"series": spectra(wires, 3.4, 0.6, beam, order=5)}
    else:
        results = with_each_algorithm(monkeypatch, lambda: spectra(wires, 3.4, 0.6, beam, order=5, **grid))
    for algorithm, found in results.items():
        assert_allclose(found.eels.item(), expected, rtol=1e-9, err_msg=algorithm)
        assert found.cl.item() == 0


@pytest.mark.parametrize("grid", [{"array": (2, 1, 120)}, {"chain": (3, 120)}, {"chain": (math.inf, 300)}])
def test_a_map_and_many_speeds_give_what_single_beams_give(grid):
    turns = np.linspace(0, 6, 40)
    positions = np.stack([np.cos(turns), np.sin(turns)], axis=1) * (115 + 10 * turns[:, None])
    together = spectra([BALL], [3.0, 6.0], [0.4, 0.7], positions, order=4, **grid)
    for beam in (0, 17, 39):
        alone = spectra([BALL], 6.0, 0.7, positions[beam], order=4, **grid)
        assert_allclose(together.eels[1, 1, beam], alone.eels.item(), rtol=1e-10)
        assert_allclose(together.cl[1, 1, beam], alone.cl.item(), rtol=1e-10)
