"""``permittivity``"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eelsweep._errors import EelsweepWarning, InputError
from eelsweep._sweep.keys import refuse
from eelsweep._sweep.material import Material
from eelsweep._sweep.numbers import read_items
from eelsweep._sweep.reader import read_material
from eelsweep._sweep.slots import slots
from eelsweep._sweep.spec import Spec


def permittivity(material: Any, energy: ArrayLike) -> Any:
    """The relative permittivity that a sweep would compute with. Loss is a positive imaginary part.

    Args:
        material: One material, as it stands in a sweep: a name such as ``"Au"``, a mapping or a function.
        energy: A number or an array of them [eV].

    Returns:
        A complex number, or an array of the shape of ``energy``; for a ``DataArray``, with its coordinates.
    """
    given, bounds = np.asarray(energy, object), slots(Spec)["energy"].number
    assert bounds
    if not given.size:
        raise refuse(("energy",), "is empty. Give at least one value.")
    energies = read_items(given.ravel().tolist(), bounds, float, ("energy",))
    model: Material = read_material(material, energies, Path.cwd())
    try:
        notes = model.check(energies)
    except InputError as error:
        raise refuse(("material",), str(error)) from None
    for note in notes:
        warnings.warn(note, EelsweepWarning, stacklevel=2)
    values = model.permittivity(energies).reshape(given.shape)
    if hasattr(energy, "coords"):
        import xarray as xr

        like: Any = energy
        attrs = {"units": "1", "long_name": "relative permittivity"}
        return xr.DataArray(values, like.coords, like.dims, "permittivity", attrs)
    return values if values.ndim else complex(values)
