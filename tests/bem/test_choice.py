"""Which method a sweep takes, what a store remembers of it, and what is refused."""

import json
import subprocess
import sys

import pytest

import eelsweep
from eelsweep._load import load_sweep
from tests.bem.test_sweeps import METAL, SPHERE

BEAM = {"voltage": 200, "impact": 60}
DISK = {"shape": "cylinder", "radius": 20, "height": 10, "edge_radius": 3, "material": METAL}
PRISM = {"shape": "prism", "sides": 4, "side": 30, "height": 10, "material": {"epsilon": 4}}
COATING = {"coating": {"thickness": 4, "material": {"epsilon": 2}}}
FILM = {"material": {"epsilon": 4}, "thickness": 20, "gap": 30}


def sweep(particle, **keys):
    return {"energy": 2, "beam": BEAM, "particle": particle} | keys


def polygon(shape, *corners, **keys):
    key, names = ("outline", "xy") if shape == "prism" else ("profile", "rz")
    keys |= {"height": 10} if shape == "prism" else {}
    return {
        "shape": shape,
        key: [dict(zip(names, at, strict=True)) for at in corners],
        "material": METAL,
    } | keys


@pytest.mark.parametrize(
    ("given", "method", "tolerance"),
    [
        (sweep(SPHERE), "tmatrix", 1e-3),
        (sweep(SPHERE, method="mesh"), "mesh", 2e-2),
        (sweep(SPHERE, method="mesh", tolerance=0.05), "mesh", 0.05),
        (sweep(DISK, beam=BEAM | {"impact": [5, 19]}), "mesh", 2e-2),
        (sweep(DISK | COATING), "mesh", 2e-2),
        (sweep(PRISM), "mesh", 2e-2),
        (sweep(PRISM, method="tmatrix"), "tmatrix", 2e-2),
        (sweep(PRISM, lmax=6), "tmatrix", 2e-2),
        (sweep(PRISM, chain={"length": [1, "inf"], "pitch": 100}), "tmatrix", 2e-2),
        (sweep(PRISM, chain={"length": [1, 400], "pitch": 100}), "tmatrix", 2e-2),
        (sweep(PRISM, substrate=FILM), "mesh", 2e-2),
        (sweep(DISK, substrate=FILM), "mesh", 2e-2),
        (sweep(SPHERE, substrate=FILM), "tmatrix", 1e-3),
    ],
)
def test_the_choice_and_its_tolerance(given, method, tolerance):
    loaded = load_sweep(given)
    assert (loaded.method, loaded.settings["tolerance"]) == (method, tolerance)
    assert load_sweep(loaded.document).identity == loaded.identity


def test_naming_the_method_that_auto_takes_is_the_same_sweep():
    for particle, method in ((SPHERE, "tmatrix"), (PRISM, "mesh")):
        assert load_sweep(sweep(particle, method=method)).identity == load_sweep(sweep(particle)).identity


def test_a_store_keeps_its_method(tmp_path):
    given = sweep(SPHERE, tolerance=0.05)
    result = eelsweep.run(given | {"method": "mesh"}, tmp_path / "a.zarr", workers=0)
    assert json.loads(result.attrs["sweep"])["method"] == result.attrs["method"] == "mesh"
    for options in (
        {"store": tmp_path / "a.zarr"},
        {"store": tmp_path / "b.zarr", "reuse": tmp_path / "a.zarr"},
    ):
        with pytest.raises(eelsweep.InputError, match="method was mesh and is now tmatrix"):
            eelsweep.run(given, workers=0, **options)


def test_bodies_that_intersect_are_masked():
    pair = [SPHERE, SPHERE | {"position": {"x": [30, 90]}}]
    given = {"energy": 2, "beam": BEAM, "particles": pair, "method": "mesh"}
    assert eelsweep.run(given, workers=0).status.values.tolist() == [[2, 1]]


L_SHAPE = ((0, 0), (30, 0), (30, 10), (10, 10), (10, 25), (0, 25))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (sweep(SPHERE, chain={"length": [2, "inf"], "pitch": 90}), "method: .* infinite chain"),
        (sweep(SPHERE, lmax=4), "lmax: got 4"),
        (sweep(SPHERE | {"shape": "wire"}), "particle: has no finite surface"),
        (sweep(SPHERE, outputs={"multipoles": 2}), "outputs.multipoles: needs multipoles"),
        (sweep(SPHERE, outputs={"per_particle": True}), "outputs.per_particle: needs"),
        (sweep(SPHERE | {"radius": 1e5}), "needs a mesh of over 8,000 elements"),
        (sweep(SPHERE, array={"size": 300, "pitch": 90}), "needs a mesh of over"),
        (sweep(SPHERE | {"radius": 1500, "rotation": {"alpha": 10, "beta": 20}}), "of memory"),
        (sweep(SPHERE, energy=1e-6), "energy: at 1e-06 eV"),
        (sweep(PRISM | {"edge_radius": 6}), "edge_radius is 6 nm, more than half of the height"),
        (sweep(PRISM | {"side": 5, "edge_radius": 4}), "more than the shortest side has room for"),
        (sweep(PRISM | {"sides": 2}), "particle.sides"),
        (sweep(polygon("prism", (0, 0), (9, 9))), "outline has 2 corners"),
        (sweep(polygon("prism", (0, 0), (0, 0), (0, 0))), "the outline has no area"),
        (sweep(polygon("prism", (0, 0), (5, 5), (9, 9))), "the outline has no area"),
        (sweep(polygon("prism", (0, 0), (9, 9), (9, 0), (0, 9))), "the outline crosses or touches itself"),
        (sweep(polygon("prism", *L_SHAPE, edge_radius=1)), r"edge_radius needs a convex .* \(10, 10\)"),
        (sweep(polygon("prism", *L_SHAPE, **COATING)), "coating needs a convex outline"),
        (sweep(polygon("revolved", (0, 0), (9, 9), (9, -9))), "meets the axis at a single point"),
        (sweep(polygon("revolved", (-1, 0), (9, 9), (9, -9))), "particle.profile.*r"),
        (sweep(polygon("revolved", (0, 0), (9, 0), (0, 9), edge_radius=5)), "more than the profile has room"),
        (sweep(polygon("revolved", (3, 0), (9, 0), (9, 5), (3, 5), **COATING)), "fills a hollow"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(eelsweep.InputError, match=message):
        eelsweep.run(given | {"method": "mesh"}, workers=0)


def test_holes_come_with_a_note_that_the_mesh_fills_them():
    holed = sweep(PRISM, method="tmatrix", beam=BEAM | {"impact": [5, 60]})
    assert "'method: mesh' computes them" in load_sweep(holed).notes[0]
    assert not load_sweep(holed | {"beam": BEAM}).notes


def test_a_rings_tmatrix_file_serves_as_the_ring(tmp_path):
    ring = polygon("revolved", (10, -4), (18, -4), (18, 4), (10, 4), material={"epsilon": "4+1j"})
    given = sweep(ring, tolerance=0.05, lmax=4)
    (tmp_path / "ring.yaml").write_text(json.dumps(given))
    arguments = ["tmatrix", str(tmp_path / "ring.yaml"), "-o", str(tmp_path / "ring.tmat.h5")]
    subprocess.run([sys.executable, "-m", "eelsweep", *arguments], check=True)
    from_file = eelsweep.run(given | {"particle": {"shape": "file", "path": arguments[-1]}}, workers=0)
    assert from_file.eels.item() == pytest.approx(eelsweep.run(given, workers=0).eels.item(), rel=1e-9)
