"""Choosing variables, and values along dimensions, with errors that list what there is."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from eelsweep._errors import InputError
from eelsweep._views.labels import listing, unit_of
from eelsweep._views.result import is_count, is_real, swept_dimensions

Selection = Mapping[str, Any]

_TYPED = 1e-3  # how far, relatively, a value read off a label may lie from the stored one


def check_variable(dataset: xr.Dataset, name: str) -> str:
    if name not in dataset.data_vars:
        raise _unknown("variable", name, map(str, dataset.data_vars))
    return name


def parse_selection(options: Iterable[str]) -> dict[str, Any]:
    """Read the command line's ``DIM=VALUE``, ``DIM=A,B,C`` and ``DIM=LOW:HIGH``."""
    selection: dict[str, Any] = {}
    for option in options:
        name, _, text = (part.strip() for part in option.partition("="))
        if not name or not text:
            raise InputError(f"--select {option!r}: write DIM=VALUE, DIM=A,B,C or DIM=LOW:HIGH.")
        if name in selection:
            raise InputError(f"--select names {name!r} twice. Give several values as {name}=A,B.")
        selection[name] = text
    return selection


def apply_selection(dataset: xr.Dataset, selection: Selection | None) -> xr.Dataset:
    """Narrow the dataset. A dimension stays a dimension, even where one value is left."""
    if not isinstance(selection, Mapping | None):
        raise InputError(f"select is {selection!r}. Pass a mapping, such as {{'energy': 2.5}}.")
    for name, wanted in (selection or {}).items():
        spelled = {str(key).lower(): key for key in dataset.coords}
        coordinate = dataset.coords.get(spelled.get(str(name).lower()))
        if coordinate is None:
            raise _unknown("dimension", name, (str(key) for key in dataset.coords if dataset[key].ndim))
        if coordinate.ndim > 1:
            swept = swept_dimensions(coordinate)
            if len(swept) > 1:
                raise InputError(f"{name} changes along {' and '.join(swept)}. Select along those first.")
            coordinate = coordinate.squeeze(
                [each for each in coordinate.dims if each not in swept], drop=True
            )
        if coordinate.ndim:
            dataset = dataset.isel({coordinate.dims[0]: _indices(coordinate, wanted)})
        else:  # nothing to choose from, but another value must not pass for this one
            _indices(coordinate.expand_dims("the only"), wanted)
    return dataset


def _unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    names = list(known)
    near = difflib.get_close_matches(str(name), names, n=1) or [n for n in names if n.endswith(f"_{name}")]
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"the result has no {kind} {name!r}.{hint} It has: {', '.join(names) or 'none'}.")


def _indices(coordinate: xr.DataArray, wanted: Any) -> list[int]:
    if isinstance(wanted, str) and wanted not in coordinate.values.tolist():
        if is_real(coordinate) and ":" in wanted:
            wanted = slice(*(end.strip() or None for end in wanted.split(":", 2)))
        else:
            wanted = [part.strip() for part in wanted.split(",")]
    if isinstance(wanted, slice):
        return _within(coordinate, wanted)
    values = [wanted] if np.ndim(wanted) == 0 else list(wanted)
    if not values:
        raise InputError(f"{coordinate.name}: the selection is empty. Choose from {listing(coordinate)}.")
    # A coordinate that follows a dimension may take a value more than once.
    stored = coordinate.values
    found = (np.flatnonzero(stored == stored[_index(coordinate, value)]).tolist() for value in values)
    return list(dict.fromkeys(index for indices in found for index in indices))


def _absent(coordinate: xr.DataArray, value: Any) -> InputError:
    return InputError(f"{coordinate.name} = {value} is not in the result. It has {listing(coordinate)}.")


def _number(coordinate: xr.DataArray, value: Any) -> complex:
    if isinstance(value, str):
        text = value.replace(" ", "").replace("∞", "inf").replace("−", "-")
        text = text.removesuffix(unit_of(coordinate))
        value = text[:-1] + "j" if text.endswith("i") else text
    try:
        return complex(value)
    except (TypeError, ValueError):
        raise _absent(coordinate, value) from None


def _within(coordinate: xr.DataArray, span: slice) -> list[int]:
    if not is_real(coordinate) or span.step is not None:
        raise InputError(
            f"{coordinate.name}: a range has two ends and needs real numbers. "
            f"List the values instead, from {listing(coordinate)}."
        )
    low = -np.inf if span.start is None else _number(coordinate, span.start).real
    high = np.inf if span.stop is None else _number(coordinate, span.stop).real
    low, high = sorted((low, high))
    values = coordinate.values
    on_an_end = np.isclose(values, low, rtol=1e-9, atol=1e-12) | np.isclose(
        values, high, rtol=1e-9, atol=1e-12
    )
    inside = on_an_end | ((values >= low) & (values <= high))
    if not inside.any():
        raise _absent(coordinate, f"{low:g} to {high:g}")
    return np.flatnonzero(inside).tolist()


def _index(coordinate: xr.DataArray, value: Any) -> int:
    """Names and counts must match. Other numbers take the nearest value, if within the swept range."""
    values = coordinate.values
    if coordinate.dtype.kind not in "iufc":
        matches = [index for index, name in enumerate(values) if str(name) == str(value)]
        if not matches:
            raise _absent(coordinate, value)
        return matches[0]
    number = _number(coordinate, value)
    if (values == number).any():
        return int(np.argmax(values == number))
    if is_count(coordinate) or not np.isfinite(number):
        raise _absent(coordinate, value)
    nearest = int(np.argmin(np.abs(values - number)))
    between = is_real(coordinate) and not number.imag and values.min() <= number.real <= values.max()
    if not between and abs(values[nearest] - number) > _TYPED * abs(number):
        raise _absent(coordinate, value)
    return nearest
