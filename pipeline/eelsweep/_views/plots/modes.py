"""The spectra of a map or a line scan, and beneath them a panel for each of their peaks."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from eelsweep._errors import InputError
from eelsweep._views.cross_sections import CROSS_SECTIONS
from eelsweep._views.labels import settings_of, unit_of, value_texts
from eelsweep._views.low_order import is_low_order
from eelsweep._views.palette import DISTINCT
from eelsweep._views.plots.layout import SPOTS, Panel, Rows, Spot, parts_along, totals_of
from eelsweep._views.plots.peaks import LETTERS, Modes, brightest
from eelsweep._views.plots.roles import Roles, assign_roles
from eelsweep._views.plots.slicing import hold, mean_spectrum
from eelsweep._views.reading import load
from eelsweep._views.result import SCANS, in_order, spectral_dimension, swept_dimensions

_MAX_COLUMNS = 4
_MAX_STRUCTURES = 3  # values of a further dimension that each get spectra and maps of their own
_LEAST_POSITIONS = 5


def lay_out_modes(dataset: xr.Dataset, variable: str | None, modes: Modes) -> Rows:
    name = variable or next(iter(totals_of(dataset)), "")
    spectral = spectral_dimension(dataset)
    roles = _roles(dataset[name]) if name and name not in CROSS_SECTIONS else None
    if not roles or spectral not in roles.rest:
        raise InputError(
            f"peaks and at need a map or a line scan at several energies, and {name or 'this'} is none. "
            f"Sweep the energy, and the beam over {_LEAST_POSITIONS} positions or more; or use select."
        )
    dataset = dataset[list({name, "status"})].assign(low_order=is_low_order(dataset))
    others = [each for each in roles.rest if each != spectral]
    few = (
        each for each in others if each in dataset["status"].dims and dataset.sizes[each] <= _MAX_STRUCTURES
    )
    facet = next(few, None)
    held = tuple(each for each in others if each != facet)
    dataset = in_order(hold(dataset, list(held)), [*roles.shown, *filter(None, [facet])])
    return [row for part in parts_along(dataset, facet) for row in _rows(part, name, roles, modes, held)]


def _roles(array: xr.DataArray) -> Roles | None:
    if (roles := assign_roles(array)).is_map:
        return roles
    swept = swept_dimensions(array)
    lines = (each for each in swept if each in SCANS and array.sizes[each] >= _LEAST_POSITIONS)
    line = next(lines, None)
    return Roles(line, rest=tuple(each for each in swept if each != line)) if line else None


def _rows(scan: xr.Dataset, name: str, roles: Roles, modes: Modes, held: tuple[str, ...]) -> Rows:
    spectral = str(spectral_dimension(scan))
    settings = settings_of(scan)
    scan = scan.squeeze([each for each in scan.dims if each not in (spectral, *roles.shown)])
    mean = mean_spectrum(scan, name, spectral)
    chosen = in_order(load(scan.isel({spectral: modes.indices(mean[name], scan)})), [spectral])
    texts = [f"{text} {unit_of(scan[spectral])}" for text in value_texts(chosen[spectral])]
    panels, spectra, letters = [], list[xr.Dataset](), list[list[str]]()
    for number, (letter, text) in enumerate(zip(LETTERS, texts, strict=False)):
        data = chosen.isel({spectral: number})
        if not data[name].count():  # not computed yet
            spot = Spot(letter, text, {}, "black")
            panels.append(Panel(data, (name,), roles, settings, data, held, spot=spot))
            continue
        index = brightest(data[name])
        own = load(scan.isel(index))
        # Peaks that are brightest at one place, or at mirror images of it, share a curve.
        equal = [np.allclose(own[name], each[name], 1e-6, 0, equal_nan=True) for each in spectra]
        curve = [*equal, True].index(True)
        if curve == len(spectra):
            spectra.append(own)
            letters.append([])
        letters[curve].append(letter)
        place = {each: float(data[each][at]) for each, at in index.items()}
        spot = Spot(letter, text, place, DISTINCT[curve])
        panels.append(Panel(data, (name,), roles, settings, data, held, spot=spot))

    family = xr.concat([each.reset_coords(drop=True) for each in (mean, *spectra)], SPOTS)
    family[name].attrs = scan[name].attrs
    labels = ["mean", *(f"at the dot in {', '.join(each)}" for each in letters)]
    family = in_order(family.assign_coords({SPOTS: labels}), [spectral])
    overview = Panel(family, (name,), Roles(spectral, series=(SPOTS,)), settings, family, held)
    spots = tuple(panel.spot for panel in panels if panel.spot)
    columns = len(panels) if len(panels) <= _MAX_COLUMNS else math.ceil(len(panels) / 2)
    return [
        [replace(overview, marks=tuple(chosen[spectral].values), spots=spots)],
        *(panels[at : at + columns] for at in range(0, len(panels), columns)),
    ]
