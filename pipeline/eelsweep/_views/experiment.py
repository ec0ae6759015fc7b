"""A result as an instrument would record it: with a finite energy resolution and probe, or per wavelength."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from eelsweep._errors import InputError
from eelsweep._flags import Reason, Status
from eelsweep._units import HC
from eelsweep._views.background import subtract_background
from eelsweep._views.blur import Blur
from eelsweep._views.labels import name_of
from eelsweep._views.probe import lengthening, scanned_places
from eelsweep._views.reading import COMPUTED, trusted
from eelsweep._views.result import (
    PER_NM_UNITS,
    PROBE,
    RESOLUTION,
    Source,
    as_dataset,
    in_order,
    is_density,
    is_per_nm,
    spectral_dimension,
)

_BLOCK_SIZE = "16 MiB"  # a blur holds about ten copies of its block


def broaden(source: Source, fwhm: float | None = None, probe: float | None = None) -> xr.Dataset:
    """Broaden every probability by an instrument's energy resolution or by its probe, keeping its area.

    Args:
        source: A result, or the path of a store.
        fwhm: Full width at half maximum of the Gaussian instrument function [eV].
        probe: The same of the beam's Gaussian profile [nm], for maps and line scans. A line scan is blurred
            along its line only.

    Returns:
        A new result on the same coordinates, lazy if ``source`` is. A point that takes in a missing or
        unconverged one inherits its ``status``; next to a missing one it is NaN.
    """
    dataset = trusted(as_dataset(source))
    widths = {}
    if fwhm is not None or probe is None:
        widths[RESOLUTION] = fwhm = _width(fwhm, "the energy resolution", "eV, such as 0.1")
        dataset = _blurred(dataset, _spectrum_to_broaden(dataset, fwhm), dataset["energy"].values, fwhm)
    if probe is not None:
        widths[PROBE] = probe = _width(probe, "the probe", "nm, such as 2")
        dataset = _probed(dataset, probe)
    return dataset.assign_attrs(
        {name: math.hypot(width, dataset.attrs.get(name, 0.0)) for name, width in widths.items()}
    )


def _width(given: object, name: str, unit: str) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 < float(given) < math.inf:
        raise InputError(f"{name} is {given!r}. Give a positive width in {unit}.")
    return float(given)


def _probed(dataset: xr.Dataset, probe: float) -> xr.Dataset:
    if along := lengthening(dataset):
        lines = [_probed(dataset.isel({along: [index]}), probe) for index in range(dataset.sizes[along])]
        return xr.concat(lines, along, "minimal", "minimal", compat="override", join="override")
    for dimension, places in scanned_places(dataset, probe).items():
        dataset = _blurred(dataset, dimension, places, probe)
    return dataset


def _blurred(dataset: xr.Dataset, dimension: str, places: np.ndarray, fwhm: float) -> xr.Dataset:
    order = np.argsort(places)
    blur = Blur(places[order].astype(float), fwhm)

    def along(function: Callable[..., Any], like: str, *others: str) -> xr.DataArray:
        return _along(dimension, order, function, *(dataset[name] for name in (like, *others)))

    changed = {name: along(blur, str(name)) for name in dataset if is_density(dataset[name])}
    changed["status"] = along(lambda status: _spread_status(blur, status), "status")
    if "reason" in dataset:
        changed["reason"] = along(lambda reason: _spread_reason(blur, reason), "reason")
    if {"error", "eels", "cl"} <= set(dataset):
        changed["error"] = along(lambda *arrays: _spread_error(blur, *arrays), "error", "eels", "cl")
    return dataset.assign(changed)


def per_wavelength(source: Source) -> xr.Dataset:
    """Convert probabilities per eV to probabilities per nm of vacuum wavelength.

    Args:
        source: A result, or the path of a store.

    Returns:
        A new result along ascending ``wavelength``, with ``energy`` as a second coordinate.
    """
    dataset = as_dataset(source)
    _require_per_ev(dataset, "It needs no conversion.")
    energy = dataset["energy"]
    if "wavelength" not in dataset.coords:
        attrs = {"units": "nm", "long_name": "vacuum wavelength"}
        dataset = dataset.assign_coords(wavelength=(energy.dims, HC / energy.values, attrs))
    converted = {
        name: (variable * (energy.variable**2 / HC)).assign_attrs(
            variable.attrs,
            units=PER_NM_UNITS[variable.attrs["units"]],
            long_name=f"{name_of(variable)}, per wavelength",
        )
        for name, variable in dataset.data_vars.items()
        if is_density(variable)
    }
    dataset = dataset.assign(converted)
    if "energy" in dataset.dims:
        dataset = dataset.swap_dims(energy="wavelength")
    return in_order(dataset, ["wavelength"] if "wavelength" in dataset.dims else [])


def as_measured(
    source: Source, fwhm: float | None, per_nm: bool, subtract: bool = False, probe: float | None = None
) -> xr.Dataset:
    """Whichever of the steps a command's options ask for, in the right order."""
    dataset = as_dataset(source) if fwhm is None and probe is None else broaden(source, fwhm, probe)
    dataset = subtract_background(dataset) if subtract else dataset
    return per_wavelength(dataset) if per_nm else dataset


