"""Progress while a job holds up all tasks."""

import io
import re
import time

from eelsweep._graph.progress import Progress
from eelsweep._jobs import Job, Product


def job(seconds):
    return Job("key", seconds, 0, print, Product("a mesh's set-up", "mesh set-ups", ""))


def test_a_log_names_a_long_job_once(capsys):
    progress = Progress()
    progress.begin(100)
    for each in (job(1), None, job(40), job(40)):
        progress.work_on(each)
    assert capsys.readouterr().err == "Computing a mesh's set-up first, in roughly 40 s.\n"


def test_the_bar_moves_during_a_job(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    progress, deadline = Progress(), time.monotonic() + 30
    progress.begin(4)
    with progress.during(job(2)):
        while not re.search(r"[1-9]\d%", terminal.getvalue()) and time.monotonic() < deadline:
            time.sleep(0.05)
    progress.close()
    assert re.search(r"[1-9]\d%.*a mesh's set-up; about", terminal.getvalue())
