"""``outputs.light`` in plots, the explorer and the exports."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eelsweep
from eelsweep._flags import Status
from tests.views.results import MAP_BEAM, SPHERE, command, flagged, result, stored

LIGHT = {"outputs": {"light": True}, "energy": {"start": 2, "stop": 4, "num": 12}}
DIMER = LIGHT | {"particle": None, "particles": [SPHERE | {"position": {"y": y}} for y in (-55, 55)]}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines if not line.get_label().startswith("_")}


def test_the_default_picture_adds_both_polarisations():
    dimer = result(**DIMER)
    last = eelsweep.plot(dimer).figure.axes[-1]
    assert len(curves(last)) == 6 and last.get_ylabel() == "Cross section [nm²]"
    np.testing.assert_array_equal(curves(last)["scattering, E ∥ φ"], dimer.scattering.sel(polarization="phi"))


def test_beams_and_their_own_flags_are_left_out():
    whole = result(**LIGHT, beam=MAP_BEAM, lmax=None)
    ax = eelsweep.plot(
        flagged(flagged(whole, Status.FAILED, beam_x=7), Status.UNCONVERGED, beam_y=5), "extinction"
    )
    assert len(ax.figure.axes) == 1 and not ax.figure.legends
    np.testing.assert_allclose(curves(ax)["extinction"], whole.extinction[:, 0, 0, 0])


@pytest.mark.parametrize(
    "changes",
    [
        {"energy": 3},
        {"host": [1, 1.5, 2]},
        {"host": {"start": 1, "stop": 2, "num": 11}, "lmax": 1},
        {"chain": {"length": [2, "inf"], "pitch": 200}, "lmax": 1},
        {"beam": {"voltage": [100, 200], "x": 70}, "outputs": {"light": {"theta": [0, 90]}}},
    ],
)
def test_any_sweep_has_a_picture_of_them(changes):
    dataset = result(**DIMER | changes)
    for variable in (None, "absorption"):
        figure = eelsweep.plot(dataset, variable).figure
        labels = [each.get_ylabel() for ax in figure.axes for each in (ax, *ax.child_axes)]
        assert any("nm²" in label for label in labels)
    assert eelsweep.plot(
        dataset, "scattering", select={"polarization": "phi"}, ax=plt.subplots()[1]
    ).has_data()


def test_an_instruments_steps_leave_them_alone():
    dimer = result(**DIMER)
    seen = eelsweep.per_wavelength(eelsweep.broaden(dimer, 0.5))
    np.testing.assert_array_equal(seen.extinction[::-1], dimer.extinction)
    assert seen.extinction.units == "nm^2"


def test_exports(tmp_path, capsys):
    hs = pytest.importorskip("hyperspy.api")
    store = stored(tmp_path, **DIMER)
    expected = eelsweep.open(store).extinction.values
    for name, more in {"a.csv": [], "a.nc": [], "a.hspy": [], "a.msa": ["-s", "polarization=phi"]}.items():
        assert command(capsys, "export", store, "-v", "extinction", "-o", tmp_path / name, *more)[0] == 0
    table = pd.read_csv(tmp_path / "a.csv")
    assert list(table.polarization[:2]) == ["theta", "phi"]
    np.testing.assert_allclose(table["extinction [nm^2]"], expected.ravel())
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "a.nc").extinction, expected)
    np.testing.assert_array_equal(hs.load(tmp_path / "a.hspy").data, expected.T)
    np.testing.assert_allclose(hs.load(tmp_path / "a.msa").data, expected[:, 1])


def test_the_explorer_reads_them_out():
    pytest.importorskip("panel")
    from eelsweep._views.explorer.page import Page

    dimer = result(**DIMER)
    page = Page(dimer)
    page.variable.value = "extinction"
    page.move({"energy": 3, "polarization": 1})
    assert page.along.value == "energy"
    assert f"= {dimer.extinction[3, 1].item():.4g} nm²" in page.readout.object
