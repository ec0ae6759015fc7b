"""Sweeps on the mesh, against T-matrices, finite elements and conservation of energy."""

import numpy as np
import pytest

import eelsweep
from eelsweep._flags import Reason
from tests.bem.scenes import KINDS, compare, random_scene, true_errors

METAL = {"drude": {"epsilon_inf": 4, "plasma": 9, "damping": 0.1}}
SPHERE = {"shape": "sphere", "radius": 20, "material": METAL}
CUBE = {"shape": "box", "size": dict.fromkeys("xyz", 30), "material": METAL}
CONE = {"shape": "revolved", "profile": [{"r": 0, "z": 0}, {"r": 20, "z": 0}, {"r": 0, "z": 25}]}


def run(sweep, **keys):
    result = eelsweep.run({"beam": {"voltage": 200, "impact": [7, 24]}} | sweep | keys, workers=0)
    assert result.eels.notnull().all()  # NumPy's comparisons take NaN for equal
    return result


def test_all_outputs_agree_with_tmatrices_in_a_host_and_off_centre():
    sweep = {
        "energy": 2.8,
        "host": 1.77,
        "beam": {"voltage": [60, 200], "x": [-9, 14, 70], "y": [-8, 3], "collection_mrad": 20},
        "particle": SPHERE | {"position": {"x": 4, "y": -2, "z": 30}, "rotation": {"beta": 20}},
        "outputs": {
            "bulk": True,
            "angular": {"theta": [30, 120], "phi": [20, 200], "stokes": True},
            "collection": {"theta_min": 100},
        },
    }
    found, exact = run(sweep, method="mesh"), run(sweep)
    assert (found.attrs["method"], exact.attrs["method"]) == ("mesh", "tmatrix")
    assert (found.status == 1).all()
    for name in ("eels", "cl", "eels_bulk", "cl_collected", "cl_angular"):
        np.testing.assert_allclose(found[name], exact[name], rtol=2e-3, atol=1e-15, err_msg=name)
    assert (abs(found.cl_stokes - exact.cl_stokes) < 2e-3 * exact.cl_angular).all()


def test_a_chain_counts_per_cell_and_its_bodies_may_differ():
    other = {"shape": "sphere", "radius": 15, "material": {"epsilon": 9 + 1j}, "position": {"x": 45}}
    sweep = {"energy": 3.1, "particles": [SPHERE, other], "chain": {"length": 2, "pitch": 60}}
    sweep |= {"beam": {"voltage": 100, "impact": [5, 25, 50]}, "outputs": {"bulk": True}}
    found = run(sweep, method="mesh", tolerance=0.05)
    assert true_errors(found, run(sweep)).max() < 5e-3


@pytest.mark.parametrize("kind", KINDS)
def test_points_that_are_called_done_meet_the_tolerance(kind):
    errors, done = compare(random_scene(kind, 1000, energies=4))
    assert done.mean() >= 0.7
    assert (errors[done] <= 0.02).mean() >= 0.95 and errors[done].max() <= 0.04


def test_short_waves_are_counted_where_all_plasmons_gather():
    """ε is −1.06 at 4 eV. Without them the loss is a third too low."""
    sweep = {"energy": [3.9, 4.0], "particle": SPHERE, "outputs": {"bulk": True}}
    assert true_errors(run(sweep, method="mesh"), run(sweep)).max() < 0.02


def test_a_rounded_disk_agrees_with_axisymmetric_finite_elements():
    """Those were of degree 5 in each azimuthal order, and good to 1e-3."""
    disk = {"shape": "cylinder", "radius": 50, "height": 20, "edge_radius": 5, "material": METAL}
    found = run(
        {"energy": 3.6, "particle": disk}, beam={"voltage": 200, "impact": [5, 35, 51]}, method="mesh"
    )
    np.testing.assert_allclose(found.eels[0], [8.0904e-3, 2.4638e-3, 7.5267e-3], rtol=0.015)
    np.testing.assert_allclose(found.cl[0], [3.3746e-4, 2.6624e-4, 1.9231e-4], rtol=0.005)


