"""STEP files, from OpenCASCADE's own writer."""

import re

import numpy as np
import pytest

from eelsweep import InputError
from eelsweep._models.body import fit_body
from eelsweep._models.effort import Effort
from eelsweep._models.files import step
from eelsweep._models.repair import repaired

occ = pytest.importorskip("netgen.occ")


def cube(side=20.0, at=0.0):
    return occ.Box((at, 0, 0), (at + side, side, side))


def ball(radius=10, at=0):
    return occ.Sphere((at, 0, 0), radius)


def rounded(side, radius):
    return (body := cube(side)).MakeFillet(body.edges, radius)


def rounded_volume(side, radius):
    flat = side - 2 * radius
    return flat**3 + 6 * flat**2 * radius + 3 * np.pi * flat * radius**2 + 4 / 3 * np.pi * radius**3


@pytest.fixture
def saved(tmp_path):
    def save(shape):
        shape.WriteStep(str(tmp_path / "a.step"))
        return (tmp_path / "a.step").read_bytes()

    return save


BALL = 4 / 3 * np.pi * 1000
SOLIDS = {
    "hollow": (lambda: ball() - ball(5), BALL * 7 / 8, "a cavity"),
    "tangent": (lambda: occ.Compound([ball(), ball(at=20)]), 2 * BALL, "2 bodies"),
    "touching": (lambda: occ.Compound([cube(), cube(at=20)]), 16000, "united"),
    "overlapping": (lambda: occ.Compound([cube(), cube(at=15)]), 14000, "united"),
    "faces only": (lambda: occ.Compound(list(cube().faces)), 8000, ""),
    "fine fillets": (lambda: rounded(20, 0.05), rounded_volume(20, 0.05), ""),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_solids_are_read(name, saved):
    make, volume, words = SOLIDS[name]
    said = list((loose := step.read_step(saved(make()))).warnings)
    assert repaired(loose.facets, said, said).volumes.sum() == pytest.approx(volume, rel=2e-3)
    assert words in " ".join(said)


@pytest.mark.parametrize("prefix", [b"$", b".NANO."])
def test_a_drawing_keeps_its_numbers_whatever_its_unit(prefix, saved):
    data, count = re.subn(rb"\.MILLI\.", prefix, saved(cube()))
    assert count
    assert step.read_step(data).volume == pytest.approx(8000)


def test_a_drawing_in_true_nanometres_is_fitted_closely(saved):
    data = saved(rounded(20, 3).Scale((0, 0, 0), 1e-6))
    body = fit_body(step.read_step(data))
    assert np.diag(body.extremes.support(np.eye(3))) == pytest.approx(20e-6)
    assert (body.sharpness, body.warnings) == (0, [])
    assert body.most_distance < 0.03e-6
    assert abs(body.volume_change) < 1e-4


def pierced(solid, x, y):
    return solid - occ.Cylinder((x, y, -20), occ.Z, 8, 40)


def test_a_rounded_disk_with_a_hole_off_its_centre_gets_few_patches(saved):
    disk, work = pierced(occ.Cylinder((0, 0, -7), occ.Z, 30, 14), 10, 4), Effort()
    body = fit_body(step.read_step(saved(disk.MakeFillet(disk.edges, 3))), work)
    assert body.coefficients.shape[1] <= 40
    assert body.mean_distance < 0.01
    assert work.done < 150


def test_a_plate_with_a_hole_off_its_centre_gets_few_patches(saved):
    body = fit_body(step.read_step(saved(pierced(occ.Box((-30, -20, -5), (30, 20, 5)), 10, 4))))
    assert body.coefficients.shape[1] == 24
    assert body.most_distance < 0.02


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: occ.Compound([ball(), ball(5)]), "as a core in a shell would"),
        (lambda: occ.Compound(list(cube().faces)[1:]), r"open.* around \(0, 10, 10\)"),
    ],
    ids=["nested", "open"],
)
def test_what_is_no_body_is_refused(make, words, saved):
    with pytest.raises(InputError, match=words):
        fit_body(step.read_step(saved(make())))


def test_damaged_files_are_refused(saved):
    data = saved(cube())
    with pytest.raises(InputError, match="incomplete"):
        step.read_step(data[:3000])
    with pytest.raises(InputError, match=r"OpenCASCADE|no faces|open"):
        fit_body(step.read_step(data[:3000] + data[-60:]))


@pytest.mark.parametrize(("limit", "value", "words"), [("SECONDS", 0.01, "took over"), ("BYTES", 0, "")])
def test_the_kernel_is_held_to_its_limits(limit, value, words, saved, monkeypatch):
    monkeypatch.setattr(step, limit, value)
    with pytest.raises(InputError, match=f"OpenCASCADE {words}"):
        step.read_step(saved(rounded(20, 3)))
