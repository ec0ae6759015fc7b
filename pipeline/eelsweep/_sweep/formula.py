"""Formulas such as ``=-radius - gap/2``. They are read by this grammar, and never run as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["**" signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from eelsweep._sweep.keys import nearest
from eelsweep._units import Booleans

MAX_LENGTH = 500  # characters
MAX_DEPTH = 30  # of brackets, signs and powers within each other

NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:[ij](?!\w))?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|\S")
_SIGNS = str.maketrans("−–×·", "--**")

_OF_ANGLES = {"sin": special.sindg, "cos": special.cosdg, "tan": special.tandg}  # exact at right angles
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
FUNCTIONS = ("sqrt", "abs", *_OF_SEVERAL, *_OF_ANGLES)
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "negative": np.negative,
    "sqrt": np.sqrt,
    "abs": np.abs,
}


class FormulaError(ValueError):
    """The message ends a sentence about the formula. ``where`` marks the points that it is about."""

    def __init__(self, problem: str, remedy: str, where: Booleans | None = None) -> None:
        super().__init__(problem)
        self.problem, self.remedy, self.where = problem, remedy, where


@dataclass(frozen=True)
class Operation:
    name: str
    operands: tuple["Term", ...]


Term = Operation | str | float | complex  # a str names a parameter, in lower case


def is_formula(value: object) -> bool:
    return isinstance(value, str) and value.lstrip().startswith("=")


def parse(text: str) -> Term:
    """``text`` starts with its equals sign."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"is longer than {MAX_LENGTH} characters", "Make parameters of its parts.")
    parser = _Parser(_TOKEN.findall(text.lstrip()[1:].translate(_SIGNS)))
    term = parser.sum(0)
    parser.expect("")
    return term


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._ahead = ["", *reversed(tokens)]

    def _take(self, *wanted: str) -> str | None:
        return self._ahead.pop() if self._ahead[-1] in wanted else None

    def expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._unexpected(f"{token!r} or an operator" if token else "an operator")

    def _unexpected(self, wanted: str) -> FormulaError:
        found = self._ahead[-1]
        if found == "^":
            return FormulaError("holds '^'", "Write a power as **.")
        if not found:
            return FormulaError(f"ends where {wanted} belongs", "If it holds a comma, put it in quotes.")
        return FormulaError(
            f"has {found[:30]!r} where {wanted} belongs",
            f"It may hold numbers without units, parameters, + - * / ** ( ), pi, {', '.join(FUNCTIONS)}.",
        )

    def sum(self, depth: int) -> Term:
        term = self._product(depth)
        while sign := self._take("+", "-"):
            term = Operation(sign, (term, self._product(depth)))
        return term

    def _product(self, depth: int) -> Term:
        term = self._signed(depth)
        while sign := self._take("*", "/"):
            term = Operation(sign, (term, self._signed(depth)))
        return term

    def _signed(self, depth: int) -> Term:
        if depth > MAX_DEPTH:
            raise FormulaError(f"is nested more than {MAX_DEPTH} deep", "Make parameters of its parts.")
        if sign := self._take("+", "-"):
            term = self._signed(depth + 1)
            return Operation("negative", (term,)) if sign == "-" else term
        base = self._atom(depth)
        return Operation("**", (base, self._signed(depth + 1))) if self._take("**") else base

    def _atom(self, depth: int) -> Term:
        if self._take("("):
            term = self.sum(depth + 1)
            self.expect(")")
            return term
        if re.fullmatch(_NUMBER, self._ahead[-1]):
            number = self._ahead.pop()
            return complex(0, float(number[:-1])) if number[-1] in "ij" else float(number)
        if not re.fullmatch(NAME, self._ahead[-1]):
            raise self._unexpected("a number, a name or a bracket")
        name = self._ahead.pop().lower()
        if name in FUNCTIONS or self._ahead[-1] == "(":
            return self._call(name, depth)
        return math.pi if name == "pi" else name

    def _call(self, name: str, depth: int) -> Term:
        if name not in FUNCTIONS:
            near = nearest(name, FUNCTIONS)
            guess = f"Did you mean {near}?" if near else "For a product, write * before the bracket."
            raise FormulaError(
                f"calls {name[:30]!r}, which is no function", f"{guess} There are {', '.join(FUNCTIONS)}."
            )
        if not self._take("("):
            raise FormulaError(f"names {name} without brackets", f"Write {name}(…).")
        operands = [self.sum(depth + 1)]
        while self._take(","):
            operands.append(self.sum(depth + 1))
        self.expect(")")
        if (len(operands) > 1) != (name in _OF_SEVERAL):
            wanted = "two values or more" if name in _OF_SEVERAL else "one value, with a decimal point"
            raise FormulaError(f"gives {name} the wrong number of values", f"Give it {wanted}.")
        return Operation(name, tuple(operands))


def names_in(term: Term, units: str = "1") -> Iterator[tuple[str, str]]:
    """Each use of a parameter, with its units where they follow from the term's own, and else "1"."""
    if isinstance(term, str):
        yield term, units
    elif isinstance(term, Operation):
        for at, operand in enumerate(term.operands):
            yield from names_in(operand, _units_of_operand(term, at, units))


def _units_of_operand(term: Operation, at: int, units: str) -> str:
    if term.name in _OF_ANGLES:
        return "degree"
    other = term.operands[at - 1]
    # In 2*size, the size may as well be a ratio and the 2 a length.
    kept = (
        term.name in ("+", "-", "negative", "abs", *_OF_SEVERAL)
        or (term.name == "/" and at == 0 and isinstance(other, float))
        or (term.name == "*" and isinstance(other, Operation) and other.name in _OF_ANGLES)
    )
    return units if kept else "1"


def evaluate(term: Term, values: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """Over ``values``, which broadcast against each other. Every step has to be finite."""
    if not isinstance(term, Operation):
        found = values[term] if isinstance(term, str) else np.asarray(term)
        _require(np.isfinite(found), "holds a number that is not finite", "Use smaller numbers.")
        return found
    operands = [evaluate(operand, values) for operand in term.operands]
    if term.name == "/":
        _require(operands[1] != 0, "divides by zero", "Change it, or leave that value out.")
    with np.errstate(all="ignore"):
        found = np.asarray(_apply(term.name, operands))
    if not np.iscomplexobj(found):
        _require(~np.isnan(found), "takes a root of a negative number", "Change it, or leave that value out.")
    _require(np.isfinite(found), "is not finite", "Change it, or leave that value out.")
    return found


def _apply(name: str, operands: list[NDArray[Any]]) -> Any:
    if name in _OPERATIONS:
        return _OPERATIONS[name](*operands)
    for operand in operands:
        _require(operand.imag == 0, f"takes {name} of a complex number", "Give it real ones.")
    if name in _OF_SEVERAL:
        return reduce(_OF_SEVERAL[name], (operand.real for operand in operands))
    return _OF_ANGLES[name](np.fmod(operands[0].real, 360))


def _require(good: Any, problem: str, remedy: str) -> None:
    if not np.all(good):
        raise FormulaError(problem, remedy, ~np.asarray(good))
