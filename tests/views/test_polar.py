"""CL by direction, on polar axes."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import QuadMesh

import eelsweep
from tests.views.results import command, result, stored
from tests.views.test_plots import colour_at, curves, only_one, words

THETA = {"start": 0, "stop": 180, "step": 10}
ALL_AROUND = {"angular": {"theta": THETA, "phi": {"start": 0, "stop": 345, "step": 15}, "stokes": True}}


def test_each_disc_shows_its_stokes_parameter_in_the_right_direction():
    source = result(energy=3, outputs=ALL_AROUND)
    axes = iter(eelsweep.plot(source, polar=True).figure.axes)
    for half, theta in (("forwards", 40), ("backwards", 140)):
        stokes = source.cl_stokes.sel(theta=theta, phi=120).values.ravel()
        for name, value in zip(
            ("CL", "Q/I", "U/I", "V/I"), [stokes[0], *stokes[1:] / stokes[0]], strict=True
        ):
            ax = next(axes)
            assert ax.get_title().startswith(name) and ax.get_title().endswith(half)
            expected = only_one(ax, QuadMesh).to_rgba(value)[:3]
            np.testing.assert_allclose(colour_at(ax, np.radians(120), 40), expected, atol=0.01)


def test_a_half_space_has_a_backward_disc_only():
    source = result(energy=2, particle=None, lmax=None, substrate={"material": "Au"}, outputs=ALL_AROUND)
    assert "forwards" not in (said := words(eelsweep.plot(source, polar=True))) and "backwards" in said


def test_a_plane_has_its_opposite_azimuth_on_the_left_and_the_electron_moves_down():
    source = result(energy=3, outputs={"angular": {"theta": THETA, "phi": [0, 90, 180], "stokes": True}})
    ax = eelsweep.plot(source, polar=True)
    ax.figure.canvas.draw()
    intensity, q = (
        source.cl_stokes.sel(stokes=["I", "Q"]).squeeze().transpose("stokes", "phi", "theta").values
    )
    np.testing.assert_allclose(curves(ax)["φ = 0°, all"].get_ydata(), [*intensity[0], np.nan, *intensity[2]])
    np.testing.assert_allclose(curves(ax)["φ = 90°, E ∥ φ"].get_ydata()[:19], (intensity - q)[1] / 2)
    centre, ahead, side = ax.transData.transform([(0, 0), (0, q.max()), (np.pi / 2, q.max())])
    assert ahead[1] < centre[1] and side[0] > centre[0]


def test_energies_are_the_peaks_of_cl_or_the_given_ones():
    source = result(outputs={"angular": {"theta": THETA}})
    assert f"energy = {source.cl.squeeze().idxmax().item():.4g} eV" in words(
        eelsweep.plot(source, polar=True)
    )
    axes = eelsweep.plot(source, polar=True, at=[2.5, 4]).figure.axes
    for ax, energy in zip(axes, (2.5, 4), strict=True):
        np.testing.assert_allclose(
            ax.lines[0].get_ydata()[:19], source.cl_angular.sel(energy=energy).squeeze()
        )


def test_the_users_axes_have_to_be_polar_and_get_the_given_energy():
    source = result(outputs={"angular": {"theta": THETA}})
    ax = plt.subplots(subplot_kw={"projection": "polar"})[1]
    assert "energy = 4 eV" in words(eelsweep.plot(source, polar=True, select={"energy": 4}, ax=ax))
    with pytest.raises(eelsweep.InputError, match="needs polar axes"):
        eelsweep.plot(source, polar=True, ax=plt.subplots()[1])


def test_a_mirror_s_range_of_angles_is_all_that_is_painted():
    angular = {"theta": {"start": 100, "stop": 140, "step": 5}, "phi": {"start": -90, "stop": 90, "step": 15}}
    ax = eelsweep.plot(result(energy=3, outputs={"angular": angular}), polar=True)
    assert colour_at(ax, np.radians(20), 70).min() < 0.9
    assert colour_at(ax, np.radians(160), 70).min() == colour_at(ax, np.radians(20), 15).min() == 1


@pytest.mark.parametrize(("outputs", "status"), [(ALL_AROUND, 0), (None, 2)])
def test_the_command(tmp_path, capsys, outputs, status):
    found, output = command(capsys, "plot", stored(tmp_path, energy=3, outputs=outputs), "--polar", "--log")
    assert found == status and (tmp_path / "result.png").exists() == (not status)
    assert ("outputs: {angular" in output) == bool(status)
