"""The short cuts against the plain ways, which ``test_against_plain`` compares with treams."""

import math
import weakref
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special
from scipy.optimize import brentq

from eelsweep._physics import probabilities, solvers
from eelsweep._physics.coupling.layout import layout_of
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.crossing import media
from eelsweep._physics.crossing.body import CrossedBody
from eelsweep._physics.crossing.sphere import sphere_loss
from eelsweep._physics.order import point
from eelsweep._physics.problem import Band, Cost
from eelsweep._physics.solvers import Algorithm, KeptSolvers, algorithms_for, direct, krylov
from eelsweep._physics.solvers.base import Stalled
from eelsweep._physics.solvers.convolution import convolution, dense
from eelsweep._physics.solvers.krylov import iterate
from eelsweep._units import HBAR_C
from tests.physics import reference
from tests.physics.build import ALUMINIUM, SILVER, Round, spectra, structure_of, wire
from tests.physics.test_against_plain import with_each_algorithm

SEEDS = st.integers(0, 2**32 - 1)


def random_spheres(rng, places):
    materials = [ALUMINIUM, SILVER, 12 + 0.1j, 2.2]
    return [Round(rng.choice([8, 22, 30]), materials[rng.integers(4)], tuple(place)) for place in places]


def random_structure(rng, kind):
    count, direction = rng.integers(2, 5), rng.normal(size=3)
    if kind in ("pair", "line"):
        along = rng.permutation(np.cumsum(rng.uniform(61, 90, 2 if kind == "pair" else count)))
        return random_spheres(rng, np.outer(along, direction / np.linalg.norm(direction))), {}
    corners = 70.0 * rng.permutation(np.indices((2, 2, 2)).reshape(3, -1).T) + rng.uniform(-2, 2, (8, 3))
    if kind == "cloud":
        return random_spheres(rng, corners[: count + 2]), {}
    return random_spheres(rng, [(0, 0, 5), (66, 9, 5)][: count % 2 + 1]), {"array": (2, 3, 135)}


@pytest.mark.parametrize("kind", ["pair", "line", "cloud", "plane"])
@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=SEEDS)
def test_every_solver_inverts_the_dense_matrix_at_unequal_orders(kind, seed):
    rng = np.random.default_rng(seed)
    spheres, grid = random_structure(rng, kind)
    band = Band(rng.uniform(1.5, 7, 1))
    layout = layout_of(structure_of(spheres, **grid), tuple(rng.integers(1, 6, len(spheres)).tolist()))
    system = SphericalSystem(layout, [each.scatterer(band) for each in spheres], band, 0, 0.6, False)
    waves = rng.normal(size=(layout.sites, layout.width, rng.choice([1, 3, 30]), 2)) @ [1, 1j]
    flat = waves.reshape(layout.unknowns, -1)
    matrix = np.eye(layout.unknowns) - dense(system.tmatrix.append_to(system.kernel(False)))
    felt, radiated = np.linalg.solve(matrix, flat), dense(system.kernel(True)) @ flat
    algorithms = algorithms_for(layout, system, waves.shape[-1], False)
    expected = {"pair": "pair", "line": "axial", "cloud": "pairwise", "plane": "planar"}[kind]
    assert expected in [algorithm.name for algorithm in algorithms]
    for algorithm in algorithms:
        solver = algorithm.start(system, 2000)
        for found, right in ((solver.solve(waves), felt), (solver.radiate(waves), radiated)):
            assert np.abs(found.reshape(flat.shape) - right).max() < 1e-9 * np.abs(right).max(), (
                algorithm.name
            )


def line_of(ball, degree, low, high):
    """The energy of a lossless sphere's magnetic resonance, between two values of n·k·R."""

    def detuning(energy):
        return (1 / ball.scatterer(Band(np.array([energy]))).coefficients(degree).tmatrix[0, -1, 1]).imag

    line = brentq(detuning, low * HBAR_C / 400, high * HBAR_C / 400)
    assert abs(detuning(line)) < 1e-7
    return line


def packed(rng, kind, radius, gap):
    """Places that each lie ``gap`` from an earlier one, and a grid."""
    if kind == "plane":
        return [(0, 0, 0)], {"array": (3, 2, 2 * radius + gap)}
    places, axis = [np.zeros(3)], rng.normal(size=3)
    while len(places) < {"pair": 2, "line": 3, "cloud": 5}[kind]:
        direction = rng.normal(size=3) if kind == "cloud" else axis
        place = places[-1] + (2 * radius + gap) * direction / np.linalg.norm(direction)
        if np.linalg.norm(place - places, axis=1).min() > 2 * radius:
            places.append(place)
    return [tuple(place) for place in places], {}


