"""From a sweep file to a checked ``Sweep``."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eelsweep._errors import InputError
from eelsweep._methods.checks import check_methods
from eelsweep._methods.choice import settled
from eelsweep._scenes.checks import check_sweep
from eelsweep._scenes.sweep import Sweep
from eelsweep._sweep.keys import show
from eelsweep._sweep.reader import read_template
from eelsweep._textfiles import read_yaml


def load_sweep(source: str | os.PathLike[str] | Mapping[str, Any], method: str | None = None) -> Sweep:
    """Read and check a sweep file, or the same as a mapping, whose paths start from the working folder.

    ``method`` overrides the sweep's.
    """
    if isinstance(source, Mapping):
        return _checked(source, Path.cwd(), method)
    if not isinstance(source, str | os.PathLike) or "\n" in str(source):
        raise InputError(f"got {show(source)} for a sweep. Pass the path of a sweep file, or a mapping.")
    path = Path(source).expanduser()
    given = read_yaml(path, typed=False)
    try:
        return _checked(given, path.absolute().parent, method)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _checked(given: Any, folder: Path, method: str | None) -> Sweep:
    sweep = settled(read_template(given, folder), folder, method)
    warnings = list(check_sweep(sweep))
    try:
        warnings += check_methods(sweep)
    except InputError as error:
        # A model in the wrong unit looks like any structure that is too large.
        notes = dict.fromkeys(note for shape in sweep.template.build({}).shapes for note in shape.notes())
        raise InputError("\n".join([str(error), *notes])) from None
    sweep.warnings = list(dict.fromkeys(warnings))
    return sweep
