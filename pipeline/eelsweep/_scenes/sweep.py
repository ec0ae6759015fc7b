"""A checked sweep: its dimensions, its variables, and its scenes."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._physics.outputs import Outputs
from eelsweep._physics.problem import Accuracy, Band
from eelsweep._scenes.dimensions import (
    Dimension,
    canonical_of,
    dimensions_of,
    key_of,
    output_dimension,
    role_of,
)
from eelsweep._scenes.limits import check_extent, check_points, check_tilt, check_values
from eelsweep._scenes.outlines import outlines_of
from eelsweep._scenes.outputs import TOTALS, extent_of, labels_of, make_output, requested
from eelsweep._scenes.provenance import sources_of
from eelsweep._scenes.scene import Scene, structure_of
from eelsweep._scenes.settings import settings_of
from eelsweep._scenes.silhouette import FROM_THE_BODIES, origin_of
from eelsweep._scenes.tilt import tilted
from eelsweep._sweep.grid import Grid, constant
from eelsweep._sweep.shapes.base import Shape, digest
from eelsweep._sweep.spec import Spec
from eelsweep._sweep.template import Axis, Leaf, Node, as_document, axes_of
from eelsweep._units import Floats


def _is_geometry(leaf: Leaf) -> bool:
    bodies = ("particle", "particles", "chain", "array", "tilt", "substrate")
    return leaf.path[0] in bodies and "material" not in leaf.path


class Sweep:
    """Small, and can be pickled. ``load_sweep`` makes one.

    ``dimensions`` run energy, speed, beam position (x before y), then those that change the scene.
    ``settings`` and ``swept`` say all that a point depends on, by canonical key; a key that is in neither has
    its value in ``defaults``.
    """

    def __init__(self, template: Node, folder: Path) -> None:
        self.template = template
        spec: Spec = template.build({})
        self.name, self.description = spec.name, spec.description
        self.method = "mesh" if spec.method == "mesh" else "tmatrix"
        self.parameters = spec.parameters.each if spec.parameters else ()
        self.dimensions = dimensions_of(template, self.parameters)
        self.beam_dimensions = tuple(d for d in self.dimensions if d.role in ("speed", "position"))
        self.scene_dimensions = tuple(d for d in self.dimensions if d.role == "scene")
        check_points(self.dimensions)
        self._paths = tuple(node.path for node in template.find(Shape))
        self.swept = {
            key_of(leaf): self.in_order(canonical_of(leaf))
            for leaf in template.leaves
            if leaf.sources and not leaf.sources[0].of_output and key_of(leaf) != "beam_along"
        }

        sources = sources_of(template, folder)
        self.files, self.checksums, self.citations = sources.files, sources.checksums, sources.citations
        self.libraries = sources.libraries
        settings, self.defaults = settings_of(template, spec)
        self.settings = settings | sources.contents
        self.energies: Floats = self.values("energy")
        self.betas: Floats = self.values("beam_beta")
        self.tilted = bool(self.values("tilt_x").any() or self.values("tilt_y").any())

        self.extent = extent_of(spec, template.axes, self.values)
        check_extent(spec, self.extent, self.values)
        if self.tilted:
            check_tilt(self.extent)
        self.outputs = requested(spec)
        self.output_variables = self._outputs(spec).variables
        variables = (*TOTALS, *self.output_variables.values())
        for variable in variables:
            check_values(self.dimensions, variable)
        self.variables = {variable.name: labels_of(variable, spec, self.extent) for variable in variables}
        self.notes = [f"{each.name} is NaN for {each.missing}." for each in variables if each.missing]
        own = {dimension.name: dimension for variable in variables for dimension in variable.dimensions}
        self.output_dimensions = tuple(map(output_dimension, own.values()))
        if any(dimension.name == "beam_fraction" for dimension in self.dimensions):
            self.notes.append("The line's length is swept, so its dimension is beam_fraction, from 0 to 1.")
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
        linked = [part for key, grid in self.linked.items() for part in (key, *grid)]
        return digest(json.dumps(self.settings, sort_keys=True), *axes, *linked)

    @property
    def linked(self) -> dict[str, Grid]:
        """The swept keys that are no dimension themselves."""
        own = {dimension.key for dimension in self.dimensions}
        return {key: grid for key, grid in self.swept.items() if key not in own}

    def in_order(self, grid: Grid) -> Grid:
        """With its dimensions in the sweep's order."""
        names = tuple(dimension.name for dimension in self.dimensions if dimension.name in grid.dimensions)
        return Grid(names, grid.on(names))

    @cached_property
    def geometry_axes(self) -> list[Axis]:
        """Those that move or resize a particle or a layer, or that change a scene and move its beams."""
        scenes = {dimension.name for dimension in self.scene_dimensions}
        leaves = (leaf for leaf in self.template.leaves if _is_geometry(leaf) or role_of(leaf) == "position")
        return [axis for axis in axes_of(leaves) if axis.name in scenes]

    @property
    def view_axes(self) -> tuple[Axis, ...]:
        """Those that change how the particles look along the beam."""
        return axes_of(
            leaf
            for leaf in filter(_is_geometry, self.template.leaves)
            if self.tilted
            or not (leaf.path[0] in ("chain", "substrate") or leaf.path[-2:] == ("position", "z"))
        )

    @property
    def outlines(self) -> list[dict[str, Any]]:
        """The particles seen along the beam; none if that view changes over the sweep."""
        return [] if any(len(axis) > 1 for axis in self.view_axes) else outlines_of(self.scene({}))

    @property
    def structure_dimensions(self) -> list[Dimension]:
        """Those that change anything but the energy and the beam."""
        others = (grid for key, grid in self.swept.items() if key != "energy" and not key.startswith("beam_"))
        names = {name for grid in others for name in grid.dimensions}
        return [dimension for dimension in self.dimensions if dimension.name in names]

    def _outputs(self, spec: Spec) -> Outputs:
        return Outputs(*(make_output(kind, spec, self.extent) for kind in self.outputs.values()))

    def grid(self, key: str) -> Grid:
        """Of a canonical key, swept or not."""
        if key in self.swept:
            return self.swept[key]
        value = self.settings[key] if key in self.settings else self.defaults[key]
        return constant(math.inf if value == "inf" else value)

    def values(self, key: str) -> NDArray[Any]:
        """All that it takes."""
        return self.grid(key).values.ravel()

    def scene(self, indices: Mapping[str, int] | None = None) -> Scene:
        """By an index for each scene dimension, else its first value."""
        indices = indices or {}
        spec: Spec = self.template.build(indices)
        speed, position = (
            [d for d in self.beam_dimensions if d.role == role] for role in ("speed", "position")
        )
        names, placed_by = [dimension.name for dimension in position], spec.beam.placed_by or "x"
        offset = f"beam_{placed_by}" if placed_by in FROM_THE_BODIES else "beam_x"
        x, y = (
            np.broadcast_to(self.grid(key).on(names, indices), [*map(len, position)])
            for key in (offset, "beam_y")
        )
        scene = Scene(
            spec.shapes,
            structure_of(spec),
            spec.substrate,
            Band(self.energies, spec.host),
            self.grid("beam_beta").on([dimension.name for dimension in speed], indices).ravel(),
            x,
            y,
            spec.beam.collection_mrad,
            self.method,
            Accuracy(spec.lmax, spec.tolerance),
            self._outputs(spec),
            self._paths,
            placed_by,
            {axis.label: axis.values[indices.get(axis.name, 0)] for axis in self.geometry_axes},
        )
        if spec.tilt.x or spec.tilt.y:
            scene = tilted(scene, spec.tilt)
        return replace(scene, x=np.asarray(x + origin_of(scene))) if placed_by in FROM_THE_BODIES else scene

    def scene_at(self, place: Sequence[int]) -> Scene:
        """By the indices along ``scene_dimensions``."""
        return self.scene({d.name: at for d, at in zip(self.scene_dimensions, place, strict=True)})