@pytest.mark.parametrize("kind", ["pair", "line", "cloud", "plane"])
@pytest.mark.parametrize("hardship", ["on a line", "lossless plasmon", "silver"])
@settings(max_examples=3, deadline=None, derandomize=True)
@given(seed=SEEDS)
def test_resonant_spheres_that_nearly_touch_against_treams(kind, hardship, seed):
    rng = np.random.default_rng(seed)
    radius, material, energy = {
        "on a line": (100, 16.0, line_of(Round(100, 16.0), 3, 5, 5.75)),
        "lossless plasmon": (20, rng.uniform(-3, -1.2), 3.0),
        "silver": (20, SILVER, rng.uniform(3.2, 3.8)),
    }[hardship]
    places, grid = packed(rng, kind, radius, radius * 10 ** rng.uniform(-4, -2))
    spheres = [Round(radius, material, place) for place in places]
    centres = structure_of(spheres, **grid).centres().reshape(-1, 3)
    beam = centres[centres[:, 0].argmax(), :2] + (1.1 * radius, 3)
    expected = reference.finite(spheres, energy, 0.6, beam, 3, **grid)
    with pytest.MonkeyPatch.context() as patch:
        results = with_each_algorithm(patch, lambda: spectra(spheres, energy, 0.6, beam, order=3, **grid))
    for algorithm, found in results.items():
        assert_allclose([found.eels.item(), found.cl.item()], expected, rtol=1e-9, err_msg=algorithm)


@pytest.mark.parametrize("grid", [(70, 1, 1), (1, 40, 3), (2, 3, 36), (5, 4, 3)])
def test_convolutions_along_long_and_short_axes(grid):
    rng = np.random.default_rng(0)
    kernel = rng.normal(size=(*(2 * n - 1 for n in grid), 2, 2, 2)) @ [1, 1j]
    waves = rng.normal(size=(math.prod(grid), 2, 3, 2)) @ [1, 1j]
    expected = dense(kernel) @ waves.reshape(-1, 3)
    assert_allclose(convolution(kernel)(waves).reshape(-1, 3), expected, atol=1e-12)


@pytest.mark.parametrize("grid", [{}, {"array": (2, 2, 140)}, {"chain": (2, 90)}])
def test_a_map_in_runs_of_a_few_beams(grid, monkeypatch):
    spheres = [Round(30, SILVER, (-25, 0, 0)), Round(20, 12 + 0.1j, (30, 5, 10))]
    beams = np.random.default_rng(0).uniform(-1, 1, (30, 2)) * (110, 90 if "array" in grid else 25)

    def compute():
        return spectra(spheres, 3.4, 0.6, beams, order=2, tolerance=0.02, **grid)

    at_once = compute()
    monkeypatch.setattr(probabilities, "_CACHED", 0)
    monkeypatch.setattr(probabilities, "_LEAST_COLUMNS", 2)
    in_runs = compute()
    for name in ("eels", "cl", "error"):
        assert_allclose(getattr(in_runs, name), getattr(at_once, name), rtol=1e-10, err_msg=name)


@pytest.mark.parametrize("order", [3, None])
@pytest.mark.parametrize(
    ("particles", "scene"),
    [
        ([Round(30, SILVER)], {"array": (2, 2, 90)}),
        ([Round(30, SILVER), Round(20, 12 + 0.1j, (0, 70, 9))], {"chain": (math.inf, 110)}),
        ([wire(30, SILVER)], {"array": (2, 2, 90)}),
    ],
)
def test_beams_inside_and_outside_share_factorisations_and_nothing_else(particles, scene, order, monkeypatch):
    middle = 45 if "array" in scene else 0
    beams = np.array([(10, 3), (40, 0), (-5, 12), (0, -43)]) + middle
    made, factorise = [], direct.Factorised.__init__
    monkeypatch.setattr(direct.Factorised, "__init__", lambda *both: made.append(factorise(*both)))
    monkeypatch.setattr(solvers, "choose", lambda each, _: (next(a for a in each if not a.iterations), None))

    def compute(positions):
        made.clear()
        found = spectra(particles, [3.0, 3.4], [0.5, 0.7], positions, order=order, tolerance=0.02, **scene)
        return found, len(made)

    (together, shared), apart = compute(beams), [compute(beams[first::2]) for first in (0, 1)]
    assert shared < apart[0][1] + apart[1][1]
    for (first, (alone, _)), name in product(enumerate(apart), ("eels", "cl", "error", "lmax_used")):
        assert_allclose(
            getattr(together, name)[..., first::2], getattr(alone, name), rtol=1e-12, err_msg=name
        )


