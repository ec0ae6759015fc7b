"""A spectrum with the maps of its peaks, line scans, and the second unit."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh

import eelsweep
from eelsweep._flags import Status
from eelsweep._units import HC
from tests.views.results import MAP_BEAM, SPHERE, command, flagged, result, stored, through_a_sphere
from tests.views.test_plots import curves, only_one, words

LAYERED = {"shape": "sphere", "layers": [{"radius": 20, "material": "Au"}, {"radius": 30, "material": "Ag"}]}


def titles(ax):
    return [each.get_title() for each in ax.figure.axes[1:]]


def with_a_shoulder():
    """Made up: a mode at 3 eV all round the rim, and one at 3.6 eV at one place, too small for the mean."""
    grid = through_a_sphere(bulk=0).sel(energy=slice(2, 5))

    def line(centre):
        return 1 / (1 + ((grid.energy - centre) / 0.2) ** 2)

    rim = np.exp(-abs(np.hypot(grid.beam_x, grid.beam_y) - 25) / 5)
    spot = np.exp(-((grid.beam_x - 3) ** 2 + (grid.beam_y + 6) ** 2) / 30)
    return grid.assign(eels=(line(3) * rim + line(3.6) * spot).assign_attrs(grid.eels.attrs))


def test_a_mode_that_the_mean_hides_is_found_and_its_spectrum_is_shown():
    source = with_a_shoulder()
    mean = source.eels.mean(["beam_x", "beam_y"])
    assert (mean.sel(energy=slice(3.01, None)).diff("energy") < 0).all()
    ax = eelsweep.plot(source, peaks=4)
    assert titles(ax) == ["A: 3 eV", "B: 3.6 eV"]
    np.testing.assert_allclose(curves(ax)["mean"].get_ydata(), mean)
    np.testing.assert_array_equal(
        curves(ax)["at the dot in B"].get_ydata(), source.eels.sel(beam_x=3, beam_y=-6)
    )
    second = ax.figure.axes[2]
    assert second.lines[-1].get_xydata().tolist() == [[3, -6]]
    np.testing.assert_array_equal(
        only_one(second, QuadMesh).get_array(), source.eels.sel(energy=3.6, method="nearest").T
    )


def test_the_strongest_peak_comes_first_and_given_energies_are_sorted():
    source = with_a_shoulder().isel(energy=slice(None, None, -1))
    assert titles(eelsweep.plot(source, peaks=1)) == ["A: 3 eV"]
    assert titles(eelsweep.plot(source, at=[4.01, 2.5])) == ["A: 2.5 eV", "B: 4 eV"]
    assert titles(eelsweep.plot(source, at=3)) == ["A: 3 eV"]


def test_peaks_that_are_brightest_at_one_place_share_a_curve():
    ax = eelsweep.plot(with_a_shoulder(), at=[3, 3.6, 3.7])
    assert list(curves(ax)) == ["mean", "at the dot in A", "at the dot in B, C"]


def test_a_spectrum_without_a_peak_gets_its_highest_point():
    assert titles(eelsweep.plot(with_a_shoulder().sel(energy=slice(2, 2.81)), peaks=3)) == ["A: 2.8 eV"]


@pytest.mark.usefixtures("closed_spheres")
def test_a_half_finished_masked_map_along_wavelengths():
    source = result(energy=None, wavelength={"start": 300, "stop": 600, "num": 31}, beam=MAP_BEAM)
    ax = eelsweep.plot(flagged(source, Status.PENDING, wavelength=slice(25, None)), "cl", at=[420, 590])
    ax.figure.canvas.draw()
    assert titles(ax) == ["A: 420 nm", "B: 590 nm"] and "not computed yet" in words(ax)
    assert list(curves(ax)) == ["mean", "at the dot in A"]


def test_two_structures_get_spectra_and_maps_each():
    ax = eelsweep.plot(result(beam=MAP_BEAM, particle=SPHERE | {"radius": [50, 40]}), at=3)
    assert [" ".join(each.get_title().split()) for each in ax.figure.axes] == [
        "particle radius = 40 nm",
        "A: 3 eV",
        "particle radius = 50 nm",
        "A: 3 eV",
    ]


def test_a_line_scan_gets_a_profile_for_each_peak():
    source = through_a_sphere(y=[0]).squeeze("beam_y")
    ax = eelsweep.plot(source, peaks=2)
    assert titles(ax) == ["A: 3 eV", "B: 8 eV"]
    np.testing.assert_array_equal(curves(ax.figure.axes[2])["EELS"].get_ydata(), source.eels.sel(energy=8))


@pytest.mark.parametrize(
    ("placement", "expected"),
    [
        ({"impact": {"start": 1, "stop": 41, "num": 11}}, [20, 30]),
        ({"x": 24, "y": {"start": 40, "stop": -40, "num": 11}}, [-18, 18]),
        ({"line": {"start": {"x": -24, "y": -32}, "stop": {"x": 0, "y": 0}, "num": 12}}, [10, 20]),
        ({"impact": {"start": 35, "stop": 45, "num": 11}}, []),
    ],
)
def test_a_line_scan_shows_where_it_crosses_surfaces(placement, expected):
    source = result(
        energy=np.linspace(2, 3, 11).tolist(), particle=LAYERED, beam={"voltage": 200} | placement
    )
    for select, axis in (({}, 1), ({"energy": 2}, 0)):
        ax = eelsweep.plot(source, "cl", select=select, marks=False)
        lines = [line.get_xydata()[0, axis] for line in ax.lines if line.get_linestyle() == "--"]
        assert sorted(lines) == pytest.approx(expected, abs=0.05)


def test_a_few_unconverged_points_leave_the_mean_unmarked_and_marks_can_be_left_out():
    source = flagged(with_a_shoulder(), Status.UNCONVERGED, beam_x=0, beam_y=0)
    source = flagged(source, Status.UNCONVERGED, energy=4)
    (marks,) = [line for line in eelsweep.plot(source).lines if line.get_markerfacecolor() == "white"]
    assert marks.get_xdata() == pytest.approx([2.2])
    assert "not converged" not in words(eelsweep.plot(source, peaks=2, marks=False))
    assert "lmax too low" not in words(eelsweep.plot(result(lmax=1), marks=False))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"energy": {"start": 3.2, "stop": 3.3, "num": 30}},
        {"energy": {"start": 0.01, "stop": 10, "num": 30}},
        {"energy": {"start": 0.01, "stop": 10, "num": 30, "log": True}},
        {"energy": [0.5, 5]},
        {"energy": None, "wavelength": {"start": 400, "stop": 900, "num": 30}},
    ],
)
def test_the_upper_axis_has_the_other_unit_in_the_right_places(changes):
    ax = eelsweep.plot(result(**changes, particle=SPHERE | {"material": {"epsilon": "4+4j"}}), "eels")
    ax.figure.canvas.draw()
    (top,) = ax.child_axes
    assert {ax.get_xlabel()[-4:], top.get_xlabel()[-4:]} == {"[eV]", "[nm]"}
    low, high = sorted(top.get_xlim())
    labels = [each for each in top.get_xticklabels() if low <= HC / float(each.get_text()) <= high]
    boxes = [label.get_window_extent() for label in labels]
    assert len(labels) >= 2 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    for label, box in zip(labels, boxes, strict=True):
        below = ax.transData.transform((HC / float(label.get_text()), 1))[0]
        assert (box.x0 + box.x1) / 2 == pytest.approx(below, abs=1)


def test_the_other_unit_stays_off_the_users_axes_unless_asked_for():
    assert not eelsweep.plot(result(), ax=plt.subplots()[1]).child_axes
    assert not eelsweep.plot(result(), both_units=False).child_axes
    assert eelsweep.plot(result(), ax=plt.subplots()[1], both_units=True).child_axes


@pytest.mark.parametrize("options", [{}, {"peaks": 2}])
def test_the_figure_of_what_plot_returns_saves_all_panels(tmp_path, options):
    ax = eelsweep.plot(with_a_shoulder(), "eels", **options)
    assert ax.figure is ax.figure.figure is plt.gcf() and len(ax.figure.axes) > 1
    ax.figure.savefig(tmp_path / "modes.png")
    assert plt.imread(tmp_path / "modes.png").shape[:2] == ax.figure.canvas.get_width_height()[::-1]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"peaks": 0}, "from 1 to 8"),
        ({"peaks": 2.5}, "from 1 to 8"),
        ({"peaks": 2, "at": 3}, "one of the two"),
        ({"at": [3, 30]}, "energy = 30 is not in the result"),
        ({"at": np.linspace(2, 5, 9)}, "room for 8"),
        ({"peaks": 2, "select": {"energy": 3}}, "at several energies"),
        ({"peaks": 2, "select": {"beam_x": 0, "beam_y": 0}}, "a map or a line scan"),
    ],
)
def test_refusals_leave_no_figure(options, said):
    with pytest.raises(eelsweep.InputError, match=said):
        eelsweep.plot(with_a_shoulder(), **options)
    assert not plt.get_fignums()


def test_the_command_reads_a_store_and_embeds_fonts_that_journals_take(tmp_path, capsys):
    store, target = stored(tmp_path, beam=MAP_BEAM), tmp_path / "modes.pdf"
    status, output = command(capsys, "plot", store, "--at", "3,4 eV", "--one-unit", "-o", target)
    assert status == 0 and "--variable cl" in output
    assert b"/Type3" not in target.read_bytes()
    assert titles(eelsweep.plot(store, peaks=3)) == titles(eelsweep.plot(xr.open_zarr(store).load(), peaks=3))
