"""Where a mesh's results end, whatever its resolution."""

from eelsweep._bem.resolution import Discretised
from eelsweep._errors import InputError
from eelsweep._physics.problem import Band

_LEAST_PHASE = 1e-6  # the host's wavenumber × the shortest element, below which rounding takes over


def check_band(found: Discretised, band: Band) -> list[str]:
    """Raises ``InputError``, or returns warnings."""
    mesh, energies = found.model.mesh, band.energies
    if band.wavenumbers.min() * (shortest := mesh.elements.lengths().min()) < _LEAST_PHASE:
        raise InputError(
            f"at {energies.min():g} eV the wavelength is too long beside the mesh's finest detail of "
            f"{shortest:.2g} nm. Raise the lowest energy, or any small edge_radius."
        )
    if not (critical := found.exponents == 0).any():
        return []
    return [
        f"from {energies[critical].min():.3g} to {energies[critical].max():.3g} eV, sharp edges or corners "
        "have plasmons of every wavelength, which no mesh resolves. Give an edge_radius, or round a model."
    ]
