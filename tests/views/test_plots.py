import io
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.colors import to_rgb
from matplotlib.contour import ContourSet
from matplotlib.text import Text

import eelsweep
from eelsweep._flags import Status
from eelsweep._views.palette import FLAG_COLOURS, UNCONVERGED_TINT
from tests.views.results import MAP_BEAM, SPHERE, command, flagged, result, stored, sweep

LINE_SCAN = {"voltage": 200, "impact": {"start": 40, "stop": 100, "num": 13}}
GRATING = {
    "energy": {"start": 1.5, "stop": 3.5, "num": 21},
    "chain": {"length": 15, "pitch": 400},
    "outputs": {"angular": {"theta": {"start": 0, "stop": 180, "step": 2}}},
    "lmax": 2,
}


def whole(ax):
    return ax.get_figure(root=True)


def words(ax):
    texts = (text.get_text() for text in whole(ax).findobj(Text) if text.get_visible())
    return " ".join(" | ".join(texts).split())


def curves(ax):
    return {line.get_label(): line for line in ax.lines if not line.get_label().startswith("_")}


def only_one(ax, kind):
    (found,) = [artist for artist in ax.get_children() if isinstance(artist, kind)]
    return found


def colour_at(ax, x, y):
    canvas = whole(ax).canvas
    canvas.draw()
    column, row = ax.transData.transform((x, y))
    return np.asarray(canvas.buffer_rgba())[-1 - int(row), int(column), :3] / 255


