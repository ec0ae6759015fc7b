"""Tidy CSV: one row per point, one column per quantity, units in the header."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from eelsweep._errors import EelsweepWarning
from eelsweep._views.result import POSITION, is_real, only

_BLOCK_ROWS = 250_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(dataset: xr.Dataset, variable: str | None, path: Path) -> None:
    table = only(dataset, variable) if variable else _without_own_axes(dataset)
    sizes = {str(name): size for name, size in table[variable or "status"].sizes.items()}
    table = table.assign_coords(
        {name: _as_text(values) for name, values in table.coords.items() if not is_real(values)}
    )
    swept_first = sorted(map(str, table.coords), key=lambda name: (name not in sizes, table[name].ndim == 0))
    # Last, so that the columns of earlier releases keep their places.
    derived = [name for name in POSITION if name in table.coords and name not in sizes]
    columns = [*(name for name in swept_first if name not in derived), *map(str, table.data_vars), *derived]
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, region in enumerate(_blocks(sizes)):
            block = table.isel(region).compute()
            shape = {name: block.sizes[name] for name in sizes}
            rows = {
                _header(block[name]): block[name].variable.set_dims(shape).values.ravel() for name in columns
            }
            pd.DataFrame(rows).to_csv(file, index=False, header=number == 0, lineterminator="\n")


def _without_own_axes(dataset: xr.Dataset) -> xr.Dataset:
    """A table has one kind of row, so variables with further axes each need a file of their own."""
    table = dataset.drop_dims(set(dataset.dims) - set(dataset["status"].dims))
    if left_out := [str(name) for name in dataset if name not in table]:
        warnings.warn(
            f"the table leaves out what has axes of its own: {', '.join(left_out)}. "
            f"Export each by name, as in --variable {left_out[0]}, or write a .nc file.",
            EelsweepWarning,
            stacklevel=4,
        )
    return table


def _blocks(sizes: Mapping[str, int]) -> Iterator[dict[str, slice]]:
    """Regions that follow each other in row order, each small enough to hold in memory."""
    lengths = list(sizes.values())
    steps = [max(1, _BLOCK_ROWS // max(1, math.prod(lengths[axis + 1 :]))) for axis in range(len(lengths))]
    cuts = [
        [slice(start, start + step) for start in range(0, length, step)]
        for length, step in zip(lengths, steps, strict=True)
    ]
    return (dict(zip(sizes, region, strict=True)) for region in itertools.product(*cuts))


def _header(column: xr.DataArray) -> str:
    units = column.attrs.get("units", "")
    return _inert(str(column.name) if units in ("", "1") else f"{column.name} [{units}]")


def _as_text(coordinate: xr.DataArray) -> xr.Variable:
    # Brackets keep a spreadsheet from reading -5+1j as a formula, and Python's complex() accepts them.
    texts = [
        f"({value.real!r}{value.imag:+}j)" if isinstance(value, complex) else _inert(str(value))
        for value in coordinate.values.ravel().tolist()
    ]
    return xr.Variable(coordinate.dims, np.array(texts, object).reshape(coordinate.shape), coordinate.attrs)


def _inert(text: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe marks it as text."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
