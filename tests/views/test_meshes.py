"""``eelsweep plan --mesh``"""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

from eelsweep import InputError
from eelsweep._models.files import reader_for
from eelsweep._models.repair import repaired
from tests.models.bodies import binary_stl, box
from tests.sweep.test_examples import command

GLASS = {"material": {"epsilon": 4}}
BALL = {"shape": "sphere", "radius": 10, **GLASS}
PRISM = {"shape": "prism", "sides": 4, "side": 20, "height": 10, "position": {"x": 5, "z": 7}, **GLASS}


@pytest.fixture
def planned(tmp_path):
    def plan(name, **sweep):
        sweep |= {"energy": 2, "beam": {"voltage": 200, "impact": 50}}
        (tmp_path / "sweep.yaml").write_text(json.dumps(sweep))
        assert "curved elements" in command("plan", tmp_path / "sweep.yaml", "--mesh", tmp_path / name)
        return tmp_path / name

    return plan


@pytest.mark.parametrize(
    ("name", "sweep", "volume", "centre"),
    [
        ("a.stl", {"particle": BALL | {"position": {"y": 3}}, "method": "mesh"}, 4000 / 3 * np.pi, (0, 3, 0)),
        ("a.obj", {"particle": PRISM, "array": {"size": 2, "pitch": 40}, "method": "mesh"}, 16000, (5, 0, 7)),
        ("a.stl", {"particle": PRISM, "chain": {"length": "inf", "pitch": 90}}, 4000, (5, 0, 7)),
    ],
    ids=["sphere", "array", "T-matrix"],
)
def test_a_saved_mesh_is_closed_and_in_its_place(name, sweep, volume, centre, planned):
    path = planned(name, **sweep)
    saved = reader_for(path)(path.read_bytes()).facets
    assert saved.volumes.sum() == pytest.approx(volume, rel=3e-3)
    assert repaired(saved, [], []).moments()[0] == pytest.approx(centre, abs=1e-3)


def test_a_picture_shows_the_elements(planned):
    red, _, blue = np.moveaxis(plt.imread(planned("a.png", particle=PRISM))[..., :3], 2, 0)
    assert (red > blue + 0.2).mean() > 0.1


def test_a_sweep_without_a_mesh_and_its_own_model_are_refused(planned, tmp_path):
    with pytest.raises(InputError, match="method: mesh"):
        planned("a.png", particle=BALL)
    (tmp_path / "a.stl").write_bytes(binary_stl(box(20, 20, 20)))
    with pytest.raises(InputError, match="the sweep reads this file"):
        planned("a.stl", particle={"shape": "model", "path": "a.stl", **GLASS})
