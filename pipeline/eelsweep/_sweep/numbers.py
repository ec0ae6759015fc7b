"""Numbers, lists and ranges."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._errors import InputError
from eelsweep._sweep.fields import Number
from eelsweep._sweep.keys import KeyPath, check_keys, dotted, plain_keys, refuse, show
from eelsweep._textfiles import TRUTHS

MAX_VALUES = 10**6  # along one dimension
RANGE_KEYS = ("start", "stop", "num", "step", "log")
SHARING_A_MATERIAL = "To change several materials in step, give each its list and name them under 'together'."

_NUM = Number(least=1, most=MAX_VALUES, whole=True, hint="It counts the points of the range.")
_ROUNDING = 1e-9
_LIKE_A_FORMULA = r"(?=.*[-+*/])[-+*/().\w ]{3,60}"
_INFINITY = re.compile(r"([-+]?)(\.?inf|infinity|infinite|∞)")


class BadNumber(InputError):
    """Says which of several it is, and what the key needs instead."""

    index = 0
    wanted = ""


def as_list(value: Any) -> list[Any] | None:
    """The items of a list, tuple, range or array; None for anything else."""
    if isinstance(value, list | tuple | range):
        return list(value[: MAX_VALUES + 1])
    if hasattr(value, "__array__") and np.ndim(value) > 0:
        return list(np.asarray(value)[: MAX_VALUES + 1].tolist())
    return None


def read_flag(value: Any, path: KeyPath) -> bool:
    flag = {"1": True, "0": False, **TRUTHS}.get(str(value).strip().lower())
    if flag is None:
        raise refuse(path, f"got {show(value)}. Write true or false.")
    return flag


def _parse(value: Any) -> complex | None:
    if hasattr(value, "__array__") and np.ndim(value) == 0:
        value = np.asarray(value).item()
    if isinstance(value, str):
        text = re.sub("[−–]", "-", value.strip().lower())
        if found := _INFINITY.fullmatch(text):
            return float(f"{found[1]}inf")
        text = re.sub(r"\s*([-+])\s*", r"\1", text.replace(".nan", "nan"))
        text = re.sub(r"(?<![a-z])[ij]\s*\*?\s*([0-9.]+(e[-+]?[0-9]+)?)$", r"\1j", text)  # 16 + i0.5
        value = re.sub(r"\s*\*?\s*[ij](\)?)$", r"j\1", text)
    elif isinstance(value, bool) or not isinstance(value, numbers.Number):
        return None
    try:
        return complex(value)
    except (ValueError, OverflowError):
        return None


def _wanted(number: Number, kind: type) -> str:
    noun = "a whole number" if number.whole else "a number" if kind is complex else "a real number"
    words = {"above": number.above, "at least": number.least, "below": number.below, "at most": number.most}
    bounds = " and ".join(f"{word} {bound:g}" for word, bound in words.items() if math.isfinite(bound))
    if number.least == -number.most:  # a guard against overflow, of no interest to the user
        bounds = f"of size at most {number.most:g}" if bounds else ""
    return "".join(
        [
            noun,
            f" in {number.units.replace('degree', 'degrees')}" if number.units != "1" else "",
            f", {bounds}" if bounds else "",
            ", or inf" if number.infinite else "",
            f", or {number.word}" if number.word else "",
            f", or one of {', '.join(dict(number.names))}" if number.names else "",
        ]
    )


def _bad(given: Any, index: int, number: Number, kind: type, path: KeyPath) -> BadNumber:
    value, hint = given[index], number.hint
    if isinstance(value, str) and number.word and value.strip().lower() == number.word:
        hint = f"A list holds numbers only: run {number.word} as a sweep of its own."
    elif isinstance(value, str) and re.search(r"\d\s*,\s*[-\d]|\d\s+\d", value):
        hint = "Use a decimal point, and write a list as [1, 2]."
    elif isinstance(value, str) and re.search(r"\d\s*(:|\.\.)\s*\d", value):
        hint = "Write a range as {start: 1, stop: 2, num: 11}."
    elif isinstance(value, str) and _parse(value) is None and re.fullmatch(r"[-+\d.]+\s*[^\W\d]+", value):
        hint = "Leave the unit out."
    elif isinstance(value, str) and _parse(value) is None and re.fullmatch(_LIKE_A_FORMULA, value):
        hint = f"A formula starts with '=': ={value}"
    elif isinstance(value, str) and path[0] == "parameters" and _parse(value) is None:
        hint = SHARING_A_MATERIAL
    wanted = f"but needs {_wanted(number, kind)}. {hint}".rstrip()
    error = BadNumber(f"{dotted(path)}: got {show(value)}, {wanted}")
    error.index, error.wanted = index, wanted
    return error


def checked(values: NDArray[Any], given: Any, number: Number, kind: type, path: KeyPath) -> NDArray[Any]:
    """Real values where they all are, integers for an int."""
    real, imaginary = values.real, values.imag
    good = (real > number.above) & (real >= number.least) & (real < number.below) & (real <= number.most)
    good &= np.isfinite(values) & (np.abs(imaginary) <= (number.most if kind is complex else 0))
    if number.whole:
        good &= real == np.round(real)
    if number.infinite:
        good |= values == np.inf
    if not good.all():
        raise _bad(given, int(np.argmin(good)), number, kind, path)
    # Adding zero turns −0.0 into 0.0, which labels and hashes alike.
    return values + 0 if imaginary.any() else real.astype(np.int64 if kind is int else float) + 0


def read_items(items: list[Any], number: Number, kind: type, path: KeyPath) -> NDArray[Any]:
    if names := {name.casefold(): value for name, value in number.names}:
        items = [
            names.get(item.strip().casefold(), item) if isinstance(item, str) else item for item in items
        ]
    parsed = [item if type(item) is float else _parse(item) for item in items]
    return checked(
        np.array([math.nan if x is None else x for x in parsed], complex), items, number, kind, path
    )


def read_number(value: Any, number: Number, kind: type, path: KeyPath) -> Any:
    return read_items([value], number, kind, path)[0].item()


def read_list(items: list[Any], number: Number, kind: type, path: KeyPath, repeats: bool) -> NDArray[Any]:
    if not items:
        raise refuse(path, "the list is empty. Give at least one value.")
    if len(items) > MAX_VALUES:
        raise refuse(path, f"the list is longer than the limit of {MAX_VALUES:,} values. Split the sweep.")
    values = read_items(items, number, kind, path)
    return values if repeats else _distinct(values, path)


def _distinct(values: NDArray[Any], path: KeyPath) -> NDArray[Any]:
    ordered = np.sort(values)
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        raise refuse(path, f"the value {repeated[0]:.12g} is repeated. Give each value once.")
    return values


def read_range(
    given: Mapping[Any, Any], number: Number, kind: type, path: KeyPath
) -> tuple[NDArray[Any], dict[str, Any]]:
    """The values, and the range with its keys and numbers cleaned up."""
    given = plain_keys(given, path)
    check_keys(given, RANGE_KEYS, path, {})
    if not {"start", "stop"} <= set(given) or ("num" in given) == ("step" in given):
        raise refuse(
            path, f"got {show(given)}, but a range is {{start, stop, num}} or {{start, stop, step}}."
        )
    start, stop = (read_number(given[key], number, kind, (*path, key)) for key in ("start", "stop"))
    if math.inf in (start, stop):
        raise refuse(path, "a range cannot reach inf. Write a list, such as [1, 3, 9, inf].")
    clean = {"start": start, "stop": stop}
    if read_flag(given.get("log", False), (*path, "log")):
        clean["log"] = True
    if "num" in given:
        clean["num"] = read_number(given["num"], _NUM, int, (*path, "num"))
        values = _spaced(start, stop, clean["num"], "log" in clean, path)
    elif "log" in clean or isinstance(stop - start, complex):
        raise refuse(path, "a logarithmic or complex range takes no 'step'. Give 'num'.")
    else:
        clean["step"] = read_number(given["step"], Number(number.units), float, (*path, "step"))
        values = stepped(start, stop, clean["step"], path)
    if number.whole and (broken := values[values != np.round(values)]).size:
        raise refuse(path, f"the range holds {broken[0]:g}, but needs whole numbers. Use 'step', or a list.")
    return _distinct(checked(values, values, number, kind, path), path), clean


def _spaced(start: Any, stop: Any, count: int, log: bool, path: KeyPath) -> NDArray[Any]:
    if count == 1 and start != stop:
        raise refuse((*path, "num"), f"1 point cannot hold both {start:g} and {stop:g}. Give 2 or more.")
    if not log:
        values = tidy(np.linspace(start, stop, count), max(abs(start), abs(stop)))
    elif isinstance(stop - start, complex) or np.sign(start) * np.sign(stop) <= 0:
        raise refuse(
            path, f"a logarithmic range from {start:g} to {stop:g} needs real ends of one sign, not 0."
        )
    else:
        values = np.geomspace(start, stop, count)
        values = tidy(values, np.abs(values))
    values[0], values[-1] = start, stop
    return values


def stepped(start: float, stop: float, step: float, path: KeyPath) -> NDArray[Any]:
    if step == 0 or (stop - start) * step < 0:
        remedy = f"Give a {'positive' if stop >= start else 'negative'} step."
        raise refuse((*path, "step"), f"{step:g} does not lead from {start:g} to {stop:g}. {remedy}")
    steps = (stop - start) / step
    if steps >= MAX_VALUES:
        raise refuse((*path, "step"), f"{step:g} gives more than {MAX_VALUES:,} values. Use a larger step.")
    slack = _ROUNDING * max(1, steps / 1000) + 4 * math.ulp(stop) / abs(step)
    count = math.floor(steps + slack) + 1
    values = tidy(start + step * np.arange(count), max(abs(start), abs(stop)))
    if count > 1 and steps - (count - 1) <= slack:
        values[-1] = stop
    return values


def tidy(values: NDArray[Any], scale: Any) -> NDArray[Any]:
    """Turn 2.3000000000000003 into the 2.3 that the user will select by."""
    if np.iscomplexobj(values):
        return tidy(values.real, scale) + 1j * tidy(values.imag, scale)
    factor = 10.0 ** np.clip(10 - np.floor(np.log10(np.maximum(scale, 1e-300))), 0, 22)
    short = np.round(values * factor) / factor
    return np.where(np.abs(short - values) <= 4e-15 * scale, short, values)
