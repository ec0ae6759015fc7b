"""From a result to the panels that show it. Reads only what they need, and draws nothing."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from eelsweep._errors import InputError
from eelsweep._units import Floats
from eelsweep._views.cross_sections import CROSS_SECTIONS, POLARIZATION, without_beam
from eelsweep._views.labels import settings_of
from eelsweep._views.low_order import is_low_order
from eelsweep._views.measured import Measurement
from eelsweep._views.plots.peaks import Modes
from eelsweep._views.plots.roles import Roles, assign_roles
from eelsweep._views.plots.slicing import hold, mean_spectrum
from eelsweep._views.reading import load
from eelsweep._views.result import (
    TILTS,
    in_order,
    is_bare_half_space,
    is_wire,
    spectral_dimension,
    swept_dimensions,
)

_TOTALS = ("eels", "cl", "cl_collected")
# A picture shows the first of these that the result has, beside the totals.
_OUTPUTS = (
    ("cl_angular",),
    ("eels_multipole", "cl_multipole"),
    ("cl_order", "smith_purcell_angle"),
    ("eels_particle",),
)
_FINITE_ONLY = ("cl_angular", "cl_stokes", "cl_multipole", *CROSS_SECTIONS)
_INFINITE_ONLY = ("cl_order", "smith_purcell_angle")
TOTAL_OF = {"eels_multipole": "eels", "cl_multipole": "cl"}
SPOTS = (
    "the spot"  # a scan's mean spectrum, then that at each peak's brightest position. No parameter's name.
)

_MAX_COLUMNS = 4
_MAX_PANELS = 6  # of one variable
_MAX_PEAKS = 3
_MAX_TILTS = 7
_FAINT = 8  # a curve this many times below the highest gets its own panel


@dataclass(frozen=True)
class Spot:
    """Which of a spectrum's peaks a panel shows, and where it is brightest."""

    letter: str
    text: str  # its energy
    place: dict[str, float]
    colour: str  # of the spectrum there


@dataclass(frozen=True, eq=False)
class Panel:
    data: xr.Dataset  # in memory, sorted, with only the dimensions that the roles show; has low_order
    variables: tuple[str, ...]
    roles: Roles
    settings: tuple[str, ...]  # the values of all other coordinates, as text
    peers: xr.Dataset  # the data of every panel that shares this one's scale
    held: tuple[str, ...] = ()  # the dimensions of which the picture leaves values out
    marks: tuple[float, ...] = ()  # places along x that other panels show
    spots: tuple[Spot, ...] = ()  # one for each mark, if they have letters
    spot: Spot | None = None
    measured: tuple[str, Floats, Floats] | None = None  # its label, places and values on this panel's scale


Rows = list[list[Panel]]


def lay_out(dataset: xr.Dataset, variable: str | None) -> Rows:
    if variable:
        return _packed(_rows(dataset, (variable,), _MAX_PANELS))
    light = _present(dataset, CROSS_SECTIONS)
    return _packed(_of_the_beam(dataset) + (_rows(dataset, light, _MAX_COLUMNS) if light else []))


def _of_the_beam(dataset: xr.Dataset) -> Rows:
    totals, output = totals_of(dataset), _output(dataset)
    if not output:
        return _rows(dataset, totals, _MAX_COLUMNS)
    details = _rows(dataset, output, _MAX_PANELS if len(output) == 1 else _MAX_COLUMNS)
    if output[0] in TOTAL_OF and not assign_roles(dataset["eels"]).shown[1:]:
        return details  # their panels show the totals too
    return _rows(dataset, totals, 1) + details


def overlaid(rows: Rows, measurement: Measurement | None) -> Rows:
    """With the measurement on every spectrum. A map's mean, or a family's, gives its scale."""
    if not measurement:
        return rows

    def with_it(panel: Panel) -> Panel:
        array = panel.data[panel.variables[0]]
        if panel.roles.y or not panel.roles.x or panel.roles.x != spectral_dimension(array):
            return panel
        array = array.isel({SPOTS: 0}, missing_dims="ignore")
        spectrum = array.mean([name for name in array.dims if name != panel.roles.x], keep_attrs=True)
        return replace(panel, measured=(measurement.label, *measurement.along(spectrum)))

    rows = [[with_it(panel) for panel in row] for row in rows]
    if not any(panel.measured for row in rows for panel in row):
        raise InputError(
            f"this picture has no spectrum to lay {measurement.label} over. "
            "Select one value, or a few, of each dimension other than the energy."
        )
    return rows


