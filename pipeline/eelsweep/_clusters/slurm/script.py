"""The job script. Names and paths reach it quoted; only ``job_script_prologue`` is shell code."""

import math
import os
import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from eelsweep._clusters.pool import ONE_THREAD
from eelsweep._clusters.slurm import directives
from eelsweep._clusters.slurm.jobqueue import SLURMJob
from eelsweep._clusters.slurm.profile import Profile

EXPECTED_FILE = "expected.json"
KEY_FILES = {"ca_file": "ca.pem", "cert": "cert.pem", "key": "key.pem"}

_DASK_WORKER = "distributed.cli.dask_worker"
_ENVIRONMENT = {
    **ONE_THREAD,
    "PYTHONSAFEPATH": "1",  # a user's random.py in the working folder is not to be imported
    # Dask's nanny would have every freed array handed back to the system, which can halve a solver's speed.
    "MALLOC_MMAP_THRESHOLD_": "32000000",
    "MALLOC_TRIM_THRESHOLD_": "64000000",
    # A worker that Dask pauses for lack of memory never goes on.
    "DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "False",
    # These pages are served without TLS.
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}
_VARIABLE = re.compile(r"(\$[A-Za-z_]\w*|\$\{[A-Za-z_]\w*\})", re.ASCII)


def _on_node(word: str) -> str:
    """One shell word in which nothing is expanded but variables such as $TMPDIR, and a leading ~."""
    parts = _VARIABLE.split(re.sub(r"^~(?=/|$)", "${HOME}", word))
    return (
        "".join(f'"{part}"' if i % 2 else shlex.quote(part) for i, part in enumerate(parts) if part) or "''"
    )


def _for_sbatch(word: str) -> str:
    """sbatch reads quotes as a shell does, but takes a backslash as an escape even inside them."""
    return shlex.quote(word.replace("\\", "\\\\"))


def _python(given: str | None) -> str:
    """A path, or a command such as ``apptainer exec image.sif python``."""
    if given is None or os.access(given, os.F_OK):
        return shlex.quote(given or sys.executable)
    return " ".join(map(_on_node, shlex.split(given)))


def _clock(seconds: float) -> str:
    if seconds == math.inf:
        return "UNLIMITED"
    minutes, rest = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def on_driver(path: str) -> Path:
    return Path(os.path.expandvars(os.path.expanduser(path))).absolute()  # noqa: PTH111  (never raises)


def log_folder(profile: Profile, folder: Path) -> Path:
    return on_driver(profile.options["log_directory"]) if "log_directory" in profile.options else folder


def log_name(job: str) -> str:
    return f"eelsweep-{job}.log"


def _worker_arguments(profile: Profile, keys: Mapping[str, str]) -> list[str]:
    options = profile.options
    arguments = [f"--tls-{part.replace('_', '-')} {shlex.quote(file)}" for part, file in keys.items()]
    if options.get("worker_command", _DASK_WORKER) == _DASK_WORKER:
        arguments += ["--no-dashboard --dashboard-address 127.0.0.1:0"]
        arguments += ["--preload eelsweep._clusters.slurm.sigterm"]
    extra = options.get("worker_extra_args", [])
    if "interface" in options and not any(word.startswith(("--host", "--interface")) for word in extra):
        arguments += ["--interface", shlex.quote(options["interface"])]
    return [*arguments, *map(_on_node, extra)]


def _added_and_skipped(profile: Profile, folder: Path) -> tuple[list[str], list[str]]:
    """Directives to put after those of dask-jobqueue, and texts that drop one of those."""
    extra = profile.options.get("job_extra_directives", [])
    skipped = profile.options.get("job_directives_skip", [])
    log = _for_sbatch(str(log_folder(profile, folder)).replace("%", "%%") + "/" + log_name("%j"))
    added = [f"-o {log}", f"-e {log}"]
    # A job that ends is replaced at once; requeued, it would first be kept waiting, or be held.
    if not any(text in "#SBATCH --no-requeue" for text in skipped):
        added.append("--no-requeue")
    if directives.sets(extra, directives.MEMORY):  # sbatch takes only one of them
        skipped = [*skipped, "#SBATCH --mem="]
    return [*added, *extra], ["#SBATCH -o ", "#SBATCH -e ", *skipped]


def job_script(profile: Profile, address: str, folder: Path, keys: Mapping[str, str]) -> str:
    """``folder`` is the run's private one, and ``keys`` names the workers' TLS files."""
    options = profile.options
    python = _python(options.get("python"))
    added, skipped = _added_and_skipped(profile, folder)
    exports = [f"export {name}={shlex.quote(value)}" for name, value in _ENVIRONMENT.items()]
    expected = shlex.quote(str(folder / EXPECTED_FILE))
    check = f"{python} -m eelsweep._clusters.worker_check {expected} || exit"
    quoted = {key: _for_sbatch(options[key]) for key in ("queue", "account", "job_mem") if key in options}
    if "local_directory" in options:
        quoted["local_directory"] = _on_node(options["local_directory"])
    job = SLURMJob(
        shlex.quote(address),
        name=f'{shlex.quote(options.get("name", "eelsweep"))}-job"$SLURM_JOB_ID"',
        job_name=_for_sbatch(options.get("job_name", "eelsweep")),
        cores=profile.cores,
        processes=profile.processes,
        memory=profile.memory,
        walltime=_clock(profile.walltime),
        job_cpu=options.get("job_cpu"),
        nanny=options.get("nanny", True),
        death_timeout=math.ceil(options.get("death_timeout", 60)),
        shebang=options.get("shebang", "#!/usr/bin/env bash"),
        python=f"exec {python}",  # with no shell left to end the job while the workers close
        worker_command=" ".join(map(_on_node, shlex.split(options.get("worker_command", _DASK_WORKER)))),
        worker_extra_args=_worker_arguments(profile, keys),
        job_script_prologue=[*options.get("job_script_prologue", ()), *exports, check],
        job_extra_directives=added,
        job_directives_skip=skipped,
        # Set above. With None, SLURMJob would take them from Dask's settings, unquoted.
        interface="",
        log_directory=".",
        **quoted,
    )
    return job.job_script()


def preview_script(profile: Profile) -> str:
    """The job script, with placeholders for what only a run knows."""
    folder = Path("/RUN_FOLDER")
    keys = {part: str(folder / name) for part, name in KEY_FILES.items()} if profile.security else {}
    return job_script(profile, f"{'tls' if profile.security else 'tcp'}://DRIVER:PORT", folder, keys)


def job_of(worker_name: object) -> str | None:
    match = re.search(r"-job(\d+)(-\d+)?$", str(worker_name))
    return match[1] if match else None
