"""``outputs.light`` against Mie theory and treams, and one method against the other."""

import numpy as np
import pytest
import treams
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import spherical_jn, spherical_yn

import eelsweep
from eelsweep._load import load_sweep
from eelsweep._methods.tmatrix.file import write_tmatrices
from eelsweep._units import HBAR_C

pytestmark = pytest.mark.filterwarnings("ignore:lmax looks too low")

NAMES = ["extinction", "scattering", "absorption"]
METAL = {"drude": {"epsilon_inf": 4, "plasma": 9, "damping": 0.15}}
FAR = {"voltage": 100, "gap": 300}


def run(scene, light=True):
    return eelsweep.run({"beam": FAR, "outputs": {"light": light}} | scene, workers=0)


def sections(ds):
    """Shape (extinction, scattering and absorption, energies, polarisations)."""
    return ds[NAMES].to_dataarray().values


def sphere(radius, material, **position):
    return {"shape": "sphere", "radius": radius, "material": material, "position": position}


def errors(found, exact):
    """As ``error`` defines them, for each energy."""
    scales = np.array([exact[0], exact[1], exact[2] + 0.1 * exact[1]])
    return (abs(found - exact) / scales).max(axis=(0, 2))


def mie(radius, epsilon, host, energy):
    """Bohren and Huffman, eqs. (4.53), (4.61) and (4.62)."""
    k, m = np.sqrt(host) * energy / HBAR_C, np.sqrt(epsilon / host + 0j)
    x = k * radius
    n = np.arange(1, int(x + 4 * x ** (1 / 3) + 12))

    def riccati(function, z):
        return np.array([z * function(n, z), function(n, z) + z * function(n, z, True)])

    inner, psi = riccati(spherical_jn, m * x), riccati(spherical_jn, x)
    xi = psi + 1j * riccati(spherical_yn, x)
    a, b = (
        (p * inner[0] * psi[1] - q * psi[0] * inner[1]) / (p * inner[0] * xi[1] - q * xi[0] * inner[1])
        for p, q in ((m, 1), (1, m))
    )
    extinction, scattering = (
        2 * np.pi / k**2 * (2 * n + 1) @ terms for terms in ((a + b).real, abs(a) ** 2 + abs(b) ** 2)
    )
    return np.array([extinction, scattering, extinction - scattering])


