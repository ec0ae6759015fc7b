"""A checked sweep: its dimensions, its variables, and its scenes."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._physics.outputs import Outputs
from eelsweep._physics.problem import Accuracy, Band
from eelsweep._scenes import geometry
from eelsweep._scenes.dimensions import dimension_of, output_dimension, scalar_coordinates
from eelsweep._scenes.limits import check_extent, check_points, check_values
from eelsweep._scenes.outlines import outlines_of
from eelsweep._scenes.outputs import TOTALS, extent_of, labels_of, make_output, requested
from eelsweep._scenes.provenance import sources_of
from eelsweep._scenes.scene import Scene, structure_of
from eelsweep._scenes.settings import settings_of
from eelsweep._sweep.shapes.base import Shape, digest
from eelsweep._sweep.spec import Spec
from eelsweep._sweep.template import Axis, Node, as_document
from eelsweep._units import Floats


class Sweep:
    """Small, and can be pickled. ``load_sweep`` makes one.

    ``dimensions`` run energy, speed, beam position (x before y), then those that change the scene.
    ``settings`` and each dimension's ``key`` and ``canonical`` values say all that a point depends on; a key
    that is in neither has its value in ``defaults``.
    """

    def __init__(self, template: Node, folder: Path) -> None:
        self.template = template
        spec: Spec = template.build({})
        self.name, self.description = spec.name, spec.description
        self.method = "mesh" if spec.method == "mesh" else "tmatrix"
        self.dimensions = tuple(dimension_of(axis) for axis in template.axes if not axis.of_output)
        self.beam_dimensions = tuple(d for d in self.dimensions if d.role in ("speed", "position"))
        self.scene_dimensions = tuple(d for d in self.dimensions if d.role == "scene")
        check_points(self.dimensions)
        self._paths = tuple(node.path for node in template.find(Shape))
        self.scalars = scalar_coordinates(spec, {dimension.name for dimension in self.dimensions})

        sources = sources_of(template, folder)
        self.files, self.checksums, self.citations = sources.files, sources.checksums, sources.citations
        self.libraries = sources.libraries
        settings, self.defaults = settings_of(template, spec)
        self.settings = settings | sources.contents
        self.energies: Floats = self.values("energy")
        self.betas: Floats = self.values("beam_beta")

        self.extent = extent_of(spec, template.axes, self.values)
        check_extent(spec, self.extent, self.values)
        self.outputs = requested(spec)
        self.output_variables = self._outputs(spec).variables
        variables = (*TOTALS, *self.output_variables.values())
        for variable in variables:
            check_values(self.dimensions, variable)
        self.variables = {variable.name: labels_of(variable, spec, self.extent) for variable in variables}
        self.notes = [f"{each.name} is NaN for {each.missing}." for each in variables if each.missing]
        own = {dimension.name: dimension for variable in variables for dimension in variable.dimensions}
        self.output_dimensions = tuple(map(output_dimension, own.values()))
        self.warnings: list[str] = []

    @property
    def points(self) -> int:
        return math.prod(map(len, self.dimensions))

    @property
    def document(self) -> dict[str, Any]:
        """The whole sweep, as JSON can hold it."""
        return dict(as_document(self.template))

    @cached_property
    def identity(self) -> str:
        """Changes with the physics, the coordinates and the files' contents; not with the name or folder."""
        axes = [part for d in self.dimensions for part in (d.name, d.canonical, d.values)]
        return digest(json.dumps(self.settings, sort_keys=True), *axes)

    @cached_property
    def geometry_axes(self) -> list[Axis]:
        """Those that move or resize a particle or a layer."""
        return [
            axis
            for axis in self.template.axes
            if axis.path[0] in ("particle", "particles", "chain", "array", "substrate")
            and "material" not in axis.path
        ]

    @property
    def outlines(self) -> list[dict[str, Any]]:
        """The particles seen along the beam; none if that view changes over the sweep."""
        for axis in self.geometry_axes:
            if (
                len(axis) > 1
                and axis.path[0] not in ("chain", "substrate")
                and axis.path[-2:] != ("position", "z")
            ):
                return []
        return outlines_of(self.scene({}))

    def _outputs(self, spec: Spec) -> Outputs:
        return Outputs(*(make_output(kind, spec, self.extent) for kind in self.outputs.values()))

    def values(self, key: str) -> NDArray[Any]:
        """All that a canonical key takes, swept or not."""
        for dimension in self.dimensions:
            if dimension.key == key:
                return dimension.canonical
        value = self.settings[key] if key in self.settings else self.defaults[key]
        return np.array([math.inf if value == "inf" else value])

    def scene(self, indices: Mapping[str, int] | None = None) -> Scene:
        """By an index for each scene dimension, else its first value."""
        indices = indices or {}
        spec: Spec = self.template.build(indices)
        structure = structure_of(spec)
        if spec.beam.gap is None:
            x = self.values("beam_x")
        else:
            x = self.values("beam_gap") + geometry.reach(structure)
        shape = [len(d) for d in self.dimensions if d.role == "position"]
        x, y = (each.reshape(shape) for each in np.broadcast_arrays(x[:, None], self.values("beam_y")))
        return Scene(
            spec.shapes,
            structure,
            spec.substrate,
            Band(self.energies, spec.host),
            self.betas,
            x,
            y,
            spec.beam.collection_mrad,
            self.method,
            Accuracy(spec.lmax, spec.tolerance),
            self._outputs(spec),
            self._paths,
            spec.beam.placed_by or "x",
            {axis.name: axis.values[indices.get(axis.name, 0)] for axis in self.geometry_axes},
        )

    def scene_at(self, place: Sequence[int]) -> Scene:
        """By the indices along ``scene_dimensions``."""
        return self.scene({d.name: at for d, at in zip(self.scene_dimensions, place, strict=True)})
