"""Checking where a picture or an export is to go, and saving pictures."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from eelsweep._drafts import replacing
from eelsweep._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")


def check_target(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{target}: the ending chooses the format. Use one of {', '.join(suffixes)}.")
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(
            f"{target}: the folder {target.parent} does not exist. Create it, or choose another."
        )
    return target


def save_figure(figure: "Figure", target: Path, dpi: int | None = None) -> None:
    """In a PDF or an SVG, ``dpi`` is that of the images alone."""
    dpi = dpi or (150 if target.suffix.lower() == ".png" else 300)
    with replacing(target) as draft:
        figure.savefig(draft, dpi=dpi, bbox_inches="tight", facecolor="white")
