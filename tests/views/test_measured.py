"""A measured spectrum over the computed one."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import eelsweep
from eelsweep._units import HC
from tests.views.results import MAP_BEAM, command, result, stored

COUNTS = 3.7e8


def laid_over(ax):
    (line,) = [line for line in ax.lines if line.get_label().endswith(", scaled")]
    return line


def assert_matches(ax, source, variable="eels", rtol=1e-5):
    """The measurement was the computed spectrum in other units, so it has to fall on it."""
    spectrum = source[variable].squeeze()
    spectrum = spectrum.sortby(spectrum.dims[0])
    np.testing.assert_allclose(laid_over(ax).get_xydata().T, [spectrum[spectrum.dims[0]], spectrum], rtol)


def rows(source, form, factor=1.0):
    pairs = zip(factor * source.energy.values, COUNTS * source.eels.values.ravel(), strict=True)
    return "".join(form.format(*pair) for pair in pairs)


@pytest.mark.parametrize(
    ("header", "form", "factor", "encoding"),
    [
        ("", "{} {}\n", 1, "utf-8"),
        ("Energy loss (eV),Counts\r\n", "{},{}\r\n", 1, "utf-8-sig"),
        ("Sample 3\nDwell time\t0.5\nE [meV]\tcounts/eV\n", "{}\t{}\n", 1e3, "utf-16"),
        ("# wavenumber / cm⁻¹; counts\n", "{};{};\n", 1e7 / HC, "utf-8"),
        ("Loss;Intensity (counts/meV)\n", "{};{}\n", 1, "utf-8"),
        ("Spectrum 5 nm from the tip\nLoss,Counts\n", "{},{}\n", 1, "utf-8"),
        ("Counts,Energy (eV)\n", "{1},{0}\n", 1, "utf-8"),
        ("Loss,Counts\n(meV),(a.u.)\n", "{},{}\n", 1e3, "utf-8"),
    ],
)
def test_two_columns(tmp_path, header, form, factor, encoding):
    source, path = result(), tmp_path / "mine.txt"
    path.write_bytes((header + rows(source, form, factor)).encode(encoding))
    assert_matches(eelsweep.plot(source, measured=path), source)


def test_decimal_commas_and_a_zero_loss_peak(tmp_path):
    source, path = result(), tmp_path / "mine.csv"
    path.write_text("eV;counts\n-0,1;5e9\n0;9e12\n0,1;5e9\n" + rows(source, "{};{}\n").replace(".", ","))
    assert_matches(eelsweep.plot(source, measured=path), source)


@pytest.mark.parametrize("header", ["Wavelength (nm),Counts\n", ""])
@pytest.mark.parametrize("per_nm", [False, True])
def test_counts_per_nm_are_taken_for_cl_and_keep_their_line_shape(tmp_path, header, per_nm):
    source, path = result(), tmp_path / "cl.csv"
    energy, cl = source.energy.values, source.cl.values.ravel()
    np.savetxt(path, np.c_[HC / energy, COUNTS * cl * energy**2], delimiter=",", header=header, comments="")
    shown = eelsweep.per_wavelength(source) if per_nm else source
    ax = eelsweep.plot(shown, measured=path)
    assert_matches(ax, shown, "cl")
    assert ("taken as nm" in laid_over(ax).get_label()) == (not header)


@pytest.mark.parametrize("suffix", [".msa", ".hspy"])
@pytest.mark.parametrize("even", [True, False])
def test_our_own_exports_come_back(tmp_path, suffix, even):
    pytest.importorskip("rsciio")
    source = result() if even else result(energy=[2, 2.1, 2.5, 2.9, 3, 4, 5])
    eelsweep.export(source, tmp_path / f"mine{suffix}")
    assert_matches(eelsweep.plot(source, measured=tmp_path / f"mine{suffix}"), source)


@pytest.mark.parametrize("suffix", [".msa", ".hspy"])
def test_what_hyperspy_saves(tmp_path, suffix):
    hs = pytest.importorskip("hyperspy.api")
    source = result()
    counts = COUNTS * source.eels.values.ravel()
    signal = hs.signals.Signal1D(counts if suffix == ".msa" else np.outer([1, 2, 6], counts))
    axis = signal.axes_manager[-1]
    axis.offset, axis.scale, axis.units = 2000, 50, "meV"
    signal.save(tmp_path / f"mine{suffix}")
    assert_matches(eelsweep.plot(source, measured=tmp_path / f"mine{suffix}"), source)


def test_arrays_on_the_users_axes():
    source = result()
    pair = source.energy.values[::-1], COUNTS * source.cl.values.ravel()[::-1]
    assert_matches(eelsweep.plot(source, "cl", measured=pair, ax=plt.subplots()[1]), source, "cl")


def test_noise_does_not_bias_the_scale():
    source = result(energy={"start": 2, "stop": 5, "num": 301})
    true = source.eels.values.ravel()
    noisy = true + np.random.default_rng(0).normal(0, true.mean(), true.size)
    shown = laid_over(eelsweep.plot(source, measured=(source.energy, COUNTS * noisy))).get_ydata()
    np.testing.assert_allclose(shown, noisy, rtol=0.1)


def test_a_map_gets_it_over_its_mean_spectrum():
    source = result(beam=MAP_BEAM)
    mean = source.eels.mean(["beam_x", "beam_y"])
    for options in ({}, {"peaks": 2}):
        ax = eelsweep.plot(source, measured=(mean.energy, 5 * mean), **options)
        assert_matches(ax, {"eels": mean})


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("absent.csv", None, "absent.csv"),
        ("absent.msa", None, "absent.msa"),
        ("words.txt", "no numbers", "found no rows of numbers"),
        ("one.txt", "1\n2\n3\n", "then its value"),
        ("three.txt", "2 1 1\n3 1 1\n4 1 1\n", "has 3 columns of numbers"),
        ("far.txt", "eV counts\n20 1\n30 1\n40 1\n", "covers 20 to 40 eV"),
        ("dark.txt", "2 0\n3 0\n4 0\n", "no signal"),
        ("two.txt", "a\n2 1\n3 1\n4 1\nb\n2 1\n3 1\n4 1\n", "several tables"),
        ("broken.hspy", "not HDF5", "cannot be read"),
        ("image.dm4", "anything", "HyperSpy"),
    ],
)
def test_a_file_that_will_not_do_is_named(tmp_path, capsys, name, text, said):
    if text:
        (tmp_path / name).write_text(text)
    status, output = command(capsys, "plot", stored(tmp_path), "--measured", tmp_path / name)
    assert status == 2 and said in " ".join(output.split())
    assert not (tmp_path / "result.png").exists()


@pytest.mark.parametrize("measured", [3, [1, 2], ([1, 2], [1]), ([], []), ("a", "b")])
def test_other_things_are_refused(measured):
    with pytest.raises(eelsweep.InputError):
        eelsweep.plot(result(), measured=measured)
    assert not plt.get_fignums()


def test_an_image_has_no_place_for_it():
    source = result(beam={"voltage": 200, "impact": {"start": 55, "stop": 100, "num": 13}})
    with pytest.raises(eelsweep.InputError, match="no spectrum to lay"):
        eelsweep.plot(source, measured=([2, 3, 4], [1, 2, 1]))
