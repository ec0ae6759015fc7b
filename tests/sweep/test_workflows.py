"""The workflows show what their descriptions say."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import find_peaks

import eelsweep
from eelsweep._textfiles import read_yaml

pytestmark = pytest.mark.filterwarnings("ignore:lmax looks too low")  # the paper's orders


def run(name, **changes):
    sweep = read_yaml(Path(__file__).parents[2] / "workflows" / f"{name}.yaml")
    result = eelsweep.run(sweep | changes, workers=0)
    assert result.status.isin([1, 2]).all()
    return result


def peaks(spectrum):
    return spectrum.energy.values[find_peaks(spectrum.values)[0]]


def test_figure_2a_names_its_peaks():
    result = run("figure-2a-sphere", outputs={"multipoles": 2})
    parts = [result.eels_multipole.sel(energy=energy) for energy in peaks(result.eels)]
    strongest = [part.isel(part.argmax(...)) for part in parts]
    assert [(int(part.degree), part.kind.item()) for part in strongest] == [
        (1, "magnetic"),
        (1, "electric"),
        (2, "magnetic"),
    ]


def test_figure_2b_is_dark():
    result = run("figure-2b-wire")
    assert len(peaks(result.eels)) >= 5
    assert not result.cl.any()


def test_figure_4_has_a_bright_and_a_dark_mode():
    result = run(
        "figure-4-arrays", energy={"start": 2, "stop": 10, "step": 0.2}, array={"size": 2, "pitch": 120}
    )
    assert peaks(result.eels)[[0, -1]] == pytest.approx([2.8, 9.1], abs=0.15)
    bright, dark = (result.cl / result.eels).sel(energy=[2.8, 9.2]).values
    assert bright > 0.5 > 0.1 > dark


def test_gold_moves_to_the_red_and_brightens():
    cl = run("gold-in-water").cl
    assert (np.diff(cl.idxmax("wavelength")) > 0).all()
    assert (np.diff(cl.max("wavelength")) > 0).all()


def test_aluminium_has_its_surface_plasmon_at_the_rim_and_its_bulk_plasmon_inside():
    eels = run(
        "aluminium-in-oxide", energy=[7.2, 15], beam={"voltage": 200, "impact": [0, 10, 21, 27, 35]}
    ).eels
    assert eels.idxmax("beam_impact").values.tolist() == [21, 0]


def test_silicon_s_first_mode_is_a_ring_that_moves_to_the_red():
    energy, beam = {"start": 1.5, "stop": 2.2, "num": 15}, {"voltage": 80, "impact": [0, 55]}
    cl = run("silicon-sphere-cl", energy=energy, beam=beam).cl
    first = [peaks(cl.sel(beam_impact=55, particle_radius=radius))[0] for radius in (70, 85, 100)]
    assert first == pytest.approx([2.13, 1.84, 1.6], abs=0.04)
    assert cl.sel(particle_radius=100).sel(energy=1.6, method="nearest").idxmax("beam_impact") == 55


def test_the_heptamer_has_no_holes_and_its_bright_mode_lies_on_the_outside():
    result = run("heptamer-map", energy=2.15, beam={"voltage": 200, "x": [0, 35, 45, 95, 120]})
    assert (result.status == 1).all() and result.cl.idxmax("beam_x") == 95


def test_metals_differ():
    eels = run("metals").eels
    assert eels.idxmax("energy").sel(particle_material=["Au", "Ag"]).values == pytest.approx(
        [2.4, 3.55], abs=0.1
    )


def test_smith_purcell_light_narrows_onto_its_cone():
    result = run("smith-purcell", energy=[1.1, 2.0])
    infinite = result.sel(chain_length=np.inf)
    assert infinite.cl.sel(energy=1.1) == 0
    brightest = result.cl_angular.sel(chain_length=27, energy=2).idxmax("theta")
    assert float(brightest) == pytest.approx(
        float(infinite.smith_purcell_angle.sel(energy=2, order=1)), abs=1
    )


def test_nitride_shifts_the_plasmon_of_silver_and_adds_one():
    film = {"material": "Si3N4", "thickness": [0, 5, 15]}
    result = run("silver-on-nitride", energy={"start": 3, "stop": 3.48, "step": 0.03}, substrate=film)
    added = eelsweep.subtract_background(result).eels
    assert (np.diff(added.idxmax("energy")) < 0).all()
    assert [len(peaks(spectrum)) for spectrum in added.T] == [1, 1, 2]
    assert peaks(added.sel(substrate_thickness=15))[0] == pytest.approx(3.05, abs=0.05)


def test_transition_radiation_has_a_dark_centre():
    result = run("transition-radiation", wavelength=[500, 800])
    assert (result.cl_angular.sel(theta=180) < 1e-20).all()
    assert (result.cl_collected > 0.9 * result.cl).all()


def test_smith_purcell_cones_swing_backwards_with_the_voltage():
    result = run("smith-purcell-voltage", beam={"voltage": [100, 200, 300], "gap": 5}).squeeze()
    cones = np.degrees(np.arccos(1 / result.beam_beta.values - 600 / 400))
    assert result.cl_angular.idxmax("theta").values == pytest.approx(cones, abs=1.5)


def test_eels_peaks_with_extinction_and_cl_with_scattering():
    result = run("gold-triangle-light", energy=[2.23, 2.28])
    highest = result[["eels", "extinction", "cl", "scattering"]].mean("polarization").idxmax("energy")
    assert highest.to_dataarray().values.tolist() == [2.28, 2.28, 2.23, 2.23]


def test_the_dimer_s_bright_mode_moves_to_the_red_and_its_gap_sees_dark_ones():
    result = run("silver-dimer", parameters={"radius": 20, "gap": [4, 16]})
    end, gap = (result.sel(beam_point=name) for name in ("end", "gap"))
    bright = end.cl.idxmax("energy")
    assert bright.values == pytest.approx([3.14, 3.34], abs=0.03)
    assert [peaks(spectrum)[0] for spectrum in end.eels.T] == pytest.approx(bright.values, abs=0.03)
    assert (gap.eels.idxmax("energy") > 3.45).all()
    assert (gap.cl.max("energy") < 0.1 * gap.eels.max("energy")).all()


def test_the_corners_of_the_tilted_cube_come_apart():
    """A cube looks the same at 30° as at -60°, although its mesh is turned differently."""
    beam = {"voltage": 300, "x": [0, 12, 21, 29], "y": 22}
    eels = run("silver-cube-tilt", energy=3.33, beam=beam, tilt={"y": [0, 30, -60]}).eels.squeeze()
    assert eels.idxmax("beam_x").values.tolist() == [21, 29, 29]
    assert eels.sel(beam_x=0, tilt_y=30) > 3 * eels.sel(beam_x=0, tilt_y=0)
    np.testing.assert_allclose(eels.sel(tilt_y=30), eels.sel(tilt_y=-60), rtol=1e-3)


def test_the_sharpest_whispering_gallery_lines_are_resolved():
    sphere = {"shape": "sphere", "radius": 500, "material": "SiO2"}
    result = run(
        "silica-whispering-gallery", energy={"start": 6, "stop": 6.4, "step": 0.001}, particle=sphere
    )
    eels = result.eels.squeeze()
    _, lines = find_peaks(eels.values, height=5 * float(eels.median()), width=0)
    assert len(lines["widths"]) == 3 and lines["widths"].min() > 2  # energy steps


def test_polarimetry_has_opposite_handedness_on_the_two_sides():
    stokes = run("sphere-polarimetry").cl_stokes.squeeze().sel(theta=90, phi=[90, 270])
    assert (stokes.sel(stokes="V") / stokes.sel(stokes="I")).values == pytest.approx([-1, 1], abs=0.1)
