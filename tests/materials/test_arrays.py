"""Materials from arrays and functions, against the same material as a model or a file."""

import cmath
import json

import jsonschema
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import eelsweep
from eelsweep._sweep.schema import sweep_schema
from eelsweep._units import HC

pytestmark = pytest.mark.filterwarnings("error::eelsweep.EelsweepWarning")

DRUDE = {"drude": {"epsilon_inf": 4, "plasma": 9, "damping": 0.2}}
ENERGIES = [3.4, 3.0, 3.2]


def drude(energy, damping=0.2):
    return 4 - 81 / (energy * (energy + 1j * damping))


def sweep(material, **keys):
    particle = {"shape": "sphere", "radius": 20, "material": material}
    return {"energy": ENERGIES, "beam": {"voltage": 100, "gap": 8}, "particle": particle} | keys


def run(scene, *store, **options):
    return eelsweep.run(scene, *store, **{"workers": 0} | options)


@pytest.mark.parametrize(
    "material",
    [
        drude,
        {"table": drude},
        {"epsilon": lambda energy: drude(float(energy))},
        {"index": lambda energy: cmath.sqrt(drude(energy))},
        {"table": {"energy": ENERGIES, "epsilon": drude(np.array(ENERGIES))}},
        {"table": {"wavelength": HC / np.array(ENERGIES), "index": drude(xr.DataArray(ENERGIES)) ** 0.5}},
    ],
)
def test_every_form_gives_the_models_numbers_and_can_be_run_again_from_the_result(material):
    found = run(sweep(material))
    np.testing.assert_allclose(found.eels, run(sweep(DRUDE)).eels, rtol=1e-10)
    document = json.loads(found.attrs["sweep"])
    jsonschema.validate(document, sweep_schema())
    xr.testing.assert_identical(run(document), found)


def test_a_function_gets_energies_in_a_sweep_of_wavelengths():
    scenes = (sweep(each, energy=None, wavelength=[380, 400]) for each in (drude, DRUDE))
    np.testing.assert_allclose(*(run(scene).eels for scene in scenes), rtol=1e-10)


def test_functions_as_coating_and_substrate():
    def coated(material):
        disk = {"shape": "cylinder", "radius": 10, "height": 12, "edge_radius": 5, "material": {"epsilon": 4}}
        coating = {"coating": {"thickness": 5, "material": material}}
        return sweep(None, energy=2.0, particle=disk | coating, tolerance=0.2)

    def supported(material):
        return sweep({"epsilon": 4}, substrate={"material": material, "thickness": 10, "gap": 10})

    for scene in (coated, supported):
        np.testing.assert_allclose(run(scene(drude)).eels, run(scene(DRUDE)).eels, rtol=1e-8)


@given(st.lists(st.tuples(st.floats(-20, 20), st.floats(0, 10)), min_size=2, max_size=6), st.floats(0, 1))
def test_arrays_are_interpolated_as_a_file_is(tmp_path_factory, rows, share):
    energies, path = 2 + 0.25 * np.arange(len(rows)), tmp_path_factory.mktemp("table") / "table.csv"
    np.savetxt(path, np.column_stack([energies, rows]), delimiter=",", header="eV,eps1,eps2", comments="")
    table = {"energy": energies[::-1], "epsilon": (np.array(rows) @ [1, 1j])[::-1]}
    at = 2 + share * np.ptp(energies)
    assert eelsweep.permittivity({"table": table}, at) == eelsweep.permittivity({"file": path}, at)


def test_workers_need_no_function_and_lists_get_labels():
    def factory(damping):
        def metal(energy):
            return drude(energy, damping)

        return metal

    named = {"table": {"name": "glass", "energy": [2, 3.5], "index": [1.5, 1.5]}}
    found = run(sweep([factory(0.1), factory(0.2), lambda _: 2.25, named]), workers=1)
    assert found.particle_material.values.tolist() == ["metal", "metal 1", "table 2", "glass"]
    np.testing.assert_allclose(found.eels[:, 1], run(sweep(DRUDE)).eels, rtol=1e-10)
    np.testing.assert_allclose(found.eels[:, 2], found.eels[:, 3], rtol=1e-10)


