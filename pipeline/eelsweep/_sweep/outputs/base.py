"""What an output has to say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from numpy.typing import NDArray
from pydantic import Field
from pydantic.fields import FieldInfo

from eelsweep._errors import InputError
from eelsweep._physics.outputs import Illumination, Quantity, Solution, Variable
from eelsweep._units import Floats


@dataclass(frozen=True)
class Extent:
    """What occurs anywhere in a sweep."""

    wires: bool
    finite: bool
    infinite: bool
    particles: int  # in the largest structure
    orders: int  # the highest diffraction order that propagates
    axes: Mapping[str, NDArray[Any]]  # all the values of each number under ``outputs`` that is a dimension
    half_space: bool = False
    film: bool = False  # a substrate that the electron comes through

    @property
    def substrate(self) -> bool:
        return self.film or self.half_space

    @property
    def coupled(self) -> bool:
        """Whether particles scatter onto each other."""
        return self.particles > 1 or self.infinite

    def require_particles(self) -> None:
        if not self.particles:
            raise InputError("a bare substrate has no particle. Remove this output, or add one.")

    def require_light(self) -> None:
        if self.wires:
            raise InputError("infinite wires do not radiate. Remove this output.")


class Output(ABC):
    """A subclass's docstring describes its key in the JSON Schema."""

    key: ClassVar[str]
    value_type: ClassVar[Any] = bool  # what stands at the key: a flag, an annotated number or a Model
    needs: ClassVar[frozenset[Quantity]]  # a method that lacks one of them refuses this output
    resolves_light: bool = False  # see Computable
    illumination: Illumination | None = None

    @classmethod
    def field(cls) -> FieldInfo:
        default = False if cls.value_type is bool else None
        return FieldInfo.from_annotated_attribute(cls.value_type, Field(default, description=cls.__doc__))

    @classmethod
    def from_key(cls, value: Any, extent: Extent) -> Self:
        """For one scene. Raises ``InputError`` if the sweep has no such result; the caller adds the key."""
        return cls()

    @abstractmethod
    def variables(self) -> Sequence[Variable]:
        """The same for every scene of a sweep."""

    @abstractmethod
    def compute(self, solution: Solution) -> dict[str, Floats | None]:
        """Arrays (columns, *own dimensions) by name. A variable that is None or left out stays NaN."""
