"""What a sweep means, apart from its dimensions: the values that its numbers depend on, by canonical key.

Stores keep the settings. A key at its default is left out of them, so a sweep means the same before and after
a release adds a key. A default must therefore never change a number that an earlier release computed.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from eelsweep._sweep.fields import Model, UserPath
from eelsweep._sweep.keys import KeyPath
from eelsweep._sweep.material import Material
from eelsweep._sweep.shapes.base import Shape, digest
from eelsweep._sweep.slots import slots
from eelsweep._sweep.spec import Spec
from eelsweep._sweep.template import Node, as_document, flat_name
from eelsweep._units import beta_from_voltage

_CHANGE_NO_NUMBER = (
    "name",
    "description",
    "parameters",
    "together",
    "gain",
)  # but see ``negative_absorption``
# Format 1 spells these out even at their defaults, and its checksums cover them. The list is closed.
_ALWAYS_KEPT = (
    *(f"_position_{axis}" for axis in "xyz"),
    *(f"_rotation_{angle}" for angle in ("alpha", "beta", "gamma")),
    *(f"outputs_{key}" for key in ("orders", "per_particle", "angular_stokes")),
    *(f"outputs_collection_theta_{end}" for end in ("min", "max")),
    "_drude_epsilon_inf",
    "_edge_radius",
    "host",
    "tolerance",
)


class Settings(NamedTuple):
    values: dict[str, Any]  # of the unswept keys
    defaults: dict[str, Any]  # of the keys that are left out when they have it


def _leaves(
    value: Any, path: KeyPath, default: Any, swept: set[KeyPath]
) -> Iterator[tuple[KeyPath, Any, Any]]:
    """Each key's path, value and default. The value of a swept one is None."""
    if path in swept:
        yield path, None, default
    elif isinstance(value, Material) and value.dispersion:
        yield path, value.key, None
    elif isinstance(value, Model):
        if value.as_flag:
            yield path, True, False
        for key, slot in slots(type(value)).items():
            if key not in _CHANGE_NO_NUMBER:
                own = None if slot.required else slot.default
                yield from _leaves(getattr(value, key, own), (*path, key), own, swept)
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _leaves(item, (*path, index), None, swept)
    elif not isinstance(value, UserPath):
        yield path, value, default


def settings_of(template: Node, spec: Spec) -> Settings:
    values, defaults = {}, {}
    swept = {leaf.path for leaf in template.leaves if leaf.sources} | {("beam", "points"), ("beam", "line")}
    for path, value, default in _leaves(spec, (), None, swept):
        key = flat_name(path)
        if key.endswith(_ALWAYS_KEPT):
            default = None
        if default is not None:
            defaults[key] = as_document(default)
        if value is not None and value != default:
            values[key] = as_document(value)
    values |= {flat_name((*node.path, "shape")): node.shape for node in template.find(Shape)}
    values |= {flat_name(axis.path): digest(axis.values) for axis in template.axes if axis.of_output}
    if "beam_voltage" in values:
        values["beam_beta"] = float(beta_from_voltage(values.pop("beam_voltage")))
    if "beam_impact" in values:
        values["beam_x"] = values.pop("beam_impact")
    if spec.beam.y is None and spec.beam.placed_by not in ("points", "line"):
        values["beam_y"] = 0.0
    if spec.beam.placed_by in (None, "y"):
        values["beam_x"] = 0.0
    defaults["method"] = "tmatrix"  # a sweep that takes the mesh has come to say so
    if spec.method != "mesh":
        values.pop("method", None)
    if spec.lmax is None:
        values["lmax"] = "auto"
    return Settings(values, defaults)
