"""Electron energy-loss and cathodoluminescence spectra of nanostructures.

The names in ``__all__`` are the whole public interface. They load on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eelsweep._errors import ClusterError, EelsweepWarning, InputError

if TYPE_CHECKING:
    from eelsweep._api import open, run
    from eelsweep._permittivity import permittivity
    from eelsweep._treams import cl, ebeam, eels
    from eelsweep._views.background import subtract_background
    from eelsweep._views.experiment import broaden, per_wavelength
    from eelsweep._views.explorer import explore
    from eelsweep._views.export import export
    from eelsweep._views.plots import plot
    from eelsweep._views.plots.scene import draw
    from eelsweep._views.preview import plan

__version__ = "0.1.0"

__all__ = [
    "ClusterError",
    "EelsweepWarning",
    "InputError",
    "broaden",
    "cl",
    "draw",
    "ebeam",
    "eels",
    "explore",
    "export",
    "open",
    "per_wavelength",
    "permittivity",
    "plan",
    "plot",
    "run",
    "subtract_background",
]

_HOMES = {
    "run": "_api",
    "open": "_api",
    "permittivity": "_permittivity",
    "ebeam": "_treams",
    "cl": "_treams",
    "eels": "_treams",
    "broaden": "_views.experiment",
    "per_wavelength": "_views.experiment",
    "subtract_background": "_views.background",
    "explore": "_views.explorer",
    "export": "_views.export",
    "plan": "_views.preview",
    "draw": "_views.plots.scene",
    "plot": "_views.plots",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eelsweep' has no attribute {name!r}")
    return getattr(import_module(f"eelsweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
