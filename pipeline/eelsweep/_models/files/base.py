"""What the readers share."""

from typing import NamedTuple

import numpy as np

from eelsweep._errors import InputError
from eelsweep._models.facets import Facets
from eelsweep._textfiles import decode
from eelsweep._units import Floats


class Loose(NamedTuple):
    """A file's triangles in its own numbers, unchecked."""

    facets: Facets
    warnings: tuple[str, ...] = ()
    volume: float | None = None  # where the file knows it better than the facets do
    drawn: bool = False  # whether the regions are a drawing's faces


def text_of(data: bytes, kind: str) -> str:
    try:
        return decode(data.rstrip(b"\0") if data.count(b"\0") < len(data) // 4 else data, kind)
    except InputError:
        raise InputError(f"it is not text, as {kind} is. Is its ending right?") from None


def coordinates(rows: list[list[str]]) -> Floats:
    """From the first three words of each row, which may have decimal commas."""
    found = np.empty((len(rows), 3))
    for at, words in enumerate(rows):
        try:
            x, y, z = (float(word.rstrip(",").replace(",", ".")) for word in words[:3])
        except ValueError:
            raise InputError(
                f"vertex {at + 1:,} is {' '.join(words)[:60]!r}, but needs three numbers. Export it again."
            ) from None
        found[at] = x, y, z
    return found
