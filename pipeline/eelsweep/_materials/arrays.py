"""Optical constants that stand in the sweep itself."""

import numpy as np

from eelsweep._errors import InputError
from eelsweep._materials.caveats import repeated_rows
from eelsweep._materials.dispersion import Dispersion, Samples
from eelsweep._materials.table import index_from_permittivity
from eelsweep._units import Complexes, Floats


def from_arrays(name: str, energies: Floats, values: Complexes, is_index: bool) -> Dispersion:
    """``values`` are permittivities or n + ik at ``energies`` [eV], in any order."""
    if is_index and (lowest := values.real.min()) < 0:
        raise InputError(
            f"the table's n is {lowest:g} in one row, as only a permittivity can be. "
            "Write 'epsilon' in place of 'index' if it is one."
        )
    parts = dict(zip(("n", "k") if is_index else ("eps1", "eps2"), (values.real, values.imag), strict=True))
    caveats = [
        each for quantity, part in parts.items() for each in repeated_rows(energies, part, quantity, name)
    ]
    real, imaginary = (Samples.from_rows(energies, np.array(part)) for part in parts.values())
    n, k = (real, imaginary) if is_index else index_from_permittivity(real, imaginary, name)
    return Dispersion(name, n, k, caveats=tuple(caveats))
