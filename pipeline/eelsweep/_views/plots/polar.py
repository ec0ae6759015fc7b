"""CL by direction on polar axes: a disc for each half of the sphere, or curves for a few azimuths."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from eelsweep._errors import InputError
from eelsweep._flags import Status
from eelsweep._views.labels import setting_texts, settings_of, unit_of
from eelsweep._views.low_order import is_low_order
from eelsweep._views.palette import DISTINCT, DIVERGING, FLAG_LABELS, SEQUENTIAL
from eelsweep._views.plots.layout import parts_along
from eelsweep._views.plots.peaks import Modes
from eelsweep._views.plots.slicing import hold, mean_spectrum
from eelsweep._views.plots.style import HALO, LOW_ORDER_LABEL, joined, plain, short_numbers
from eelsweep._views.reading import load
from eelsweep._views.result import in_order, spectral_dimension, swept_dimensions
from eelsweep._views.rulers import Ruler
from eelsweep._views.scales import Scale

_VARIABLES = ("cl_stokes", "cl_angular")
_FEW_AZIMUTHS = 6  # up to here, each is a curve
_COLUMNS = 4
_DARK = 1e-9  # of the brightest direction: fainter light has no polarisation to speak of
_HALVES = {"forwards": (0, 90), "backwards": (180, 90)}  # theta at the centre and at the rim


@dataclass(frozen=True, eq=False)
class Pattern:
    """One panel."""

    data: xr.Dataset  # at one energy
    variable: str
    settings: tuple[str, ...]
    half: str = ""  # of a disc
    stokes: str = "I"


def lay_out_patterns(
    dataset: xr.Dataset, variable: str | None, modes: Modes | None
) -> tuple[list[list[Pattern]], list[str]]:
    """The rows, and the dimensions of which they leave values out."""
    name = variable or next((each for each in _VARIABLES if each in dataset), "")
    if name not in _VARIABLES or dataset.sizes.get("theta", 0) < 2:
        raise InputError(
            "a polar plot shows cl_angular or cl_stokes at several angles theta. "
            "Run the sweep with 'outputs: {angular: {theta: …, phi: …}}', and choose one of these."
        )
    if name == "cl_stokes" and dataset.sizes.get("stokes") != 4:
        raise InputError("a polar plot needs all four Stokes parameters. Leave stokes unselected.")
    if np.isinf(lengths := np.atleast_1d(dataset.coords.get("chain_length", 1.0))).any():
        if np.isinf(lengths).all():
            raise InputError(f"{name} exists for finite structures only. Select another chain_length.")
        dataset = dataset.isel(chain_length=np.flatnonzero(np.isfinite(lengths)))
    spectral, discs = spectral_dimension(dataset), dataset.sizes.get("phi", 0) > _FEW_AZIMUTHS
    four = discs and name == "cl_stokes"
    held = [each for each in swept_dimensions(dataset["status"]) if each != spectral]
    dataset = hold(dataset.assign(low_order=is_low_order(dataset)), held)
    if spectral and (modes or dataset.sizes[spectral] > _COLUMNS):
        spectrum = mean_spectrum(dataset, "cl" if "cl" in dataset else name, spectral)
        chosen = (modes or Modes(1 if four else 3)).indices(spectrum["cl" if "cl" in dataset else name])
        held += [spectral] * (modes is None)
        dataset = dataset.isel({spectral: chosen})
    data = load(dataset[[name, "status", "low_order"]])
    data = in_order(data, swept_dimensions(data))
    parts = parts_along(data, spectral)

    def pattern(part: xr.Dataset, *which: Any) -> Pattern:
        squeezed = part.squeeze(part["status"].dims)
        status = Status(squeezed["status"].item())
        flag = FLAG_LABELS.get(status) or LOW_ORDER_LABEL * bool(squeezed["low_order"])
        settings = settings_of(part.drop_vars("phi", errors="ignore"))
        return Pattern(squeezed, name, (*settings, *filter(None, [flag])), *which)

    halves = [half for half in _HALVES if _within(data[name], half).count("theta").max() > 1] if discs else []
    if four and halves:
        return [[pattern(part, half, each) for each in "IQUV"] for part in parts for half in halves], held
    runs = [parts[at : at + _COLUMNS] for at in range(0, len(parts), _COLUMNS)]
    return [[pattern(part, half) for part in run] for run in runs for half in halves or [""]], held


def _within(array: xr.DataArray, half: str) -> xr.DataArray:
    low, high = sorted(_HALVES[half])
    return array.isel(theta=np.flatnonzero((array["theta"] >= low) & (array["theta"] <= high)))


def draw_patterns(
    figure: Figure, rows: list[list[Pattern]], name: str, progress: str, log: bool | None
) -> Axes:
    """Fill an empty figure, and return its first panel."""
    columns, patterns = len(rows[0]), [pattern for row in rows for pattern in row]
    figure.set_size_inches(max(5.5, 3.7 * columns), (3.6 if rows[0][0].half else 4.4) * len(rows) + 0.9)
    common = [text for text in patterns[0].settings if all(text in each.settings for each in patterns)]
    figure.suptitle(
        "\n".join(
            filter(
                None,
                [plain(name[:200], 32 * max(columns, 2)), joined([*common, progress], 33 * max(columns, 2))],
            )
        ),
        size=13,
    )
    grid = figure.add_gridspec(len(rows), columns)
    for line, row in enumerate(rows):
        for column, pattern in enumerate(row):
            own = [text for text in pattern.settings if text not in common]
            draw_pattern(figure.add_subplot(grid[line, column], projection="polar"), pattern, own, log)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if len(handles) > 1:
        figure.legend(handles, labels, loc="outside lower center", ncols=min(3, len(handles)), frameon=False)
    return figure.axes[0]


def draw_pattern(ax: Axes, pattern: Pattern, settings: list[str], log: bool | None) -> None:
    if not isinstance(ax, PolarAxes):
        raise InputError("a polar plot needs polar axes. Make them with subplot_kw={'projection': 'polar'}.")
    what = _draw_disc(ax, pattern, bool(log)) if pattern.half else _draw_curves(ax, pattern, bool(log))
    ax.set_title("\n".join(filter(None, [joined(settings, 38), what])), size="medium")
    ax.tick_params(labelsize="small")


def _draw_disc(ax: PolarAxes, pattern: Pattern, log: bool) -> str:
    """The azimuth runs as on a map, and the radius is the angle from the beam's axis."""
    whole = pattern.data[pattern.variable].transpose("theta", "phi", ...)
    intensity = whole.sel(stokes="I") if "stokes" in whole.dims else whole
    if pattern.stokes == "I":
        array, scale, what = intensity, Scale.of(intensity.values, log), f"CL [{unit_of(whole)}]"
    else:
        array = whole.sel(stokes=pattern.stokes) / intensity.where(intensity > _DARK * intensity.max())
        scale, what = Scale(-1, 1), f"{pattern.stokes}/I"
    array, (centre, rim) = _within(array, pattern.half), _HALVES[pattern.half]
    radii = np.abs(
        Ruler("", array["theta"].values.astype(float)).edges().clip(min(centre, rim), max(centre, rim))
        - centre
    )
    edges = np.radians(Ruler("", array["phi"].values.astype(float)).edges())
    fine = max(1, 120 // len(edges))  # a cell's sides are drawn straight
    edges = np.interp(np.arange(fine * (len(edges) - 1) + 1) / fine, np.arange(len(edges)), edges)
    values = np.repeat(array.values.clip(scale.low), fine, axis=1)
    colours = DIVERGING if scale.signed else SEQUENTIAL
    ax.grid(False)
    mesh = ax.pcolormesh(edges, radii, values, norm=scale.norm(), cmap=colours, rasterized=True)
    ax.set_rlim(0, 90)
    ink = "0.15" if scale.signed else "white"
    labels = [f"{abs(centre - radius)}°" for radius in (30, 60)]
    ax.set_rgrids([30, 60], labels, angle=50, color="white", path_effects=HALO)
    ax.set_thetagrids(range(0, 360, 90), ["+x", "+y", "−x", "−y"])
    ax.grid(True, color=ink, alpha=0.35, lw=0.6)
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.2, 0.1, 0.05, 0.8)))
    if not scale.log:
        bar.formatter = short_numbers()
        bar.ax.yaxis.set_offset_position("left")
    return f"{what}, {pattern.half}"


