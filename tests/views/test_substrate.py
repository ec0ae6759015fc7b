"""Substrates in the scene, and spectra less their background."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.testing import assert_allclose

import eelsweep
from eelsweep._load import load_sweep
from eelsweep._views.plots.scene import draw_scene
from tests.sweep.sweeps import changed
from tests.views.results import command

FILM = "substrate: {material: {epsilon: 4+1j}, thickness: 20, gap: 30}\n"
OUTPUTS = "outputs: {background: true, per_particle: true, angular: {theta: [30, 150]}}"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("substrate") / "film.zarr"
    eelsweep.run(changed(FILM + OUTPUTS), path, workers=0)
    return path


def test_subtracting_leaves_what_the_particles_add(store):
    less = eelsweep.subtract_background(store)
    assert less.eels.chunks
    assert_allclose(less.eels, less.eels_particle.sum("particle"), rtol=1e-6)
    whole = eelsweep.open(store)
    assert_allclose(less.cl, whole.cl - whole.cl_background)
    assert less.eels.attrs == {"units": "1/eV", "long_name": "EELS probability less background"}
    assert not {"cl_angular", "theta", "eels_background"} & set(less.variables)
    with pytest.raises(eelsweep.InputError, match="no background to subtract"):
        eelsweep.subtract_background(less)


def test_the_commands_subtract(store, tmp_path, capsys):
    for verb, name in (("plot", "a.png"), ("export", "a.csv")):
        assert command(capsys, verb, store, "--subtract-background", "-o", tmp_path / name)[0] == 0
    table = pd.read_csv(tmp_path / "a.csv", comment="#")
    assert_allclose(
        table.filter(regex=r"^eels( |$)").squeeze(), eelsweep.subtract_background(store).eels, rtol=1e-5
    )


def test_the_explorer_offers_the_differences(store):
    pytest.importorskip("panel")
    from eelsweep._views.explorer.page import Page

    page = Page(eelsweep.open(store))
    page.variable.value = "eels_less_background"
    shown = page.cursor.through("eels_less_background", "energy")["eels_less_background"]
    assert_allclose(shown, eelsweep.subtract_background(store).eels)
    assert "less background" in page.readout.object


def test_a_bare_half_space_is_drawn_without_its_loss():
    result = eelsweep.run(changed("particle:\nsubstrate: {material: Au}"), workers=0)
    assert [line.get_ydata().tolist() for line in eelsweep.plot(result).lines[:1]] == [
        result.cl.values.tolist()
    ]


@pytest.mark.parametrize("more", ["", "chain: {length: 20, pitch: 100}", "particle:"])
def test_layers_stand_where_the_sweep_puts_them(more):
    layers = "substrate: {layers: [{material: SiO2, thickness: 12}, {material: Si}], gap: 5}\n"
    sweep = load_sweep(changed(layers + more))
    face, figure = sweep.scene().structure.face, draw_scene(Figure(), sweep)
    figure.draw_without_rendering()
    side = figure.axes[1]
    film, wafer = (each for each in side.patches if isinstance(each, Rectangle))
    assert (film.get_x(), film.get_width(), wafer.get_x()) == (face, 12, face + 12)
    left, right = side.get_xlim()
    assert left < face < face + 12 < right < wafer.get_x() + wafer.get_width()
    if sweep.scene().shapes:
        ends = [path.get_extents().x1 for path in side.collections[0].get_paths()]
        assert np.max(ends) == pytest.approx(face - 5, abs=0.1)
