"""A measured spectrum, to lay over a computed one."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from eelsweep._errors import InputError
from eelsweep._materials.rows import read_sections, rectangular
from eelsweep._textfiles import read_text
from eelsweep._units import HC, Floats
from eelsweep._views.extras import require
from eelsweep._views.result import is_density, is_per_nm

Measured = str | os.PathLike[str] | tuple[ArrayLike, ArrayLike]

_TO_EV = {"ev": 1.0, "mev": 1e-3, "kev": 1e3, "cm-1": HC / 1e7}
_TO_NM = {"nm": 1.0, "um": 1e3}
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "⁻": "-", "¹": "1", "^": ""})
# Not the unit of the values, as in counts/eV, nor that of a number in a title, as in "5 nm from the tip".
_UNIT = re.compile(rf"(?<![a-z\d])(?<!\d )(?<!1/)(?<!ts/)(?<!per )({'|'.join(_TO_EV | _TO_NM)})(?![a-z])")
_SIGNALS = (".msa", ".ems", ".emsa", ".hspy")
_OF_INSTRUMENTS = (".dm3", ".dm4", ".dm5", ".emd", ".ser", ".sur", ".h5", ".hdf5", ".zspy")
_LEAST_POINTS = 3
_SHORTEST = 100  # nm: below this, unlabelled numbers are no wavelengths


@dataclass(frozen=True, eq=False)
class Measurement:
    label: str
    places: Floats  # in eV, or in nm
    values: Floats  # in proportion to a density per unit of the places
    in_nm: bool

    def along(self, spectrum: xr.DataArray) -> tuple[Floats, Floats]:
        """On the axis of a computed spectrum and within its range, scaled to it by least squares."""
        axis = spectrum[spectrum.dims[0]]
        other = HC / self.places
        places = self.places if self.in_nm == (axis.name == "wavelength") else other
        values = self.values
        if is_density(spectrum) and is_per_nm(spectrum) != self.in_nm:
            values = values * self.places / other  # |dE/dλ|, or its inverse
        order = np.argsort(places)
        # The ends may differ by the rounding of a text file.
        low, high = axis.values[[0, -1]] * (1 + np.array([-1e-9, 1e-9]))
        order = order[(places[order] >= low) & (places[order] <= high)]
        computed = np.nan_to_num(np.interp(places[order], axis.values, spectrum.values))
        if len(order) < _LEAST_POINTS:
            raise InputError(
                f"{self.label} covers {places.min():.4g} to {places.max():.4g} {axis.units}, and has "
                f"{len(order)} points in the computed {low:.4g} to {high:.4g}. "
                "Check its unit, or the sweep's range."
            )
        if not (overlap := computed @ values[order]) > 0:
            raise InputError(
                f"{self.label} has no signal where {spectrum.name} has. Choose another variable."
            )
        return places[order], values[order] * (computed @ computed) / overlap


def read_measurement(source: Measured, energies: Floats) -> Measurement:
    """``energies`` are the computed ones, which decide between eV and nm where a file names no unit."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.suffix.lower() in _OF_INSTRUMENTS:
            raise InputError(
                f"{path}: {path.suffix} files are not read. "
                "Load it with HyperSpy, and save the spectrum as .hspy."
            )
        reader = _from_signal if path.suffix.lower() in _SIGNALS else _from_columns
        label, places, values, unit = reader(path)
    else:
        label, unit = "measured", "ev"
        try:
            places, values = np.array(source, float)
        except (TypeError, ValueError):
            places = values = np.empty(())
        if places.ndim != 1:
            raise InputError(
                "measured needs a file's path, or two arrays of equal length: energies in eV, and values."
            )
    if not unit:
        unit = "nm" if np.nanmin(places) > max(_SHORTEST, energies.max()) else "ev"
        label += f" (taken as {unit.replace('ev', 'eV')})"
    if unit not in _TO_EV | _TO_NM:
        raise InputError(f"{label} runs along {unit!r}. Give a spectrum in eV, meV, keV, cm-1, nm or um.")
    if not (kept := (places > 0) & np.isfinite(places) & np.isfinite(values)).any():
        raise InputError(f"{label} has no value at a positive energy. Check its columns.")
    return Measurement(label, places[kept] * (_TO_EV | _TO_NM)[unit], values[kept], unit in _TO_NM)


def _from_columns(path: Path) -> tuple[str, Floats, Floats, str]:
    remedy = "A measured spectrum has an energy or a wavelength, then its value, on each line."
    sections, separator = read_sections(read_text(path), str(path), remedy)
    # Instruments write numbers into their headers too.
    section = max(sections, key=lambda each: len(each.rows))
    if sum(len(each.rows) >= _LEAST_POINTS for each in sections) > 1:
        raise InputError(f"{path} holds several tables. Keep one spectrum in a file.")
    table = np.array(rectangular(section, separator, str(path)).rows).real
    table = table[:, np.isfinite(table).any(axis=0)]
    if table.shape[1] != 2:
        raise InputError(f"{path} has {table.shape[1]} columns of numbers. {remedy}")
    if _is_sorted(table[:, 1]) and not _is_sorted(table[:, 0]):
        table = table[:, ::-1]
    unit = next(filter(None, map(_unit_in, section.text[:-3:-1])), "")
    return path.name, table[:, 0], table[:, 1], unit


def _is_sorted(column: Floats) -> bool:
    steps = np.diff(column)
    return bool((steps > 0).all() or (steps < 0).all())


def _from_signal(path: Path) -> tuple[str, Floats, Floats, str]:
    """Of many spectra, such as a map, the mean."""
    require("export", f"reading {path.suffix} files", "rsciio")
    from rsciio import hspy, msa

    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    try:
        if path.suffix.lower() == ".hspy":
            signal: Any = hspy.file_reader(path, lazy=False)[0]
        else:
            # The reader trips over empty lines, and skips a keyword whose colon has no space after it.
            lines = (re.sub(r"^(#[^:]*):\s*", r"\1: ", line.strip()) for line in read_text(path).split("\n"))
            signal = msa.parse_msa_string("\n".join(filter(None, lines)))[0]
        data = np.asarray(signal["data"], float)
        own = [at for at, axis in enumerate(signal["axes"]) if not axis.get("navigate")]
    except InputError:
        raise
    except Exception as error:  # the readers raise whatever a damaged file leads to
        raise InputError(
            f"{path} cannot be read as a {path.suffix} file ({error!r}). Save it again."
        ) from None
    if len(own) != 1 or not data.size:
        raise InputError(f"{path} holds no spectrum along one signal axis. Save one that does.")
    axis, spectra = signal["axes"][own[0]], np.moveaxis(data, own[0], -1).reshape(-1, data.shape[own[0]])
    values = np.ma.masked_invalid(spectra).mean(axis=0).filled(np.nan)
    if axis.get("axis") is not None:
        places = np.asarray(axis["axis"], float)
        if axis.get("is_binned") and len(places) > 1:
            values = values / np.abs(np.gradient(places))
    elif "scale" in axis:
        places = axis["offset"] + axis["scale"] * np.arange(len(values))
    else:
        raise InputError(
            f"{path} has an axis that is a formula. Save it after convert_to_non_uniform_axis()."
        )
    label = path.name + f" (mean of {len(spectra):,})" * (len(spectra) > 1)
    unit = str(axis.get("units") or "").replace("<undefined>", "").strip()
    return label, places, values, _unit_in(unit) or unit


def _unit_in(text: str) -> str:
    found = _UNIT.search(text.lower().translate(_SPELLINGS).replace("1/cm", "cm-1"))
    return found[1] if found else ""
