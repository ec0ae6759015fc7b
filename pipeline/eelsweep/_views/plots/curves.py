"""Spectra and other curves, alone or as a family."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from eelsweep._flags import Status
from eelsweep._views.labels import axis_label, probability_label
from eelsweep._views.palette import FLAG_COLOURS, UNCONVERGED_TINT
from eelsweep._views.plots.layout import SPOTS, TOTAL_OF, Panel
from eelsweep._views.plots.overlays import mark_cones, mark_peaks, mark_spot, mark_surfaces
from eelsweep._views.plots.series import Curve, curves_of, legend_title
from eelsweep._views.plots.style import LOW_ORDER_LABEL, Keys, plain, set_ruler, short_numbers, wrapped_label
from eelsweep._views.result import LINE_SCANS, is_density, spectral_dimension
from eelsweep._views.rulers import Ruler
from eelsweep._views.scales import Scale, hides_a_peak, is_dark

_FEW_POINTS = 25  # up to here, each point gets a dot
_FLAT = 0.02  # of the highest curve: on a linear scale, a lower one is flat
_UNCONVERGED: dict[str, Any] = {"ls": "", "marker": "o", "ms": 5, "mfc": "white", "mew": 1.1}
# A band under the curve, since a whole spectrum is often affected and marks would bury it.
_LOW_ORDER: dict[str, Any] = {"color": UNCONVERGED_TINT, "lw": 7, "solid_capstyle": "round", "zorder": 1}


def draw_curves(ax: Axes, panel: Panel, log: bool | None) -> Keys:
    curves = curves_of(panel)
    ruler = Ruler.of(panel.data[panel.roles.x])
    keys = Keys(title=legend_title(panel))
    for curve in curves:
        keys.curves[curve.label] = _draw_curve(ax, ruler, curve)
        keys.lines |= mark_cones(ax, curve.data, curve.style["color"])
        if curve.variable not in TOTAL_OF or curves[0].variable in TOTAL_OF:  # a total speaks for its parts
            keys.lines |= _mark_low_order(ax, ruler.places, curve.values, curve.low_order)
    keys.flags = _mark_flags(ax, ruler, curves)
    if panel.measured:
        label, places, values = panel.measured
        dots: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3} if len(places) <= 200 else {"lw": 0.8}
        (line,) = ax.plot(places, values, color="0.2", zorder=1.5, label=plain(f"{label}, scaled"), **dots)
        keys.lines[str(line.get_label())] = line
    mark_peaks(ax, panel)
    keys.lines |= mark_surfaces(ax, panel)
    mark_spot(ax, panel)
    if ruler.log:
        ax.set_xscale("log")
    if len(ruler.places) > _FEW_POINTS:
        ax.set_xlim(ruler.places[0], ruler.places[-1])
    else:
        ax.set_xlim(*ruler.edges()[[0, -1]])
    set_ruler(ax.xaxis, ruler)
    _set_values(ax, panel, _is_wide(panel) or _hides_surface_loss(panel) if log is None else log)
    return keys


def draw_point(ax: Axes, panel: Panel, log: bool | None) -> Keys:
    """A result with nothing swept: a bar for each variable."""
    curves, keys = curves_of(panel), Keys()
    heights = [curve.values[0] for curve in curves]
    colours = [curve.style["color"] for curve in curves]
    ax.bar_label(
        ax.bar([curve.label for curve in curves], heights, 0.5, color=colours), fmt="%.4g", padding=4
    )
    ax.set_xlim(-0.75, len(curves) - 0.25)
    ax.set_ymargin(0.12)
    if curves[0].flagged(Status.UNCONVERGED).any():
        (keys.flags[Status.UNCONVERGED],) = ax.plot(heights, color="black", **_UNCONVERGED)
    for place, curve in enumerate(curves):
        keys.lines |= _mark_low_order(ax, np.array([place]), curve.values, curve.low_order)
    _set_values(ax, panel, bool(log))
    return keys


def _draw_curve(ax: Axes, ruler: Ruler, curve: Curve) -> Line2D:
    values, colour = curve.values, curve.style["color"]
    alone = _alone(values)
    dots: dict[str, Any] = {}
    if len(values) <= _FEW_POINTS or alone.any():
        dots = {"marker": "o", "ms": 4, "markevery": None if len(values) <= _FEW_POINTS else alone.tolist()}
    (line,) = ax.plot(ruler.places, values, label=plain(curve.label), **dots, **curve.style)
    if (unconverged := curve.flagged(Status.UNCONVERGED)).any():
        ax.plot(ruler.places[unconverged], values[unconverged], color=colour, **_UNCONVERGED)
    return line


def _mark_low_order(ax: Axes, places: np.ndarray, values: np.ndarray, low: np.ndarray) -> dict[str, Artist]:
    if not low.any():
        return {}
    marked = np.where(low, values, np.nan)
    return {
        LOW_ORDER_LABEL: ax.plot(
            places, marked, marker="o", ms=8, mew=0, markevery=_alone(marked).tolist(), **_LOW_ORDER
        )[0]
    }


def _alone(values: np.ndarray) -> np.ndarray:
    """The points between two gaps, which a line does not show."""
    present = np.pad(np.isfinite(values), 1)
    return np.asarray(present[1:-1] & ~present[:-2] & ~present[2:])


def _mark_flags(ax: Axes, ruler: Ruler, curves: list[Curve]) -> dict[Status, Any]:
    flags: dict[Status, Any] = {}
    if any(curve.flagged(Status.UNCONVERGED).any() for curve in curves):
        flags[Status.UNCONVERGED] = Line2D([], [], color="black", **_UNCONVERGED)
    masked = np.all([curve.flagged(Status.MASKED) for curve in curves], axis=0)
    for start, stop in ruler.edges()[np.flatnonzero(np.diff(np.pad(masked, 1)))].reshape(-1, 2):
        flags[Status.MASKED] = ax.axvspan(start, stop, color=FLAG_COLOURS[Status.MASKED], lw=0, zorder=0)
    if (failed := ruler.places[np.any([curve.flagged(Status.FAILED) for curve in curves], axis=0)]).size:
        (flags[Status.FAILED],) = ax.plot(
            failed,
            np.full(failed.size, 0.03),
            "x",
            c=FLAG_COLOURS[Status.FAILED],
            transform=ax.get_xaxis_transform(),
        )
    return flags


def _is_wide(panel: Panel) -> bool:
    """Whether a linear scale would flatten half the curves. Parts of a total are meant to look small."""
    arrays = [panel.peers[name] for name in panel.variables]
    if arrays[0].name == "error":
        return True
    if not is_density(arrays[0]) or set(arrays[0].dims) - set(panel.peers["status"].dims):
        return False
    peaks = np.concatenate([abs(array).fillna(0).max(panel.roles.x).values.ravel() for array in arrays])
    return bool(peaks.any() and np.mean(peaks[peaks > 0] < _FLAT * peaks.max()) >= 0.5)


def _hides_surface_loss(panel: Panel) -> bool:
    """Whether the loss inside a particle, or at its bulk plasmon, would flatten the rest of a curve."""
    name, x = TOTAL_OF.get(panel.variables[0], panel.variables[0]), str(panel.roles.x)
    if not name.startswith("eels") or name not in panel.peers:
        return False
    array = panel.peers[name].isel({SPOTS: 0}, missing_dims="ignore").transpose(..., x)
    curves = array.values.reshape(-1, array.shape[-1])
    if x == spectral_dimension(array):
        return any(map(hides_a_peak, curves))
    # A standing wave's nodes are dark too, and belong on a linear scale.
    return x in LINE_SCANS and not panel.spot and any(is_dark(curve, 0.2) for curve in curves)


def _set_values(ax: Axes, panel: Panel, log: bool) -> None:
    arrays = [panel.peers[name] for name in panel.variables]
    label = axis_label(arrays[0]) if len(arrays) == 1 else probability_label(arrays[0])
    ax.set_ylabel(wrapped_label(label, 22 if panel.marks else 30))
    if panel.roles.series and (total := TOTAL_OF.get(panel.variables[0])) in panel.peers:
        arrays.append(panel.peers[total])
    values = np.concatenate([array.values.ravel() for array in arrays]).astype(float)
    scale = Scale.of(values, log)
    # Through the data limits, so that what the user adds to the axes later still widens them.
    x = ax.get_xlim()[0]
    ax.update_datalim([(x, np.nanmin(values) if scale.signed else scale.low), (x, scale.high)], updatex=False)
    if scale.linear_within:
        ax.set_yscale("symlog", linthresh=scale.linear_within)
        ax.axhline(0, color="0.6", lw=0.8, zorder=0)
    elif scale.log:
        ax.set_yscale("log", nonpositive="mask")
        if (values[values > 0] < scale.low).any():
            ax.set_ylim(scale.low, 2 * scale.high)
    else:
        ax.yaxis.set_major_formatter(short_numbers())
        if scale.signed:
            ax.axhline(0, color="0.6", lw=0.8, zorder=0)
        else:
            ax.plot([], [])[0].sticky_edges.y.append(0)
    ax.autoscale_view(scalex=False)
