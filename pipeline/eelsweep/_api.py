"""``run`` and ``open``."""

import os
import signal
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from eelsweep._errors import EelsweepWarning, InputError
from eelsweep._graph import reporting
from eelsweep._graph.opening import Target
from eelsweep._graph.planning.plan import make_plan
from eelsweep._graph.planning.resources import Resources
from eelsweep._graph.run import run_plan
from eelsweep._graph.signals import Terminated, orderly_stop
from eelsweep._load import load_sweep
from eelsweep._store.dataset import dataset_of
from eelsweep._store.record import store_path

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    path_or_mapping: str | os.PathLike[str] | Mapping[str, Any],
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    *,
    scheduler: str | None = None,
    cluster: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    chunks: Mapping[str, int] | None = None,
    reuse: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> "xr.Dataset":
    """Compute a sweep, or what its store still lacks.

    Args:
        path_or_mapping: A sweep file, or the same as a mapping.
        store: The Zarr store to write. Without one, the result is held in memory.
        workers: The number of local worker processes; 0 computes in this process. By default one per core,
            or 0 for a sweep of a few seconds.
        client: A Dask client, in place of ``workers``.
        scheduler: A Dask scheduler's address, in place of ``workers``.
        cluster: A SLURM profile, in place of ``workers``.
        chunks: Points per task along some dimensions, such as ``{"energy": 10}``.
        reuse: An earlier store of the same physics, whose points are taken over.
        overwrite: Replace the eelsweep store at ``store``, whatever sweep it holds.
        progress: Show progress on a terminal or in a notebook.

    Returns:
        The result, read lazily if there is a store. Failed or unconverged points give an ``EelsweepWarning``.
    """
    if store is None and reuse is not None:
        raise InputError("reuse needs a store to copy the points into. Give store as well.")
    resources = Resources.of(workers, client, scheduler, cluster)
    sweep = load_sweep(path_or_mapping)
    plan = make_plan(sweep, resources, chunks)
    _warn(sweep.warnings)
    path, earlier = (None if given is None else store_path(given) for given in (store, reuse))
    try:
        with orderly_stop():
            report = run_plan(plan, Target(path, earlier, overwrite), progress)
    except Terminated:
        raise SystemExit(128 + signal.SIGTERM) from None
    _warn([*reporting.failures(report.tally, report.record), *report.warnings])
    if path:
        return open(path)
    assert report.values
    return dataset_of(sweep, report.values)


def open(store: str | os.PathLike[str]) -> "xr.Dataset":
    """Open a store lazily, even while it is being written. Pending points have ``status`` 0 and are NaN."""
    from eelsweep._store.reading import open_store

    return open_store(store_path(store))


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, EelsweepWarning, stacklevel=3)
