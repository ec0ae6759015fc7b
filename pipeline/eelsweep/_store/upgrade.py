"""What early stores lack, and their other contents tell."""

import json
from typing import Any

import xarray as xr


def with_beam_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """Adds ``beam_x`` and ``beam_y``, but not for a ``gap`` from particles that change over the sweep."""
    beam = json.loads(dataset.attrs.get("sweep", "{}")).get("beam")
    if not beam or {"points", "line", "clearance"} & beam.keys():
        return dataset

    def given(key: str) -> Any:
        if f"beam_{key}" in dataset.coords:
            return dataset.variables[f"beam_{key}"].to_base_variable()
        value = beam.get(key, 0.0)
        return xr.Variable((), value) if isinstance(value, float) else None

    x = given(next((key for key in ("impact", "gap") if key in beam), "x"))
    if "gap" in beam and x is not None:
        reaches = [
            each["centre"][0] + each["radius"] for each in json.loads(dataset.attrs.get("outlines", "[]"))
        ]
        x = x + max(reaches) if reaches else None
    return dataset.assign_coords(
        {
            f"beam_{key}": (found.dims, found.values, {"units": "nm", "long_name": f"beam {key}"})
            for key, found in (("x", x), ("y", given("y")))
            if found is not None and f"beam_{key}" not in dataset.coords
        }
    )
