"""The picture that suits a result's dimensions.

``layout`` decides on the panels and reads their data; ``figure`` draws them.
"""

import math
import os

import matplotlib
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eelsweep._errors import InputError
from eelsweep._flags import Reason, Status
from eelsweep._views.files import PICTURE_SUFFIXES, check_target, save_figure
from eelsweep._views.low_order import is_low_order
from eelsweep._views.plots.figure import draw_figure, draw_on_axes
from eelsweep._views.plots.layout import Rows, lay_out, lay_out_one
from eelsweep._views.plots.style import FIGURE_STYLE
from eelsweep._views.reading import COMPUTED, count_statuses, locally
from eelsweep._views.result import BOOKKEEPING, TILTS, Source, as_dataset
from eelsweep._views.selection import Selection, apply_selection, check_variable
from eelsweep._wording import percent


def plot(
    source: Source,
    variable: str | None = None,
    *,
    select: Selection | None = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw spectra, a family of them, a heat map, a map or CL by angle: whichever suits the dimensions.

    Args:
        source: A result, or the path of a store. It may be half finished.
        variable: Draw only this one, such as ``"cl"`` or ``"error"``.
        select: By dimension, a value (the nearest is taken), a list of values, or a ``slice`` of them.
        log: Whether the values are on a logarithmic scale. By default, where a linear one would hide them.
        ax: Draw one panel here. Without it, a new figure gets as many panels as the result needs.

    Returns:
        The axes of the first panel. Its ``figure`` is the whole figure.
    """
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(
            f"ax is a {type(ax).__name__}. Pass one Matplotlib Axes, and call plot once for each."
        )
    with locally():
        dataset, progress = _chosen(source, variable, select)
        if ax is not None:
            draw_on_axes(ax, lay_out_one(dataset, variable), progress, log)
            return ax
        rows = lay_out(dataset, variable)
    import matplotlib.pyplot as plt  # picks a backend, which the command has no use for

    figure = plt.figure(layout="constrained")  # not in the context, which would undo a notebook's set-up
    with matplotlib.rc_context(FIGURE_STYLE):
        return draw_figure(figure, rows, _name(dataset), progress, log)


def save_plot(
    source: Source, path: str | os.PathLike[str], variable: str | None, select: Selection, log: bool | None
) -> list[str]:
    """Write the picture to a file, and return notes on what it leaves out."""
    target = check_target(path, PICTURE_SUFFIXES)
    with locally():
        dataset, progress = _chosen(source, variable, select)
        rows = lay_out(dataset, variable)
    with matplotlib.rc_context(FIGURE_STYLE):
        figure = Figure(layout="constrained")
        draw_figure(figure, rows, _name(dataset), progress, log)
        save_figure(figure, target)
    return _notes(dataset, rows, variable)


def _chosen(source: Source, variable: str | None, select: Selection | None) -> tuple[xr.Dataset, str]:
    """The selected part, and words for how much of it is finished and how far a fixed order is off."""
    dataset = apply_selection(as_dataset(source), select)
    if variable is not None:
        check_variable(dataset, variable)
    counts = count_statuses(dataset)
    if not any(counts[code] for code in COMPUTED):
        found = ", ".join(f"{count} {code.name.lower()}" for code, count in counts.items() if count)
        remedy = "Select other values." if select else "`eelsweep status` says why."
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


def _notes(dataset: xr.Dataset, rows: Rows, variable: str | None) -> list[str]:
    panels = [panel for row in rows for panel in row]
    notes = []
    if held := list(dict.fromkeys(name for panel in panels for name in panel.held)):
        notes.append(f"Not every value of {', '.join(held)} is shown. Choose with --select {held[0]}=VALUE.")
    drawn = {"eels", *BOOKKEEPING, *(name for panel in panels for name in panel.variables)}
    if not dataset.coords.keys() & TILTS or not any(panel.roles.is_map for panel in panels):
        drawn.add("cl")  # only a tilt series leaves it out for want of room
    if not variable and (others := [str(name) for name in dataset if name not in drawn]):
        notes.append(f"The store also holds {', '.join(others)}. Draw one with --variable {others[0]}.")
    if not variable and "eels_background" in dataset:
        notes.append("With --subtract-background, the picture shows what the particles add.")
    if "reason" in dataset and (dataset["reason"] == Reason.BEAM_HITS_PARTICLE).any():
        notes.append("'method: mesh' fills the holes, in finite structures without files or a substrate.")
    return notes
