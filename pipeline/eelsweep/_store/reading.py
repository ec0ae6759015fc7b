"""Opening a store lazily, finished or not."""

import math
from pathlib import Path
from typing import Any

import xarray as xr
from zarr.storage import LocalStore

from eelsweep._errors import InputError
from eelsweep._store.chunks import DamagedChunk, decode
from eelsweep._store.record import check_format, is_ours, require_store
from eelsweep._store.upgrade import with_beam_coordinates

_MOST_DASK_CHUNKS = 64
_LARGEST_DASK_CHUNK = 2**26  # bytes
_REMEDY = "Run the sweep again on this store: it computes only what is missing or damaged."


class _CheckedStore(LocalStore):
    """Names a damaged or missing file, and hides values whose status has not been written."""

    variables: frozenset[str] = frozenset()
    swept_axes = 0

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        name, *place = key.split("/")
        if place[:1] != ["c"]:
            return await super().get(key, *args, **kwargs)
        if (
            name in self.variables
            and not self.root.joinpath("status", *place[: 1 + self.swept_axes]).exists()
        ):
            return None
        found = await super().get(key, *args, **kwargs)
        try:
            decode(b"" if found is None else found.to_bytes())
        except DamagedChunk:
            raise InputError(f"{self.root / key} is damaged. {_REMEDY}") from None
        return found


def open_store(store: Path) -> xr.Dataset:
    if not (store / "zarr.json").exists():
        require_store(store)
        raise InputError(f"{store} holds no result yet. {_REMEDY}")
    checked = _CheckedStore(store.absolute(), read_only=True)
    try:
        # A result that xarray has saved anew follows its rules, not ours.
        dataset = xr.open_zarr(
            checked if is_ours(store) else store.absolute(), chunks=None, consolidated=True
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        require_store(store)
        raise InputError(f"{store / 'zarr.json'} is damaged. {_REMEDY}") from None
    if "format_version" not in dataset.attrs or "status" not in dataset:
        raise InputError(f"{store} is not an eelsweep store. Give the folder that `eelsweep run` wrote.")
    check_format(store, dataset.attrs["format_version"])
    checked.variables, checked.swept_axes = frozenset(map(str, dataset)), dataset["status"].ndim
    for name in dataset.coords:
        dataset.variables[name].load()
    chunks = _dask_chunks(dataset)
    lazy = {
        name: array.variable.chunk({d: chunks.get(d, -1) for d in array.dims})
        for name, array in dataset.items()
    }
    return with_beam_coordinates(dataset.assign(lazy).drop_encoding())


def _dask_chunks(dataset: xr.Dataset) -> dict[Any, int]:
    """Multiples of the store's chunks, which can be too many for a quick graph."""
    status = dataset["status"]
    chunks = dict(zip(status.dims, status.encoding["chunks"], strict=True))
    point_bytes = max(array.nbytes for array in dataset.values()) / status.size
    while True:
        counts = {name: math.ceil(status.sizes[name] / size) for name, size in chunks.items()}
        doubled_bytes = 2 * point_bytes * math.prod(chunks.values())
        if math.prod(counts.values()) <= _MOST_DASK_CHUNKS or doubled_bytes > _LARGEST_DASK_CHUNK:
            return chunks
        chunks[max(counts, key=counts.__getitem__)] *= 2
