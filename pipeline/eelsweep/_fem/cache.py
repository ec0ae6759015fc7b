"""Arrays on disk, by key. An entry appears whole or not at all, so any number of processes may write."""

import contextlib
import os
import sys
import uuid
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eelsweep._errors import EelsweepWarning


def folder() -> Path:
    if chosen := os.environ.get("EELSWEEP_CACHE"):
        return Path(chosen).expanduser() / "shapes"
    usual = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}.get(sys.platform, "~/.cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or usual).expanduser() / "eelsweep" / "shapes"


@cache
def source_of(module: str) -> bytes:
    """The code of the package that holds this file, for keys that change with it."""
    return b"".join(path.read_bytes() for path in sorted(Path(module).parent.rglob("*.py")))


def holds(key: str) -> bool:
    """Whether there is an entry, sound or not."""
    return os.access(folder() / f"{key}.npz", os.R_OK)


def load(key: str) -> dict[str, NDArray] | None:
    """None for an entry that is missing or damaged."""
    try:
        with (folder() / f"{key}.npz").open("rb") as file, np.load(file, allow_pickle=False) as archive:
            if archive.zip.testzip() is not None:
                return None
            arrays = dict(archive)
        return arrays if arrays.pop("contents").tolist() == [key, *arrays] else None
    except Exception:  # a damaged archive fails in a dozen ways, and the remedy is the same
        return None


def save(key: str, arrays: Mapping[str, NDArray]) -> None:
    """A cache that cannot be written costs time, and nothing else."""
    draft = folder() / f"{key}.{uuid.uuid4().hex}.part"
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            np.savez(file, allow_pickle=False, contents=np.array([key, *arrays]), **arrays)
        draft.replace(folder() / f"{key}.npz")
    except OSError as error:
        warnings.warn(_unwritable(error.strerror), EelsweepWarning, stacklevel=1)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def trim(prefix: str, most_bytes: float) -> None:
    """Of the entries whose keys start so, keep the newest that fit."""
    with contextlib.suppress(OSError):  # another process may be trimming too
        entries, total = [(path.stat(), path) for path in folder().glob(f"{prefix}*.npz")], 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
            if (total := total + status.st_size) > most_bytes:
                path.unlink(missing_ok=True)


def check() -> list[str]:
    """A warning before the run, where a worker's own would go unseen."""
    nearest = next(
        path for path in (folder().absolute(), *folder().absolute().parents) if os.access(path, os.F_OK)
    )
    return [] if nearest.is_dir() and os.access(nearest, os.W_OK) else [_unwritable("it is not writable")]


def _unwritable(reason: str | None) -> str:
    return (
        f"T-matrices cannot be cached in {folder()} ({reason}), so every run computes them anew. "
        "Set EELSWEEP_CACHE to a folder that you can write to."
    )
