"""Choosing one value, or a few, of the dimensions that a picture has no room for."""

import numpy as np
import xarray as xr

from eelsweep._flags import Status
from eelsweep._views.labels import name_of
from eelsweep._views.reading import COMPUTED, trusted

_DOUBTFUL = 0.1  # of a mean: if unconverged points make up more, it counts as unconverged too


def hold(dataset: xr.Dataset, dimensions: list[str]) -> xr.Dataset:
    """Keep one value of each: where most is finished, and of those the nearest to the usual choice."""
    status = dataset["status"]
    chosen = {name: _usual_index(dataset[name]) for name in dimensions}
    if swept := [name for name in dimensions if name in status.dims]:
        shown = [name for name in status.dims if name not in swept]
        computed = status.isin(COMPUTED)
        finished = (computed | (status == Status.MASKED)).sum(shown) * computed.any(shown)
        counts = finished.transpose(*swept).values
        candidates = np.argwhere(counts == counts.max())
        distances = np.abs(candidates - [chosen[name] for name in swept]).sum(axis=1)
        chosen |= dict(zip(swept, candidates[distances.argmin()].tolist(), strict=True))
    return dataset.isel({name: [index] for name, index in chosen.items()})


def _usual_index(coordinate: xr.DataArray) -> int:
    if coordinate.name == "lmax":
        return int(coordinate.values.argmax())
    if coordinate.name == "tolerance":
        return int(coordinate.values.argmin())
    return (
        0 if coordinate.name in ("phi", "stokes", "order", "degree", "kind") else (coordinate.size - 1) // 2
    )


def mean_spectrum(dataset: xr.Dataset, variable: str, spectral: str) -> xr.Dataset:
    """The mean over all else. Half-finished energies would add false peaks, so they wait for the rest."""
    along = {name: each for name, each in dataset.coords.items() if each.dims == (spectral,)}
    dataset = trusted(dataset).reset_coords(drop=True)  # a parameter may have any of the names below
    array, status = dataset[variable], dataset["status"]
    others = [name for name in array.dims if name != spectral]
    positions = [name for name in status.dims if name != spectral]
    sums = xr.Dataset(
        {
            "total": array.sum(others),
            "count": array.count(others),
            "partial": status.isin((Status.PENDING, Status.FAILED)).any(positions),
            "unconverged": abs(array).where(status == Status.UNCONVERGED).sum(others)
            > _DOUBTFUL * abs(array).sum(others),
            "low_order": dataset["low_order"].any(positions),
        }
    ).compute()
    usable = sums["count"] > 0
    if (usable & ~sums["partial"]).any():
        usable &= ~sums["partial"]
    mean = sums["total"] / sums["count"].where(usable)
    codes = xr.where(usable, xr.where(sums["unconverged"], Status.UNCONVERGED, Status.DONE), Status.PENDING)
    attrs = array.attrs | {"long_name": f"mean {name_of(array)}"}
    return xr.Dataset(
        {variable: mean.assign_attrs(attrs), "status": codes, "low_order": sums["low_order"]}, along
    )
