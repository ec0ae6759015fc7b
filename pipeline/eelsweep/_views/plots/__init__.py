"""The picture that suits a result's dimensions.

``layout`` decides on the panels and reads their data; ``figure`` draws them.
"""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import matplotlib
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eelsweep._errors import InputError
from eelsweep._flags import Reason, Status
from eelsweep._views.files import PICTURE_SUFFIXES, check_target, save_figure
from eelsweep._views.low_order import is_low_order
from eelsweep._views.measured import Measured, Measurement, read_measurement
from eelsweep._views.plots.figure import draw_figure, draw_on_axes
from eelsweep._views.plots.layout import TOTAL_OF, Rows, lay_out, lay_out_one, overlaid, totals_of
from eelsweep._views.plots.modes import lay_out_modes
from eelsweep._views.plots.peaks import Modes
from eelsweep._views.plots.polar import draw_pattern, draw_patterns, lay_out_patterns
from eelsweep._views.plots.style import FIGURE_STYLE
from eelsweep._views.reading import COMPUTED, count_statuses, locally
from eelsweep._views.result import BOOKKEEPING, Source, as_dataset
from eelsweep._views.selection import Selection, apply_selection, check_variable
from eelsweep._wording import percent


@dataclass(frozen=True)
class Request:
    """See ``plot``."""

    variable: str | None = None
    select: Selection | None = None
    log: bool | None = None
    modes: Modes | None = None
    polar: bool = False
    measured: Measured | None = None
    both_units: bool = True
    marks: bool = True

    def __post_init__(self) -> None:
        if self.polar and self.measured is not None:
            raise InputError(
                "a polar plot has no spectrum to lay a measured one over. Ask for one of the two."
            )


def plot(
    source: Source,
    variable: str | None = None,
    *,
    select: Selection | None = None,
    log: bool | None = None,
    ax: Axes | None = None,
    peaks: int | None = None,
    at: float | Sequence[float] | None = None,
    polar: bool = False,
    measured: Measured | None = None,
    both_units: bool | None = None,
    marks: bool = True,
) -> Axes:
    """Draw spectra, a family of them, a heat map, a map or CL by angle: whichever suits the dimensions.

    Args:
        source: A result, or the path of a store. It may be half finished.
        variable: Draw only this one, such as ``"cl"`` or ``"error"``.
        select: By dimension, a value (the nearest is taken), a list of values, or a ``slice`` of them.
        log: Whether the values are on a logarithmic scale. By default, where a linear one would hide them.
        ax: Draw one panel here. Without it, a new figure gets as many panels as the result needs.
        peaks: Draw the spectra of a map or a line scan, and beneath them up to so many of their peaks.
        at: The same at these energies [eV], or wavelengths [nm] where the result runs along those.
        polar: Draw CL by direction and its polarisation on polar axes. ``peaks`` and ``at`` choose energies.
        measured: Lay this spectrum over the computed one, scaled to fit: a file of two columns, a ``.msa``
            or ``.hspy`` file, or a pair of arrays with the energies [eV] first.
        both_units: Whether a spectrum has both eV and nm. By default in a new figure, but not on ``ax``.
        marks: Whether points that are short of the tolerance are marked.

    Returns:
        The axes of the first panel. Its ``figure`` is the whole figure.
    """
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(
            f"ax is a {type(ax).__name__}. Pass one Matplotlib Axes, and call plot once for each."
        )
    both_units = ax is None if both_units is None else both_units
    request = Request(variable, select, log, Modes.of(peaks, at), polar, measured, both_units, marks)
    if ax is not None:
        _draw_one(ax, source, request)
        return ax
    draw, _ = _prepared(source, request)
    import matplotlib.pyplot as plt  # picks a backend, which the command has no use for

    figure = plt.figure(layout="constrained")  # not in the context, which would undo a notebook's set-up
    with matplotlib.rc_context(FIGURE_STYLE):
        return draw(figure)


def save_plot(
    source: Source, path: str | os.PathLike[str], request: Request, dpi: int | None = None
) -> list[str]:
    """Write the picture to a file, and return notes on what it leaves out."""
    target = check_target(path, PICTURE_SUFFIXES)
    draw, notes = _prepared(source, request)
    with matplotlib.rc_context(FIGURE_STYLE):
        figure = Figure(layout="constrained")
        draw(figure)
        save_figure(figure, target, dpi)
    return notes()


