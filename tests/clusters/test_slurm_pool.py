"""Jobs on a real SLURM, with toy tasks."""

import os
import shutil
import signal
import stat
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest
from distributed import Client, KilledWorker, Security

from eelsweep import ClusterError
from eelsweep._clusters.slurm import pool as slurm_pool
from eelsweep._clusters.slurm import states
from eelsweep._clusters.slurm.jobs import Jobs
from tests.clusters.slurm import needs_slurm
from tests.clusters.waiting import listening, result, wait_until

pytestmark = [needs_slurm, pytest.mark.slurm]


def failure(start, **keys):
    with pytest.raises(ClusterError) as caught, start(**keys) as pool:
        result(pool, os.getpid)
    return str(caught.value)


def test_a_job_is_private_takes_odd_names_and_its_end_fails_no_task(start, slurm, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.setenv("SQUEUE_PARTITION", "closed")
    (folder := tmp_path / 'Ada\'s "runs" #1 100%j $HOME').mkdir()
    name = "it's a \\ #1"
    before = listening(os.getpid())
    with start(folder, job_name=name, scheduler_options={"allowed_failures": 0}) as pool:
        worker = psutil.Process(result(pool, os.getpid))
        assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1"
        assert worker.environ()["MALLOC_TRIM_THRESHOLD_"] == "64000000"
        assert worker.environ()["SLURM_JOB_NAME"] == name
        sockets = listening(os.getpid(), worker.pid, worker.ppid()) - before
        assert {address.ip for address in sockets} == {"127.0.0.1"}
        [private] = folder.iterdir()
        assert stat.S_IMODE(private.stat().st_mode) == 0o700
        assert stat.S_IMODE((private / "key.pem").stat().st_mode) == 0o600
        [job] = slurm.jobs()
        assert (private / f"eelsweep-{job}.log").exists()
        for address in (pool.client.scheduler.address, *pool.client.nthreads()):
            with pytest.raises(OSError):
                Client(address, security=Security.temporary(), timeout=1)

        def outlast_first_job():
            (tmp_path / "running").touch()
            time.sleep(600 if os.environ["SLURM_JOB_ID"] == job else 0)
            return os.environ["SLURM_JOB_ID"]

        future = pool.client.submit(outlast_first_job)
        wait_until((tmp_path / "running").exists, pool)
        slurm.call("scancel", job)
        wait_until(future.done, pool)
        assert future.result() != job
        with pytest.raises(KilledWorker):
            result(pool, os._exit, 1)


def test_adaptive_jobs_follow_the_work(start, slurm, monkeypatch):
    monkeypatch.setattr(slurm_pool, "_SURPLUS_SECONDS", 0.5)
    with start(jobs={"min": 0, "max": 3}, queue="closed") as pool:
        futures = pool.client.map(abs, range(10))
        wait_until(lambda: len(slurm.jobs()) == 3, pool)
        del futures[2:]
        wait_until(lambda: len(slurm.jobs()) == 2, pool)
        del futures[1:]
        wait_until(lambda: len(slurm.jobs()) == 1, pool)
        slurm.call("scontrol", "update", f"JobId={slurm.jobs()[0]}", "Partition=debug")
        wait_until(futures.pop().done, pool)
        wait_until(lambda: not slurm.jobs(), pool)
        assert pool.poll() is None


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"queue": "absent"}, "invalid partition specified: absent"),
        ({"memory": "9 TB"}, "Memory specification"),
    ],
)
def test_a_rejection_comes_in_sbatchs_words(start, keys, words):
    assert words in failure(start, **keys)


def test_waiting_jobs_show_their_reason_until_the_timeout(start):
    with start(queue="closed", jobs=2, start_timeout=8) as pool:
        wait_until(lambda: pool.poll() == "Waiting for SLURM: 2 jobs pending (PartitionDown)")
        with pytest.raises(ClusterError, match=r"8 s \(start_timeout\).*PartitionDown"):
            result(pool, os.getpid)


@pytest.fixture
def impatient(monkeypatch):
    """A reason that keeps a job waiting is believed at first sight."""
    monkeypatch.setattr(states, "_OBSTACLES", [known._replace(seconds=0) for known in states._OBSTACLES])


def test_a_job_that_can_never_start_is_not_waited_for(start, impatient):
    assert "PartitionTimeLimit" in failure(start, walltime="2-0")


def test_a_job_that_its_partition_cannot_hold_is_not_waited_for(start, slurm, impatient):
    with slurm.partition("MaxCPUsPerNode=1") as narrow:
        assert "PartitionConfig. Ask for less" in failure(start, queue=narrow, cores=4)


def test_the_limit_of_one_partition_does_not_count_while_another_is_only_busy(start, slurm, impatient):
    # One fills the node, and one waits ahead of ours.
    submit = ("sbatch", "--parsable", "--cpus-per-task=16", "--output=/dev/null", "--wrap=sleep 600")
    others = [slurm.call(*submit).strip() for _ in range(2)]
    with slurm.partition("MaxTime=1") as short, start(queue=f"debug,{short}") as pool:
        try:
            wait_until(lambda: "PartitionTimeLimit" in pool.poll())
        finally:
            slurm.call("scancel", *others)
        assert result(pool, os.getenv, "SLURM_JOB_PARTITION") == "debug"


