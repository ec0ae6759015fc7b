"""Walks the user's mapping beside the models, and makes a template of it."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from eelsweep._errors import InputError
from eelsweep._materials import read_entry, read_table
from eelsweep._sweep.fields import Model, Number, UserPath
from eelsweep._sweep.formula import is_formula
from eelsweep._sweep.functions import tabulated
from eelsweep._sweep.grid import Grid
from eelsweep._sweep.keys import (
    KeyPath,
    check_keys,
    dotted,
    nearest,
    plain,
    plain_keys,
    refuse,
    show,
    unsupported,
)
from eelsweep._sweep.material import Material
from eelsweep._sweep.numbers import (
    MAX_VALUES,
    RANGE_KEYS,
    SHARING_A_MATERIAL,
    as_list,
    read_flag,
    read_items,
    read_list,
    read_number,
    read_range,
    tidy,
)
from eelsweep._sweep.parameters import Formulas, names_of
from eelsweep._sweep.scans import Line, ListedPoint, PointOnLine, ScanReader
from eelsweep._sweep.shapes.base import Shape, shape_models
from eelsweep._sweep.slots import Slot, slots
from eelsweep._sweep.spec import Spec, Tilt
from eelsweep._sweep.template import Axis, Computed, Node, as_document, flat_name
from eelsweep._sweep.together import Together
from eelsweep._units import HC, Floats

_KEYS_WITHIN: dict[type, Iterable[str]] = {
    Shape: ("shape", "radius", "material"),
    ListedPoint: (),
    PointOnLine: slots(Line),
    Tilt: (),
}


def read_template(given: Any, folder: Path) -> Node:
    """``folder`` is what relative paths start from."""
    if not isinstance(given, Mapping):
        found = "is empty" if given is None else f"is {show(given)}"
        raise refuse((), f"{found}, but needs keys such as 'energy:'. `eelsweep example` shows some sweeps.")
    return _Reader.of(given, folder).template()


def read_material(given: Any, energies: Floats, folder: Path) -> Material:
    """One on its own. A function is asked at ``energies`` [eV]."""
    path, reader = ("material",), _Reader.of({"energy": np.unique(energies)}, folder)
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
            inner = _KEYS_WITHIN.get(slot.kind, slots(slot.kind))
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
    sweep: dict[str, Any]
    formulas: Formulas
    together: Together

    @classmethod
    def of(cls, sweep: Mapping[Any, Any], folder: Path) -> Self:
        given = plain_keys(sweep, ())
        names = names_of(given.get("parameters"))
        reader = cls(
            folder, given, Formulas(given.get("parameters") or {}), Together(given.get("together"), names)
        )
        reader.formulas.define(reader.number)
        return reader

    def template(self) -> Node:
        node = self.mapping(self.sweep | {"parameters": None, "together": None}, Spec, ())
        self.together.check_all_found()
        values = node.values | {"parameters": self.formulas.parameters(), "together": self.together.groups}
        return Node(Spec, (), {key: values[key] for key in slots(Spec) if self.sweep.get(key) is not None})

    def energies(self) -> Floats:
        """The sweep's [eV]."""
        given = self.sweep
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
        remedy = unsupported(word, path) or (near and f"Did you mean {spellings[near]!r}?")
        listed = f"Choose from {', '.join(choices)}."
        raise refuse(path, " ".join(filter(None, [f"{show(value)} is unknown.", remedy, listed])))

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
        if kind in (ListedPoint, PointOnLine):
            scans = ScanReader(self.mapping, self.formulas, self.together)
            return (scans.points if kind is ListedPoint else scans.line)(value, path)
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

    def number(self, value: Any, number: Number, kind: type, path: KeyPath, named_by: KeyPath = ()) -> Any:
        if isinstance(value, str) and plain(value) == number.word:
            return None
        if (
            number.medium
            and isinstance(value, Mapping)
            and not plain_keys(value, path).keys() & {*RANGE_KEYS}
        ):
            return self.medium(plain_keys(value, path), number, path)
        if is_formula(value) and not number.dimension:
            if not number.sweep:
                self.constant(value, number.units, path)
            return self.formulas.compute(value, number, kind, path)
        items = [value] if number.dimension and as_list(value) is None else as_list(value)
        if not number.sweep or (items is None and not isinstance(value, Mapping)):
            return read_number(value, number, kind, path)
        axis = Axis(
            named_by or path, np.empty(0), number.units, of_output=number.dimension and path[0] == "outputs"
        )
        values, written = (
            self.ranged(plain_keys(value, path), number, kind, path)
            if isinstance(value, Mapping)
            else self.listed(items or [], number, kind, path, self.together.follows(axis.label))
        )
        return self.together.join(replace(axis, values=values, written=written))

    def constant(self, value: Any, units: str, path: KeyPath) -> Any:
        """The number of a formula that stands where a sweep cannot. Anything else, as it is."""
        if not is_formula(value):
            return value
        found = self.formulas.compute(value, Number(units), complex, path)
        if found.sources:
            raise refuse(
                path,
                f"{show(value)} follows {found.sources[0].label}, which is swept, but here a formula may use "
                "fixed parameters only. For a list or range that follows another, sweep a parameter such as "
                "u: {start: -1, stop: 1, num: 21}, and write the key as =u*radius.",
            )
        return found.grid.item({})

    def ranged(self, given: dict[str, Any], number: Number, kind: type, path: KeyPath) -> tuple[Any, Any]:
        numbers = {
            key: self.constant(value, "1" if key == "num" else number.units, (*path, key))
            for key, value in given.items()
        }
        values, clean = read_range(numbers, number, kind, path)
        return values, clean | {key: value for key, value in given.items() if is_formula(value)}

    def listed(
        self, items: list[Any], number: Number, kind: type, path: KeyPath, repeats: bool
    ) -> tuple[Any, Any]:
        values = read_list(
            [self.constant(item, number.units, path) for item in items], number, kind, path, repeats
        )
        if not any(map(is_formula, items)):
            return values, None
        return values, [
            item if is_formula(item) else x for item, x in zip(items, values.tolist(), strict=True)
        ]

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
        found = self.number(value, bounds, float, (*path, key), named_by=path)
        values = np.asarray(found.grid.values if isinstance(found, Axis | Computed) else found) ** power
        values = tidy(values, values)
        written = {key: found} if "=" in str(as_document(found)) else None
        if isinstance(found, Computed):
            return replace(found, path=path, grid=Grid(found.grid.dimensions, values), written=written)
        return replace(found, values=values, written=written) if isinstance(found, Axis) else float(values)

    def material(self, value: Any, path: KeyPath) -> Node:
        if is_formula(value):
            raise refuse(
                path,
                f"{show(value)} is a number, not a material. Write {{epsilon: …}} or {{index: …}} around it. "
                + SHARING_A_MATERIAL,
            )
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
                swept = next(leaf for leaf in option.leaves if leaf.sources)
                raise refuse(swept.path, "a list of materials cannot hold a sweep. Give one number.")
            labels.append(_label(option, index, labels))
            if labels[index] in labels[:index] and not self.together.follows(flat_name(path)):
                raise refuse(path, f"the material {labels[index]} is repeated. Give each one once.")
        return self.together.join(Axis(path, np.array(labels), "1", options=options))
