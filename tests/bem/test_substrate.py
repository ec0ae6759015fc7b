"""The mesh on layers, against T-matrices, finite elements, images and conservation of energy."""

import numpy as np
import pytest

import eelsweep
from tests.bem.scenes import true_errors
from tests.bem.test_sweeps import CUBE, METAL, SPHERE, run

FILM = {"material": {"epsilon": 4 + 0.02j}, "thickness": 30}
GLASS = SPHERE | {"material": {"epsilon": 6 + 0.5j}}
OXIDE = {"epsilon": 3, "lorentz": [{"strength": 6.8, "energy": 0.049, "damping": 0.003}]}
COATED = {
    "shape": "sphere",
    "layers": [{"radius": 14, "material": METAL}, {"radius": 20, "material": {"epsilon": 3}}],
}


def test_all_outputs_of_a_sphere_on_a_film_agree_with_tmatrices():
    sweep = {
        "energy": 2.8,
        "host": 1.3,
        "beam": {"voltage": [60, 200], "x": [-9, 14, 70], "y": [-22, 3]},
        "particle": SPHERE | {"position": {"x": 4, "y": -2, "z": 30}},
        "substrate": FILM | {"gap": 3},
        "outputs": {
            "bulk": True,
            "background": True,
            "angular": {"theta": [30, 120], "phi": [20, 200], "stokes": True},
            "collection": {"theta_min": 100},
        },
    }
    found, exact = run(sweep, method="mesh"), run(sweep)
    assert (found.attrs["method"], exact.attrs["method"]) == ("mesh", "tmatrix")
    assert (found.status == 1).all()
    for name in ("eels", "cl", "eels_bulk", "eels_background", "cl_background", "cl_collected", "cl_angular"):
        np.testing.assert_allclose(found[name], exact[name], rtol=3e-3, err_msg=name)
    assert (abs(found.cl_stokes - exact.cl_stokes) < 3e-3 * exact.cl_angular).all()


@pytest.mark.parametrize(
    "keys",
    [
        pytest.param({"substrate": FILM | {"thickness": 1}}, id="thin"),
        pytest.param({"substrate": FILM | {"thickness": 1000}}, id="thick"),
        pytest.param({"substrate": {"material": {"epsilon": 12 + 0.1j}}}, id="half-space"),
        pytest.param({"substrate": {"layers": [FILM | {"thickness": 3}, {"material": METAL}]}}, id="mirror"),
        pytest.param({"beam": {"voltage": 200, "impact": [300, 1200]}}, id="far"),
        pytest.param({"particle": COATED}, id="coated"),
        pytest.param({"particle": GLASS | {"rotation": {"beta": 20, "alpha": 10}}}, id="no-mirror-plane"),
        pytest.param(
            {"array": {"size_x": 2, "size_y": 1, "pitch": 50}, "beam": {"voltage": 200, "impact": [0, 33]}},
            id="pair",
        ),
        pytest.param({"chain": {"length": 2, "pitch": 50}}, id="chain"),
        pytest.param(
            {"energy": 0.075, "particle": SPHERE | {"material": OXIDE}, "substrate": FILM | {"gap": 2}},
            id="phonons",
        ),
    ],
)
def test_spheres_on_layers_agree_with_tmatrices(keys):
    sweep = {"energy": 2.7, "particle": GLASS, "substrate": FILM, "outputs": {"bulk": True}} | keys
    found = run(sweep, method="mesh")
    assert (found.status == 1).all()
    assert true_errors(found, run(sweep)).max() < 5e-3


def test_a_plasmon_is_followed_into_the_point_of_contact():
    """Rings as for a flat contact left the light 13% off."""
    sweep = {"energy": 3.5, "particle": SPHERE, "beam": {"voltage": 200, "impact": [15, 26]}}
    sweep |= {"substrate": {"material": {"epsilon": 7 + 0.4j}, "thickness": 5}, "outputs": {"bulk": True}}
    assert true_errors(run(sweep, method="mesh"), run(sweep)).max() < 0.01


