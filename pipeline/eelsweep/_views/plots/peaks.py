"""The energies that get a panel each, and the positions whose spectra show them best."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from eelsweep._errors import InputError
from eelsweep._units import Floats
from eelsweep._views.reading import load
from eelsweep._views.scales import distinct_peaks
from eelsweep._views.selection import apply_selection

LETTERS = "ABCDEFGH"
_PROMINENCE = 0.02  # of the highest value: a smaller peak counts only if it stands out from its surroundings
_SAMPLED = 48  # positions along each axis, so that a large store is not read into memory
_APART = 2  # energy steps within which two peaks are one mode


@dataclass(frozen=True)
class Modes:
    """So many peaks of a spectrum, or the given energies."""

    count: int
    at: Any = None

    @classmethod
    def of(cls, peaks: Any, at: Any) -> "Modes | None":
        if peaks is not None and at is not None:
            raise InputError("peaks finds the energies, and at gives them. Use one of the two.")
        if peaks is None:
            return None if at is None else cls(len(LETTERS), at)
        if isinstance(peaks, bool) or not isinstance(peaks, Integral) or not 0 < int(peaks) <= len(LETTERS):
            raise InputError(
                f"peaks is {peaks!r}. Give a count from 1 to {len(LETTERS)}, or energies with at."
            )
        return cls(int(peaks))

    def indices(self, spectrum: xr.DataArray, scan: xr.Dataset | None = None) -> list[int]:
        """``scan`` holds the spectra of which this is the mean. It is searched too, if that has few peaks."""
        if self.at is None:
            return _peak_indices(spectrum, self.count, scan)
        dimension = str(spectrum.dims[0])
        numbered = {"index": (dimension, np.arange(spectrum.size))}
        places = xr.Dataset(numbered, {dimension: spectrum[dimension].variable})
        found: list[int] = apply_selection(places, {dimension: self.at})["index"].values.tolist()
        if len(found) > self.count:
            raise InputError(
                f"at holds {len(found)} values, and a figure has room for {self.count}. Give fewer."
            )
        return found


def _peak_indices(spectrum: xr.DataArray, most: int, scan: xr.Dataset | None) -> list[int]:
    """The most prominent peaks, in ascending order; the highest point where there is no peak."""
    from scipy.signal import find_peaks  # slow to import, and only maps need it

    dimension = str(spectrum.dims[0])
    indices = np.argsort(spectrum[dimension].values, kind="stable")
    indices = indices[np.isfinite(spectrum.values[indices])]
    heights = np.abs(spectrum.values[indices])
    if not heights.size:
        return [0]
    peaks, found = find_peaks(heights, prominence=_PROMINENCE * heights.max())
    # Beside a bulk plasmon no surface mode is prominent, yet those are what a map is for.
    weak = distinct_peaks(heights).tolist()
    prominent = peaks[np.argsort(-found["prominences"])].tolist()
    if not prominent and scan is None:
        prominent = [int(heights.argmax())]
    ranked = list(dict.fromkeys([*prominent, *weak]))
    if scan is not None and len(ranked) < most:
        for peak in _local_peaks(_sampled(scan.isel({dimension: indices}), str(spectrum.name), dimension)):
            if all(abs(peak - other) > _APART for other in ranked):
                ranked.append(peak)
    return indices[sorted(ranked[:most] or [heights.argmax()])].tolist()


def _sampled(scan: xr.Dataset, name: str, spectral: str) -> Floats:
    """(positions, energies)"""
    strides = {each: slice(None, None, -(-size // _SAMPLED)) for each, size in scan.sizes.items()}
    array = load(scan[[name, "status"]].isel(strides | {spectral: slice(None)}))[name]
    return np.asarray(array.transpose(..., spectral).values.reshape(-1, array.sizes[spectral]))


def _local_peaks(spectra: Floats) -> list[int]:
    """A mode that is confined to a face or a centre is a peak there, but only a shoulder of the mean."""
    from scipy.signal import find_peaks

    votes = np.zeros(spectra.shape[1])
    for spectrum in spectra[np.isfinite(spectra).all(axis=1)]:
        peaks, found = find_peaks(spectrum, prominence=_PROMINENCE * np.abs(spectrum).max())
        votes[peaks] += found["prominences"]
    votes += 0.4 * (np.roll(votes, 1) + np.roll(votes, -1))  # its neighbours' tails shift a peak a little
    peaks, _ = find_peaks(votes, height=_PROMINENCE * votes.max())
    return [int(peak) for peak in peaks[np.argsort(-votes[peaks])]]


def brightest(image: xr.DataArray) -> dict[str, int]:
    """The index of the highest value. Of those that symmetry makes equal, the last: towards +x and +y."""
    values = np.nan_to_num(image.values, nan=-np.inf)
    last = np.argwhere(np.isclose(values, values.max(), rtol=1e-6, atol=0))[-1]
    return dict(zip(map(str, image.dims), last.tolist(), strict=True))