def totals_of(dataset: xr.Dataset) -> tuple[str, ...]:
    return _present(dataset, _TOTALS)


def lay_out_one(dataset: xr.Dataset, variable: str | None) -> Panel:
    """The one panel that says most."""
    names = (variable,) if variable else _output(dataset)[:1] or totals_of(dataset)
    return _rows(dataset, names, 1, merge=True)[0][0]


def _present(dataset: xr.Dataset, names: tuple[str, ...]) -> tuple[str, ...]:
    """Those that hold something: wires give no light, a bare half-space no loss, and some outputs suit one
    kind of chain only."""
    return tuple(
        name
        for name in names
        if name in dataset.data_vars
        and not (name.startswith("cl") and is_wire(dataset[name]))
        and not (name == "eels" and is_bare_half_space(dataset))
        and _defined(dataset, name).any()
    )


def _output(dataset: xr.Dataset) -> tuple[str, ...]:
    output = next(filter(None, (_present(dataset, names) for names in _OUTPUTS)), ())
    return () if output and assign_roles(dataset[output[0]]).is_map else output


def _defined(dataset: xr.Dataset, name: str) -> np.ndarray:
    """For which chain lengths the variable exists."""
    infinite = np.isinf(np.atleast_1d(dataset.coords.get("chain_length", 1.0)))
    return infinite if name in _INFINITE_ONLY else ~infinite if name in _FINITE_ONLY else infinite | True


def _rows(dataset: xr.Dataset, names: tuple[str, ...], most: int, merge: bool = False) -> Rows:
    """Panels for variables of one shape, with at most ``most`` values of a further dimension."""
    if not names:
        raise InputError(
            f"the dataset has neither eels nor cl. Name a variable: {', '.join(map(str, dataset))}."
        )
    defined = np.any([_defined(dataset, name) for name in names], axis=0)
    if not defined.any():
        kind = "infinite chains" if names[0] in _INFINITE_ONLY else "finite structures"
        raise InputError(f"{names[0]} exists for {kind} only. Select another chain_length.")
    if not defined.all():
        dataset = dataset.isel(chain_length=np.flatnonzero(defined))
    wanted = {*names, *(TOTAL_OF.get(name) for name in names), "status"}
    dataset = dataset[[name for name in dataset if name in wanted]].assign(low_order=is_low_order(dataset))
    if names[0] in CROSS_SECTIONS:
        dataset = without_beam(dataset)
        roles = assign_roles(dataset["status"])
        if len(roles.shown) < 2 and not roles.rest:
            return [_all_cross_sections(dataset, names, roles)]
        names = names[:1]
    roles = assign_roles(dataset[names[0]])
    if roles.is_map and most > 1 and (tilt := _tilt_dimension(dataset, roles)):
        return _tilt_series(dataset, names[0], roles, tilt)
    narrowed, facet, overview = _narrowed(dataset, names[0], roles, most)
    held = tuple(name for name in roles.rest if narrowed.sizes[name] < dataset.sizes[name])
    data = in_order(load(narrowed), swept_dimensions(narrowed))

    def panel(part: xr.Dataset, *variables: str) -> Panel:
        peers = part if roles.is_map and facet == spectral_dimension(data) else data
        return Panel(_shown(part, roles), variables, roles, settings_of(part), peers, held)

    parts = parts_along(data, facet)
    if len(roles.shown) < 2 and names[0] in _TOTALS and (merge or _alike(data, names)):
        return [[panel(part, *names) for part in parts]]
    if len(parts) == 1:
        return [*overview, [panel(data, name) for name in names]]
    columns = len(parts) if len(parts) <= _MAX_COLUMNS else math.ceil(len(parts) / 2)
    starts = range(0, len(parts), columns)
    return overview + [[panel(p, name) for p in parts[i : i + columns]] for name in names for i in starts]