def _require_per_ev(dataset: xr.Dataset, remedy: str) -> None:
    if any(is_per_nm(variable) for variable in dataset.data_vars.values()):
        raise InputError(f"the result is per nm of wavelength already. {remedy}")
    if "energy" not in dataset.coords:
        raise InputError("the dataset has lost its 'energy' coordinate. Pass a result that has it.")


def _spectrum_to_broaden(dataset: xr.Dataset, fwhm: float) -> str:
    _require_per_ev(dataset, "Broaden first, then convert.")
    dimension, energies = spectral_dimension(dataset), dataset["energy"].values
    if dimension is None or np.unique(energies).size < 2:
        raise InputError("the result has one energy, and broadening needs a spectrum. Sweep the energy.")
    if fwhm > np.ptp(energies):
        raise InputError(
            f"the energy resolution, {fwhm:g} eV, is wider than the whole spectrum, {energies.min():g} to "
            f"{energies.max():g} eV. Give it in eV, or sweep a wider range."
        )
    return dimension


def _along(
    dimension: str, order: np.ndarray, function: Callable[..., Any], *arrays: xr.DataArray
) -> xr.DataArray:
    """Apply a function of whole, ascending spectra or scans, block by block where the arrays are lazy."""
    like, undo = arrays[0], np.argsort(order)
    if any(array.chunks for array in arrays):
        chunks = like.chunk(dict.fromkeys(like.dims, _BLOCK_SIZE) | {dimension: -1}).chunksizes
        arrays = tuple(array.chunk(chunks) for array in arrays)
    result = xr.apply_ufunc(
        lambda *blocks: function(*(block[..., order] for block in blocks))[..., undo].astype(like.dtype),
        *arrays,
        input_core_dims=[[dimension]] * len(arrays),
        output_core_dims=[[dimension]],
        dask="parallelized",
        output_dtypes=[like.dtype],
        keep_attrs=True,
    )
    return result.transpose(*like.dims)


def _spread_status(blur: Blur, status: np.ndarray) -> np.ndarray:
    computed = np.isin(status, COMPUTED)
    spread = status.copy()
    for code in (Status.UNCONVERGED, Status.PENDING, Status.MASKED, Status.FAILED):  # the last one wins
        spread[computed & blur.reaches(status == code)] = code
    return spread


def _spread_reason(blur: Blur, reason: np.ndarray) -> np.ndarray:
    spread = reason.copy()
    for code in np.unique(reason[reason != Reason.NONE]):
        spread[(spread == Reason.NONE) & blur.reaches(reason == code)] = code
    return spread


def _spread_error(blur: Blur, error: np.ndarray, eels: np.ndarray, cl: np.ndarray) -> np.ndarray:
    """Absolute errors blur as the values do, if none of them cancel."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.fmax(*(blur(error * np.abs(values)) / blur(np.abs(values)) for values in (eels, cl)))