def test_a_large_solver_is_let_go_before_the_next_is_made():
    class Made:
        pass

    kept, systems = KeptSolvers(), [SimpleNamespace(variant=None, layout=order) for order in range(3)]

    def start(system, memory):
        return kept.start(Algorithm("dense", Cost(1, memory), lambda *_: Made()), system, 0, False)

    small, large = start(systems[0], 1e6), weakref.ref(start(systems[1], 1e9))
    assert start(systems[1], 1e9) is large()
    start(systems[2], 1e9)
    assert large() is None and start(systems[0], 1e6) is small


@settings(max_examples=10, deadline=None, derandomize=True)
@given(seed=SEEDS)
def test_the_forms_of_spheres_from_intensities_alone(seed):
    rng, band = np.random.default_rng(seed), Band(np.array([3.3]))
    spheres, grid = random_structure(rng, "plane")
    layout = layout_of(structure_of(spheres, **grid), tuple(rng.integers(1, 6, len(spheres)).tolist()))
    system = SphericalSystem(layout, [each.scatterer(band) for each in spheres], band, 0, 0.6, False)
    incident, felt = rng.normal(size=(2, layout.sites, layout.width, 5, 2)) @ [1, 1j]
    waves = system, incident, felt, system.tmatrix @ felt
    plain = probabilities.forms_of(*waves, lambda left, right: (left.conj() * right).sum(axis=(0, 1)))
    assert_allclose(probabilities.forms_of(*waves, probabilities.paired), plain, rtol=1e-11)


def test_a_real_field_in_real_numbers():
    x, m = np.geomspace(1e-6, 900, 40), np.arange(61)[:, None]
    for real, general in (
        (media.growing_wave, media.regular_wave),
        (media.decaying_wave, media.outgoing_wave),
    ):
        found, expected = real(x, 60), general(1j * x, 0, 60)
        assert_allclose(found.ratios, expected.ratios, rtol=1e-12)
        assert_allclose(found.over(real(1.1 * x, 60)), expected.over(general(1.1j * x, 0, 60)), rtol=1e-11)
    x = x[20:]
    assert_allclose(
        media.decaying_wave(x, 60).ratios, x * special.kve(m + 1, x) / special.kve(m, x), rtol=1e-11
    )


def test_a_crossed_sphere_at_many_energies_at_once():
    """They need different orders for different beams, and are still computed together."""
    band, distances = Band(np.linspace(5.5, 9, 6)), 50 * np.sin(np.linspace(0.05, 1.55, 12))
    every = media.media_of(Round(50, ALUMINIUM).scatterer(band), slice(None), 0.7, 20.0)
    together = sphere_loss(every, distances, 3e-4)
    assert len(np.unique(together.order, axis=0)) > 2
    for row in range(6):
        assert_allclose(together.at(row), sphere_loss(every.at([row]), distances, 3e-4).at(0), rtol=1e-8)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(seed=SEEDS)
def test_a_table_of_the_absorption_alone_is_within_its_error(seed):
    rng = np.random.default_rng(seed)
    radius, material = rng.uniform(15, 70), [ALUMINIUM, SILVER, 12 + 0.5j][rng.integers(3)]
    sphere = Round(radius, material).scatterer(Band(rng.uniform(2, 9, 1)))
    body = CrossedBody(sphere, slice(None), rng.uniform(0.5, 0.75), 20.0, 4e-4, tabulate=True)
    distances = radius * rng.uniform(0, 0.98, 6)
    found = body.own_loss(distances, with_light=False)
    right = replace(body, tolerance=2e-5, tabulate=False).own_loss(distances)
    assert (np.abs(found.absorbed - right.absorbed) <= found.error + right.error).all()
    assert_allclose(found.absorbed + right.light, right.absorbed + right.light, rtol=4e-4)


def test_a_narrow_gap_at_a_high_order(monkeypatch):
    spheres = [Round(30, SILVER), Round(20, SILVER, (30.3, 0, 40.4))]
    results = with_each_algorithm(monkeypatch, lambda: spectra(spheres, 3.3, 0.55, (20, 38), order=40))
    for name in ("eels", "cl"):
        assert_allclose(getattr(results["pair"], name), getattr(results["axial"], name), rtol=1e-11)