def _prepared(source: Source, request: Request) -> tuple[Callable[[Figure], Axes], Callable[[], list[str]]]:
    """What draws the picture, and what gives the notes on it. All refusals come before there is a figure."""
    with locally():
        dataset, progress = _chosen(source, request)
        words = _name(dataset), progress
        if request.polar:
            patterns, held = lay_out_patterns(dataset, request.variable, request.modes)
            return lambda figure: draw_patterns(figure, patterns, *words, request.log), lambda: _held(held)
        variable, measurement = _with_measurement(dataset, request)
        rows = (
            lay_out_modes(dataset, variable, request.modes) if request.modes else lay_out(dataset, variable)
        )
        rows = overlaid(rows, measurement)
    return (
        lambda figure: draw_figure(figure, rows, *words, request.log, request.both_units),
        lambda: _notes(dataset, rows, variable),
    )


def _draw_one(ax: Axes, source: Source, request: Request) -> None:
    if request.modes:
        raise InputError("peaks and at make several panels. Leave ax out, or choose one energy with select.")
    with locally():
        dataset, progress = _chosen(source, request)
        if request.polar:
            pattern = lay_out_patterns(dataset, request.variable, Modes(1))[0][0][0]
            draw_pattern(ax, pattern, [*pattern.settings, progress], request.log)
            if len(ax.get_legend_handles_labels()[0]) > 1:
                ax.legend(fontsize="small")
        else:
            variable, measurement = _with_measurement(dataset, request)
            panel = overlaid([[lay_out_one(dataset, variable)]], measurement)[0][0]
            draw_on_axes(ax, panel, progress, request.log, request.both_units)


def _with_measurement(dataset: xr.Dataset, request: Request) -> tuple[str | None, Measurement | None]:
    """The variable, and what is laid over it. A spectrum in nm is taken for CL, and any other for EELS."""
    if request.measured is None:
        return request.variable, None
    if "energy" not in dataset.coords:
        raise InputError("the dataset has lost its 'energy' coordinate. Pass a result that has it.")
    measurement = read_measurement(request.measured, dataset["energy"].values)
    return check_variable(dataset, request.variable or ("cl" if measurement.in_nm else "eels")), measurement


def _chosen(source: Source, request: Request) -> tuple[xr.Dataset, str]:
    """The selected part, and words for how much of it is finished and how far a fixed order is off."""
    dataset = apply_selection(as_dataset(source), request.select)
    if request.variable is not None:
        check_variable(dataset, request.variable)
    if not request.marks and request.variable not in BOOKKEEPING:
        status = dataset["status"].where(dataset["status"] != Status.UNCONVERGED, int(Status.DONE))
        dataset = dataset.assign(status=status).drop_vars(["error", "reason"], errors="ignore")
    counts = count_statuses(dataset)
    if not any(counts[code] for code in COMPUTED):
        found = ", ".join(f"{count} {code.name.lower()}" for code, count in counts.items() if count)
        remedy = "Select other values." if request.select else "`eelsweep status` says why."
        raise InputError(
            f"nothing to draw: no point has a value ({found or 'the dataset is empty'}). {remedy}"
        )
    pending = counts[Status.PENDING]
    remarks = [f"{math.floor(100 * (1 - pending / counts.total()))}% finished"] if pending else []
    if "error" in dataset and (
        worst := float(dataset["error"].where(is_low_order(dataset), 0).max().compute())
    ):
        remarks.append(f"error up to {percent(worst)}")
    return dataset, ", ".join(remarks)


def _name(dataset: xr.Dataset) -> str:
    return str(dataset.attrs.get("name") or "")


def _held(names: list[str]) -> list[str]:
    if not names:
        return []
    return [f"Not every value of {', '.join(names)} is shown. Choose with --select {names[0]}=VALUE."]


def _notes(dataset: xr.Dataset, rows: Rows, variable: str | None) -> list[str]:
    panels = [panel for row in rows for panel in row]
    notes = _held(list(dict.fromkeys(name for panel in panels for name in panel.held)))
    shown = {name for panel in panels for name in panel.variables}
    drawn = {"eels", *BOOKKEEPING, *shown, *map(TOTAL_OF.get, shown), *{"cl"} - set(totals_of(dataset))}
    if not variable and (others := [str(name) for name in dataset if name not in drawn]):
        notes.append(f"The store also holds {', '.join(others)}. Draw one with --variable {others[0]}.")
    if not variable and "eels_background" in dataset:
        notes.append("With --subtract-background, the picture shows what the particles add.")
    if "reason" in dataset and (dataset["reason"] == Reason.BEAM_HITS_PARTICLE).any():
        notes.append("'method: mesh' fills the holes, in finite structures without files.")
    return notes