def _tilt_dimension(dataset: xr.Dataset, roles: Roles) -> str | None:
    """The longest along which the tilt changes, which may be a parameter's."""
    tilts = (dataset[name] for name in TILTS if name in dataset.coords)
    along = [str(name) for tilt in tilts for name in tilt.dims if name in roles.rest]
    return max(along, key=dataset.sizes.__getitem__, default=None)


def _tilt_series(dataset: xr.Dataset, name: str, roles: Roles, tilt: str) -> Rows:
    """A row of maps for each energy, on one scale."""
    count = dataset.sizes[tilt]
    evenly = np.linspace(0, count - 1, min(count, _MAX_TILTS)).round().astype(int)
    others = replace(roles, rest=tuple(each for each in roles.rest if each != tilt))
    narrowed, facet, rows = _narrowed(
        in_order(dataset, [tilt]).isel({tilt: evenly}), name, others, _MAX_COLUMNS
    )
    held = tuple(each for each in roles.rest if narrowed.sizes[each] < dataset.sizes[each])
    data = in_order(load(narrowed), swept_dimensions(narrowed))
    for row in parts_along(data, facet):
        parts = parts_along(row, tilt)
        rows.append(
            [Panel(_shown(part, roles), (name,), roles, settings_of(part), row, held) for part in parts]
        )
    return rows


def parts_along(data: xr.Dataset, facet: str | None) -> list[xr.Dataset]:
    return [data.isel({facet: [index]}) for index in range(data.sizes[facet])] if facet else [data]


def _shown(data: xr.Dataset, roles: Roles) -> xr.Dataset:
    return data.squeeze([name for name in data.dims if name not in roles.shown])


def _all_cross_sections(dataset: xr.Dataset, names: tuple[str, ...], roles: Roles) -> list[Panel]:
    """Faint scattering gets a panel of its own, as faint CL does."""
    roles = replace(roles, series=(POLARIZATION,) * (dataset.sizes.get(POLARIZATION) == 2))
    data = in_order(dataset, swept_dimensions(dataset))
    groups = [names]
    if names == CROSS_SECTIONS and not _alike(data, ("extinction", "scattering")):
        groups = [("extinction", "absorption"), ("scattering",)]
    return [Panel(_shown(data, roles), group, roles, settings_of(data), data) for group in groups]


def _narrowed(dataset: xr.Dataset, name: str, roles: Roles, most: int) -> tuple[xr.Dataset, str | None, Rows]:
    """What is left to show; the dimension that gets a panel per value; the spectrum that chose a map's."""
    spectral = spectral_dimension(dataset)
    fitting = [dimension for dimension in roles.rest if dataset.sizes[dimension] <= most]
    facet = min(fitting, key=lambda d: (d != spectral, d == "phi", -dataset.sizes[d]), default=None)
    if spectral not in roles.rest or facet == spectral:
        return hold(dataset, [dimension for dimension in roles.rest if dimension != facet]), facet, []
    dataset = hold(dataset, [dimension for dimension in roles.rest if dimension != spectral])
    spectrum = mean_spectrum(dataset, name, spectral)
    dataset = dataset.isel({spectral: Modes(min(most, _MAX_PEAKS)).indices(spectrum[name])})
    if most == 1:
        return dataset, None, []
    spectrum = in_order(spectrum, [spectral])
    settings = settings_of(dataset.drop_dims(spectral))
    overview = Panel(spectrum, (name,), Roles(spectral), settings, spectrum)
    return dataset, spectral, [[replace(overview, marks=tuple(dataset[spectral].values))]]


def _alike(data: xr.Dataset, names: tuple[str, ...]) -> bool:
    peaks = [abs(data[name]).fillna(0).max().item() for name in names]
    return all(_FAINT * peak >= max(peaks) for peak in peaks if peak)


def _packed(rows: Rows) -> Rows:
    panels = [panel for row in rows for panel in row]
    return [panels] if len(panels) <= 3 else rows