def test_a_pair_on_a_line_of_a_lossless_sphere_keeps_its_digits(monkeypatch):
    ball = Round(100, 16.0)
    line = line_of(ball, 10, 13, 14)  # a little below the first zero of j₉, at 13.9
    spheres = [Round(100, 16.0, (0, 0, 300)), ball]
    results = with_each_algorithm(monkeypatch, lambda: spectra(spheres, line, 0.7, (110, 0), order=11))
    assert_allclose(results["pair"].eels, results["axial"].eels, rtol=1e-11)


@pytest.mark.parametrize("beams", [[(60, 0), (-20, 25)], [(45, 0)], [(900, 0)]])
@settings(max_examples=15, deadline=None, derandomize=True)
@given(seed=SEEDS, order=st.sampled_from([None, 1, 3, 6]))
def test_a_chain_at_many_energies_at_once(seed, order, beams):
    rng = np.random.default_rng(seed)
    spheres = random_spheres(rng, [(4, -7, 20), (4, -7, -70)][: rng.integers(1, 3)])
    pitch, betas = rng.uniform(200, 900), [0.3, 0.7]
    anomaly = math.tau * HBAR_C / (pitch * (1 / 0.7 - 1))
    grazing = anomaly * (1 + np.array([-1e-3, -1e-7, 1e-7, 1e-10]))  # the order is closed, then open
    energies = np.append(rng.uniform(0.5, 7, 2 if order is None else 31), grazing)

    def compute():
        return spectra(spheres, energies, betas, beams, order=order, chain=(math.inf, pitch))

    together = compute()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(point, "energies_at_once", lambda *_: 0)
        apart = compute()
    for name in ("eels", "cl", "lmax_used", "reason"):
        assert_allclose(getattr(together, name), getattr(apart, name), rtol=1e-10, err_msg=name)
    assert_allclose(together.error, apart.error, rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize("material", [SILVER, ALUMINIUM, 12.0, 2 + 1e-6j])
@pytest.mark.parametrize("radius", [0.3, 3, 15, 80])
def test_light_as_loss_less_absorption_keeps_its_digits(material, radius, monkeypatch):
    spheres = [Round(radius, material, tuple(radius * np.array(at))) for at in ((0, 0, 0), (2.1, 0, 0.3))]
    beams = radius * np.array([(0.4, 0.3), (1, 0.7), (-1.05, 0), (0, 9)])

    def compute():
        return spectra(spheres, [1.0, 3.5, 4.0], [0.1, 0.7], beams, order=8).cl

    by_balance = compute()
    monkeypatch.setattr(probabilities, "_BRIGHT", math.inf)
    assert_allclose(by_balance, compute(), rtol=1e-11)


@pytest.mark.parametrize("grid", [{"array": (3, 2, 45)}, {"chain": (5, 45)}])
@pytest.mark.parametrize("material", [SILVER, 12.0, 2 + 1e-6j])
def test_the_residual_of_an_iteration_does_not_enter_the_light(material, grid, monkeypatch):
    monkeypatch.setattr(krylov, "RESIDUAL", 1e-4)

    def compute():
        return spectra([Round(20, material)], [1.0, 3.5, 9.0], 0.7, (23, 1), order=3, **grid).cl

    by_balance = with_each_algorithm(monkeypatch, compute)
    monkeypatch.setattr(probabilities, "_BRIGHT", math.inf)
    for algorithm, expected in with_each_algorithm(monkeypatch, compute).items():
        assert_allclose(by_balance[algorithm], expected, rtol=1e-11, err_msg=algorithm)


def test_an_iteration_restarts_and_owns_up_to_its_residual():
    rng = np.random.default_rng(0)
    coupling = rng.normal(size=(400, 400, 2)) @ [1, 1j] * 0.95 / math.sqrt(800)
    incident = rng.normal(size=(1, 400, 3)) * [1, 1e-200, 0] + 0j
    expected = np.linalg.solve(np.eye(400) - coupling, incident)
    found = iterate(lambda field: coupling @ field, lambda field: field, incident, 2000)
    assert (np.abs(found - expected) <= 1e-9 * np.abs(expected).max(axis=1)).all()
    with pytest.raises(Stalled) as stalled:
        iterate(lambda field: coupling @ field, lambda field: field, incident[..., :1], 20)
    left = incident[..., :1] - stalled.value.field + coupling @ stalled.value.field
    peak = np.abs(coupling @ incident[..., :1]).max()
    assert stalled.value.residual == pytest.approx(np.linalg.norm(left) / peak)
