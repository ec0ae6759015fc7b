"""What the models of a sweep file are built from.

A model describes one concrete scene. Its annotations say where numbers stand, and that is all the reader
needs to let each of them be swept, to name it in a message and to describe it in the JSON Schema.
"""

import glob
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, InstanceOf
from pydantic.fields import FieldInfo


class Model(BaseModel):
    """A mapping of the sweep file. A docstring below a field describes that key in the JSON Schema.

    Validators raise ``ValueError`` with a remedy; the reader adds the key.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)
    as_flag: ClassVar[bool] = False  # whether true stands for all its defaults, and false for its absence

    @classmethod
    def known_keys(cls) -> dict[str, FieldInfo]:
        """Those that a sweep file may hold here."""
        return {key: field for key, field in cls.model_fields.items() if not field.exclude}

    def require_one(self, *keys: str) -> None:
        """For validators: exactly one of these keys must be given."""
        given = [key for key in keys if getattr(self, key) is not None]
        if not given:
            raise ValueError(f"needs {' or '.join(map(repr, keys))}. Add one of them.")
        if len(given) > 1:
            raise ValueError(f"has both {given[0]!r} and {given[1]!r}. Keep one of them.")


@dataclass(frozen=True)
class Number:
    """Marks a ``float``, ``int`` or ``complex`` field with its unit and its bounds."""

    units: str = "1"
    above: float = -math.inf
    least: float = -math.inf
    below: float = math.inf
    most: float = math.inf
    whole: bool = False  # implied by int
    infinite: bool = False  # whether inf may stand
    word: str | None = None  # a word that stands for None, such as "auto"
    names: tuple[tuple[str, float], ...] = ()  # words that stand for numbers, such as units
    sweep: bool = True  # whether a list or range may stand
    dimension: bool = False  # whether a single value makes a dimension too
    medium: bool = False  # a permittivity, for which {epsilon: …} or {index: …} may stand
    hint: str = ""  # ends the message about a bad value


@dataclass(frozen=True)
class UserPath:
    """A path as the sweep file spells it, and the folder that it is relative to."""

    text: str
    folder: Path
    memo: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)  # what was read from it

    @property
    def path(self) -> Path:
        return self.folder / Path(self.text).expanduser()

    def matches(self) -> tuple[Path, ...]:
        """The file of this name if there is one, else the files that match it as a pattern, sorted."""
        if self.path.is_file():
            return (self.path,)
        # Path.glob takes no absolute pattern.
        names = glob.glob(str(Path(self.text).expanduser()), root_dir=self.folder)  # noqa: PTH207
        return tuple(sorted(path for name in names if (path := self.folder / name).is_file()))

    def __str__(self) -> str:
        return self.text


LONGEST = 1e9  # nm; keeps every square and product of lengths finite

FilePath = InstanceOf[UserPath]
Length = Annotated[float, Number("nm", above=0, most=LONGEST)]
Coordinate = Annotated[float, Number("nm", least=-LONGEST, most=LONGEST)]
Angle = Annotated[float, Number("degree")]


class Position(Model):
    x: Coordinate = 0.0
    y: Coordinate = 0.0
    z: Coordinate = 0.0

    @property
    def xyz(self) -> tuple[float, float, float]:
        return (self.x, self.y, self.z)


class Rotation(Model):
    alpha: Angle = 0.0
    beta: Angle = 0.0
    gamma: Angle = 0.0

    @property
    def angles(self) -> tuple[float, float, float]:
        return (self.alpha, self.beta, self.gamma)