@pytest.mark.parametrize("layer", [{"material": {"epsilon": 1}, "thickness": 20}, FILM | {"thickness": 0}])
def test_a_layer_that_is_none_changes_nothing(layer):
    sweep = {"energy": 3, "particle": SPHERE, "method": "mesh"}
    found, free = run(sweep, substrate=layer), run(sweep)
    np.testing.assert_allclose(found[["eels", "cl"]].to_array(), free[["eels", "cl"]].to_array(), rtol=1e-3)


def test_a_body_of_the_host_leaves_the_bare_layers():
    sweep = {"energy": 3, "substrate": FILM, "method": "mesh"}
    found, bare = run(sweep, particle=CUBE | {"material": {"epsilon": 1}}, tolerance=0.05), run(sweep)
    np.testing.assert_allclose(found[["eels", "cl"]].to_array(), bare[["eels", "cl"]].to_array(), rtol=3e-3)


def test_a_lossless_box_on_a_mirror_radiates_what_it_adds_to_the_loss():
    """A perfect mirror guides nothing, and its own loss is its transition radiation."""
    sweep = {"energy": 3, "particle": CUBE | {"material": {"epsilon": 6}}, "outputs": {"background": True}}
    found = run(sweep, substrate={"material": {"epsilon": -1e8}}, tolerance=0.05)
    np.testing.assert_allclose(found.eels, found.cl - found.cl_background, rtol=0.01)


def test_a_rounded_disk_over_a_film_agrees_with_axisymmetric_finite_elements():
    """Those were of degree 5 in each azimuthal order, and good to 1e-3."""
    disk = {"shape": "cylinder", "radius": 50, "height": 20, "edge_radius": 5, "material": METAL}
    sweep = {"energy": 2.3, "beam": {"voltage": 200, "impact": [20, 58]}, "particle": disk}
    found = run(sweep, substrate=FILM | {"gap": 1})
    np.testing.assert_allclose(found.eels[0], [1.0518e-3, 1.5327e-3], rtol=0.01)


def test_a_sharp_disk_that_touches_agrees_with_them_too():
    disk = {"shape": "cylinder", "radius": 50, "height": 20, "material": METAL}
    sweep = {"energy": 2, "beam": {"voltage": 200, "impact": [25, 60]}, "particle": disk, "substrate": FILM}
    found = run(sweep, tolerance=0.05)
    assert (
        abs(found.eels[0] / [2.3670e-3, 3.2421e-3] - 1) < found.error[0]
    ).all() and found.error.max() < 0.1


def test_tables_follow_a_dispersive_layer():
    layer = {"epsilon": 3, "lorentz": [{"strength": 1, "energy": 5, "damping": 0.3}]}
    sweep = {"particle": GLASS, "substrate": {"material": layer, "thickness": 20, "gap": 5}, "method": "mesh"}
    sweep |= {"tolerance": 0.05, "outputs": {"angular": {"theta": 140, "phi": 30}}}
    found = run(sweep, energy={"start": 2, "stop": 3.5, "num": 31})
    plain = run(sweep, energy=found.energy.values[[0, 7, 22, 30]].tolist())
    for name in ("eels", "cl", "cl_angular"):
        np.testing.assert_allclose(found[name][[0, 7, 22, 30]], plain[name], rtol=1e-3)


def test_auto_takes_the_mesh_for_a_body_that_lies_on_layers():
    sweep = {"energy": 1, "beam": {"voltage": 200, "impact": 60}, "particle": CUBE, "substrate": FILM}
    assert "takes the mesh" in str(eelsweep.plan(sweep))
    with pytest.raises(eelsweep.InputError, match="method: mesh"):
        eelsweep.plan(sweep | {"method": "tmatrix"})


def test_a_mesh_that_cannot_fit_is_named_as_the_reason():
    sweep = {"energy": 1, "beam": {"voltage": 200, "impact": 60}, "particle": CUBE, "substrate": FILM}
    with pytest.raises(eelsweep.InputError, match="of memory"):
        run(sweep, array={"size": 3, "pitch": 60})
