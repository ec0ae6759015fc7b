"""The integrals against closed forms, and each short cut against the plain way."""

import numpy as np
import pytest
from scipy.linalg import eigvals

from eelsweep._bem import stored
from eelsweep._bem.elements import Elements
from eelsweep._bem.interpolation import tabulate
from eelsweep._bem.media import Medium
from eelsweep._bem.mesh import Mesh
from eelsweep._bem.model import Model
from eelsweep._bem.polynomials import square_weights
from eelsweep._bem.projection import Projection
from eelsweep._bem.setup import set_up
from eelsweep._bem.singularities import edge_exponents
from eelsweep._bem.solver import Solver
from eelsweep._bem.spaces import Degrees, Spaces
from eelsweep._bem.static import static_matrices
from eelsweep._fem import cache
from tests.bem.test_surfaces import mesh_of, shape_of

LEVELS = (Degrees(3, 2), Degrees(2, 1))


def overlap(spaces):
    functions = spaces.functions()
    local = functions.charges * square_weights(spaces.points_per_side) @ functions.potentials.T
    return np.kron(np.eye(len(spaces.mesh.elements)), local) @ spaces.potentials.gather.T


@pytest.fixture(scope="module")
def sphere():
    model = Model(mesh_of(shape_of("sphere", radius=20)), LEVELS, 20)
    return model, static_matrices(model.spaces)


def test_a_spheres_dipole_is_a_mode_of_both_layers(sphere):
    """The single layer's eigenvalue is R/3, and the double layer's −1/6."""
    (model, static), spaces = sphere, sphere[0].spaces
    x = model.mesh.elements.at_gauss(spaces.points_per_side).x[0]
    kept = spaces.even_potentials(1, 3)
    load = spaces.potentials.gather @ ((x * spaces.areas()) @ spaces.functions().potentials.T).ravel()
    potential = np.linalg.solve(spaces.potential_mass.toarray()[np.ix_(kept, kept)], load[kept])
    plain = overlap(spaces)[:, kept] @ potential
    np.testing.assert_allclose(
        static.double_layer[1][:, kept] @ potential, -plain / 6, atol=2e-3 * plain.max()
    )
    energy = plain @ np.linalg.solve(static.scalar[1], plain)
    assert energy == pytest.approx((x**2 * spaces.areas()).sum() * 3 / 20, rel=1e-3)


@pytest.mark.parametrize(
    "shape",
    [shape_of("box", size=(40, 30, 1)), shape_of("prism", sides=4, side=20, height=30)],
    ids=["thin", "skewed"],
)
def test_a_closed_surface_fills_half_of_the_view_from_itself(shape):
    spaces = Model(mesh_of(shape), (Degrees(2, 2),), 1).spaces
    constant = spaces.potentials.degree == 1
    found = static_matrices(spaces).double_layer[0] @ constant
    np.testing.assert_allclose(found, -overlap(spaces) @ constant / 2, atol=2e-3)


@pytest.mark.parametrize("width", [20, 22])
def test_mirror_planes_change_nothing(width):
    reduced = mesh_of(shape_of("ellipsoid", semi_axes=(20, width, 18), position={"x": 3, "z": 5}))
    coefficients = reduced.whole.coefficients.copy()
    coefficients[:, reduced.handedness < 0] = coefficients[:, reduced.handedness < 0].mT
    whole = Mesh(Elements(coefficients), np.tile(reduced.interface, 8), reduced.media, 0, reduced.centre)
    beams, found = np.array([(9.0, 4), (-3, -4), (-19, 9), (60, -2), (7, -11)]), []
    for mesh in (reduced, whole):
        model = Model(mesh, LEVELS, 18)
        setup = set_up(model, 0.015 * np.sqrt([[1, -2 + 0.3j]]), beams, 1e-4, far_field=True)
        result = next(Solver(setup, beams, far_field=True).solve(0, [0.025]))
        light = next(result.far_field.amplitudes(np.array([0.7, 2.0]), np.array([0.3, 4.0])))
        found.append((result.loss.imag, result.light, light))
    assert reduced.planes == 7 and reduced.diagonal == (width == 20)
    for one, other in zip(*found, strict=True):
        np.testing.assert_allclose(one, other, atol=2e-5 * np.abs(one).max())


def test_a_projection_inverts_the_mass_matrix():
    mesh = mesh_of(shape_of("box", size=(40, 30, 20), edge_radius=3))
    spared = np.random.default_rng(0).integers(0, 3, (len(mesh.elements), 2))
    spaces = Spaces(mesh, 4, spared)
    chosen = spaces.magnetic(5, Degrees(3, 2))
    values = np.random.default_rng(1).random((chosen.sum(), 4)).view(complex)
    moments = spaces.current_mass[:, chosen] @ values
    np.testing.assert_allclose(
        Projection(spaces.currents, spaces.current_mass, chosen)(moments), values, atol=1e-9
    )
    assert abs(spaces.divergence @ spaces.curl).max() == 0


@pytest.mark.parametrize("medium", [0, 1])
def test_a_table_gives_the_matrices_between_its_nodes(sphere, medium):
    model, static = sphere
    energies = np.linspace(1.5, 5, 30)
    wavenumbers = energies / 197 * (np.sqrt(4 - 81 / (energies**2 + 0.1j * energies)) if medium else 1 + 0j)
    plain = Medium(model, static, medium, wavenumbers)
    table = tabulate(plain, 4e-4)
    assert len(table.terms) < 10
    for energy in (3, 11, 25):
        for found, exact in zip(table.responses(energy), plain.responses(energy), strict=True):
            assert np.abs(eigvals(found[0].form, exact[0].form) - 1).max() < 1e-4


def test_the_cache_keeps_the_newest_meshes_that_fit(tmp_path, monkeypatch):
    monkeypatch.setenv("EELSWEEP_CACHE", str(tmp_path))
    cache.save("another kind", {"values": np.zeros(10**6)})
    models = [Model(mesh_of(shape_of("sphere", radius=radius)), LEVELS, radius) for radius in (10, 11, 12)]
    stored.static_of(models[0])
    one = (cache.folder() / f"{stored.key_of(models[0])}.npz").stat().st_size
    monkeypatch.setattr(stored, "_MOST_BYTES", 2.5 * one)
    for model in models[1:]:
        stored.static_of(model)
    assert [stored.is_stored(model) for model in models] == [False, True, True]
    assert cache.holds("another kind")


def test_no_table_spans_a_resonance_of_the_closed_body(sphere):
    model, static = sphere
    assert tabulate(Medium(model, static, 1, np.linspace(0.05, 0.2, 40) + 1e-4j), 4e-4) is None


def test_a_right_angle_has_no_exponent_between_minus_3_and_minus_a_third():
    inside = np.array([-3.1, -2.9, -0.35, -0.3, 1e9, 1])
    found = edge_exponents(inside + 0j, np.ones(6, complex), np.full(6, 0.5))
    assert (found == 0).tolist() == [False, True, True, False, False, False]
    assert found[4] == pytest.approx(2 / 3, abs=1e-3)  # a conductor's
