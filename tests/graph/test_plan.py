import heapq
import math
import pickle
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import eelsweep
from eelsweep._graph.computing.points import boxes
from eelsweep._graph.planning.jobs import find_jobs
from eelsweep._graph.planning.plan import make_plan, make_schedule
from eelsweep._graph.planning.resources import Resources
from eelsweep._load import load_sweep
from tests.graph.sweeps import SPHERE, sweep


def span(start, stop, num):
    return {"start": start, "stop": stop, "num": num}


def planned(given, workers=2, chunks=None):
    """The plan, with the attributes of its schedule."""
    plan = make_plan(load_sweep(given), Resources.of(workers), chunks)
    every = list(plan.layout.chunks())
    schedule = make_schedule(plan, every, find_jobs(plan.sweep, plan.layout, every))
    return SimpleNamespace(**vars(plan) | vars(schedule), seconds=schedule.seconds)


def spheres(radii):
    beam = {"voltage": 200, "gap": span(5, 50, 200)}
    return sweep(energy=span(1, 3, 500), beam=beam, particle=SPHERE | {"radius": span(20, 80, radii)})


UNEQUAL = sweep(energy=span(1, 3, 60), chain={"length": [1, 2000, 5, 50, "inf", 500], "pitch": 300}, lmax=6)


@pytest.mark.parametrize("given", [sweep(), UNEQUAL, spheres(1000)], ids=["tiny", "unequal", "huge"])
def test_each_chunk_belongs_to_one_task(given):
    plan = planned(given)
    assert sorted(chunk for task in plan.tasks for chunk in task.chunks) == list(plan.layout.chunks())
    assert max(len(pickle.dumps(task)) for task in plan.tasks) < 10_000


@pytest.mark.parametrize("workers", [2, 8])
def test_unequal_tasks_keep_all_workers_busy(workers):
    plan = planned(UNEQUAL, workers)
    free_at = [0.0] * workers
    for task in plan.tasks:
        heapq.heapreplace(free_at, free_at[0] + task.seconds)
    assert max(free_at) < 1.1 * plan.seconds / workers
    assert plan.layout == planned(UNEQUAL, workers=0).layout


def test_cheap_points_are_batched_and_a_larger_sweep_needs_no_more_memory():
    small, large = planned(spheres(100)), planned(spheres(1000))
    assert small.layout.points == 10**7
    assert len(small.tasks) <= math.prod(small.layout.grid) <= 500
    assert large.memory < 1.1 * small.memory
    assert large.seconds == pytest.approx(10 * small.seconds, rel=0.2)
    assert len(planned(sweep()).tasks) == 1


def test_only_a_small_sweep_does_without_workers_and_only_unless_they_were_asked_for():
    assert planned(sweep(), workers=None).resources.in_process
    assert not planned(sweep(), workers=1).resources.in_process
    assert not planned(UNEQUAL, workers=None).resources.in_process


def test_a_small_sweep_starts_no_process_and_no_scheduler():
    code = (
        f"import subprocess, sys, eelsweep; subprocess.Popen.__init__ = None; ds = eelsweep.run({sweep()});"
        "assert (ds.status == 1).all() and 'distributed' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_map_shares_its_solve_until_it_outgrows_a_chunk():
    def tiles(side):
        beam = {"voltage": 200, "x": span(-300, 300, side), "y": span(-300, 300, side)}
        return planned(sweep(beam=beam, array={"size": 4, "pitch": 150})).layout.chunk_shape[1:]

    assert tiles(64) == (64, 64)
    assert 2**15 <= math.prod(tiles(2048)) <= 2**17


def test_a_map_is_cheaper_where_its_beams_mirror_each_other():
    def plan(shift):
        beam = {"voltage": 200, "x": span(shift - 300, shift + 300, 64), "y": span(-300, 300 + shift, 64)}
        return planned(sweep(beam=beam, array={"size": 4, "pitch": 150}, lmax=6))

    assert plan(0).layout.chunk_shape[1:] == (64, 64)
    assert 2 < plan(7).seconds / plan(0).seconds < 8


@pytest.mark.parametrize(("material", "energy", "gap"), [("Ag", 3.45, 1.5), ("Au", 2.3, 1), ("Al", 9, 1.5)])
def test_the_memory_covers_the_orders_that_a_narrow_gap_reaches(material, energy, gap):
    ball = {"shape": "sphere", "radius": 20, "material": material}
    particles = [ball, ball | {"position": {"y": 40 + gap}}]
    given = {"energy": energy, "beam": {"voltage": 200, "gap": 15}, "particles": particles}
    reached = eelsweep.run(given, workers=0).lmax_used.item()
    assert reached > 16
    assert planned(given).memory >= planned(given | {"lmax": reached}).memory


def test_a_metal_is_planned_as_slower_than_a_dielectric():
    def seconds(material):
        ball = {"shape": "sphere", "radius": 30, "material": material}
        particles = [ball, ball | {"position": {"z": 60.5}}]
        given = {"energy": span(3, 3.8, 80), "beam": {"voltage": 100, "gap": 10}, "particles": particles}
        return planned(given).seconds

    assert seconds("Ag") > 1.5 * seconds("Au") and seconds("Au") >= seconds({"epsilon": 4})


def test_chunks_go_down_to_one_point_per_task():
    plan = planned(sweep(), chunks={"energy": 1, "Beam.Impact": 1})
    assert len(plan.tasks) == plan.layout.points == 12
    with pytest.raises(eelsweep.InputError, match="10,000,000 chunks, past the limit"):
        planned(spheres(100), chunks={"energy": 1, "beam_gap": 1})


def test_sampled_costs_follow_the_chain_length():
    given = sweep(chain={"length": [*range(1, 400), "inf"], "pitch": 300})
    costs = planned(given).costs.per_energy
    for at in (20, 200, 398, 399):
        exact = planned(given | {"chain": {"length": given["chain"]["length"][at], "pitch": 300}})
        assert costs[at] == pytest.approx(exact.costs.per_energy, rel=0.5)


def test_a_run_that_cannot_fit_is_refused_before_a_store_exists(tmp_path):
    given = sweep(array={"size": [2, 900], "pitch": 150}, beam={"voltage": 200, "gap": 5}, lmax=30)
    with pytest.raises(
        eelsweep.InputError, match=r"810,000 particles at array_size=900 needs about .*B of mem"
    ):
        eelsweep.run(given, tmp_path / "s.zarr")
    assert not list(tmp_path.iterdir())


def test_a_result_too_large_for_memory_asks_for_a_store(monkeypatch):
    monkeypatch.setattr("eelsweep._graph.opening.machine_memory", lambda: 10**8)
    with pytest.raises(eelsweep.InputError, match=r"280 MB.*Give a store"):
        eelsweep.run(spheres(100), workers=0)


def test_an_energy_far_longer_than_the_walltime_is_refused():
    given = sweep(array={"size": 300, "pitch": 150}, beam={"voltage": 200, "gap": 5}, lmax=12)
    profile = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "90TB", "walltime": "00:01:00"}
    with pytest.raises(eelsweep.InputError, match="Raise the profile's walltime"):
        make_plan(load_sweep(given), Resources.of(cluster=profile))


@settings(max_examples=60)
@given(wanted=arrays(bool, array_shapes(min_dims=3, max_dims=3, max_side=4)), most=st.integers(1, 4))
def test_boxes_cover_the_wanted_points_once(wanted, most):
    covered = np.zeros(wanted.shape, int)
    for points in boxes(wanted, most):
        assert 0 < len(points.energies) <= most
        covered[np.ix_(*points)] += 1
    np.testing.assert_array_equal(covered, wanted)
