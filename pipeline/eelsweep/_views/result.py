"""What every view needs to know about a result."""

import json
import os
from typing import Any

import numpy as np
import xarray as xr

from eelsweep._errors import InputError
from eelsweep._store.reading import open_store
from eelsweep._store.record import store_path
from eelsweep._units import Floats

Source = xr.Dataset | str | os.PathLike[str]

POSITION = ("beam_x", "beam_y")
LINE_SCANS = (*POSITION, "beam_impact", "beam_along", "beam_fraction")
SCANS = (*LINE_SCANS, "beam_gap", "beam_clearance")  # also those that count from the bodies
TILTS = ("tilt_x", "tilt_y")
RESOLUTION = "energy_resolution_eV"  # the attribute that records a broadening
PROBE = "probe_nm"  # the same for the beam's width
BOOKKEEPING = ("status", "reason", "lmax_used", "error")

# The units of each probability density per eV, and of the same per nm of wavelength.
PER_NM_UNITS = {"1/eV": "1/nm", "1/(eV sr)": "1/(nm sr)", "1/(eV nm)": "1/nm^2"}


def as_dataset(source: Source) -> xr.Dataset:
    """The result itself, or the lazily opened store at a path."""
    if isinstance(source, str | os.PathLike):
        return open_store(store_path(source))
    if not isinstance(source, xr.Dataset):
        raise InputError(
            f"expected a whole result or the path of a store, got a {type(source).__name__}. "
            "Pass the dataset that eelsweep.run or eelsweep.open returned."
        )
    if "status" not in source.data_vars:
        raise InputError(
            "the dataset has no 'status' variable, which tells computed points from missing ones. "
            "Pass the whole result."
        )
    return source


def spectral_dimension(data: xr.Dataset | xr.DataArray) -> str | None:
    return next((name for name in ("energy", "wavelength") if name in data.dims), None)


def swept_dimensions(data: xr.Dataset | xr.DataArray) -> list[str]:
    return [str(name) for name in data.dims if data.sizes[name] > 1]


def moves_beam_only(dataset: xr.Dataset, dimension: str) -> bool:
    """Whether a dimension is one of the beam's, and nothing of the structure moves in step with it."""
    if "beam_dimensions" in dataset.attrs:
        return dimension in json.loads(dataset.attrs["beam_dimensions"])
    along = (name for name, values in dataset.coords.items() if values.dims == (dimension,))
    return all(str(name).startswith("beam_") for name in (dimension, *along))


def in_step(dataset: xr.Dataset, dimension: str) -> list[xr.DataArray]:
    """Its coordinate, and those that the sweep moves together with it."""
    groups = json.loads(dataset.attrs.get("sweep", "{}")).get("together") or ()
    names = next((group for group in groups if group[0] == dimension), [dimension])
    return [dataset[name] for name in names if name in dataset.coords and dataset[name].dims == (dimension,)]


def is_density(variable: xr.DataArray) -> bool:
    """Whether this is a probability per eV or per nm, unlike an angle or a flag."""
    return variable.attrs.get("units") in (*PER_NM_UNITS, *PER_NM_UNITS.values())


def is_per_nm(variable: xr.DataArray) -> bool:
    return variable.attrs.get("units") in PER_NM_UNITS.values()


def is_wire(variable: xr.DataArray) -> bool:
    """Whether the probability is per nm of an infinite wire."""
    return variable.attrs.get("units") in ("1/(eV nm)", PER_NM_UNITS["1/(eV nm)"])


def is_bare_half_space(dataset: xr.Dataset) -> bool:
    """Whether EELS is what particles add, and there are none."""
    sweep = json.loads(dataset.attrs.get("sweep", "{}"))
    added = "probability added by the particles" in dataset["eels"].attrs.get("long_name", "")
    return added and not {"particle", "particles"} & set(sweep)


def is_real(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind in "iuf"


def is_measurable(coordinate: xr.DataArray) -> bool:
    """Whether the values have a place on a ruler. Names, complex numbers and infinity have none."""
    return is_real(coordinate) and bool(np.isfinite(coordinate.values).all())


def is_count(coordinate: xr.DataArray) -> bool:
    """Whether the coordinate counts something (cells, orders), so that nothing lies between its values."""
    return coordinate.dtype.kind in "iu" or coordinate.name == "chain_length"


def is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(values) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def in_order(dataset: xr.Dataset, dimensions: tuple[str, ...] | list[str]) -> xr.Dataset:
    """Sort along those of the dimensions that are real numbers. Names keep the order they were given in."""
    unsorted = [
        name
        for name in dimensions
        if is_real(dataset[name]) and np.any(dataset[name].values[1:] < dataset[name].values[:-1])
    ]
    return dataset.isel({name: np.argsort(dataset[name].values, kind="stable") for name in unsorted})


def _particles(dataset: xr.Dataset) -> list[dict[str, Any]]:
    single = {name: str(values.item()) for name, values in dataset.coords.items() if values.size == 1}
    views = json.loads(dataset.attrs.get("views", "[]"))
    shown = [view["outlines"] for view in views if view["at"].items() <= single.items()]
    return list(shown[0] if shown else json.loads(dataset.attrs.get("outlines", "[]")))


def outlines(dataset: xr.Dataset) -> list[Floats]:
    """Polygons (points, 2) [nm] of the particles as the beam sees them; none if there are several views."""
    return [
        np.array(ring) if ring else _circle(particle["centre"], particle["radius"])
        for particle in _particles(dataset)
        for ring in (particle["points"], *particle.get("holes", ()))
    ]


def walls(dataset: xr.Dataset) -> list[Floats]:
    """The same for the walls between their layers, closed."""
    particles = _particles(dataset)
    circles = [_circle(each["centre"], radius) for each in particles for radius in each.get("walls") or ()]
    return circles + [np.array([*ring, ring[0]]) for each in particles for ring in each.get("cores", ())]


def _circle(centre: list[float], radius: float) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 97)
    return np.asarray(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def only(dataset: xr.Dataset, variable: str) -> xr.Dataset:
    """One variable, with the flags that say how far to trust it."""
    return dataset[list(dict.fromkeys([variable, *(name for name in BOOKKEEPING if name in dataset)]))]