def test_a_spectrum_shows_eels_and_cl_with_units():
    source = result(name="A sphere")
    ax = eelsweep.plot(source)
    for label, line in curves(ax).items():
        np.testing.assert_array_equal(
            line.get_xydata().T, [source["energy"], source[label.lower()].squeeze()]
        )
    assert list(curves(ax)) == ["EELS", "CL"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Energy [eV]", "Probability [1/eV]")
    assert "A sphere" in words(ax) and "200 kV" in words(ax)


def test_a_family_has_the_right_curve_under_each_label():
    source = result(energy=[4, 2, 3, 5, 2.5], chain={"length": [3, "inf", 1], "pitch": 200})
    ax = eelsweep.plot(source, "eels")
    assert list(curves(ax)) == ["1", "3", "∞"] and "per unit cell" in words(ax)
    for label, length in (("1", 1), ("3", 3), ("∞", np.inf)):
        expected = source["eels"].sel(chain_length=length).sortby("energy").squeeze()
        np.testing.assert_array_equal(curves(ax)[label].get_ydata(), expected)


def test_a_legend_names_all_that_moves_in_step():
    particle = SPHERE | {"radius": [20, 30], "material": ["Au", "Ag"]}
    ax = eelsweep.plot(result(particle=particle, together=[["particle_material", "particle_radius"]]), "eels")
    assert list(curves(ax)) == ["Au, 20", "Ag, 30"] and "Particle material, Particle radius [nm]" in words(ax)


def test_a_few_energies_still_make_spectra():
    ax = eelsweep.plot(result(energy=[2, 3, 4], beam={"voltage": 200, "impact": [60, 70, 80]}), "cl")
    assert ax.get_xlabel() == "Energy [eV]"


@pytest.mark.usefixtures("closed_spheres")
def test_many_values_make_a_heat_map():
    source = result(beam=LINE_SCAN)
    ax = eelsweep.plot(source, "cl", log=False)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Energy [eV]", "Impact parameter [nm]")
    np.testing.assert_array_equal(only_one(ax, QuadMesh).get_array().filled(np.nan), source["cl"].squeeze().T)


@pytest.mark.usefixtures("closed_spheres")
def test_a_map_is_the_right_way_up_with_outlines_and_grey_masks():
    source = result(energy=3, beam=MAP_BEAM, particle=SPHERE | {"position": {"x": 40, "y": 20}})
    ax = eelsweep.plot(source, "eels")
    (outline,) = only_one(ax, PolyCollection).get_paths()
    np.testing.assert_allclose(np.hypot(*(outline.vertices - [40, 20]).T), 50)
    np.testing.assert_allclose(colour_at(ax, 60, 45), to_rgb(FLAG_COLOURS[Status.MASKED]), atol=0.01)
    value = source["eels"].sel(beam_x=-30, beam_y=45).item()
    np.testing.assert_allclose(colour_at(ax, -30, 45), only_one(ax, QuadMesh).to_rgba(value)[:3], atol=0.01)
    assert ax.get_aspect() == 1 and "masked" in words(ax)


def test_a_spectrum_image_is_shown_at_its_peaks():
    source = result(beam=MAP_BEAM)
    shown = words(eelsweep.plot(source, "eels"))
    mean = source["eels"].mean(["beam_x", "beam_y"])
    assert f"energy = {mean.idxmax().item():.4g} eV" in shown and "Mean EELS" in shown


@pytest.mark.parametrize("host", [1, 1.5])
def test_the_smith_purcell_line_follows_the_light(host):
    source = result(**GRATING, host=host).squeeze()
    ax = eelsweep.plot(source, ax=plt.subplots()[1])
    energy, theta = only_one(ax, ContourSet).allsegs[0][0].T
    cosine = (1 / source["beam_beta"].item() - 1239.842 / energy / 400) / np.sqrt(host)
    np.testing.assert_allclose(np.cos(np.radians(theta)), cosine, atol=2e-3)
    light = source["cl_angular"].sel(energy=2.0)
    assert np.interp(2.0, *np.array(sorted(zip(energy, theta, strict=True))).T) == pytest.approx(
        light.idxmax(), abs=3
    )


def test_multipoles_are_named():
    source = result(outputs={"multipoles": 3})
    line = curves(eelsweep.plot(source))["magnetic dipole"]
    np.testing.assert_array_equal(
        line.get_ydata(), source["eels_multipole"].sel(degree=1, kind="magnetic").squeeze()
    )


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("variable", [None, "eels_multipole", "cl"])
def test_panels_that_share_tick_labels_share_their_scale(variable, log):
    source = result(outputs={"multipoles": 3}, beam={"voltage": [100, 200], "impact": [55, 70, 90]})
    figure = whole(eelsweep.plot(source, variable, log=log))
    figure.canvas.draw()
    unlabelled = [(left, ax) for left, ax in pairwise(figure.axes) if not ax.get_yticklabels()]
    assert unlabelled
    for left, ax in unlabelled:
        assert (ax.get_ylim(), ax.get_yscale()) == (left.get_ylim(), left.get_yscale())
        assert max(np.nanmax(each.get_ydata()) for each in curves(ax).values()) <= ax.get_ylim()[1]


@pytest.mark.parametrize("tolerance", [None, 2e-3, [2e-3]])
def test_a_fixed_order_is_marked_where_it_is_too_low(tolerance):
    source = result(tolerance=tolerance).squeeze()
    low = source["error"].values > (2e-3 if tolerance else 1e-3)
    assert 0 < low.sum() < low.size and (source["status"] == Status.DONE).all()
    for reasons in (source["reason"], 0 * source["reason"]):  # older stores give no reason
        ax = eelsweep.plot(source.assign(reason=reasons), "eels")
        (band,) = [line for line in ax.lines if line.get_color() == UNCONVERGED_TINT]
        np.testing.assert_array_equal(np.isfinite(band.get_ydata()), low)
        assert "lmax too low" in words(ax) and "error up to 0.37%" in words(ax)


@pytest.mark.usefixtures("closed_spheres")
@pytest.mark.parametrize("changes", [{"energy": 3}, {"beam": LINE_SCAN}, {"beam": MAP_BEAM}])
def test_every_kind_of_picture_marks_a_low_order(changes):
    assert "lmax too low" in words(eelsweep.plot(result(**changes, lmax=1)))
    assert "lmax too low" not in words(eelsweep.plot(result(**changes, lmax=8, tolerance=0.5)))


def test_unconverged_points_are_marked_where_they_are():
    source = flagged(result(), Status.UNCONVERGED, energy=[10, 11])
    ax = eelsweep.plot(source, "eels")
    (marks,) = [line for line in ax.lines if line.get_markerfacecolor() == "white"]
    np.testing.assert_allclose(marks.get_xdata(), [2.5, 2.55])
    assert "not converged" in words(ax)
    assert "not converged" in words(
        eelsweep.plot(flagged(result(beam=LINE_SCAN), Status.UNCONVERGED, energy=9))
    )


def test_a_half_finished_result_shows_what_it_has():
    source = flagged(flagged(result(), Status.PENDING, energy=slice(30, None)), Status.FAILED, energy=5)
    ax = eelsweep.plot(source)
    assert np.isfinite(curves(ax)["EELS"].get_ydata()).sum() == 29
    assert ax.get_xlim() == (2, 5) and "49% finished" in words(ax) and "failed" in words(ax)


def test_a_store_with_missing_chunks_is_drawn(tmp_path):
    store = tmp_path / "half.zarr"
    eelsweep.run(sweep(lmax=None), store=store, workers=0, chunks={"energy": 31})
    (store / "status" / "c" / "1").unlink()  # as when a worker dies between the values and their status
    assert np.isfinite(curves(eelsweep.plot(store))["CL"].get_ydata()).tolist() == [True] * 31 + [False] * 30


def test_a_held_dimension_is_held_where_there_are_values():
    source = result(beam=LINE_SCAN, particle=SPHERE | {"radius": list(range(20, 29))})
    ax = eelsweep.plot(flagged(source, Status.PENDING, particle_radius=slice(1, None)), ax=plt.subplots()[1])
    assert "particle radius = 20 nm" in words(ax)


def test_nothing_to_draw_is_said_plainly():
    with pytest.raises(eelsweep.InputError, match="61 pending"):
        eelsweep.plot(flagged(result(), Status.PENDING, energy=slice(None)))


def test_the_users_axes_get_one_panel_and_nothing_else_changes():
    figure, (left, right) = plt.subplots(1, 2)
    settings = dict(plt.rcParams)
    assert (
        eelsweep.plot(result(beam=LINE_SCAN), "cl", select={"beam_impact": 61}, log=True, ax=right) is right
    )
    assert not left.has_data() and plt.get_fignums() == [figure.number] and dict(plt.rcParams) == settings
    assert right.get_yscale() == "log" and "beam impact = 60 nm" in words(right)


def test_a_name_is_never_read_as_a_formula():
    ax = eelsweep.plot(result(name=r"costs $\oops{ or $5"))
    whole(ax).savefig(io.BytesIO())
    assert r"\$\oops{ or \$5" in words(ax)


EVERY_OUTPUT = {
    "angular": {"theta": [30, 90, 150], "phi": [0, 90], "stokes": True},
    "collection": {"theta_min": 90, "theta_max": 180},
    "orders": True,
    "multipoles": 2,
    "per_particle": True,
}
ODD_RESULTS = {
    "one point": {"energy": 3},
    "one energy, names": {"energy": 3, "particle": SPHERE | {"material": ["Au", "Ag"]}},
    "complex values": {"particle": SPHERE | {"material": {"epsilon": ["4+1j", "-5+1j"]}}},
    "wire": {"particle": SPHERE | {"shape": "wire"}},
    "wavelength": {"energy": None, "wavelength": [600, 400, 500]},
    "all dark": {"energy": [0.5, 0.6], "chain": {"length": "inf", "pitch": 150}, "outputs": {"orders": True}},
    "all outputs": {"energy": [2, 3], "chain": {"length": [2, "inf"], "pitch": 400}, "outputs": EVERY_OUTPUT},
    "five dimensions": {
        "energy": {"start": 0.1, "stop": 5, "num": 12, "log": True},
        "beam": {"voltage": [100, 200], "impact": [40, 60]},
        "lmax": [1, 2],
        "host": [1, 1.5],
    },
}


@pytest.mark.parametrize("changes", ODD_RESULTS.values(), ids=ODD_RESULTS)
def test_every_variable_of_an_odd_result_is_drawn(changes):
    source = result(**changes)
    first = eelsweep.plot(source)
    whole(first).canvas.draw()
    assert first.has_data()
    for variable in source:
        ax = eelsweep.plot(source, variable, ax=plt.subplots()[1])
        assert ax.has_data() and ax.get_ylabel(), variable
        plt.close()


@pytest.mark.parametrize(("name", "start"), [(None, b"\x89PNG"), ("a.pdf", b"%PDF"), ("a b.SVG", b"<?xml")])
def test_the_command_writes_each_format(tmp_path, capsys, name, start):
    options = ["-o", tmp_path / name] if name else []
    target = tmp_path / (name or "result.png")
    assert command(capsys, "plot", stored(tmp_path), *options) == (0, f"Wrote {target}\n")
    assert target.read_bytes().startswith(start)


@pytest.mark.usefixtures("closed_spheres")
def test_the_command_says_what_fills_a_map_s_holes(tmp_path, capsys):
    store = stored(tmp_path, energy=3, beam=MAP_BEAM)
    assert "'method: mesh' fills the holes" in command(capsys, "plot", store)[1]


def test_the_command_says_what_the_picture_leaves_out(tmp_path, capsys):
    store = stored(tmp_path, beam=LINE_SCAN, particle=SPHERE | {"radius": list(range(20, 29))})
    assert "--select particle_radius=" in command(capsys, "plot", store)[1]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["-v", "els"], "Did you mean 'eels'"),
        (["-s", "energy=9"], "It has 2,"),
        (["-o", "picture.gif"], ".png, .pdf, .svg"),
        (["--broaden", "100"], "Give it in eV"),
    ],
)
def test_bad_options_exit_with_2(tmp_path, capsys, options, said):
    status, output = command(capsys, "plot", stored(tmp_path), *options)
    assert status == 2 and said in output
    assert [path.name for path in tmp_path.iterdir()] == ["result.zarr"]
