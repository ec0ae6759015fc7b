import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

import eelsweep
from eelsweep._flags import Status
from tests.views.results import MAP_BEAM, command, flagged, result, stored, through_a_sphere

SIGMAS_PER_FWHM = np.sqrt(8 * np.log(2))


def spot(name, places, width):
    values = np.exp(-4 * np.log(2) * (places / width) ** 2) / width
    status = np.full(len(places), Status.DONE, np.uint8)
    return xr.Dataset({"eels": (name, values, {"units": "1/eV"}), "status": (name, status)}, {name: places})


def test_a_map_is_blurred_as_an_image_is():
    sharp = through_a_sphere().isel(energy=[40, 140])
    sigma = 5 / SIGMAS_PER_FWHM / 1.5
    expected = gaussian_filter(sharp.eels, (0, sigma, sigma), mode="mirror", truncate=6)
    blurred = eelsweep.broaden(sharp, probe=5)
    np.testing.assert_allclose(blurred.eels, expected, atol=1e-5 * expected.max())
    assert blurred.probe_nm == 5 and "energy_resolution_eV" not in blurred.attrs


@given(st.sampled_from(["beam_along", "beam_y", "beam_impact"]), st.floats(2, 8), st.integers(0, 99))
def test_widths_add_in_squares_on_a_scan_in_any_order(name, probe, seed):
    places = np.random.default_rng(seed).permutation(np.sinh(np.linspace(-2, 2, 301)) * 10)
    blurred = eelsweep.broaden(spot(name, places, 6), probe=probe)
    np.testing.assert_allclose(blurred.eels, spot(name, places, np.hypot(6, probe)).eels, atol=1e-4)


def test_x_and_y_in_step_count_their_distance():
    along = np.linspace(-30, 30, 121)
    slanted = spot("beam_x", along, 6).assign_coords(beam_x=0.6 * along, beam_y=("beam_x", 0.8 * along))
    np.testing.assert_allclose(eelsweep.broaden(slanted, probe=8).eels, spot("s", along, 10).eels, atol=1e-6)


def test_flags_spread_and_both_blurs_commute():
    sharp = flagged(through_a_sphere().isel(energy=slice(30, 50)), Status.FAILED, beam_x=20, beam_y=20)
    both = eelsweep.broaden(sharp, 0.2, 2)
    xr.testing.assert_allclose(both, eelsweep.broaden(eelsweep.broaden(sharp, probe=2), 0.2))
    assert (both.status == Status.FAILED).sum() == both.eels.isnull().sum() == 20 * 5 * 5


def test_the_commands_take_a_probe(tmp_path, capsys):
    store = stored(tmp_path, energy=[2, 3], beam=MAP_BEAM)
    assert command(capsys, "plot", store, "--probe", 30)[0] == 0
    assert command(capsys, "export", store, "--probe", 30, "-o", tmp_path / "a.csv")[0] == 0
    expected = eelsweep.broaden(eelsweep.open(store).load(), probe=30).eels.values.ravel()
    np.testing.assert_allclose(pd.read_csv(tmp_path / "a.csv")["eels [1/eV]"], expected)


@pytest.mark.parametrize(
    ("probe", "words"),
    [(0, "positive width in nm"), ("2", "positive width"), (500, "wider than the whole scan")],
)
def test_bad_widths(probe, words):
    with pytest.raises(eelsweep.InputError, match=words):
        eelsweep.broaden(through_a_sphere(), probe=probe)


def test_a_probe_needs_a_scan_of_one_structure():
    linked = spot("beam_x", np.arange(9.0), 3).assign_coords(particle_radius=("beam_x", np.arange(9.0)))
    for dataset in (result(), linked):
        with pytest.raises(eelsweep.InputError, match="needs a map or a line scan"):
            eelsweep.broaden(dataset, probe=2)
