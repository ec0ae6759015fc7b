"""The names, types and attributes of a sweep's result."""

import json
import platform
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import eelsweep
from eelsweep._flags import Reason, Status
from eelsweep._scenes import Sweep, VariableLabels
from eelsweep._scenes.coordinates import further_coordinates
from eelsweep._scenes.views import views_of
from eelsweep._store.layout import ArrayKind

FORMAT_VERSION = 1
_INTEGER_TYPES = {"status": "u1", "reason": "u1", "lmax_used": "<i2"}


class Labels(NamedTuple):
    """One coordinate, in the form that xarray takes."""

    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, str]


def _flags(long_name: str, codes: type[Status] | type[Reason]) -> VariableLabels:
    attrs: dict[str, Any] = {
        "units": "1",
        "long_name": long_name,
        "flag_values": [int(code) for code in codes],
        "flag_meanings": " ".join(code.name.lower() for code in codes),
    }
    return VariableLabels((), attrs)


def variables(sweep: Sweep) -> dict[str, VariableLabels]:
    return sweep.variables | {
        "status": _flags("status", Status),
        "reason": _flags("why a point is masked or unconverged", Reason),
        "lmax_used": VariableLabels((), {"units": "1", "long_name": "multipole order used"}),
        "error": VariableLabels((), {"units": "1", "long_name": "estimated relative error"}),
    }


def array_kinds(sweep: Sweep) -> dict[str, ArrayKind]:
    sizes = {dimension.name: len(dimension) for dimension in sweep.output_dimensions}
    return {
        name: ArrayKind(_INTEGER_TYPES.get(name, "<f8"), tuple(sizes[own] for own in variable.dimensions))
        for name, variable in variables(sweep).items()
    }


def coordinates(sweep: Sweep) -> dict[str, Labels]:
    found = {}
    for dimension in (*sweep.dimensions, *sweep.output_dimensions):
        for name, coordinate in {dimension.name: dimension, **dimension.companions}.items():
            found[name] = Labels((dimension.name,), coordinate.values, coordinate.attrs)
    further = further_coordinates(sweep).items()
    return found | {
        name: Labels(on, own.values, own.attrs) for name, (on, own) in further if name not in found
    }


@cache
def versions() -> dict[str, str]:
    found = {"eelsweep": eelsweep.__version__, "python": platform.python_version(), "numpy": np.__version__}
    return found | {name: metadata.version(name) for name in ("scipy", "treams")}


def versions_for(sweep: Sweep) -> dict[str, str]:
    return versions() | {name: metadata.version(name) for name in sweep.libraries}


def attributes(sweep: Sweep, computed_by: list[dict[str, str]]) -> dict[str, Any]:
    """Anything nested is JSON text, which every format that xarray writes can hold."""
    nested = {
        "sweep": sweep.document,
        "checksums": sweep.checksums,
        "versions": computed_by,
        "citations": sweep.citations,
        "outlines": sweep.outlines,
        "views": views_of(sweep),
        "beam_dimensions": [d.name for d in sweep.dimensions[1:] if d not in sweep.structure_dimensions],
    }
    return {
        "format_version": FORMAT_VERSION,
        "name": sweep.name,
        "description": sweep.description,
        "method": sweep.method,
        **{key: json.dumps(value) for key, value in nested.items()},
    }
