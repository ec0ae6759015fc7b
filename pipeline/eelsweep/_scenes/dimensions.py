"""The labelled coordinates of a sweep."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eelsweep._physics.outputs import OwnDimension
from eelsweep._sweep.grid import Grid
from eelsweep._sweep.parameters import Parameter
from eelsweep._sweep.template import Axis, Leaf, Node, flat_name
from eelsweep._units import HC, beta_from_voltage, voltage_from_beta

Role = Literal["energy", "speed", "position", "scene", "output"]

_LONG_NAMES = {
    "wavelength": "vacuum wavelength",
    "beam_beta": "electron speed v/c",
    "beam_voltage": "acceleration voltage",
    "beam_impact": "impact parameter",
    "beam_gap": "gap to the beam",
    "beam_clearance": "clearance of the beam",
    "beam_along": "distance along the line",
    "beam_fraction": "fraction of the line",
    "beam_collection_mrad": "collection semi-angle",
    "host": "host permittivity",
    "lmax": "multipole order",
    "tilt_x": "tilt about x",
    "tilt_y": "tilt about y",
    "substrate_gap": "gap to the substrate",
    "substrate_z": "z of the substrate",
}
# Each of these brings another coordinate along: its name, its unit, and how to get it.
_COMPANIONS = {
    "wavelength": ("energy", "eV", lambda wavelength: HC / wavelength),
    "beam_voltage": ("beam_beta", "1", beta_from_voltage),
    "beam_beta": ("beam_voltage", "kV", voltage_from_beta),
}
_SAME_AS = {
    "wavelength": "energy",
    "beam_voltage": "beam_beta",
    "beam_impact": "beam_x",
    **{f"beam_{scan}_{key}": f"beam_{key}" for scan in ("points", "line") for key in ("x", "y", "along")},
}
_ROLES: dict[str, Role] = {
    "energy": "energy",
    "beam_beta": "speed",
    **{f"beam_{key}": "position" for key in ("x", "y", "gap", "clearance", "along")},
}


@dataclass(frozen=True, eq=False)
class Coordinate:
    values: NDArray[Any]
    attrs: dict[str, str]


@dataclass(frozen=True, eq=False)
class Dimension(Coordinate):
    name: str
    role: Role
    # The same however the quantity was spelled: beam_beta for a voltage, too. Empty for a dimension that
    # is no key itself, but that keys follow, such as a parameter.
    key: str
    canonical: NDArray[Any]  # the values of that key; for materials, checksums
    companions: dict[str, Coordinate] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)


def key_of(leaf: Leaf) -> str:
    return _SAME_AS.get(flat_name(leaf.path), flat_name(leaf.path))


def role_of(leaf: Leaf) -> Role:
    return _ROLES.get(key_of(leaf), "scene")


def canonical_of(leaf: Leaf) -> Grid:
    """The values of its ``key_of``."""
    if isinstance(leaf, Axis) and leaf.options:
        return Grid((leaf.name,), np.array([option.build({}).key for option in leaf.options]))
    name, (dimensions, values) = flat_name(leaf.path), leaf.grid
    converted = name in _COMPANIONS and name in _SAME_AS
    return Grid(dimensions, np.asarray(_COMPANIONS[name][2](values)) if converted else values)


def coordinates_of(name: str, values: ArrayLike, units: str) -> dict[str, Coordinate]:
    """This one, and any that it brings along."""
    found = {name: _coordinate(name, values, units)}
    if name in _COMPANIONS:
        other, units, convert = _COMPANIONS[name]
        found[other] = _coordinate(other, convert(values), units)
    return found


def _coordinate(name: str, values: ArrayLike, units: str) -> Coordinate:
    long_name = _LONG_NAMES.get(
        name,
        name.replace("particles_", "particle_")
        .replace("substrate_layers", "substrate_layer")
        .replace("_", " "),
    )
    return Coordinate(np.asarray(values), {"units": units, "long_name": long_name})


def dimensions_of(template: Node, parameters: Sequence[Parameter]) -> tuple[Dimension, ...]:
    """Energy, speed, those that only move the beam, and then those that change the scene."""
    groups: dict[str, list[Axis]] = defaultdict(list)
    for axis in dict.fromkeys([*(each.axis for each in parameters if each.axis), *template.sources]):
        if not axis.of_output:
            groups[axis.name].append(axis)
    effects: dict[str, set[Role]] = defaultdict(set)
    for leaf in template.leaves:
        for axis in leaf.sources:
            effects[axis.name].add(role_of(leaf))
    units, keys = {each.axis: each.value.units for each in parameters}, set(template.leaves)
    found: list[Dimension] = []
    for name, axes in groups.items():
        role = effects[name].pop() if len(effects[name]) == 1 else "scene"
        if role == "speed" and any(other.role == role for other in found):
            role = "scene"
        labels: dict[str, Coordinate] = {}
        for axis in axes:
            labels |= coordinates_of(axis.label, axis.values, units.get(axis, axis.units))
        leader = next(axis for axis in axes if axis.label == name)
        key, canonical = (
            (key_of(leader), canonical_of(leader).values) if leader in keys else ("", leader.values)
        )
        found.append(Dimension(leader.values, labels.pop(name).attrs, name, role, key, canonical, labels))
    return tuple(sorted(found, key=lambda dimension: get_args(Role).index(dimension.role)))


def output_dimension(own: OwnDimension) -> Dimension:
    attrs = {"units": own.units, "long_name": own.long_name}
    return Dimension(own.values, attrs, own.name, "output", own.name, own.values)