def test_the_profile_beats_the_environment_which_fills_its_gaps(start, slurm, monkeypatch):
    variables = {
        "PARTITION": "debug",
        "TIMELIMIT": "99",
        "MEM_PER_NODE": "9G",
        "ARRAY_INX": "1-3",
        "WAIT": "1",
    }
    variables |= {"JOB_NAME": "other", "OUTPUT": "/dev/null", "REQUEUE": "1", "ACCOUNT": "site"}
    with monkeypatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(f"SBATCH_{name}", value)
        with start(queue="closed"):
            [job] = slurm.jobs()
            shown = slurm.call("scontrol", "show", "job", job).split()
    expected = "Partition=closed TimeLimit=00:10:00 MinMemoryNode=2G JobName=eelsweep Requeue=0 Account=site"
    assert set(expected.split()) <= set(shown)
    assert any(word.startswith("StdOut=") and word.endswith(f"eelsweep-{job}.log") for word in shown)


@pytest.mark.parametrize(
    ("keys", "booked"),
    [
        ({"job_mem": "16 GB"}, "MinMemoryNode=15259M"),
        ({"job_mem": "1.5GiB"}, "MinMemoryNode=1.50G"),
        ({"job_mem": "16G"}, "MinMemoryNode=16G"),
        ({"job_extra_directives": "--mem-per-cpu=3G"}, "MinMemoryCPU=3G"),
    ],
)
def test_sbatch_takes_the_booked_memory(start, slurm, keys, booked):
    with start(queue="closed", **keys):
        assert booked in slurm.call("scontrol", "show", "job", *slurm.jobs()).split()


def test_a_job_that_dies_at_its_start_shows_its_log(start, tmp_path):
    keys = {"job_script_prologue": ["echo no such module >&2", "exit 3"], "log_directory": tmp_path / "logs"}
    assert failure(start, **keys).endswith(
        "(FAILED) before its workers connected. Its log ends:\n    no such module"
    )
    assert [log.read_text() for log in (tmp_path / "logs").iterdir()] == ["no such module\n"]


def test_a_job_that_hangs_at_its_start_shows_its_log(start):
    message = failure(start, job_script_prologue=["echo mounting", "sleep 600"], start_timeout=6)
    assert "start_timeout" in message
    assert message.endswith("mounting")


def test_a_node_that_lacks_an_input_file_is_named(start, tmp_path):
    (file := tmp_path / "gold.csv").touch()
    assert f"cannot read {file}" in failure(start, input_files=(file,), job_script_prologue=f"rm {file}")


def test_a_killed_driver_leaves_neither_jobs_nor_keys(slurm, tmp_path):
    code = (
        "from eelsweep._clusters import Needs, open_workers\n"
        f"with open_workers(cluster={slurm.profile(queue='closed', jobs=2)}, needs=Needs()):\n"
        "    input()"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stdin=subprocess.PIPE) as driver:
        wait_until(lambda: len(slurm.jobs()) == 2)
        assert list(tmp_path.glob(".eelsweep-*/key.pem"))
        driver.send_signal(signal.SIGKILL)
    wait_until(lambda: not slurm.jobs() and not list(tmp_path.iterdir()))


def test_without_slurm_the_message_says_where_to_run(start, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        assert "login node" in failure(start)


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    """While this file exists, sbatch prints it and fails."""
    (wrapper := tmp_path / "sbatch").write_text(
        f'#!/bin/sh\ncat "{tmp_path}/refusal" >&2 2>/dev/null && exit 1\nexec {shutil.which("sbatch")} "$@"\n'
    )
    wrapper.chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return tmp_path / "refusal"


def test_a_later_refusal_ends_the_run_only_after_the_timeout(start, slurm, refusal, monkeypatch):
    monkeypatch.setattr(Jobs, "_back_off", lambda *_: None)
    with start(queue="closed", jobs=2) as pool:
        first, second = slurm.jobs()
        refusal.write_text("sbatch: error: QOSMaxSubmitJobPerUserLimit")
        slurm.call("scancel", first)
        wait_until(lambda: "QOSMaxSubmitJobPerUserLimit" in pool.poll())
        refusal.write_text("sbatch: error: Unable to contact slurm controller")
        slurm.call("scancel", second)
        wait_until(
            lambda: pool.poll() == "Waiting for SLURM: sbatch: error: Unable to contact slurm controller"
        )
        refusal.write_text("sbatch: error: Invalid account")
        wait_until(lambda: pool.poll() == "Waiting for SLURM: sbatch: error: Invalid account")
        pool._profile = replace(pool._profile, start_timeout=0)
        with pytest.raises(
            ClusterError, match=r"start_timeout.*rejected the job:\s+sbatch: error: Invalid account"
        ):
            result(pool, os.getpid)


def test_a_run_waits_for_a_partition_that_takes_no_jobs_at_the_moment(start, slurm):
    with slurm.partition("State=DRAIN") as drained, start(queue=drained) as pool:
        assert "inactive or drain" in pool.poll()
        slurm.call("scontrol", "update", f"PartitionName={drained}", "State=UP")
        assert result(pool, os.getenv, "SLURM_JOB_PARTITION") == drained


def test_tls_can_be_turned_off_or_use_the_users_keys(start, tmp_path):
    keys = Security.temporary()
    (file := tmp_path / "own.pem").write_text(keys.tls_worker_key + keys.tls_worker_cert)
    own = dict.fromkeys(("tls_ca_file", "tls_client_cert", "tls_scheduler_cert", "tls_worker_cert"), file)
    for security, protocol in ((False, "tcp"), (own, "tls")):
        with start(queue="closed", security=security) as pool:
            [script] = [path.read_text() for path in tmp_path.glob(".eelsweep-*/job.sh")]
            assert pool.client.scheduler.address.startswith(protocol)
            assert f" {pool.client.scheduler.address} " in script
            assert (f"--tls-cert {file} " in script) == bool(security)
