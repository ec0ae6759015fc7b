"""What a store remembers of its sweep, to resume it, report on it and reuse its points."""

import base64
import json
import os
import re
import zlib
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eelsweep._errors import InputError
from eelsweep._scenes import Grid, Sweep
from eelsweep._scenes.materials import negative_absorption, tabulated_values
from eelsweep._store import schema
from eelsweep._store.chunks import PRIVATE
from eelsweep._store.layout import ArrayKind, ChunkLayout, Index

RECORD = f"{PRIVATE}/record.json"
# Among the settings, so that a release that knows nothing of linked keys cannot take one for its default.
_LINKED = "linked"


class Axis(NamedTuple):
    """A swept dimension. See ``Dimension`` for its key and canonical values."""

    name: str
    key: str
    values: NDArray[Any]
    canonical: NDArray[Any]


@dataclass(frozen=True, eq=False)
class Record:
    identity: str
    settings: dict[str, Any]
    checksums: dict[str, str]
    axes: tuple[Axis, ...]
    layout: ChunkLayout
    versions: list[dict[str, str]]
    negative_absorption: dict[str, str]  # the one case in which ``gain`` changes numbers
    tables: dict[str, list[str]]  # see ``tabulated_values``
    linked: dict[str, Grid]  # see ``Sweep.linked``

    @property
    def swept(self) -> dict[str, Grid]:
        """By canonical key."""
        return {axis.key: Grid((axis.name,), axis.canonical) for axis in self.axes if axis.key} | self.linked

    @property
    def tolerance(self) -> float:
        """The largest, where it is swept."""
        swept = self.swept.get("tolerance")
        return float(swept.values.max() if swept else self.settings["tolerance"])

    def also_by(self, earlier: "Record") -> "Record":
        """Owning up to the versions that computed an earlier store's points."""
        added = [own for own in self.versions if own not in earlier.versions]
        return replace(self, versions=earlier.versions + added)

    def place(self, point: Index) -> str:
        labels = ((axis.name, axis.values[at].item()) for axis, at in zip(self.axes, point, strict=True))
        return ", ".join(f"{name}={x}" if isinstance(x, str) else f"{name}={x:g}" for name, x in labels)

    def to_json(self) -> bytes:
        axes = [
            (name, key, _packed(values), _packed(canonical)) for name, key, values, canonical in self.axes
        ]
        linked = {key: _compressed(grid) for key, grid in self.linked.items()}
        document = vars(self) | {"axes": axes, "layout": asdict(self.layout), "linked": linked}
        return json.dumps({"format_version": schema.FORMAT_VERSION} | document).encode()


def _packed(values: NDArray[Any]) -> tuple[str, list[str]]:
    return values.dtype.str, [str(value) for value in values.tolist()]


def _unpacked(dtype: str, texts: list[str]) -> NDArray[Any]:
    return np.array(texts).astype(dtype)


def _compressed(grid: Grid) -> list[Any]:
    """It may have millions of values."""
    data = base64.b64encode(zlib.compress(grid.values.tobytes(), 1)).decode()
    return [grid.dimensions, grid.values.shape, grid.values.dtype.str, data]


def _expanded(dimensions: list[str], shape: list[int], dtype: str, data: str) -> Grid:
    return Grid(
        tuple(dimensions), np.frombuffer(zlib.decompress(base64.b64decode(data)), dtype).reshape(shape)
    )


def record_of(sweep: Sweep, layout: ChunkLayout) -> Record:
    axes = tuple(Axis(d.name, d.key, d.values, d.canonical) for d in sweep.dimensions)
    versions, negative = [schema.versions_for(sweep)], dict(sorted(negative_absorption(sweep).items()))
    tables = dict(sorted(tabulated_values(sweep).items()))
    settings = sweep.settings | dict.fromkeys(sweep.linked, _LINKED)
    return Record(
        sweep.identity, settings, sweep.checksums, axes, layout, versions, negative, tables, sweep.linked
    )


def store_path(given: str | os.PathLike[str]) -> Path:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given) or re.match(r"\w\w+:/", str(given)):
        raise InputError(
            f"got {str(given)[:80]!r} for a store. Give the path of a folder, such as result.zarr."
        )
    return Path(given).expanduser()


def is_ours(store: Path) -> bool:
    return (store / PRIVATE).is_dir()


def check_format(store: Path, version: int) -> None:
    if version > schema.FORMAT_VERSION:
        raise InputError(
            f"{store} has format version {version}, but this eelsweep reads up to "
            f"{schema.FORMAT_VERSION}. Upgrade eelsweep."
        )


def require_store(store: Path) -> None:
    if not store.exists():
        raise InputError(f"{store} does not exist. Give the store that `eelsweep run` wrote.")
    if not is_ours(store):
        raise InputError(f"{store} is not an eelsweep store. Give the folder that `eelsweep run` wrote.")


def read_record(store: Path) -> Record:
    require_store(store)
    try:
        saved = json.loads((store / RECORD).read_bytes())
        linked = {key: _expanded(*grid) for key, grid in saved.get("linked", {}).items()}
    except FileNotFoundError:
        raise InputError(
            f"{store} has no {RECORD}: its run has only just begun, was stopped at once, or the file "
            "was removed. Run the sweep again, with --overwrite if that is refused."
        ) from None
    except (ValueError, zlib.error):
        raise InputError(f"{store / RECORD} is damaged. Run the sweep again with --overwrite.") from None
    check_format(store, saved["format_version"])
    axes = tuple(Axis(name, key, _unpacked(*own), _unpacked(*same)) for name, key, own, same in saved["axes"])
    cut = saved["layout"]
    arrays = {name: ArrayKind(dtype, tuple(extra)) for name, (dtype, extra) in cut["arrays"].items()}
    layout = ChunkLayout(tuple(cut["shape"]), tuple(cut["chunk_shape"]), arrays)
    negative, tables = (
        saved.get(key, {}) for key in ("negative_absorption", "tables")
    )  # early stores lack them
    later = negative, tables, linked
    return Record(
        saved["identity"], saved["settings"], saved["checksums"], axes, layout, saved["versions"], *later
    )
