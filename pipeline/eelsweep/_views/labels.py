"""Plain-text names, units and values for axes, legends and titles."""

import math
from typing import Any

import numpy as np
import xarray as xr

from eelsweep._views.result import POSITION, PROBE, RESOLUTION

_SYMBOLS = {"1": "", "degree": "°", "degrees": "°", "deg": "°", "1/nm^2": "1/nm²", "nm^2": "nm²"}
_SHORT_NAMES = {
    "eels": "EELS",
    "eels_bulk": "bulk EELS",
    "cl": "CL",
    "cl_collected": "CL on the detector",
    "beam_beta": "β",
}
_POLES = {1: "dipole", 2: "quadrupole", 3: "octupole"}
_TWINS = (("energy", "wavelength"), ("beam_voltage", "beam_beta"))  # each says what the other does
_GOES_WITHOUT_SAYING = {"host": 1, "chain_length": 1, "chain_pitch": 0} | dict.fromkeys(POSITION, 0)
_PLACEMENTS = ("beam_impact", "beam_gap", "beam_clearance", "beam_point", "beam_along", "beam_fraction")


def unit_of(array: xr.DataArray) -> str:
    units = str(array.attrs.get("units", ""))
    return _SYMBOLS.get(units, units)


def name_of(array: xr.DataArray) -> str:
    return str(array.attrs.get("long_name") or str(array.name).replace("_", " "))


def with_unit(name: str, array: xr.DataArray) -> str:
    unit = unit_of(array)
    return name[:1].upper() + name[1:] + (f" [{unit}]" if unit else "")


def axis_label(array: xr.DataArray) -> str:
    return with_unit(name_of(array), array)


def short_name(array: xr.DataArray) -> str:
    if "probability added by the particles" in name_of(array):  # on a half-space
        return "added EELS"
    return _SHORT_NAMES.get(str(array.name), name_of(array))


def probability_label(array: xr.DataArray) -> str:
    """For an axis that EELS and CL share: what the probability is counted per, without whose it is.

    Cross sections share one likewise.
    """
    if name_of(array).endswith("cross section"):
        return with_unit("cross section", array)
    _, per, what = name_of(array).partition(" per ")
    less = " less background" * (" less background" in name_of(array))
    return with_unit(f"probability{less}{per}{what}", array)


def multipole_name(degree: int, kind: str) -> str:
    return f"{kind} {_POLES[degree]}" if degree in _POLES else f"{kind}, l = {degree}"


def value_text(value: Any, digits: int = 4) -> str:
    value = np.asarray(value).item()
    if isinstance(value, complex):
        return (
            f"{value.real:.{digits}g}{value.imag:+.{digits}g}i" if value.imag else f"{value.real:.{digits}g}"
        )
    if isinstance(value, float):
        return "∞" if math.isinf(value) else f"{value:.{digits}g}"
    return str(value)


def value_texts(coordinate: xr.DataArray) -> list[str]:
    """One text per value, with as many digits as it takes to tell them apart."""
    values = np.atleast_1d(coordinate.values)
    distinct = len(set(values.tolist()))
    for digits in range(4, 18):
        texts = [value_text(value, digits) for value in values]
        if len(set(texts)) == distinct:
            break
    return texts


def setting_texts(coordinate: xr.DataArray) -> list[str]:
    """``beam impact = 60 nm`` for each value."""
    unit = unit_of(coordinate)
    space = "" if unit in ("", "°") else " "
    key = str(coordinate.name)
    name = _SHORT_NAMES.get(key, key.replace("_", " ") if "_" in key else name_of(coordinate))
    return [f"{name} = {text}{space}{unit}" for text in value_texts(coordinate)]


def settings_of(dataset: xr.Dataset) -> tuple[str, ...]:
    """The coordinates that have one value, as far as they tell a reader something."""
    single = {str(name): values for name, values in dataset.coords.items() if values.size == 1}
    for first, second in _TWINS:
        if first in single and second in single:  # the rounder one is what the user wrote
            del single[max((second, first), key=lambda name: len(f"{single[name].item():.12g}"))]
    if dataset.coords.keys() & _PLACEMENTS:  # as the user placed the beam; x and y would say it again
        single = {
            name: values for name, values in single.items() if name not in POSITION or name in dataset.dims
        }
    texts = [
        setting_texts(values)[0]
        for name, values in single.items()
        if name in dataset.dims or values.item() != _GOES_WITHOUT_SAYING.get(name)
    ]
    if RESOLUTION in dataset.attrs:
        texts.append(f"resolution = {dataset.attrs[RESOLUTION]:.3g} eV")
    if PROBE in dataset.attrs:
        texts.append(f"probe = {dataset.attrs[PROBE]:.3g} nm")
    return tuple(texts)


def listing(coordinate: xr.DataArray) -> str:
    """The values for an error message, shortened where they are many."""
    texts = [text.replace("∞", "inf") for text in value_texts(coordinate)]
    return ", ".join(texts if len(texts) <= 12 else [*texts[:5], "…", *texts[-2:]])
