"""A Python function as a material. It becomes its table at the sweep's energies, and is needed no more."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from eelsweep._sweep.keys import KeyPath, plain, refuse, show
from eelsweep._units import Complexes, Floats

_GIVES = {"table": "epsilon", "epsilon": "epsilon", "index": "index"}  # by the key that it stands at


def tabulated(material: Any, energies: Callable[[], Floats], path: KeyPath) -> Any:
    """The material as it was given, with a table in place of a function."""
    given = {"table": material} if callable(material) else material
    for key, function in given.items() if isinstance(given, Mapping) else ():
        if callable(function) and (quantity := _GIVES.get(plain(key))):
            others = {other: value for other, value in given.items() if other != key}
            if "table" in map(plain, others):
                raise refuse(path, f"has both {key!r} and 'table'. Keep one of them.")
            at, name = np.unique(energies()), str(getattr(function, "__name__", ""))
            table = {"energy": at, quantity: _values(function, at, path), "name": name * name.isidentifier()}
            return others | {"table": table}
    return material


def _values(function: Callable[[Any], Any], energies: Floats, path: KeyPath) -> Complexes:
    values = None
    with np.errstate(all="ignore"):
        with suppress(Exception):  # it may take one number only
            values = np.asarray(function(energies.copy()), complex)
        if values is None or values.shape != energies.shape:
            values = np.array([_value(function, energy, path) for energy in energies.tolist()])
    if not (finite := np.isfinite(values)).all():
        raise refuse(
            path,
            f"the function gives {values[~finite][0]} at {energies[~finite][0]:g} eV. "
            "Leave that energy out, or make it give a finite number there.",
        )
    return values


def _value(function: Callable[[Any], Any], energy: float, path: KeyPath) -> complex:
    remedy = "It has to take an energy in eV, and return one number."
    try:
        value = function(energy)
    except Exception as error:
        raise refuse(path, f"the function raised {error!r} at {energy:g} eV. {remedy}") from error
    if np.asarray(value, object).size != 1 or np.asarray(value).dtype.kind not in "iufc":
        raise refuse(path, f"the function gives {show(value)} at {energy:g} eV. {remedy}")
    return complex(np.asarray(value).item())
