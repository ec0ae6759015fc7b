"""Plots, the explorer and exports of scans, named points, parameters and tilt series."""

import csv

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.text import Text

import eelsweep
from eelsweep import InputError
from eelsweep._views.plots import Request, save_plot
from eelsweep._views.selection import apply_selection
from tests.sweep.by_hand import given

NAMES = ["=1+1", 'a, "b"', "_$x$ <b>é</b>"]
BALL = """
particle: {shape: sphere, radius: =Size, material: GLASS, position: {x: 8}}
parameters: {Size: [20, 30]}
"""
SPECTRUM = {"start": 2, "stop": 3, "num": 12}
MAP = {"voltage": 200, "x": [-60, -30, 0, 30, 60], "y": [-60, -30, 0, 30, 60]}


def run(text, store=None, **changes):
    return eelsweep.run(given(text, **changes), store, workers=0)


@pytest.fixture(scope="module")
def points(tmp_path_factory):
    places = {name: {"x": f"=size + {10 + at}", "y": at // 2} for at, name in enumerate(NAMES)}
    return run(
        BALL, tmp_path_factory.mktemp("points"), energy=SPECTRUM, beam={"voltage": 200, "points": places}
    )


@pytest.fixture(scope="module")
def line():
    ends = {"start": {"x": 40, "y": 0}, "stop": {"x": 73, "y": 44}, "num": 12}
    return run(BALL, energy=SPECTRUM, beam={"voltage": 200, "line": ends})


@pytest.fixture(scope="module")
def tilts():
    text = "particle: {shape: sphere, radius: 10, material: GLASS, position: {z: 40}}\ntilt: {y: =angle}"
    return run(text, beam=MAP, parameters={"angle": {"start": 90, "stop": -90, "step": -15}})


def texts(figure):
    return [text.get_text().replace("\N{NO-BREAK SPACE}", " ") for text in figure.findobj(Text)]


def test_named_points_are_labelled_spectra(points):
    ax = eelsweep.plot(points, "eels", select={"size": 30})
    ax.figure.canvas.draw()
    assert [text.get_text().replace(r"\$", "$") for text in ax.get_legend().get_texts()] == NAMES
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), points.eels.sel(beam_point=NAMES[1], Size=30))
    assert "beam y" not in " ".join(texts(ax.figure))


def test_a_line_scan_is_distance_against_energy(line):
    ax = eelsweep.plot(line, "eels")
    assert (ax.get_xlabel(), ax.get_ylabel().split()) == (
        "Energy [eV]",
        ["Distance", "along", "the", "line", "[nm]"],
    )
    np.testing.assert_array_equal(ax.findobj(QuadMesh)[0].get_array(), line.eels.sel(Size=20).T)
    assert ax.get_ylim() == pytest.approx((-2.5, 57.5))


def test_a_tilt_series_has_a_row_for_each_energy_and_outlines_that_follow(tilts, tmp_path):
    axes = [ax for ax in eelsweep.plot(tilts).figure.figure.axes if ax.get_title()]
    assert len(axes) == 2 * 7
    for ax, angle in zip(axes[7:], range(-90, 91, 30), strict=True):
        np.testing.assert_array_equal(
            ax.findobj(QuadMesh)[0].get_array(), tilts.eels.sel(energy=2.6, angle=angle).T
        )
        left, _, right, _ = ax.findobj(PolyCollection)[0].get_paths()[0].get_extents().extents
        assert (left + right) / 2 == pytest.approx(40 * np.sin(np.radians(angle)), abs=1e-6)
    notes = " ".join(save_plot(tilts, tmp_path / "series.png", Request()))
    assert "Not every value of angle" in notes and "--variable cl" in notes


def test_the_explorer_s_outlines_follow_its_sliders(tilts):
    pytest.importorskip("panel")
    from eelsweep._views.explorer.page import Page

    page = Page(tilts)
    for index, centre in ((0, -40), (8, 20)):
        page.move({"angle": index})
        (ring,) = page.layout.get_root().select_one({"name": "solid rings"}).data_source.data["xs"]
        assert (ring.min() + ring.max()) / 2 == pytest.approx(centre)


def test_the_explorer_shows_names_as_text(points):
    pytest.importorskip("panel")
    from eelsweep._views.explorer.page import Page

    page = Page(points)
    assert list(page.controls["beam_point"].options) == NAMES
    page.move({"beam_point": 2, "Size": 1, "energy": 0})
    assert f"{points.eels.values[0, 2, 1]:.4g}" in page.readout.object
    header = Page(points.isel(beam_point=[2])).layout[0].object
    assert "&lt;b&gt;é" in header and "<b>é" not in header


