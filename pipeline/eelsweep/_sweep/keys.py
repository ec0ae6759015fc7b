"""Matching the user's keys to the known ones, and pointing at a key in a message."""

import difflib
import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

from eelsweep._errors import InputError

KeyPath = tuple[str | int, ...]

_SYNONYMS = {
    "radius": ("r", "diameter"),
    "epsilon": ("eps", "permittivity"),
    "index": ("n", "refractive_index"),
    "host": ("medium", "embedding", "background"),
    "lmax": ("order", "mmax"),
    "pitch": ("period", "spacing"),
    "beta": ("speed", "velocity", "v"),
    "voltage": ("kv", "kev", "energy"),
    "impact": ("b", "impact_parameter", "distance"),
    "num": ("n", "count", "points", "steps"),
    "start": ("min", "from"),
    "stop": ("max", "to", "end"),
    "length": ("n", "count", "size"),
    "size": ("n", "count", "length"),
    "damping": ("gamma",),
    "plasma": ("omega_p", "wp"),
    "tolerance": ("tol", "rtol"),
    "position": ("centre", "center"),
    "file": ("path",),
    "path": ("file",),
}

# What people come looking for, where "unknown key" would leave them trying other spellings.
_ISOTROPIC = "Anisotropic materials are not supported: give one permittivity for all directions."
_UNSUPPORTED = {
    r"non_?local\w*|hydrodynamic|gnor|fermi_velocity|feibelman": "Nonlocal metals are not supported.",
    r"anisotrop\w*|tensor|uniaxial|(extra)?ordinary|in_plane|out_of_plane": _ISOTROPIC,
    r"(nano)?holes?|slits?": "Holes in a layer are not supported. A 'revolved' particle may have one.",
    r"pinem|eegs|laser|pump": "Light and the electron together (PINEM) are not supported. For light alone, "
    "there is outputs.light.",
}
_AXES = r"x|y|z|xx|yy|zz|parallel|perpendicular"

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60
_SHORT.maxlevel = 2


def show(value: object) -> str:
    """A value as the user would have typed it, cut to a readable length."""
    if isinstance(value, str) and re.fullmatch(r"[\w.+-]{1,60}", value):
        return value
    return re.sub(r"'([\w.+-]+)'", r"\1", _SHORT.repr(value))


def show_value(value: Any) -> str:
    """One value of a dimension."""
    return value if isinstance(value, str) else f"{value if value.imag else value.real:g}"


def dotted(path: KeyPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def refuse(path: KeyPath, problem: str) -> InputError:
    return InputError(f"{dotted(path)}: {problem}" if path else f"the sweep {problem}")


def plain(word: object) -> str:
    return re.sub(r"[\s-]+", "_", str(word).strip().lower())


def nearest(word: str, known: Collection[str]) -> str | None:
    meant = [key for key in known if word in _SYNONYMS.get(key, ())]
    return next(iter(meant or difflib.get_close_matches(word, known, 1)), None)


def unsupported(word: str, path: KeyPath) -> str | None:
    """Says so, if the word asks for physics that is left out."""
    if path[-1:] in (("material",), ("epsilon",), ("index",)) and re.fullmatch(_AXES, word):
        return _ISOTROPIC
    return next((text for pattern, text in _UNSUPPORTED.items() if re.fullmatch(pattern, word)), None)


def plain_keys(given: Mapping[Any, Any], path: KeyPath) -> dict[str, Any]:
    """The same mapping with keys in lower case."""
    values: dict[str, Any] = {}
    for key, value in given.items():
        if plain(key) in values:
            raise refuse((*path, plain(key)), f"the key is repeated as {key!r}. Keep one.")
        values[plain(key)] = value
    return values


def check_keys(
    given: Collection[str], known: Collection[str], path: KeyPath, homes: Mapping[str, str]
) -> None:
    """Refuse the first unknown key. ``homes`` says where the keys that belong elsewhere do belong."""
    for key in given:
        if key in known:
            continue
        if lacking := unsupported(key, path):
            raise refuse((*path, key[:60]), f"unknown key. {lacking}")
        near = nearest(key, known)
        if ":" in key:
            remedy = "Put a space after the colon."
        elif ")" in key:
            remedy = "Put quotes around a formula that holds a comma."
        elif key[:1].isdigit():
            remedy = "Write numbers with a decimal point, and lists in square brackets."
        elif key in homes and key not in _SYNONYMS.get(near or "", ()):
            remedy = f"It belongs {homes[key]}; check the indentation."
        elif near:
            remedy = f"Did you mean {near!r}?"
        else:
            remedy = "Remove it."
        raise refuse((*path, key[:60]), f"unknown key. {remedy} The keys here are {', '.join(known)}.")