def test_lower_degrees_on_short_elements_change_little(monkeypatch):
    sweep = {
        "energy": 3.2,
        "particle": CUBE | {"edge_radius": 2},
        "method": "mesh",
        "outputs": {"bulk": True},
    }
    found = run(sweep)
    monkeypatch.setattr("eelsweep._bem.resolution.spared_degrees", lambda *_: None)
    plain = run(sweep, energy=3.2 + 1e-9).assign_coords(energy=found.energy)
    assert 1e-6 < true_errors(found, plain).max() < 3e-3


def test_a_lossless_cone_radiates_what_it_loses_with_cherenkov_light():
    found = run({"energy": 3, "particle": CONE | {"material": {"epsilon": 6}}})
    np.testing.assert_allclose(found.eels, found.cl, rtol=5e-3)


def test_phonon_energies_do_not_break_down():
    oxide = {"epsilon": 3, "lorentz": [{"strength": 6.8, "energy": 0.049, "damping": 0.003}]}
    sweep = {"energy": [0.03, 0.075], "particle": SPHERE | {"material": oxide}, "outputs": {"bulk": True}}
    assert true_errors(run(sweep, method="mesh"), run(sweep)).max() < 5e-3


def test_a_beam_along_a_wall_is_finite_and_flagged():
    beam = {"voltage": 200, "impact": [14.5, 15, 15.5]}
    found = run(
        {"energy": 2, "particle": CUBE | {"material": {"epsilon": 4 + 1j}}}, beam=beam, tolerance=0.05
    )
    assert found.reason.values.tolist() == [[0, Reason.GRAZING_BEAM, 0]]
    assert found.cl[0, 1].item() == pytest.approx(found.cl[0, ::2].mean().item(), rel=0.1)
    assert 0.5 * found.eels[0, 2] < found.eels[0, 1] < 2 * found.eels[0, 0]


def test_a_sharp_metal_edge_is_flagged_where_it_has_no_limit():
    with pytest.warns(eelsweep.EelsweepWarning, match="particle: from 3.6 to 3.6 eV, sharp edges"):
        found = run({"energy": [1.5, 3.6], "particle": CUBE}, tolerance=0.05)
    assert found.reason.values.tolist() == [[0, 0], [Reason.SHARP_EDGE] * 2]


def test_workers_and_chunks_change_nothing(tmp_path):
    sweep = {"energy": {"start": 3, "stop": 3.6, "num": 20}, "particle": SPHERE, "method": "mesh"}
    sweep |= {"beam": {"voltage": 200, "x": [-7, 7, 24], "y": [0, 3]}, "tolerance": 0.05}
    found = eelsweep.run(sweep, tmp_path / "a.zarr", workers=1, chunks={"energy": 7, "beam_x": 2})
    np.testing.assert_allclose(found.eels, run(sweep).eels, rtol=1e-9)
    np.testing.assert_allclose(found.eels[11], run(sweep, energy=found.energy[11].item()).eels[0], rtol=1e-4)


def test_a_coated_shapes_tmatrix_is_that_of_mie_theory():
    shell = {"epsilon": 4}
    core = {"shape": "ellipsoid", "semi_axes": dict.fromkeys("xyz", 20), "material": METAL}
    layers = [{"radius": 20, "material": METAL}, {"radius": 26, "material": shell}]
    sweep = {"energy": [2.5, 3], "beam": {"voltage": 100, "x": 30, "y": 25}, "lmax": 5, "host": 1.3}
    sweep |= {"chain": {"length": "inf", "pitch": 400}}
    found = run(sweep, particle=core | {"coating": {"thickness": 6, "material": shell}})
    exact = run(sweep, particle={"shape": "sphere", "layers": layers})
    for name in ("eels", "cl"):
        np.testing.assert_allclose(found[name], exact[name], rtol=2e-3)


def test_a_turned_cones_tmatrix_gives_the_meshs_spectra():
    cone = CONE | {
        "material": {"epsilon": 6 + 1j},
        "rotation": {"alpha": 90, "beta": 90},
        "position": {"y": 4},
    }
    sweep = {
        "energy": 3,
        "particle": cone,
        "beam": {"voltage": 200, "x": 20, "y": [-50, 60]},
        "tolerance": 0.05,
    }
    found, whole = run(sweep, lmax=8), run(sweep)
    assert (found.attrs["method"], whole.attrs["method"]) == ("tmatrix", "mesh")
    for name in ("eels", "cl"):
        np.testing.assert_allclose(found[name], whole[name], rtol=5e-3)