def _draw_curves(ax: PolarAxes, pattern: Pattern, log: bool) -> str:
    """The electron moves downwards. The opposite azimuth, or the mean again, makes the left side."""
    array = pattern.data[pattern.variable]
    planes = {"": (array, array)}
    if "phi" in array.dims:
        phi, texts, planes = array["phi"].values, setting_texts(array["phi"].assign_attrs(long_name="φ")), {}
        opposite = np.isclose((phi[:, None] - phi) % 360, 180)
        for at in (at for at in range(len(phi)) if not opposite[at, :at].any()):
            other = (
                array.isel(phi=opposite[at].argmax(), drop=True)
                if opposite[at].any()
                else np.nan * array.isel(phi=at)
            )
            planes[texts[at]] = array.isel(phi=at, drop=True), other
    theta = np.radians(array["theta"].values)
    angles = np.r_[theta, np.nan, -theta]
    parts: dict[str, Any] = {"": 1}
    if "stokes" in array.dims:
        parts = {"all": [1, 0, 0, 0], "E ∥ θ": [0.5, 0.5, 0, 0], "E ∥ φ": [0.5, -0.5, 0, 0]}
    for number, (plane, sides) in enumerate(planes.items()):
        for (part, weights), style in zip(parts.items(), ("-", "--", ":"), strict=False):
            right, left = (np.dot(side.transpose("theta", ...).values, weights) for side in sides)
            label = ", ".join(filter(None, (plane, part)))
            ax.plot(angles, np.r_[right, np.nan, left], style, color=DISTINCT[number], label=label)
    scale = Scale.of((array.sel(stokes="I") if "stokes" in array.dims else array).values, log, 3)
    ax.set_theta_zero_location("S")
    ax.set_thetagrids(range(0, 360, 30), [f"{min(angle, 360 - angle)}°" for angle in range(0, 360, 30)])
    if scale.log:
        ax.set_rscale("log")
    else:
        ax.set_rgrids(scale.high * np.arange(1, 5) / 4, [""] * 4)
    ax.set_rlim(scale.low, 1.04 * scale.high)
    return f"CL, up to {scale.high:.3g} {unit_of(array)}"
