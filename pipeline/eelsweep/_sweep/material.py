"""The ``material`` key."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, InstanceOf, model_validator

from eelsweep._errors import InputError
from eelsweep._materials import from_arrays
from eelsweep._materials.dispersion import Dispersion
from eelsweep._sweep.fields import FilePath, Model, Number
from eelsweep._units import HC, Complexes, Floats

_LARGEST = 1e12
_ROUNDING = 1e-15  # of a permittivity that a program has computed, relative
Energy = Annotated[float, Number("eV", least=0, most=1e6)]
Damping = Annotated[float, Number("eV", least=-1e6, most=1e6)]  # negative with gain
Factor = Annotated[float, Number(least=-_LARGEST, most=_LARGEST)]
Constant = Annotated[complex | None, Number(least=-_LARGEST, most=_LARGEST)]


class Drude(Model):
    """epsilon_inf − plasma² / (E² + i·damping·E)"""

    epsilon_inf: Factor = 1.0
    plasma: Energy
    damping: Damping


class Oscillator(Model):
    """strength·energy² / (energy² − E² − i·damping·E)"""

    strength: Factor
    energy: Energy
    damping: Damping


Positives = tuple[Annotated[float, Number(above=0, sweep=False)], ...]
Constants = tuple[Annotated[complex, Number(least=-_LARGEST, most=_LARGEST, sweep=False)], ...]


class Table(Model):
    """Optical constants as two lists of equal length."""

    energy: Positives | None = None
    """In eV."""
    wavelength: Positives | None = None
    """In vacuum and in nm, in place of energy."""
    epsilon: Constants | None = None
    index: Constants | None = None
    """n + ik, in place of epsilon."""
    name: str = ""
    """Its label in a list of materials."""

    @model_validator(mode="after")
    def _two_columns(self) -> Self:
        self.require_one("energy", "wavelength")
        self.require_one("epsilon", "index")
        (first, rows), (second, values) = (
            (key, len(column)) for key, column in self if type(column) is tuple
        )
        if rows != values:
            raise ValueError(f"{first} has {rows} values, but {second} has {values}. Give one for each.")
        return self

    def read(self, name: str) -> Dispersion:
        energies = np.array(self.energy) if self.energy else HC / np.array(self.wavelength)
        return from_arrays(name, energies, np.array(self.epsilon or self.index), bool(self.index))


class Material(Model):
    """A name from `eelsweep materials`, or a mapping."""

    epsilon: Constant = None
    """Constant permittivity, such as 16+0.5j. Loss is a positive imaginary part."""
    index: Constant = None
    """Constant refractive index, such as 4+0.06j."""
    drude: Drude | None = None
    lorentz: tuple[Oscillator, ...] | None = None
    """Oscillators, added to a drude or an epsilon beside them, else to 1."""
    database: str | None = None
    """An entry of the refractiveindex.info database: the long form of a bare name."""
    file: FilePath | None = None
    """A table of optical constants."""
    columns: tuple[str, ...] | None = None
    """What the file's columns hold, such as [nm, n, k] or [eV, eps1, eps2]."""
    table: Table | None = None
    gain: bool = False
    """Take a negative imaginary part as gain, and not as the other sign convention."""

    # Read once with the sweep, so that workers compute with the very data that was checked.
    dispersion: InstanceOf[Dispersion] | None = Field(default=None, exclude=True)

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.lorentz is None:
            self.require_one("epsilon", "index", "drude", "database", "file", "table")
        else:
            self.require_one("lorentz", "index", "database", "file", "table")
            if self.drude is not None:
                self.require_one("epsilon", "drude")
        if self.columns is not None and self.file is None:
            raise ValueError("has 'columns' but no 'file'. Add the file, or remove the columns.")
        return self

    @property
    def key(self) -> str:
        """Equal for equal materials, wherever their files lie."""
        return (
            self.dispersion.checksum
            if self.dispersion
            else repr((self.epsilon, self.index, self.drude, self.lorentz))
        )

    def permittivity(self, energies: Floats) -> Complexes:
        """Relative to vacuum, (energies,), at ``energies`` (energies,) [eV]."""
        if self.dispersion is not None:
            return self.dispersion.index(energies, gain=self.gain) ** 2
        values = self._modelled(energies)
        if not self.gain:
            values.imag[(values.imag < 0) & (values.imag > -_ROUNDING * np.abs(values.real))] = 0
        return values

    def _modelled(self, energies: Floats) -> Complexes:
        if self.index is not None:
            return np.full(len(energies), self.index**2, complex)
        total = np.full(len(energies), 1 if self.epsilon is None else self.epsilon, complex)
        if drude := self.drude:
            total[:] = drude.epsilon_inf - drude.plasma**2 / (energies * (energies + 1j * drude.damping))
        for term in self.lorentz or ():
            detuning = term.energy**2 - energies * (energies + 1j * term.damping)
            total += term.strength * term.energy**2 / detuning
        return total

    def check(self, energies: Floats) -> list[str]:
        """Warnings for ``energies`` (energies,) [eV]. Refuses those without data, and undeclared gain."""
        if self.index is not None and self.index.real < 0:
            raise InputError(
                f"the index is {self.index if self.index.imag else self.index.real:g}, but a non-magnetic "
                "material has no negative n. Change its sign, or write 'epsilon' if it is a permittivity."
            )
        with np.errstate(all="ignore"):
            values = self.permittivity(energies)
        if not (finite := np.isfinite(values)).all():
            raise InputError(
                f"the permittivity is not finite at {energies[~finite][0]:g} eV. "
                "Leave that energy out, or give the oscillator there a damping."
            )
        if not self.gain and (negative := values.imag < 0).any():
            value, energy = values[negative][0], energies[negative][0]
            source = f" of {self.dispersion.name}" if self.dispersion else ""
            raise InputError(
                f"the permittivity{source} is {value:.6g} at "
                f"{energy:g} eV, and a negative imaginary part belongs to the other sign convention: here "
                f"loss is positive (n + ik). {self._sign_remedy()}"
            )
        return self.dispersion.warnings_at(energies, gain=self.gain) if self.dispersion else []

    def _sign_remedy(self) -> str:
        if self.database:
            return f"Use another entry, or write {{database: {self.database}, gain: true}} if gain is meant."
        culprit = "the damping or strength" if self.drude or self.lorentz else "the imaginary part"
        if self.file:
            culprit += " (head its column '-k' or '-eps2')"
        return f"Change the sign of {culprit}, or add 'gain: true' to the material if gain is meant."
