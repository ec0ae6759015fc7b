import re

import pytest

import eelsweep
from tests.views.results import SPHERE, sweep


def test_a_plan_foretells_the_result_and_prints_as_the_command_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene = sweep(particle=SPHERE | {"radius": [30, 40]}, outputs={"light": True})
    plan, result = eelsweep.plan(scene, workers=0, chunks={"energy": 2}), eelsweep.run(scene, workers=0)
    assert plan.sizes == dict(result.sizes) and plan.points == result.status.size
    assert set(plan.variables) == set(result) - {"status", "reason", "error", "lmax_used"}
    assert plan.method == result.method and plan.tasks > 1 and 0 < plan.seconds < 60
    assert plan.store_bytes == sum(variable.nbytes for variable in result.values()) < plan.memory
    assert "particle_radius" in str(plan) and "on one core" in repr(plan)
    assert not list(tmp_path.iterdir())


def test_a_plan_counts_the_start_of_workers_that_were_asked_for_even_for_one_task():
    def times(workers):
        plan = eelsweep.plan(sweep(energy=2), workers=workers)
        assert plan.tasks == 1
        return {where: float(seconds) for seconds, where in re.findall(r"([\d.]+) s on ([\w ]+)", str(plan))}

    assert list(times(None)) == list(times(0)) == ["one core"]
    assert times(2)["1 worker"] > times(2)["one core"] + 2


def test_a_plan_warns_and_refuses_as_a_run_does():
    with pytest.warns(eelsweep.EelsweepWarning, match="no absorption"):
        eelsweep.plan(sweep(energy=2, particle=SPHERE | {"material": "MgO"}))
    with pytest.raises(eelsweep.InputError, match=r"particle\.radius"):
        eelsweep.plan(sweep(particle=SPHERE | {"radius": -1}))
