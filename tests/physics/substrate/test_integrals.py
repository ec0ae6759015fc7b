"""Each fast integral against plain quadrature, or against a mirror's image."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eelsweep._physics.light import stokes_parameters
from eelsweep._physics.substrate import path
from eelsweep._physics.substrate.beam import ReflectedBeam
from eelsweep._physics.substrate.farfield import light_of_particles
from eelsweep._physics.substrate.kernels import axial_reflection_kernels, reflection_kernel
from eelsweep._physics.substrate.sommerfeld import reflection_matrices
from eelsweep._physics.substrate.spectrum import reference_scales
from eelsweep._physics.waves.coaxial import coaxial_coefficients, radial_functions
from eelsweep._physics.waves.modes import modes
from eelsweep._physics.waves.translation import Translations, from_kinds
from tests.physics.build import Round
from tests.physics.substrate import plain
from tests.physics.substrate.joined import MIRROR, dense, image_signs, stack_at, system_of

STACKS = {
    "guided and Cherenkov": [(6 + 0.05j, 150)],
    "backward mode": [(-0.6 + 0.02j, 8)],
    "oxide on metal": [(2.1, 4), (-9 + 0.8j, np.inf)],
}
PAIR = [Round(20, 4, (0, 0, 0)), Round(12, 4, (-30, 25, -6))]


@pytest.mark.parametrize("layers", STACKS.values(), ids=STACKS)
def test_reflection_matches_the_real_axis(layers):
    system, stack = system_of(PAIR, 3, (2, 1)), stack_at(layers, 3, face=20)
    k, (to, source) = system.k, system.layout.slices
    scales = np.outer(system.scales[to], system.scales[source])
    expected = plain.reflection(
        stack.permittivity, k * stack.thicknesses, (30 * k, -25 * k), 46 * k, (2, 1), scales
    )
    found = reflection_kernel(system.layout, stack, system.log_scales)[0, 0, 0, to, source]
    assert_allclose(found, expected, atol=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize("layers", STACKS.values(), ids=STACKS)
def test_reflected_and_reversed_beams_match_the_real_axis(layers):
    system, stack = system_of(PAIR[:1], 3, 2), stack_at(layers, 3, face=22)
    k, beta, positions = system.k, 0.7, np.array([[14.0, -9.0]])
    incident, reverse = ReflectedBeam(system.layout, stack, system.log_scales, beta, positions).coefficients()
    given = stack.permittivity, k * stack.thicknesses, beta, -k * positions[0], 22 * k, 2, system.scales
    phase = np.exp(22j * k / beta)
    for found, expected in (
        (incident, plain.reflected_beam(*given) * phase),
        (reverse, plain.work_through_layers(*given) / phase),
    ):
        assert_allclose(found.ravel(), expected, atol=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("particles", "orders", "grid"),
    [
        (PAIR, (14, 5), {}),
        (PAIR, (2, 3), {"chain": (3, 70), "array": (2, 3, 90)}),
        ([Round(5, 4)], (3,), {"array": (5, 1, 4000)}),
        ([Round(5, 4)], (2,), {"chain": (6, 9000)}),
        ([Round(900, 4), Round(3, 4, (400, 0, 897))], (22, 3), {}),
    ],
)
def test_a_mirror_reflects_as_the_images_shine(particles, orders, grid):
    system = system_of(particles, 3, orders, **grid)
    layout, centres = system.layout, system.layout.centres.reshape(-1, 3)
    bodies = np.arange(len(centres)) % len(particles)
    face = max(centre[2] + particles[body].radius for centre, body in zip(centres, bodies, strict=True))

    def block(to, source):
        shift = centres[[to]] - (centres[source] * [1, 1, -1] + [0, 0, 2 * face])
        scales = [system.log_scales[[bodies[each]], : orders[bodies[each]]] for each in (to, source)]
        pair = orders[bodies[to]], orders[bodies[source]]
        return Translations(shift, *pair).blocks(system.k, *scales, False)[0] * image_signs(pair[1])

    kernel = reflection_kernel(layout, stack_at(MIRROR, 3, face), system.log_scales)
    expected = np.block([[block(to, source) for source in range(len(centres))] for to in range(len(centres))])
    assert_allclose(dense(kernel, layout.grid), expected, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize(("radius", "order"), [(1, 100), (2000, 60)])
def test_a_touching_mirror_at_high_order(radius, order):
    system = system_of([Round(radius, 4)], 3, order)
    kernels = axial_reflection_kernels(system.layout, stack_at(MIRROR, 3, radius), system.log_scales)
    radial = radial_functions(np.array([-2 * system.k * radius]), 2 * order, False)
    coefficients = coaxial_coefficients(radial, system.log_scales, system.log_scales)
    for m, kernel in enumerate(kernels):
        first = max(m, 1) - 1
        image = from_kinds(coefficients[:, :, m, first:, first:].swapaxes(1, 2))[0]
        assert_allclose(kernel[0, 0, 0], image * image_signs(order)[modes(order).m == m], atol=1e-9)


def test_a_mirror_between_very_unequal_orders():
    stack, orders, height = stack_at(MIRROR, 3), (100, 2), 0.5
    scales = [reference_scales(height / 2, order)[None] for order in orders]
    found = reflection_matrices(stack, np.array([0.1]), np.array([height]), orders)
    image = Translations(np.array([[0.1, 0, -height]]), *orders).blocks(1.0, *scales, False)
    # Each degree on its own scale: a small body beside a large one magnifies the high ones.
    for degree in (1, 30, 100):
        rows = modes(100).degree == degree
        expected = image[0, rows] * image_signs(2)
        assert_allclose(found[0, rows], expected, atol=1e-8 * np.abs(expected).max())


def test_axial_kernels_are_the_blocks_of_the_whole_one():
    particles = [Round(20, 4, (5, 5, 0)), Round(8, 4, (5, 5, -30)), Round(4, 4, (5, 5, -45))]
    system = system_of(particles, 3, (6, 3, 6), chain=(2, 80))
    stack = stack_at(STACKS["oxide on metal"], 3, face=60)
    whole = reflection_kernel(system.layout, stack, system.log_scales)
    _, m, magnetic = np.concatenate([modes(order) for order in system.layout.orders], axis=1)
    assert not whole[..., m[:, None] != m].any()
    for size, kernel in enumerate(axial_reflection_kernels(system.layout, stack, system.log_scales)):
        signs = (-1.0) ** magnetic[m == size]
        assert_allclose(kernel, whole[..., m == size, :][..., m == size], atol=1e-14)
        assert_allclose(
            kernel * np.outer(signs, signs), whole[..., m == -size, :][..., m == -size], atol=1e-14
        )


@pytest.mark.parametrize("layers", [*STACKS.values(), [(-3, 1)]], ids=[*STACKS, "short plasmon without loss"])
def test_ending_the_path_early_changes_nothing(layers, monkeypatch):
    system, stack = system_of([Round(4, 4)], 3, 4, array=(3, 1, 700)), stack_at(layers, 3, face=4)
    given = system.layout, stack, system.log_scales

    def integrals():
        beam = ReflectedBeam(*given, 0.7, np.array([[100.0, 300.0]]))
        return reflection_kernel(*given)[0, :2], *beam.coefficients()

    windowed = integrals()
    monkeypatch.setattr(path, "_SMOOTH", np.inf)
    for found, expected in zip(windowed, integrals(), strict=True):
        assert_allclose(found, expected, atol=1e-7 * np.abs(expected).max() + 1e-12)


@pytest.mark.parametrize("layers", STACKS.values(), ids=STACKS)
def test_a_map_from_a_table_matches_single_beams(layers):
    system, stack = system_of(PAIR, 3, (10, 3), array=(2, 1, 100)), stack_at(layers, 3, face=20)
    positions = np.random.default_rng(0).normal(size=(1500, 2)) * np.geomspace(300, 10, 1500)[:, None]
    positions[0] = 50, 0
    given = system.layout, stack, system.log_scales, 0.5
    tabled = ReflectedBeam(*given, positions).coefficients(slice(0, None, 100))
    for found, expected in zip(tabled, ReflectedBeam(*given, positions[::100]).coefficients(), strict=True):
        assert (np.abs(found - expected) < 1e-7 * np.abs(expected).max(axis=(0, 1))).all()


@pytest.mark.parametrize(
    "layers", [[(4, 0.3)], [(2.1, 1e4)], [(0.5, np.inf)], [(-20 + 0.3j, 30), (2, 400), (-20 + 0.3j, 30)]]
)
def test_summed_light_matches_a_fine_grid_of_directions(layers):
    system, stack = system_of(PAIR, 3, (2, 1)), stack_at(layers, 3, face=25)
    outgoing = np.random.default_rng(1).normal(size=(1, system.layout.width, 2, 2)) @ [0.03, 0.03j]
    field = light_of_particles(system, stack, outgoing, 0.776, np.array([[30.0, 0.0], [-200.0, 300.0]]))
    phi = np.linspace(0, 2 * np.pi, 32, endpoint=False)

    def ring_means(theta):
        return np.concatenate([stokes_parameters(run).mean(axis=1) for run in field.amplitudes(theta, phi)])

    some = np.linspace(0, np.pi, 21)
    assert_allclose(field.ring_means(some)[..., 0], ring_means(some)[..., 0], rtol=1e-8, atol=1e-20)
    assert_allclose(field.ring_means(some), ring_means(some), rtol=1e-8, atol=1e-16)
    assert np.isnan(field.ring_means(some[:10])).all() == stack.half_space

    # Midpoints that crowd towards the ends, which are where the kinks lie.
    x = (np.arange(1000) + 0.5) / 1000
    edges = np.array([0, 0.4, np.pi / 2, 0.75 * np.pi, np.pi])
    theta = edges[:-1, None] + np.diff(edges)[:, None] * (x - np.sin(2 * np.pi * x) / (2 * np.pi))
    weights = 2 * np.pi * np.sin(theta) * np.diff(edges)[:, None] * (1 - np.cos(2 * np.pi * x)) / len(x)
    parts = np.einsum(
        "zt,ztb->zb", weights, np.nan_to_num(ring_means(theta.ravel())[..., 0]).reshape(4, -1, 2)
    )
    assert_allclose(field.between(0, np.pi), parts.sum(axis=0), rtol=1e-7)
    assert_allclose(field.between(0.4, 0.75 * np.pi), parts[1:3].sum(axis=0), rtol=1e-7)
    assert_allclose(field.between(0, 0.4), parts[0], rtol=1e-7)
