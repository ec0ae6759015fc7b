"""What every way of solving answers."""

from collections.abc import Callable
from typing import Protocol

from eelsweep._units import Complexes


class Solver(Protocol):
    """Vectors have shape (sites, cell modes, columns)."""

    def solve(self, incident: Complexes) -> Complexes:
        """The field f of (1 − C·T)·f = incident. May raise Stalled."""

    def radiate(self, outgoing: Complexes) -> Complexes:
        """The regular translations times outgoing coefficients: p†·radiate(p) is the light sent out."""


class IterativeSolver(Solver, Protocol):
    def couple(self, field: Complexes) -> Complexes:
        """C·T·field."""


class Stalled(Exception):
    """An iteration did not converge."""

    def __init__(self, field: Complexes, residual: float) -> None:
        self.field, self.residual = field, residual


class Stalls:
    """For a system that is solved part by part: a part that stalls does not stop the others."""

    def __init__(self) -> None:
        self._residual = 0.0

    def solve(self, solve: Callable[[Complexes], Complexes], incident: Complexes) -> Complexes:
        try:
            return solve(incident)
        except Stalled as stalled:
            self._residual = max(self._residual, stalled.residual)
            return stalled.field

    def checked(self, field: Complexes) -> Complexes:
        """The whole field, unless a part has stalled."""
        if self._residual:
            raise Stalled(field, self._residual)
        return field