@pytest.mark.parametrize("listed", [False, True])
def test_a_functions_store_resumes_and_extends_but_not_with_other_numbers(tmp_path, monkeypatch, listed):
    def scene(function, **keys):
        return sweep(["Au", function] if listed else function, **keys)

    first = run(scene(drude), tmp_path / "a.zarr").load()
    with pytest.raises(eelsweep.InputError, match=r"material.*table have changed"):
        run(scene(lambda energy: drude(energy, 0.3)), tmp_path / "a.zarr")
    if not listed:
        with pytest.raises(eelsweep.InputError, match="other physics"):
            run(scene(lambda energy: drude(energy, 0.3)), tmp_path / "c.zarr", reuse=tmp_path / "a.zarr")

    from eelsweep._methods.tmatrix.method import TMatrixMethod

    solved, solve = [], TMatrixMethod.solve

    def counting(self, energies, *rest):
        solved.extend(self.scene.band.energies[energies])
        return solve(self, energies, *rest)

    monkeypatch.setattr(TMatrixMethod, "solve", counting)
    xr.testing.assert_equal(run(scene(drude), tmp_path / "a.zarr"), first)
    wider = run(scene(drude, energy=[3.1, *ENERGIES]), tmp_path / "b.zarr", reuse=tmp_path / "a.zarr")
    assert set(solved) == {3.1}
    xr.testing.assert_equal(wider.sel(energy=ENERGIES), first)


@pytest.mark.parametrize(
    ("material", "words"),
    [
        ({"table": {"energy": [1, 5], "epsilon": [2]}}, "energy has 2 values, but epsilon has 1"),
        ({"table": {"energy": [1, 5]}}, "needs 'epsilon' or 'index'"),
        ({"table": {"energy": [1, 3.1], "epsilon": [2, 2]}}, "3.4 eV .* lies outside"),
        ({"table": {"energy": [0, 5], "epsilon": [2, 2]}}, "table.energy: got 0"),
        ({"table": {"energy": [3, 4], "epsilon": [2, np.nan]}}, "table.epsilon: got nan"),
        ({"table": {"energy": [3, 4], "epsilon": np.ones((2, 2))}}, "table.epsilon: got"),
        ({"table": {"energy": [3, 4], "index": [-2, -3]}}, "only a permittivity"),
        ({"table": {"energy": [3, 3, 4], "epsilon": [2, 5, 5]}}, "two values of eps1"),
        ({"table": {"energy": [3, 4], "epsilon": [2, 2]}, "epsilon": 3}, "has both"),
        ({"table": "gold.csv"}, "needs a mapping"),
        (lambda energy: np.conj(drude(energy)), "other sign convention"),
        (lambda energy: 1 / (energy - 3), "gives .*inf.* at 3 eV"),
        (lambda: 2, "raised TypeError"),
        (lambda energy: None, "gives None at 3 eV"),
        (lambda energy: (1.5, 0.1), "return one number"),
    ],
)
def test_refusals(material, words):
    with pytest.raises(eelsweep.InputError, match=f"particle.material.*{words}"):
        run(sweep(material))


def test_permittivity_keeps_the_shape_of_its_energies():
    assert eelsweep.permittivity("Au", 2) == pytest.approx((0.204 + 3.306j) ** 2, 1e-3)
    grid = np.array([[3.0, 2.0], [2.0, 1.0]])
    for material in (DRUDE, drude):
        np.testing.assert_allclose(eelsweep.permittivity(material, grid), drude(grid), rtol=1e-13)
    energy = run(sweep(DRUDE)).energy
    assert eelsweep.permittivity(DRUDE, energy).sel(energy=3.2).item() == pytest.approx(drude(3.2))
    with pytest.warns(eelsweep.EelsweepWarning, match="no absorption"):
        eelsweep.permittivity("MgO", 2)


@pytest.mark.parametrize(
    ("material", "energy", "words"),
    [
        ("Au", 600, "material: 600 eV .* lies outside"),
        ("Au", [2, -1], "energy: got -1"),
        ("Au", [], "energy: is empty"),
        ("Au", None, "energy: got None"),
        (["Au", "Ag"], 2, "one material at a time"),
        ({"epsilon": [2, 3]}, 2, "one material at a time"),
        ("unobtainium", 2, "material: .*unobtainium"),
    ],
)
def test_permittivity_refuses(material, energy, words):
    with pytest.raises(eelsweep.InputError, match=words):
        eelsweep.permittivity(material, energy)
