"""Whole sweeps on a real SLURM, through the command."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
import xarray as xr
import yaml

import eelsweep
from eelsweep._clusters import Needs, open_workers
from tests.clusters.slurm import SCRIPT, needs_slurm
from tests.clusters.waiting import PATIENCE, wait_until

pytestmark = [needs_slurm, pytest.mark.slurm]

SWEEP = {
    "energy": {"start": 1.5, "stop": 3, "num": 12},
    "beam": {"voltage": 200, "impact": [60, 80]},
    "particle": {"shape": "sphere", "radius": 50, "material": {"epsilon": "16+0.5j"}},
    "chain": {"length": 3, "pitch": 150},
    "lmax": 6,
    "tolerance": 0.01,
}
ARGUMENTS = ["sweep.yaml", "-o", "my store.zarr", "--cluster", "profile.yaml", "--chunk", "energy=1"]
STALLING = ["--preload", str(Path(__file__).with_name("stalling.py"))]


@pytest.fixture(autouse=True)
def folder(slurm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sweep.yaml").write_text(yaml.safe_dump(SWEEP))
    yield
    slurm.assert_no_job_is_left()
    assert not list(tmp_path.glob(".eelsweep-jobs-*")), "the keys are removed"


@contextmanager
def driver(profile):
    Path("profile.yaml").write_text(yaml.safe_dump(profile))
    command = [sys.executable, "-m", "eelsweep", "run", *ARGUMENTS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def ending(process):
    output = process.communicate(timeout=PATIENCE)[0]
    assert "Traceback" not in output, output
    return process.returncode, output


def stalled_job(process, number):
    marker = Path(f"stalled-{number}")
    wait_until(lambda: marker.exists() or process.poll() is not None)
    assert process.poll() is None, ending(process)
    assert 0 < (eelsweep.open("my store.zarr").status == 1).sum() < 24
    return marker.read_text()


def assert_same_as_a_local_run():
    names = ["eels", "cl", "status"]
    stored, local = eelsweep.open("my store.zarr")[names].load(), eelsweep.run(SWEEP, workers=0)[names]
    assert (stored.status == 1).all()
    xr.testing.assert_allclose(stored, local, rtol=1e-11, atol=0)


def test_linked_keys_and_a_function_reach_the_jobs(slurm):
    linked = SWEEP | {
        "energy": [2, 2.5],
        "parameters": {"r": [30, 40], "angle": [0, 30]},
        "together": [["r", "angle"]],
        "beam": {"voltage": 200, "points": {'=a, "b"': {"y": "=r + 20"}, "$(c)": {"x": 150}}},
        "particle": {"shape": "sphere", "radius": "=r", "material": lambda energy: 9 + 1j * energy},
        "tilt": {"y": "=angle"},
        "outputs": {"light": True},
    }
    stored = eelsweep.run(linked, "linked.zarr", cluster=slurm.profile(), chunks={"energy": 1})
    xr.testing.assert_allclose(stored.load(), eelsweep.run(linked, workers=0), rtol=1e-9)


def test_jobs_that_are_cancelled_or_expire_mid_sweep_are_replaced(slurm):
    with driver(slurm.profile(worker_extra_args=STALLING)) as process:
        first = stalled_job(process, 1)
        slurm.call("scancel", first)
        second = stalled_job(process, 2)
        slurm.call("scontrol", "update", f"JobId={second}", "EndTime=now+1")
        status, output = ending(process)
    assert status == 0, output
    assert first in slurm.jobs("cancelled")
    assert second in slurm.jobs("timeout")
    assert_same_as_a_local_run()


def test_a_terminated_run_cancels_its_jobs_and_resumes_without_slurm(slurm):
    with driver(slurm.profile(worker_extra_args=STALLING)) as process:
        stalled_job(process, 1)
        process.send_signal(signal.SIGTERM)
        assert ending(process)[0] == 130
    slurm.assert_no_job_is_left()
    eelsweep.run("sweep.yaml", "my store.zarr", workers=0)
    assert_same_as_a_local_run()


def test_a_mesh_on_a_film_runs_in_jobs_and_resumes_after_a_kill(slurm, tmp_path, monkeypatch):
    monkeypatch.setenv("EELSWEEP_CACHE", str(tmp_path / "cache"))
    sweep = {key: SWEEP[key] for key in ("energy", "beam")} | {
        "particle": {
            "shape": "ellipsoid",
            "semi_axes": {"x": 70, "y": 40, "z": 30},
            "material": {"epsilon": 3},
        },
        "substrate": {"material": {"epsilon": "4+0.1j"}, "thickness": 30, "gap": 10},
        "tolerance": 0.05,
    }
    Path("sweep.yaml").write_text(yaml.safe_dump(sweep))
    with driver(slurm.profile(worker_extra_args=STALLING)) as process:
        job = stalled_job(process, 1)
        process.kill()
    slurm.call("scancel", job)
    stored = eelsweep.run("sweep.yaml", "my store.zarr", cluster=slurm.profile()).load()
    assert stored.attrs["method"] == "mesh" and (stored.status == 1).all()
    xr.testing.assert_allclose(stored, eelsweep.run(sweep, workers=0), rtol=1e-6)


def test_ctrl_c_cancels_waiting_jobs(slurm):
    with driver(slurm.profile(queue="closed", jobs=2)) as process:
        assert any("2 jobs pending (PartitionDown)" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert ending(process)[0] == 130


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"queue": "absent"}, "sbatch: error: invalid partition specified: absent"),
        ({"worker_extra_args": ["--nthreads", "many"]}, "'many' is not a valid integer"),
    ],
)
def test_a_cluster_that_fails_ends_the_command(slurm, keys, words):
    with driver(slurm.profile(**keys)) as process:
        status, output = ending(process)
    assert status == 1
    assert words in output


def submit_driver(slurm, monkeypatch, profile, *arguments):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    Path("profile.yaml").write_text(yaml.safe_dump(profile))
    return slurm.call(
        "sbatch", "--parsable", SCRIPT.with_name("driver.sbatch"), *ARGUMENTS, *arguments
    ).strip()


def test_the_driver_runs_as_a_job(slurm, monkeypatch):
    job = submit_driver(slurm, monkeypatch, yaml.safe_load(SCRIPT.with_name("one-machine.yaml").read_text()))
    wait_until(lambda: job not in slurm.jobs())
    assert job in slurm.jobs("completed"), Path(f"eelsweep-driver-{job}.log").read_text()
    assert_same_as_a_local_run()


def test_the_next_run_clears_up_after_a_driver_that_was_killed_with_all_its_processes(slurm):
    with driver(slurm.profile(queue="closed")) as process:
        [waiting] = wait_until(slurm.jobs)
        for child in psutil.Process(process.pid).children():  # as the end of a job does under cgroups
            if "eelsweep._clusters.slurm.cleanup" in child.cmdline():
                child.kill()
    [left] = Path().glob(".eelsweep-jobs-*")
    assert slurm.jobs() == [waiting]
    with open_workers(cluster=slurm.profile(queue="closed"), needs=Needs(store=Path("other.zarr"))):
        assert left.exists(), "it might belong to a run that goes on"
    with driver(slurm.profile(queue="closed")) as process:
        wait_until(lambda: waiting not in slurm.jobs() and not left.exists())
        process.send_signal(signal.SIGTERM)
        ending(process)


def test_a_refused_second_run_leaves_the_jobs_of_the_first_alone(slurm):
    profile = slurm.profile(queue="closed")
    with driver(profile) as process:
        jobs = wait_until(slurm.jobs)
        with pytest.raises(eelsweep.InputError, match="in use"):
            eelsweep.run(SWEEP, "my store.zarr", cluster=profile, overwrite=True)
        assert slurm.jobs() == jobs
        assert len(list(Path().glob(".eelsweep-jobs-*/key.pem"))) == 1
        process.send_signal(signal.SIGTERM)
        ending(process)


def test_a_requeued_driver_overwrites_once_though_its_first_start_died_before_clearing(slurm, monkeypatch):
    eelsweep.run(SWEEP, "my store.zarr", workers=0)
    # Bash reads this file before any script: the first start hangs there.
    Path("first.sh").write_text(
        'test "$SLURM_JOB_NAME${SLURM_RESTART_COUNT:-}" != eelsweep-driver || { touch began; sleep 600; }'
    )
    monkeypatch.setenv("BASH_ENV", str(Path("first.sh").absolute()))
    Path("stalled-0").touch()  # leaves one stall, for the second start
    job = submit_driver(slurm, monkeypatch, slurm.profile(worker_extra_args=STALLING), "--overwrite")
    wait_until(Path("began").exists)
    slurm.restart(job)
    wait_until(lambda: Path("stalled-2").exists() or job not in slurm.jobs())
    assert job in slurm.jobs("running"), slurm.state(job)
    done = int((eelsweep.open("my store.zarr").status == 1).sum())
    assert 0 < done < 24
    slurm.restart(job)
    wait_until(lambda: job not in slurm.jobs())
    log = Path(f"eelsweep-driver-{job}.log").read_text()
    assert job in slurm.jobs("completed"), log
    assert "Restarts=2" in slurm.call("scontrol", "show", "job", job)
    assert done <= int(re.search(r"(\d+) already in the store", log)[1]) < 24
    assert_same_as_a_local_run()
