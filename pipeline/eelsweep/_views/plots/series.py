"""Which curves a panel holds, with their labels and colours."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps

from eelsweep._flags import Status
from eelsweep._units import Floats
from eelsweep._views.cross_sections import CROSS_SECTIONS, POLARIZATION
from eelsweep._views.labels import axis_label, multipole_name, short_name, value_texts
from eelsweep._views.palette import DISTINCT, SEQUENTIAL
from eelsweep._views.plots.layout import SPOTS, TOTAL_OF, Panel
from eelsweep._views.plots.roles import MULTIPOLE
from eelsweep._views.result import in_step, is_real

_MAX_DEGREES = 6
_VARIABLE_COLOURS = {"cl": DISTINCT[1], "cl_collected": DISTINCT[2]}


@dataclass(frozen=True)
class Curve:
    label: str
    variable: str
    data: xr.Dataset
    style: dict[str, Any]

    @property
    def values(self) -> Floats:
        return np.atleast_1d(self.data[self.variable].values).astype(float)

    def flagged(self, status: Status) -> np.ndarray:
        return np.broadcast_to(self.data["status"].values == status, self.values.shape)

    @property
    def low_order(self) -> np.ndarray:
        return np.broadcast_to(self.data["low_order"].values, self.values.shape)


def curves_of(panel: Panel) -> list[Curve]:
    data, name, series = panel.data, panel.variables[0], panel.roles.series
    if name in CROSS_SECTIONS and set(series) <= {POLARIZATION}:
        return _cross_sections(panel)
    if panel.spot:
        return [Curve(short_name(data[name]), name, data, {"color": panel.spot.colour})]
    if not series:
        return [
            Curve(short_name(data[each]), each, data, {"color": _VARIABLE_COLOURS.get(each, DISTINCT[0])})
            for each in panel.variables
        ]
    if set(series) <= set(MULTIPOLE) and panel.roles.x not in MULTIPOLE:
        return _multipoles(panel)
    coordinate = data[series[0]]
    parts = [data.isel({series[0]: index}) for index in range(coordinate.size)]
    masked = [bool((part["status"] == Status.MASKED).all()) for part in parts]
    notes = [" (masked)" if each and not all(masked) else "" for each in masked]
    texts = map(", ".join, zip(*map(value_texts, in_step(data, series[0])), strict=True))
    return [
        Curve(text + note, name, part, style)
        for text, note, part, style in zip(texts, notes, parts, _styles(coordinate), strict=True)
    ]


def _cross_sections(panel: Panel) -> list[Curve]:
    """Extinction has the colour of EELS and scattering that of CL, whose peaks they share."""
    parts = {"": panel.data}
    if panel.roles.series:
        parts = {f", E ∥ {axis}": panel.data.isel({POLARIZATION: at}) for at, axis in enumerate("θφ")}
    return [
        Curve(name + field, name, part, {"color": DISTINCT[CROSS_SECTIONS.index(name)], "ls": dashes})
        for (field, part), dashes in zip(parts.items(), ("-", "--"), strict=False)
        for name in panel.variables
    ]


def _styles(coordinate: xr.DataArray) -> list[dict[str, Any]]:
    """Numbers run from dark to light, with the infinite chain in black. Names get distinct colours."""
    if coordinate.name == SPOTS:
        return [{"color": "0.7", "lw": 4}, *({"color": each} for each in DISTINCT[: coordinate.size - 1])]
    if not is_real(coordinate) or coordinate.size <= 3:
        count = len(DISTINCT) - 1
        return [
            {"color": DISTINCT[i % count], "ls": "-" if i < count else "--"} for i in range(coordinate.size)
        ]
    finite = int(np.isfinite(coordinate.values).sum())
    styles = [{"color": tuple(colour)} for colour in colormaps[SEQUENTIAL](np.linspace(0.05, 0.88, finite))]
    return [*styles, *[{"color": "black", "ls": "--", "lw": 1.3}] * (coordinate.size - finite)]


def _multipoles(panel: Panel) -> list[Curve]:
    """The total, then the strongest degrees by colour: electric solid, magnetic dashed."""
    name = panel.variables[0]
    data, peers = (
        part.expand_dims([each for each in MULTIPOLE if each not in part.dims])
        for part in (panel.data, panel.peers)
    )
    peaks = _multipole_peaks(peers)  # so that all panels share one legend
    curves = []
    if TOTAL_OF.get(name) in data:
        total = panel.data.drop_dims(panel.roles.series)
        curves.append(Curve("total", TOTAL_OF[name], total, {"color": "0.75", "lw": 4}))
    for rank, degree in enumerate(sorted(np.argsort(-peaks.max("kind").values)[:_MAX_DEGREES])):
        for kind in range(data.sizes["kind"]):
            part = data.isel(degree=degree, kind=kind)
            if peaks.isel(degree=degree, kind=kind) >= 0.01:
                style = {"color": DISTINCT[rank], "ls": "--" if part["kind"] == "magnetic" else "-"}
                curves.append(
                    Curve(multipole_name(part["degree"].item(), part["kind"].item()), name, part, style)
                )
    return curves


def _multipole_peaks(data: xr.Dataset) -> xr.DataArray:
    """Each multipole's highest value relative to the strongest one's, in EELS or in CL."""
    arrays = [abs(data[name]).fillna(0) for name in TOTAL_OF if name in data]
    peaks = [array.max([name for name in array.dims if name not in MULTIPOLE]) for array in arrays]
    return xr.concat([each / (each.max().item() or 1) for each in peaks], "the variable").max("the variable")


def legend_title(panel: Panel) -> str:
    series = [name for name in panel.roles.series if name not in (*MULTIPOLE, POLARIZATION, SPOTS)]
    return ", ".join(map(axis_label, in_step(panel.data, series[0]))) if series else ""