def test_names_stay_text_in_every_export(points, tmp_path):
    with eelsweep.export(points, tmp_path / "all.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(dict.fromkeys(row["beam_point"] for row in rows)) == ["'=1+1", *NAMES[1:]]
    assert [float(row["beam_x [nm]"]) for row in rows[:6]] == [30, 40, 31, 41, 32, 42]
    one = eelsweep.export(points, tmp_path / "one.msa", select={"beam_point": NAMES[1], "Size": 20})
    assert 'beam point = a, "b"' in " ".join(x.partition(": ")[2] for x in one.read_text().splitlines())
    pytest.importorskip("h5netcdf")
    with xr.open_dataset(eelsweep.export(points, tmp_path / "all.nc")) as read:
        assert read.beam_point.values.tolist() == NAMES and read.beam_x.equals(
            read.beam_x.copy(data=points.beam_x)
        )
    hs = pytest.importorskip("hyperspy.api")
    signal = hs.load(eelsweep.export(points, tmp_path / "all.hspy"))
    assert list(signal.metadata.eelsweep.coordinates.beam_point) == NAMES
    np.testing.assert_array_equal(signal.metadata.eelsweep.coordinates.beam_x, points.beam_x)


def test_the_columns_of_a_table_keep_their_places(tmp_path):
    result = run(BALL, parameters={"size": 20}, beam={"voltage": 200, "impact": [40, 50]})
    header = eelsweep.export(result, tmp_path / "table.csv").read_text().splitlines()[0].split(",")
    assert header[:2] == ["energy [eV]", "beam_impact [nm]"] and header[-3:] == [
        "error",
        "beam_x [nm]",
        "beam_y [nm]",
    ]


def test_selecting_by_a_coordinate_that_follows_dimensions(points):
    assert apply_selection(points, {"beam_y": "0"}).beam_point.values.tolist() == NAMES[:2]
    assert apply_selection(points, {"size": 30, "beam_x": 41}).beam_point.values.tolist() == NAMES[1:2]
    with pytest.raises(InputError, match="beam_x changes along beam_point and Size"):
        apply_selection(points, {"beam_x": 41})


@pytest.mark.parametrize("swept", [False, True])
def test_a_parameter_may_have_any_name(tmp_path, swept):
    names = [
        "height",
        "index",
        "count",
        "total",
        "size",
        "values",
        "units",
        "name",
        "variable",
        "only",
        "theta",
    ]
    parameters = {name: [1, 2] if swept else 1 for name in names}
    result = run(
        f"particle: {{shape: sphere, radius: =10 + {'+'.join(names)}, material: GLASS}}",
        chain={"length": 2, "pitch": 90},
        energy={"start": 2, "stop": 3, "num": 5},
        beam=MAP,
        parameters=parameters,
        together=[names] if swept else None,
        outputs={"multipoles": 1},
    )
    measured = eelsweep.per_wavelength(eelsweep.broaden(result, 0.5))
    for select in ({"only": 1}, {"beam_x": 60, "beam_y": 0}):
        assert "height = 1" in " ".join(texts(eelsweep.plot(measured, select=select).figure.figure))
    assert (
        "units"
        in eelsweep.export(measured, tmp_path / "table.csv", variable="cl").read_text().partition("\n")[0]
    )


def test_a_probe_blurs_only_what_moves_the_beam_alone():
    text = "particle: {shape: sphere, radius: [10, 11, 12], material: GLASS}\n"
    text += "beam: {voltage: 200, x: [30, 40, 50]}"
    assert eelsweep.broaden(run(text), probe=10).attrs["probe_nm"] == 10
    with pytest.raises(InputError, match="needs a map or a line scan"):
        eelsweep.broaden(run(text, together=[["beam_x", "particle_radius"]]), probe=10)


def test_a_probe_has_its_width_on_lines_of_every_length(tmp_path):
    def scan(stop, store=None, **changes):
        line = {"start": {"x": 40}, "stop": {"x": stop}, "num": 9}
        return eelsweep.broaden(run(BALL, store, beam={"voltage": 200, "line": line}, **changes), probe=8)

    both = scan("=40 + size", tmp_path)
    assert both.eels.dims == ("energy", "beam_fraction", "Size") and both.attrs["probe_nm"] == 8
    for size in (20, 30):
        alone = scan(40 + size, parameters={"size": size})
        np.testing.assert_allclose(both.eels.sel(Size=size), alone.eels, rtol=1e-9)


def test_the_scene_names_each_point_where_it_lies():
    points = {NAMES[1]: {"x": "=size + 20"}, "$x$": {"y": -50}}
    figure = eelsweep.draw(given(BALL, beam={"voltage": 200, "points": points}))
    assert [(text.get_text(), *text.xy) for ax in figure.axes for text in ax.texts] == [
        (NAMES[1], 40, 0),
        (r"\$x\$", 0, -50),
        (NAMES[1], 50, 0),
        (r"\$x\$", 0, -50),
    ]
