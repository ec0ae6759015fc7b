"""The JSON Schema of a sweep file, from the same annotations that the reader follows."""

import math
from typing import Any

from eelsweep._materials.database import SHORT_NAMES
from eelsweep._sweep.fields import Model, Number
from eelsweep._sweep.material import Material
from eelsweep._sweep.parameters import Parameters
from eelsweep._sweep.scans import Line, ListedPoint, Point, PointOnLine
from eelsweep._sweep.shapes.base import Shape, shape_models
from eelsweep._sweep.slots import Slot, slots
from eelsweep._sweep.spec import Spec
from eelsweep._sweep.together import Groups

Schema = dict[str, Any]

# YAML 1.1 takes 1e-3 for text, and every YAML takes 16+0.5j for text.
_FORMULA = r"^\s*=\s*\S"
_REAL_TEXT = rf"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$|{_FORMULA}"
_COMPLEX_TEXT = rf"^[-+\d.eE ()ij*]*\d[-+\d.eE ()ij*]*$|{_FORMULA}"
_NAME = r"^[^\d_\s!-/:-@\[-^`{-~][^\s!-/:-@\[-^`{-~]*$"  # editors' \w knows ASCII only


def sweep_schema() -> Schema:
    """Keys, types and bounds. Rules that join several keys are left to the reader."""
    definitions: Schema = {}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "eelsweep sweep file",
        **_mapping(Spec, definitions),
        "definitions": definitions,
    }


def _list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item, "minItems": 1}


def _define(name: str, schema: Schema, definitions: Schema) -> Schema:
    definitions[name] = schema
    return {"$ref": f"#/definitions/{name}"}


def _mapping(model: type[Model], definitions: Schema) -> Schema:
    return {
        "type": "object",
        "description": (model.__doc__ or "").strip().split("\n\n")[0],
        "properties": {key: _key(slot, definitions) for key, slot in slots(model).items()},
        "required": [key for key, slot in slots(model).items() if slot.required],
        "additionalProperties": False,
    }


def _model(model: type[Model], definitions: Schema) -> Schema:
    name = f"{model.__module__.rpartition('.')[2]}.{model.__name__}"
    return _define(name, _mapping(model, definitions), definitions)


def _key(slot: Slot, definitions: Schema) -> Schema:
    schema = _value(slot, definitions)
    if slot.many:
        schema = _list_of(schema)
    elif "$ref" in schema:  # draft 7 ignores whatever stands beside a reference
        schema = {"allOf": [schema]}
    units = f"[{slot.number.units}]" if slot.number and slot.number.units != "1" else ""
    if description := f"{slot.description} {units}".strip():
        schema["description"] = description
    if isinstance(slot.default, bool | float | int | str):
        schema["default"] = "inf" if slot.default == math.inf else slot.default  # JSON has no infinity
    return schema


def _value(slot: Slot, definitions: Schema) -> Schema:
    if slot.number:
        return _sweepable(slot.number, slot.kind, definitions)
    if slot.kind is Parameters:
        value = _sweepable(Number(), complex, definitions)
        return {"type": "object", "propertyNames": {"pattern": _NAME}, "additionalProperties": value}
    if slot.kind is Groups:
        group = _list_of({"type": "string"}) | {"minItems": 2}
        return {"anyOf": [_list_of(group), group]}
    if slot.kind is ListedPoint:
        point = _model(Point, definitions)
        named = {"type": "object", "additionalProperties": point, "minProperties": 1}
        return {"anyOf": [_list_of(point), named]}
    if slot.kind is PointOnLine:
        return _model(Line, definitions)
    if slot.kind is Shape:
        return _define("particle", _particle(definitions), definitions)
    if slot.kind is Material:
        name = {"type": "string", "examples": list(SHORT_NAMES)}
        one = _define("material", {"anyOf": [name, _mapping(Material, definitions)]}, definitions)
        return {"anyOf": [one, _list_of(one)]}
    if issubclass(slot.kind, Model):
        keys = _model(slot.kind, definitions)
        return {"anyOf": [{"type": "boolean"}, keys]} if slot.kind.as_flag else keys
    if slot.choices:
        return {"enum": list(slot.choices)}
    return {"type": "boolean" if slot.kind is bool else "string"}


def _particle(definitions: Schema) -> Schema:
    cases = []
    for name, model in sorted(shape_models().items()):
        keys = _mapping(model, definitions)
        keys["properties"]["shape"] = {"const": name}
        cases.append({"if": {"properties": {"shape": {"const": name}}, "required": ["shape"]}, "then": keys})
    shape = {"enum": sorted(shape_models())}
    return {"type": "object", "properties": {"shape": shape}, "required": ["shape"], "allOf": cases}


def _sweepable(number: Number, kind: type, definitions: Schema) -> Schema:
    bounds = {
        "exclusiveMinimum": number.above,
        "minimum": number.least,
        "exclusiveMaximum": number.below,
        "maximum": number.most,
    }
    one: Schema = {
        "type": ["integer" if number.whole else "number", "string"],
        "pattern": (_COMPLEX_TEXT if kind is complex else _REAL_TEXT) + "|^inf$" * number.infinite,
        **{key: bound for key, bound in bounds.items() if math.isfinite(bound)},
    }
    if number.names:
        one["pattern"] += f"|^({'|'.join(dict(number.names))})$"
        one["examples"] = list(dict(number.names))
    words = [{"const": number.word}] if number.word else []
    sweeps = [_list_of(one), _define("range", _range(), definitions)] if number.sweep else []
    plain = {"anyOf": [one, *words, *sweeps]}
    if not number.medium:
        return plain
    keys = dict.fromkeys(("epsilon", "index"), plain)
    mapping = {"type": "object", "properties": keys, "additionalProperties": False, "minProperties": 1}
    return {"anyOf": [*plain["anyOf"], mapping | {"maxProperties": 1}]}


def _range() -> Schema:
    end = {"type": ["number", "string"], "pattern": _COMPLEX_TEXT}
    return {
        "type": "object",
        "description": "A range, which becomes a dimension of the result.",
        "properties": {
            "start": end,
            "stop": end,
            "num": {
                "type": ["integer", "string"],
                "pattern": _FORMULA,
                "minimum": 1,
                "description": "Points, with both ends.",
            },
            "step": {"type": ["number", "string"], "pattern": _REAL_TEXT},
            "log": {"type": "boolean", "description": "Space the num points geometrically."},
        },
        "required": ["start", "stop"],
        "oneOf": [{"required": ["num"]}, {"required": ["step"]}],
        "additionalProperties": False,
    }
