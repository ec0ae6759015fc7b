"""What others read: Zarr and xarray today, and every later release of eelsweep."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import eelsweep
from eelsweep._store.record import read_record
from eelsweep._store.tally import survey
from tests.graph.sweeps import SPHERE, assert_same_values, sweep

FORMAT_1 = Path(__file__).with_name("format-1.zarr")
KINDS_OF_COORDINATES = {
    "names": sweep(particle=SPHERE | {"material": ["Au", "Ag"]}),
    "complex": sweep(particle=SPHERE | {"material": {"epsilon": ["16+0.5j", 4]}}),
    "wavelengths and speeds": sweep(energy=None, wavelength=[600, 500], beam={"beta": [0.5, 0.6], "gap": 40}),
    "outputs": sweep(
        chain={"length": [2, "inf"], "pitch": 400},
        lmax=[2, 3],
        outputs={"angular": {"theta": [0, 45], "phi": 9, "stokes": True}, "orders": True, "multipoles": 2},
    ),
}


@pytest.mark.parametrize("given", KINDS_OF_COORDINATES.values(), ids=KINDS_OF_COORDINATES)
def test_plain_xarray_reads_the_dataset_without_a_warning(tmp_path, given):
    expected = eelsweep.run(given, workers=0)
    lazy = eelsweep.run(given, tmp_path, workers=0, chunks={"energy": 3})
    with warnings.catch_warnings(action="error"):
        readings = [xr.open_zarr(tmp_path), xr.open_zarr(tmp_path, consolidated=False), lazy]
    assert lazy.eels.chunks
    for result in readings:
        assert_same_values(result, expected)
        assert result.attrs == expected.attrs
        for name, variable in expected.variables.items():
            assert result[name].attrs == variable.attrs
            assert "units" in variable.attrs
    for written, read in zip(lazy.status.dims, read_record(tmp_path).axes, strict=True):
        assert lazy[written].values.tolist() == read.values.tolist()


def test_the_metadata_is_strict_json_and_the_chunks_are_those_asked_for(tmp_path):
    eelsweep.run(KINDS_OF_COORDINATES["outputs"], tmp_path, workers=0, chunks={"energy": 3, "beam_impact": 2})
    for file in tmp_path.rglob("*.json"):
        json.loads(file.read_text(), parse_constant=pytest.fail)
    assert zarr.open_group(tmp_path, mode="r")["eels_multipole"].chunks == (3, 2, 1, 1, 2, 2)


def test_a_store_of_format_1_opens():
    """The fixture is never written anew. Its energy 2.5 was left pending."""
    for result in (eelsweep.open(FORMAT_1), xr.open_zarr(FORMAT_1)):
        assert result.attrs["format_version"] == 1
        assert result.status.sel(particle_material="Au").values.tolist() == [[2, 1], [2, 1], [0, 0]]
        assert result.beam_voltage == 200
        point = result.sel(energy=2, beam_impact=90, particle_material="Au")
        np.testing.assert_allclose([point.eels, point.cl], [2.3930044647e-04, 1.6938701463e-04], rtol=1e-9)


def test_a_store_of_format_1_resumes_and_lends(tmp_path):
    store = shutil.copytree(FORMAT_1, tmp_path / "old.zarr")
    assert survey(store, read_record(store)).total().unfinished == 4
    given = json.loads(eelsweep.open(store).attrs["sweep"])
    expected = eelsweep.run(given, workers=0)
    for target, reuse in ((tmp_path / "new.zarr", store), (store, None)):
        result = eelsweep.run(given, target, workers=0, reuse=reuse)
        # A later release may estimate the error better.
        assert_same_values(result.drop_vars("error"), expected.drop_vars("error"))


def test_the_holes_of_a_store_of_format_1_are_filled_and_the_rest_is_kept(tmp_path):
    store, old = shutil.copytree(FORMAT_1, tmp_path / "old.zarr"), eelsweep.open(FORMAT_1).load()
    result = eelsweep.run(json.loads(old.attrs["sweep"]), store, workers=0).load()
    assert (old.status == 2).sum() == 4
    assert (result.status == 1).all() and (result.reason == 0).all() and (result.eels > 0).all()
    xr.testing.assert_equal(result.where(old.status == 1), old.where(old.status == 1))


def test_a_store_with_linked_keys_opens_resumes_and_lends(tmp_path):
    """It has parameters, together, named points, a tilt and a table. Its energy 2.5 was left pending."""
    store = shutil.copytree(FORMAT_1.with_name("format-1-linked.zarr"), tmp_path / "old.zarr")
    old = eelsweep.open(store).load()
    assert old.beam_point.values.tolist() == ["side", '=a, "b"']
    assert old.beam_x.values.tolist() == [[35, 45], [0, 0]] and old.tilt_y.values.tolist() == [0, 40]
    assert old.status.max(["beam_point", "radius"]).values.tolist() == [1, 0]
    np.testing.assert_allclose(old.eels[0, 0], [1.85049953e-05, 7.14700637e-05], rtol=1e-8)
    given = json.loads(old.attrs["sweep"])
    expected = eelsweep.run(given, workers=0)
    for target, reuse in ((tmp_path / "new.zarr", store), (store, None)):
        result = eelsweep.run(given, target, workers=0, reuse=reuse)
        assert_same_values(result.drop_vars("error"), expected.drop_vars("error"))


def test_a_result_saved_anew_by_xarray_opens(tmp_path):
    old = eelsweep.open(FORMAT_1)
    with warnings.catch_warnings(action="ignore"):
        old.to_zarr(tmp_path / "copy.zarr")
    assert_same_values(eelsweep.open(tmp_path / "copy.zarr"), old)


def test_a_later_format_is_refused(tmp_path):
    eelsweep.run(sweep(), tmp_path, workers=0)
    for file in (tmp_path / "zarr.json", tmp_path / "_eelsweep/record.json"):
        file.write_text(file.read_text().replace('"format_version": 1', '"format_version": 2'))
    for use in (eelsweep.open, lambda store: eelsweep.run(sweep(), store, workers=0)):
        with pytest.raises(eelsweep.InputError, match=r"format version 2.*Upgrade"):
            use(tmp_path)


def test_opening_something_else_is_refused(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        xr.Dataset({"x": ("n", [1])}).to_zarr(tmp_path / "other.zarr")
    zarr.create_group(tmp_path / "bare.zarr")
    (tmp_path / "file").touch()
    for name in ("other.zarr", "bare.zarr", "file", "."):
        with pytest.raises(eelsweep.InputError, match="is not an eelsweep store"):
            eelsweep.open(tmp_path / name)
    with pytest.raises(eelsweep.InputError, match="does not exist"):
        eelsweep.open(tmp_path / "absent")


def test_many_small_chunks_are_read_in_few_tasks(tmp_path):
    given = sweep(energy={"start": 1, "stop": 2, "num": 70}, beam={"voltage": 200, "gap": 40})
    result = eelsweep.run(given, tmp_path, workers=0, chunks={"energy": 1})
    assert result.eels.chunks == ((2,) * 35,)
    assert_same_values(result, eelsweep.run(given, workers=0))
