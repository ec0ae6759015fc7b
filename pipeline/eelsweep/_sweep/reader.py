"""Walks the user's mapping beside the models, and makes a template of it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eelsweep._errors import InputError
from eelsweep._materials import read_entry, read_table
from eelsweep._sweep.fields import Model, Number, UserPath
from eelsweep._sweep.functions import tabulated
from eelsweep._sweep.keys import KeyPath, check_keys, dotted, nearest, plain, plain_keys, refuse, show
from eelsweep._sweep.material import Material
from eelsweep._sweep.numbers import (
    MAX_VALUES,
    RANGE_KEYS,
    as_list,
    read_flag,
    read_items,
    read_list,
    read_number,
    read_range,
    tidy,
)
from eelsweep._sweep.shapes.base import Shape, shape_models
from eelsweep._sweep.slots import Slot, slots
from eelsweep._sweep.spec import Spec
from eelsweep._sweep.template import Axis, Node, as_document
from eelsweep._units import HC, Floats


def read_template(given: Any, folder: Path) -> Node:
    """``folder`` is what relative paths start from."""
    if not isinstance(given, Mapping):
        found = "is empty" if given is None else f"is {show(given)}"
        raise refuse((), f"{found}, but needs keys such as 'energy:'. `eelsweep example` shows some sweeps.")
    return _Reader(folder, given).mapping(given, Spec, ())


def read_material(given: Any, energies: Floats, folder: Path) -> Material:
    """One on its own. A function is asked at ``energies`` [eV]."""
    path, reader = ("material",), _Reader(folder, {"energy": np.unique(energies)})
    if (not callable(given) and as_list(given) is not None) or (node := reader.material(given, path)).axes:
        raise refuse(path, "holds a list or a range. Give one material at a time.")
    material: Material = node.build({})
    return material


def _homes(model: type[Model], path: KeyPath) -> dict[str, str]:
    """Where the keys belong that a slip in the indentation would bring here."""
    homes = dict.fromkeys(slots(Spec), "at the top level")
    if "material" in path:
        homes |= dict.fromkeys(("radius", "position", "rotation"), "beside 'material'")
    for key, slot in reversed(slots(model).items()):
        if issubclass(slot.kind, Model) and not slot.many:
            inner = ["shape", "radius", "material"] if slot.kind is Shape else slots(slot.kind)
            homes |= dict.fromkeys(inner, f"under {dotted((*path, key))!r}")
    return homes


def _label(material: Node, index: int, earlier: list[str]) -> str:
    if table := material.build({}).table:  # functions that one factory has made share their name
        return table.name if table.name and table.name not in earlier else f"{table.name or 'table'} {index}"
    document = as_document(material)
    if isinstance(document, str):
        return document
    return document.get("file") or document.get("database") or str(document).replace("'", "")[1:-1]


@dataclass(frozen=True)
class _Reader:
    folder: Path
    sweep: Mapping[str, Any]

    def energies(self) -> Floats:
        """The sweep's [eV]."""
        given = plain_keys(self.sweep, ())
        key = "energy" if given.get("wavelength") is None else "wavelength"
        if given.get(key) is None:
            raise refuse((), "needs 'energy' or 'wavelength'. Add one of them.")
        values: Floats = self.slot(given[key], slots(Spec)[key], (key,)).values
        return values if key == "energy" else HC / values

    def mapping(self, given: Any, model: type[Model], path: KeyPath) -> Node:
        if not isinstance(given, Mapping):
            example = ", ".join(f"{key}: …" for key in (["shape"] if model is Shape else slots(model)))
            several = " For several, write 'particles'." if path == ("particle",) and as_list(given) else ""
            raise refuse(path, f"got {show(given)}, but needs a mapping: {{{example}}}.{several}")
        given = plain_keys(given, path)
        shape = self.shape_name(given, path) if model is Shape else None
        if shape:
            model = shape_models()[shape]
        known = slots(model)
        if given.keys() - known:
            check_keys(given, ["shape", *known] if shape else known, path, _homes(model, path))
        values = {}
        for key, slot in known.items():
            value = given.get(key)
            if value is not None:
                values[key] = self.slot(value, slot, (*path, key))
            elif slot.required:
                raise refuse((*path, key), f"{'has no value' if key in given else 'is missing'}. Add it.")
            elif key in given and slot.number and slot.default is not None:
                raise refuse(
                    (*path, key), f"has no value. Give one, or remove the key to get {slot.default:g}."
                )
        return Node(model, path, values, shape)

    def shape_name(self, given: Mapping[str, Any], path: KeyPath) -> str:
        names = sorted(shape_models())
        if given.get("shape") is None:
            typo = next((f" (found {key!r})" for key in given if nearest(key, ["shape"])), "")
            raise refuse((*path, "shape"), f"is missing{typo}. Add one of {', '.join(names)}.")
        return self.choice(given["shape"], names, (*path, "shape"))

    def choice(self, value: Any, choices: list[str] | tuple[str, ...], path: KeyPath) -> str:
        word = plain(self.text(value, path))
        spellings = {plain(choice): choice for choice in choices}
        if value in choices or word in spellings:
            return str(value) if value in choices else spellings[word]
        near = nearest(word, spellings)
        remedy = f"Did you mean {spellings[near]!r}? " if near else ""
        raise refuse(path, f"{show(value)} is unknown. {remedy}Choose from {', '.join(choices)}.")

    def text(self, value: Any, path: KeyPath) -> str:
        if isinstance(value, Mapping) or as_list(value) is not None:
            raise refuse(
                path,
                f"got {show(value)}, but needs one piece of text. Only numbers and materials can be swept.",
            )
        return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)

    def slot(self, value: Any, slot: Slot, path: KeyPath) -> Any:
        kind = slot.kind
        if slot.many:
            items = as_list(value)
            if not items:
                raise refuse(path, f"got {show(value)}, but needs a list of one entry or more: [ … ].")
            if slot.number and not slot.number.sweep:  # a column of a table
                if len(items) > MAX_VALUES:
                    raise refuse(path, f"is longer than the limit of {MAX_VALUES:,} values. Thin it out.")
                return tuple(read_items(items, slot.number, kind, path).tolist())
            single = replace(slot, many=False)
            return tuple(self.slot(item, single, (*path, index)) for index, item in enumerate(items))
        if slot.number:
            return self.number(value, slot.number, kind, path)
        if kind is Material:
            items = None if callable(value) else as_list(value)
            return self.material(value, path) if items is None else self.materials(items, path)
        if issubclass(kind, Model):
            if kind.as_flag and not isinstance(value, Mapping):
                return self.mapping({}, kind, path) if read_flag(value, path) else None
            return self.mapping(value, kind, path)
        if kind is bool:
            return read_flag(value, path)
        if kind is UserPath:
            return self.user_path(self.text(value, path), path)
        return self.choice(value, slot.choices, path) if slot.choices else self.text(value, path)

    def user_path(self, text: str, path: KeyPath) -> UserPath:
        found = UserPath(text, self.folder)
        try:
            if "\\" in text and not found.matches():  # written on Windows
                return UserPath(text.replace("\\", "/"), self.folder)
            found.path.exists()
        except (OSError, RuntimeError) as error:
            raise refuse(path, f"{show(text)} is no usable path ({error}). Correct it.") from None
        return found

    def number(self, value: Any, number: Number, kind: type, path: KeyPath) -> Any:
        if isinstance(value, str) and plain(value) == number.word:
            return None
        if (
            number.medium
            and isinstance(value, Mapping)
            and not plain_keys(value, path).keys() & {*RANGE_KEYS}
        ):
            return self.medium(plain_keys(value, path), number, path)
        items = [value] if number.dimension and as_list(value) is None else as_list(value)
        if not number.sweep or (items is None and not isinstance(value, Mapping)):
            return read_number(value, number, kind, path)
        values, source = (
            read_range(value, number, kind, path)
            if isinstance(value, Mapping)
            else (read_list(items or [], number, kind, path), None)
        )
        return Axis(path, values, number.units, source, of_output=number.dimension and path[0] == "outputs")

    def medium(self, given: dict[str, Any], number: Number, path: KeyPath) -> Any:
        """As a permittivity, which is also what its dimension holds."""
        if len(given) != 1 or not given.keys() <= {"epsilon", "index"}:
            raise refuse(
                path, f"got {show(given)}, but needs a number, {{epsilon: …}} or {{index: …}}. {number.hint}"
            )
        ((key, value),) = given.items()
        power = 2 if key == "index" else 1
        bounds = replace(
            number, medium=False, least=number.least ** (1 / power), most=number.most ** (1 / power)
        )
        found = self.number(value, bounds, float, (*path, key))
        values = np.asarray(found.values if isinstance(found, Axis) else found) ** power
        values = tidy(values, values)
        return Axis(path, values, number.units) if values.ndim else float(values)

    def material(self, value: Any, path: KeyPath) -> Node:
        value = tabulated(value, self.energies, path)
        node = self.mapping(value if isinstance(value, Mapping) else {"database": value}, Material, path)
        material = node.build({})
        try:
            if material.file is not None:
                table = read_table(material.file.path, material.file.text, material.columns)
            elif material.database is not None:
                table = read_entry(material.database)
            elif material.table is not None:
                table = material.table.read(dotted((*path, "table")))
            else:
                return node
        except InputError as error:
            raise refuse(path, str(error)) from None
        return Node(Material, path, node.values | {"dispersion": table})

    def materials(self, items: list[Any], path: KeyPath) -> Axis:
        if not items:
            raise refuse(path, "the list is empty. Give at least one material.")
        options = tuple(self.material(item, (*path, index)) for index, item in enumerate(items))
        labels: list[str] = []
        for index, option in enumerate(options):
            if option.axes:
                raise refuse(option.axes[0].path, "a list of materials cannot hold a sweep. Give one number.")
            labels.append(_label(option, index, labels))
            if labels[index] in labels[:index]:
                raise refuse(path, f"the material {labels[index]} is repeated. Give each one once.")
        return Axis(path, np.array(labels), "1", options=options)
