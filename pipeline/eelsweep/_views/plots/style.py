"""Colours, scales and text, shared by all panels."""

import re
import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from eelsweep._flags import Status
from eelsweep._views.rulers import Ruler

# For figures that we make. On the user's own axes, the user's settings hold.
FIGURE_STYLE: dict[Any, Any] = {
    "font.size": 12,
    "axes.titlesize": 12,
    "legend.fontsize": 11,
    "legend.title_fontsize": 11,
    "lines.linewidth": 1.8,
    "hatch.linewidth": 0.7,
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}
HALO = [withStroke(linewidth=2.2, foreground="0.25")]  # lets white show on any colour
LOW_ORDER_LABEL = "lmax too low for the tolerance"


@dataclass
class Keys:
    """What a drawn panel needs explained."""

    curves: dict[str, Artist] = field(default_factory=dict)
    title: str = ""  # of the curves
    flags: dict[Status, Artist] = field(default_factory=dict)
    lines: dict[str, Artist] = field(default_factory=dict)  # drawn over the data
    colours: ScalarMappable | None = None


def plain(text: str, width: int | None = None) -> str:
    """Matplotlib would read the text between two dollar signs as a formula."""
    return (textwrap.fill(text, width) if width else text).replace("$", r"\$")


def joined(texts: list[str], width: int) -> str:
    """A list, broken into lines between its items only."""
    return plain(", ".join(text.replace(" ", "\N{NO-BREAK SPACE}") for text in texts if text), width)


def wrapped_label(text: str, width: int = 30) -> str:
    """Broken into lines, but never inside the unit."""
    return plain(re.sub(r" (?=[^\[\]]*\])", "\N{NO-BREAK SPACE}", text), width)


def set_ruler(axis: Axis, ruler: Ruler, width: int = 40) -> None:
    axis.set_label_text(wrapped_label(ruler.label, width))
    if ruler.ticks:
        axis.set_ticks(list(ruler.ticks), [plain(text) for text in ruler.ticks.values()])
    elif ruler.log:
        if ruler.places[-1] < 100 * ruler.places[0]:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    elif "°" in ruler.label and np.ptp(ruler.places) > 90:
        axis.set_major_locator(MaxNLocator(7, steps=[1.5, 3, 6, 9]))
    else:
        axis.set_major_locator(MaxNLocator("auto", integer=ruler.whole, steps=[1, 2, 5, 10]))


def short_numbers() -> ScalarFormatter:
    formatter = ScalarFormatter(useOffset=False, useMathText=True)
    formatter.set_powerlimits((-2, 4))
    return formatter
