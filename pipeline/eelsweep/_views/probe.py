"""The dimensions along which a result can be blurred by the beam's own width."""

import numpy as np
import xarray as xr

from eelsweep._errors import InputError
from eelsweep._units import Floats
from eelsweep._views.result import POSITION, SCANS, moves_beam_only, swept_dimensions


def lengthening(dataset: xr.Dataset) -> str | None:
    """A dimension over which a line scan changes its length, and so the spacing of its points."""
    if "beam_fraction" not in dataset.dims or "beam_along" not in dataset.coords:
        return None
    return next((name for name in swept_dimensions(dataset["beam_along"]) if name != "beam_fraction"), None)


def scanned_places(dataset: xr.Dataset, probe: float) -> dict[str, Floats]:
    """For each dimension of a map or a line scan, where its points lie along it [nm]."""
    scanned = [name for name in swept_dimensions(dataset) if name in SCANS and moves_beam_only(dataset, name)]
    if not scanned:
        raise InputError(
            "the probe needs a map or a line scan, and this result is neither. "
            "Sweep beam.x, beam.y or beam.line on their own, or leave the probe out."
        )
    found = {name: _places(dataset, name) for name in scanned}
    for name, places in found.items():
        if probe > np.ptp(places):
            raise InputError(
                f"the probe, {probe:g} nm, is wider than the whole scan along {name}, {np.ptp(places):g} nm. "
                "Give it in nm, scan further, or select one value of that dimension first."
            )
    return found


def _places(dataset: xr.Dataset, name: str) -> Floats:
    places = dataset["beam_along" if name == "beam_fraction" else name].values.astype(float).ravel()
    if name in POSITION and all(
        each in dataset.coords and dataset[each].dims == (name,) for each in POSITION
    ):
        order = np.argsort(places)  # x and y move in step
        steps = np.hypot(*(np.diff(dataset[each].values[order]) for each in POSITION))
        places[order] = np.cumsum([0, *steps])
    return places
