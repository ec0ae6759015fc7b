"""Models in whole sweeps, against the shapes that they stand for."""

import hashlib
import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import eelsweep
from eelsweep import InputError
from eelsweep._flags import Reason
from eelsweep._load import load_sweep
from eelsweep._models.body import load_body
from eelsweep._views.meshes import mesh_of
from tests.bem.scenes import true_errors
from tests.models import bodies
from tests.models.bodies import binary_stl, box, inside_out, joined, moved, sphere, volume
from tests.sweep.test_examples import command

METAL = {"drude": {"epsilon_inf": 4, "plasma": 9, "damping": 0.3}}
GLASS = {"epsilon": "4+0.2j"}
FINE = sphere(20, 3)
BALL = moved(FINE, scale=(4 / 3 * np.pi * 20**3 / volume(FINE)) ** (1 / 3))  # of a true sphere's volume
SPHERE = {"shape": "sphere", "radius": 20, "material": METAL}
BASE = {"energy": [3.0, 3.6], "beam": {"voltage": 200, "x": [12, 30], "y": 2}, "outputs": {"bulk": True}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model(body, name="body.stl", **keys):
    Path(name).write_bytes(binary_stl(body))
    return {"shape": "model", "path": name, "material": METAL} | keys


def run(sweep, store=None, **options):
    return eelsweep.run(BASE | sweep, store, **{"workers": 0} | options)


def assert_agree(found, expected):
    """Within what both claim, which must be little."""
    assert (true_errors(found, expected) < np.hypot(found.error, expected.error) + 2e-3).all()
    assert (found.status == 1).mean() >= 0.75


def test_a_sphere_agrees_with_mie_theory():
    found = run({"particle": model(BALL)})
    assert found.attrs["method"] == "mesh"
    assert_agree(found, run({"particle": SPHERE}))


def test_a_hollow_sphere_agrees_with_mie_theory():
    layers = [{"radius": 12, "material": {"epsilon": 1}}, {"radius": 20, "material": METAL}]
    sweep = {"beam": {"voltage": 200, "x": [5, 16, 30], "y": 2}}
    found = run(sweep | {"particle": model(joined(BALL, inside_out(moved(BALL, scale=0.6))))})
    assert_agree(found, run(sweep | {"particle": {"shape": "sphere", "layers": layers}}))


def test_unit_rotation_and_position_apply_to_the_files_coordinates():
    keys = {"unit": "um", "rotation": {"alpha": 90, "beta": 90}, "position": {"x": 3, "y": -45}}
    found = run({"particle": model(moved(BALL, (0, 0, 0.04), 1e-3), **keys)})
    assert_agree(found, run({"particle": SPHERE | {"position": {"x": 3, "y": -5}}}))


def test_two_bodies_in_a_file_and_beside_another_agree_with_t_matrices():
    pair = joined(moved(BALL, (0, 24, 0)), moved(BALL, (0, -24, 0)))
    spheres = [SPHERE | {"position": {"y": y}} for y in (24, -24)]
    sweep = {"energy": 3.4, "beam": {"voltage": 200, "x": [0, 30], "y": 30}}
    expected = run(sweep | {"particles": spheres})
    assert_agree(run(sweep | {"particle": model(pair)}), expected)
    assert_agree(run(sweep | {"particles": [model(BALL, position={"y": 24}), spheres[1]]}), expected)


def test_a_model_lies_on_a_substrate():
    sweep = {"energy": 3.0, "substrate": {"material": GLASS, "thickness": 20}}
    found = run(sweep | {"particle": model(moved(BALL, (0, 0, 50)), material=GLASS)})
    assert_agree(found, run(sweep | {"particle": SPHERE | {"material": GLASS}}))


SQUARE = [{"r": r, "z": z} for r, z in [(17, -8), (33, -8), (33, 8), (17, 8)]]
BUILT_IN = {
    "rounded cube": (
        bodies.rounded_cube(steps=16),
        {"shape": "box", "size": dict.fromkeys("xyz", 50), "edge_radius": 5},
    ),
    "ring": (bodies.torus(steps=128), {"shape": "revolved", "profile": SQUARE, "edge_radius": 8}),
    "sharp box": (box(40, 30, 30), {"shape": "box", "size": {"x": 40, "y": 30, "z": 30}, "material": GLASS}),
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_model_agrees_with_its_built_in_shape(name):
    body, shape = BUILT_IN[name]
    shape, sweep = {"material": METAL} | shape, {"energy": 3.0, "method": "mesh"}
    found = run(sweep | {"particle": model(body, material=shape["material"])})
    assert_agree(found, run(sweep | {"particle": shape}))


def test_a_polyhedron_is_kept_exactly_and_its_edges_are_known(tmp_path):
    angles = 2 * np.pi * np.arange(3) / 3
    model(bodies.hull([(40 * np.cos(a), 40 * np.sin(a), z) for a in angles for z in (-5, 5)]))
    fit = load_body(tmp_path / "body.stl")
    assert fit.most_distance < 1e-5
    assert fit.sharpness == pytest.approx(1 - (np.pi / 3) / (2 * np.pi))


def test_a_lump_gets_few_patches(tmp_path):
    model(moved(bodies.pebble(), (5, 0, 9), turn=(20, 30, 40)))
    fit = load_body(tmp_path / "body.stl")
    assert fit.coefficients.shape[1] <= 42
    assert fit.mean_distance < 0.04
    assert abs(fit.volume_change) < 1e-3


def test_the_gap_between_bodies_in_one_file_gets_finer_elements():
    def elements(*particles):
        return len(mesh_of(load_sweep(BASE | {"particles": list(particles)})).elements)

    pair = model(joined(moved(BALL, (20.5, 0, 0)), moved(BALL, (-20.5, 0, 0))), "pair.stl")
    assert elements(pair) > 2 * elements(model(BALL))
    touching = model(joined(moved(BALL, (20.07, 0, 0)), moved(BALL, (-20.07, 0, 0))))
    assert "cannot resolve" in " ".join(load_sweep(BASE | {"particle": touching}).warnings)


def test_a_narrow_gap_magnifies_the_misfit():
    """A gap that is off by a hundredth of a nm moves this dimer's spectrum by several per cent."""
    good = {"material": {"drude": METAL["drude"] | {"damping": 0.1}}}
    sweep = {"energy": [2.9, 3.1], "beam": {"voltage": 200, "x": [15, 45], "y": 1}}
    dimer = [SPHERE | good | {"position": {"x": x}} for x in (20.5, -20.5)]
    with pytest.warns(eelsweep.EelsweepWarning):
        found = run(
            sweep | {"particle": model(BALL, **good), "array": {"size_x": 2, "size_y": 1, "pitch": 41}}
        )
    assert (true_errors(found, run(sweep | {"particles": dimer})) < found.error).all()


def test_faces_of_one_patch_are_graded_towards_their_edges():
    skewed = bodies.hull(box(20, 20, 20)[0] @ [[1, 0.2, 0.1], [0, 1.1, 0.3], [0, 0, 0.9]])
    sweep = load_sweep(BASE | {"particle": model(skewed), "method": "mesh"})
    assert mesh_of(sweep).elements.lengths().min() < 2


@pytest.mark.parametrize("turn", [1.0, 0.25], ids=["ring", "bent rod"])
def test_a_tube_without_symmetry_gets_few_patches(turn, tmp_path):
    x, y, z = np.indices((30, 30, 14)) - np.reshape([14.4, 14.6, 6.7], (3, 1, 1, 1))
    angle = np.arctan2(y, x).clip(-np.pi * turn, np.pi * turn)
    off = np.linalg.norm([x - 9.5 * np.cos(angle), y - 9 * np.sin(angle), z - np.sin(2 * angle + 1)], axis=0)
    model(bodies.level_surface(off - 3.3 - 0.4 * np.sin(angle + 1)))
    fit = load_body(tmp_path / "body.stl")
    assert fit.coefficients.shape[1] <= 72
    assert fit.mean_distance < 0.03


def test_a_chain_and_a_file_take_its_t_matrix(tmp_path):
    sweep = {"energy": 3.0, "beam": {"voltage": 200, "impact": 45}}
    chain = sweep | {"chain": {"length": "inf", "pitch": 250}}
    found = run(chain | {"particle": model(BALL)})
    assert "mesh" not in found.attrs["method"]
    assert_agree(found, run(chain | {"particle": SPHERE}))
    (tmp_path / "one.yaml").write_text(json.dumps(sweep | {"particle": model(BALL)}))
    command("tmatrix", "one.yaml")
    again = run(sweep | {"particle": {"shape": "file", "path": "one.tmat.h5"}})
    assert true_errors(again, run(sweep | {"particle": SPHERE})) < 0.01


def test_coarse_facets_on_a_good_metal_are_flagged_and_glass_is_not():
    good = {"drude": METAL["drude"] | {"damping": 0.1}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = run({"particle": model(sphere(), material=good)})
        assert (run({"particle": model(sphere(), material=GLASS)}).status == 1).all()
    assert (found.reason == Reason.MODEL_MISFIT).all()
    assert (found.error > 0.02).all()
    said = " ".join(str(each.message) for each in caught)
    assert "2 of 2 energies get status 4" in said
    assert "smooth body through their corners" in said


def test_a_sphere_of_320_facets_is_done_on_gold():
    sweep, radius = {"energy": [2.1, 2.4]}, (3 * volume(sphere()) / (4 * np.pi)) ** (1 / 3)
    with pytest.warns(eelsweep.EelsweepWarning, match="facets are coarse"):
        found = run(sweep | {"particle": model(sphere(), material="Au")})
    assert_agree(found, run(sweep | {"particle": SPHERE | {"radius": radius, "material": "Au"}}))


def test_steps_of_a_mask_are_smoothed_with_a_warning():
    inside = np.linalg.norm((np.indices([18] * 3).T - (8.3, 8.6, 8.4)) / (1.1, 1, 0.9), axis=-1) < 6.5
    body = moved(bodies.level_surface(0.5 - inside), (-25, -25, -25), 3)
    assert "steps" in " ".join(load_sweep(BASE | {"particle": model(body)}).warnings)


def test_the_size_is_printed_and_a_unit_suggested():
    assert "body.stl is 40 × 30 × 20 nm" in repr(
        eelsweep.plan(BASE | {"particle": model(box(40, 30, 20), material=GLASS)})
    )
    for scale, unit in ((1e-3, "um"), (1e-9, "m")):
        with pytest.raises(InputError, match=f"with 'unit: {unit}' it is 40 nm"):
            load_sweep(BASE | {"particle": model(moved(box(40, 30, 20), scale=scale))})
    assert "2 nm wide" in load_sweep(BASE | {"particle": model(BALL, unit=0.05)}).warnings[0]
    with pytest.raises(InputError, match=r"body\.stl is 4e\+04 × "):
        load_sweep(BASE | {"particle": model(box(40, 30, 20), unit="um")})
    with pytest.raises(InputError, match=r"unit.*one of nm, um"):
        load_sweep(BASE | {"particle": model(BALL, unit="inch")})


def test_a_changed_file_is_noticed(tmp_path):
    sweep = {"energy": 3.0, "particle": model(BALL)}
    first = run(sweep, "first.zarr").load()
    assert hashlib.sha256(binary_stl(BALL)).hexdigest() in str(first.attrs)
    model(moved(BALL, scale=0.9))
    with pytest.raises(InputError, match=r"body\.stl|files"):
        run(sweep, "first.zarr")
    with pytest.raises(InputError, match=r"body\.stl|files"):
        run(sweep, "second.zarr", reuse="first.zarr")
    assert_agree(run(sweep, workers=1), run({"energy": 3.0, "particle": SPHERE | {"radius": 18}}))
