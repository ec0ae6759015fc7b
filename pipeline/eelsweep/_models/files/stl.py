"""STL, binary or text. Its normals are ignored, since programs write them carelessly."""

import re

import numpy as np

from eelsweep._errors import InputError
from eelsweep._models.facets import Facets
from eelsweep._models.files.base import Loose, coordinates, text_of
from eelsweep._units import Floats

_HEADER = 84  # bytes, with the count of facets in the last four
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_LOOP = re.compile(r"\bouter\s*loop\b(.*?)\bend\s*loop\b", re.DOTALL)
_AGAIN = "Copy or export it again."


def _binary(data: bytes) -> Floats:
    stated, (held, rest) = int.from_bytes(data[80:_HEADER], "little"), divmod(len(data) - _HEADER, 50)
    if held < max(stated, 1) or (rest and not stated):
        raise InputError(f"it is incomplete: it ends after {max(held, 0):,} facets of {stated:,}. {_AGAIN}")
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return np.frombuffer(data, _RECORD, stated or held, _HEADER)["corners"].astype(float)


def _text(text: str) -> Floats:
    if not re.search(r"\bfacet\b|solid", text):
        raise InputError("it holds no STL facets. Is its ending right?")
    # A last loop that does not end would be searched again from each of its characters.
    loops = [body.split("vertex")[1:] for body in _LOOP.findall(text[: text.rfind("loop") + 4])]
    if not re.search(r"end\s*solid", text[max(0, text.rfind("loop")) :]) and not text.rstrip().endswith(
        "facet"
    ):
        raise InputError(f"it is incomplete: it ends within facet {len(loops) + 1:,}. {_AGAIN}")
    for at, loop in enumerate(loops):
        if len(loop) != 3:
            raise InputError(f"facet {at + 1:,} has {len(loop)} vertices, but needs 3. {_AGAIN}")
    return coordinates([vertex.split() for loop in loops for vertex in loop])


def _is_text(data: bytes) -> bool:
    """Binary files may begin with 'solid' too, so the length decides first."""
    if len(data) == _HEADER + 50 * int.from_bytes(data[80:_HEADER], "little"):
        return False
    start = data[:2000].rstrip(b"\0")
    return b"\0" not in start or b"outerloop" in re.sub(rb"[\0\s]", b"", start.lower())


def binary_stl(facets: Facets, title: str) -> bytes:
    records = np.zeros(len(facets), _RECORD)
    records["normal"], records["corners"] = facets.normals, facets.corners
    return title.encode().ljust(80)[:80] + len(facets).to_bytes(4, "little") + records.tobytes()


def read_stl(data: bytes) -> Loose:
    points = (_text(text_of(data, "this STL").lower()) if _is_text(data) else _binary(data)).reshape(-1, 3)
    return Loose(Facets.plain(points, np.arange(len(points)).reshape(-1, 3)))
