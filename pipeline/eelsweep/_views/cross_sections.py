"""The optical cross sections, which a result repeats for every beam."""

import numpy as np
import xarray as xr

from eelsweep._flags import Status
from eelsweep._views.reading import COMPUTED, load, trusted
from eelsweep._views.result import moves_beam_only, swept_dimensions

CROSS_SECTIONS = ("extinction", "scattering", "absorption")
POLARIZATION = "polarization"


def without_beam(dataset: xr.Dataset) -> xr.Dataset:
    """Of cross sections with their ``status`` and ``low_order``; in memory.

    A flag that some beam lacks is the beam's own. Of two equal polarisations, one is left.
    """
    beams = [name for name in swept_dimensions(dataset) if moves_beam_only(dataset, name)]
    status, names = dataset["status"], [name for name in CROSS_SECTIONS if name in dataset]
    best = status.max(beams)
    for code in (Status.UNCONVERGED, Status.DONE):
        best = best.where(~(status == code).any(beams), int(code))
    values = trusted(dataset)[names].fillna(-np.inf).max(beams, keep_attrs=True)
    low_order = (dataset["low_order"] | ~status.isin(COMPUTED)).all(beams) & best.isin(COMPUTED)
    found = load(values.where(values > -np.inf).assign(status=best, low_order=low_order))
    if found.sizes.get(POLARIZATION) == 2:
        first, second = (found[names].isel({POLARIZATION: at}, drop=True) for at in range(2))
        if all(np.allclose(first[name], second[name], 1e-3, 0, equal_nan=True) for name in names):
            return found.isel({POLARIZATION: 0}, drop=True)
    return found
