"""The Smith–Purcell condition, cos θ = 1/β − mλ/pitch, with the speed and the wavelength of the host."""

import numpy as np
import xarray as xr

from eelsweep._units import HC
from eelsweep._views.result import TILTS


def diffraction_order(data: xr.Dataset) -> xr.DataArray | None:
    """The order m, as a real number, that leaves in each direction; None unless this is a chain's light."""
    if not {"theta", "energy", "beam_beta", "chain_pitch", "chain_length"} <= set(data.coords):
        return None
    # A parameter may be named theta too, and a tilted chain does not run along the beam.
    tilted = any(data[name].any() for name in TILTS if name in data.coords)
    if not data.keys() & {"cl_angular", "cl_stokes"} or tilted or (data["chain_length"] <= 1).all():
        return None
    index = np.sqrt(data.coords.get("host", 1.0))
    slowness = 1 / data["beam_beta"] - index * np.cos(np.radians(data["theta"]))
    return slowness * data["energy"] * data["chain_pitch"] / HC


def whole_orders(order: xr.DataArray) -> list[int]:
    """The orders whose cones cross the picture."""
    return list(range(max(1, int(np.ceil(order.min()))), int(np.floor(order.max())) + 1))
