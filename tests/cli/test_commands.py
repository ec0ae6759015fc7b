import contextlib
import os
import pty
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import yaml

import eelsweep
from eelsweep._cli import main
from tests.graph.sweeps import assert_same_values, sweep

ROOT = Path(__file__).parents[2]
WITH_PUPPET = (
    "from tests.graph.sweeps import PuppetShape, base; base.shape_models()['puppet'] = PuppetShape; "
    "from eelsweep._cli import main; main()"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, puppet):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text(yaml.safe_dump(sweep(particle=puppet.particle)))


@pytest.fixture
def command(monkeypatch, capsys):
    def command(line):
        monkeypatch.setattr(sys, "argv", ["eelsweep", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return command


@pytest.mark.usefixtures("closed_spheres")
def test_run_sums_up_and_a_second_run_computes_nothing(command):
    status, out, err = command("run s.yaml --workers 0")
    assert (status, err) == (0, "")
    assert out.splitlines()[1:] == [
        "s.zarr holds 12 points: 8 done, 4 masked.",
        "4 points masked: the beam crosses a particle or its circumscribing sphere.",
    ]
    assert re.match(r"Computed 0 points in .*; 8 already in the store", command("run s.yaml")[1])
    assert re.match(r"Computed 0 points in .*; 8 reused", command("run s.yaml -o a/b --reuse s.zarr")[1])
    assert command("status s.zarr")[1].endswith("Finished.\n")


@pytest.mark.usefixtures("closed_spheres")
def test_failed_points_exit_with_1_and_status_tells_why(command, puppet):
    puppet.at("energy-2", "raise")
    reason = "2 points failed (first at energy=2, beam_impact=90): ArithmeticError: no luck at energy-2"
    status, _, err = command("run s.yaml --workers 0 --chunk energy=1")
    assert status == 1
    assert reason in err
    Path("s.zarr/eels/c/0/0").write_bytes(b"")
    out = command("status s.zarr")[1]
    for text in (reason, "4 done, 3 masked, 2 failed, 3 pending", "1 chunk damaged", "58% finished"):
        assert text in out
    puppet.at("energy-2", "")
    status, out, _ = command("run s.yaml --workers 0")
    assert status == 0
    assert re.match(r"Computed 4 points in .*; 4 already in the store; 1 damaged chunk replaced", out)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run absent.yaml", "absent.yaml"),
        ("run s.yaml --chunk energy", "such as energy=10"),
        ("run s.yaml --chunk energy=1 --chunk energy=2", "twice"),
        ("run s.yaml --chunk theta=2", "along energy, beam_impact only"),
        ("run s.yaml --workers=-2", "workers is -2"),
        ("run s.yaml --workers 1 --cluster p.yaml", "only one"),
        ("run s.yaml --cluster p.yaml", "p.yaml"),
        ("run s.yaml -o s.yaml --overwrite", "not an eelsweep store"),
        ("plan s.yaml --draw scene.txt", "scene.txt"),
        ("status s.yaml", "not an eelsweep store"),
        ("status s.zarr", "does not exist"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, line, message):
    status, _, err = command(line)
    assert status == 2
    assert message in err
    assert sorted(os.listdir()) == ["puppet", "s.yaml"]  # noqa: PTH208


def test_plan_computes_nothing_and_shows_the_job_script(command, puppet):
    Path("p.yaml").write_text("{kind: slurm, jobs: 2, cores: 4, memory: 8GB, queue: short}")
    status, out, _ = command("plan s.yaml --cluster p.yaml --chunk energy=1 --draw scene.svg")
    assert status == 0
    assert re.search(r"energy +4 +1 +1.5, 2, 2.5, 3 eV", out)
    for pattern in (
        "Points +12",
        "Tasks +4, after 2 for T-matrices",
        "Memory +about",
        "Core hours +",
        "#SBATCH.*short",
    ):
        assert re.search(pattern, out)
    assert Path("scene.svg").stat().st_size
    assert not puppet.take_log("") and not Path("s.zarr").exists()


@pytest.mark.parametrize(
    ("stop", "workers"),
    [(signal.SIGINT, 2), (signal.SIGTERM, 0), (signal.SIGINT, None), (signal.SIGHUP, None)],
)
def test_a_stopped_run_leaves_no_worker_and_resumes(command, puppet, stop, workers):
    """On a terminal, so that the progress bar is drawn too."""
    puppet.at("energy-2", "dawdle once")  # a quicker run draws nothing
    puppet.at("energy-3", "hang once")
    screen, terminal = pty.openpty()
    where = "" if workers is None else f"--workers {workers}"
    driver = subprocess.Popen(
        [sys.executable, "-c", WITH_PUPPET, *f"run s.yaml {where} --chunk energy=1".split()],
        stderr=terminal,
        env=os.environ | {"PYTHONPATH": str(ROOT), "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    try:
        shown = b""
        while b" left" not in shown or len(list(Path("s.zarr/status/c").glob("*/0"))) < 3:
            shown += os.read(screen, 4096)
        while (puppet.folder / "energy-3").exists():
            time.sleep(0.05)
        assert f"75% finished; being written by process {driver.pid}" in command("status s.zarr")[1]
        assert "in use" in command("run s.yaml --workers 0")[2]
        family = psutil.Process(driver.pid).children(recursive=True)
        driver.send_signal(stop)
        with contextlib.suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
        assert driver.wait(60) == 130
    finally:
        driver.kill()
        os.close(screen)
    assert b"Interrupted" in shown and b"Traceback" not in shown
    assert len(family) >= workers if workers else not family
    assert not psutil.wait_procs(family, timeout=10)[1]
    puppet.take_log("")
    assert command("run s.yaml --workers 0")[0] == 0
    assert puppet.take_log("energy") == ["3"]
    assert_same_values(eelsweep.open("s.zarr"), eelsweep.run(sweep(), workers=0))


def test_help_loads_no_heavy_library():
    code = "import sys; from eelsweep._cli import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pydantic", "dask", "xarray", "matplotlib"} & set(loaded.split())
