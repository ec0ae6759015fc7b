"""One reader for each format."""

from collections.abc import Callable
from pathlib import Path

from eelsweep._errors import InputError
from eelsweep._models.files.base import Loose
from eelsweep._models.files.obj import read_obj
from eelsweep._models.files.step import read_step
from eelsweep._models.files.stl import read_stl

_READERS = {".stl": read_stl, ".obj": read_obj, ".step": read_step, ".stp": read_step}


def reader_for(path: Path) -> Callable[[bytes], Loose]:
    if reader := _READERS.get(path.suffix.lower()):
        return reader
    raise InputError(f"a model's name ends in {', '.join(_READERS)}. Export it in one of these formats.")