def by_treams(spheres, host, energy, theta, phi, lmax):
    """``spheres`` are radius, permittivity and centre."""
    k0, (t, p) = energy / HBAR_C, np.radians([theta, phi])
    each = [treams.TMatrix.sphere(lmax, k0, r, [eps, host], poltype="parity") for r, eps, _ in spheres]
    cluster = treams.TMatrix.cluster(each, [centre for *_, centre in spheres]).interaction.solve()
    onwards = np.array([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    across = np.array([-np.sin(p), np.cos(p), 0])
    found = []
    for field in (np.cross(across, onwards), across):
        wave = treams.plane_wave(list(onwards), list(field), k0=k0, material=host, poltype="parity")
        scattering, extinction = cluster.xs(wave.expand(cluster.basis))
        found.append([extinction, scattering, extinction - scattering])
    return np.transpose(found)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(2, 1500), st.floats(-15, 16), st.floats(1e-3, 3), st.floats(1, 2.5), st.floats(0.5, 4))
def test_a_sphere_follows_mie_theory(radius, real, loss, host, energy):
    epsilon = complex(real, loss)
    ds = run({"energy": energy, "host": host, "particle": sphere(radius, {"epsilon": epsilon})})
    for found in sections(ds)[:, 0].T:
        assert found == pytest.approx(mie(radius, epsilon, host, energy), 1e-7)


def test_labels():
    ds = run({"energy": [2, 3], "particle": sphere(20, METAL)})
    assert ds.extinction.dims == ("energy", "polarization")
    assert list(ds.polarization.values) == ["theta", "phi"]
    assert ds.absorption.units == "nm^2"
    assert "extinction" not in run({"energy": 2, "particle": sphere(20, METAL)}, light=False)


@pytest.mark.parametrize(("theta", "phi"), [(0, 0), (0, 30), (50, 200), (180, 0)])
def test_a_cluster_in_a_host_agrees_with_treams(theta, phi):
    spheres = [(40, -6 + 0.8j, (0, 0, 0)), (60, 12 + 0.1j, (110, 30, -20)), (30, 3, (-20, 70, 60))]
    particles = [sphere(r, {"epsilon": eps}, **dict(zip("xyz", at, strict=True))) for r, eps, at in spheres]
    ds = run({"energy": 2.2, "host": 1.77, "particles": particles, "lmax": 4}, {"theta": theta, "phi": phi})
    assert sections(ds)[:, 0] == pytest.approx(by_treams(spheres, 1.77, 2.2, theta, phi, 4), 1e-8)


@pytest.mark.parametrize(
    "repeats", [{"chain": {"length": 5, "pitch": 130}}, {"array": {"size": 3, "pitch": 130}}]
)
@pytest.mark.parametrize("theta", [0, 65])
def test_chains_and_arrays_count_whole(repeats, theta):
    centres = [(0, 0, 130 * z) for z in range(5)]
    if "array" in repeats:
        centres = [(130 * x, 130 * y, 0) for x in range(3) for y in range(3)]
    scene = {"energy": 2.0, "particle": sphere(50, {"epsilon": 14 + 1j}), "lmax": 2} | repeats
    expected = by_treams([(50, 14 + 1j, at) for at in centres], 1, 2.0, theta, 20, 2)
    assert sections(run(scene, {"theta": theta, "phi": 20}))[:, 0] == pytest.approx(expected, 1e-6)


@pytest.mark.parametrize("gap", [2, 6])
def test_a_distant_beam_leaves_no_cross_section_unconverged(gap):
    dimer = [sphere(25, METAL, z=z * (25 + gap / 2)) for z in (-1, 1)]
    scene = {"energy": {"start": 2.4, "stop": 4.1, "num": 12}, "particles": dimer}
    found, exact = run(scene, {"theta": 70}), run(scene | {"lmax": 45}, {"theta": 70})
    assert (found.status == 1).all()
    assert errors(sections(found), sections(exact)).max() < 1e-3


def test_the_error_covers_the_cross_sections_where_the_beam_needs_less():
    scene = {"energy": 3.0, "particle": sphere(400, {"epsilon": 4}), "lmax": 5}
    found, exact = run(scene), mie(400, 4, 1, 3.0)
    assert found.error.item() >= 0.999 * (1 - found.extinction[0, 0].item() / exact[0]) > 0.1


def test_a_file_scatters_as_the_cluster_that_it_was_written_from(tmp_path):
    dimer = [sphere(30, {"epsilon": 9 + 1j}, z=z) for z in (-40, 40)]
    scene = {"energy": [2.0, 2.5], "host": 1.5, "beam": FAR, "tolerance": 1e-4}
    write_tmatrices(load_sweep(scene | {"particles": dimer}), tmp_path / "dimer.tmat.h5")
    turned = {"shape": "file", "path": tmp_path / "dimer.tmat.h5", "rotation": {"beta": 90}}
    along_x = [sphere(30, {"epsilon": 9 + 1j}, x=x) for x in (-40, 40)]
    light = {"theta": 30, "phi": 10}
    found, expected = run(scene | {"particle": turned}, light), run(scene | {"particles": along_x}, light)
    assert sections(found) == pytest.approx(sections(expected), 1e-3)


MESHED = {
    "sphere": {"particle": sphere(35, METAL), "host": 1.77},
    "tiny": {"particles": [sphere(2, METAL, x=x) for x in (-60, 60)]},
    "lossless": {"particle": sphere(70, {"epsilon": 6}, x=40, z=-300)},
    "coated": {
        "particle": {
            "shape": "sphere",
            "layers": [{"radius": 20, "material": METAL}, {"radius": 26, "material": {"epsilon": 2.2}}],
        }
    },
    "uneven": {"particles": [sphere(25, METAL), sphere(40, {"epsilon": 9 + 0.3j}, x=60, z=55)]},
    "chain": {"particle": sphere(25, METAL), "chain": {"length": 3, "pitch": 62}},
}


@pytest.mark.parametrize("name", MESHED)
def test_the_mesh_agrees_with_tmatrices_within_its_error(name):
    scene, light = MESHED[name] | {"energy": [2.2, 3.1, 3.6]}, {"theta": 55, "phi": 25}
    found, exact = run(scene | {"method": "mesh"}, light), run(scene | {"tolerance": 1e-5}, light)
    wrong = errors(sections(found), sections(exact))
    assert (wrong < found.error).all()
    assert wrong.max() < 2e-2
    assert name != "lossless" or not found.absorption.any()


def test_both_methods_agree_on_a_turned_spheroid():
    shape = {"shape": "ellipsoid", "semi_axes": {"x": 20, "y": 20, "z": 36}, "rotation": {"beta": 90}}
    scene = {"energy": 2.4, "host": 1.77, "particle": shape | {"material": METAL}, "tolerance": 2e-2}
    by_mesh, by_waves = (run(scene | {"method": method}, {"theta": 20}) for method in ("mesh", "tmatrix"))
    assert errors(sections(by_mesh), sections(by_waves)).max() < 1e-2
    assert by_mesh.extinction[0, 0] > 5 * by_mesh.extinction[0, 1]


def test_its_angles_are_dimensions_apart_from_those_of_cl():
    scene = {"energy": 3.0, "beam": FAR, "particles": [sphere(20, METAL, z=z) for z in (-25, 25)]}
    ds = eelsweep.run(
        scene | {"outputs": {"light": {"theta": [0, 90]}, "angular": {"theta": [10, 20, 30]}}}, workers=0
    )
    assert ds.extinction.dims == ("energy", "light_theta", "polarization")
    assert ds.extinction.sel(light_theta=90).values == pytest.approx(
        run(scene, {"theta": 90}).extinction.values
    )


def test_a_store_knows_whether_it_has_light_and_from_where(tmp_path):
    scene = {"energy": 3.0, "beam": FAR, "particle": sphere(20, METAL)}
    eelsweep.run(scene | {"outputs": {"light": True}}, tmp_path / "a.zarr", workers=0)
    eelsweep.run(scene | {"outputs": {"light": {"theta": 0}}}, tmp_path / "a.zarr", workers=0)
    for light in (False, {"theta": 10}):
        with pytest.raises(eelsweep.InputError, match="outputs_light"):
            eelsweep.run(scene | {"outputs": {"light": light}}, tmp_path / "a.zarr", workers=0)


def test_an_infinite_chain_among_finite_ones_is_nan():
    ds = run({"energy": 2.0, "particle": sphere(20, METAL), "chain": {"length": [2, "inf"], "pitch": 100}})
    assert ds.extinction.notnull().all("polarization").values.tolist() == [[True, False]]
    assert (ds.status == 1).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"chain": {"length": "inf", "pitch": 100}}, "an infinite chain"),
        ({"substrate": {"material": {"epsilon": 4}, "thickness": 20}}, "on a substrate"),
        ({"particle": {"shape": "wire", "radius": 20, "material": METAL}}, "infinite wires"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(eelsweep.InputError, match=f"outputs.light: .*{words}"):
        run({"energy": 2.0, "particle": sphere(20, METAL)} | change)
