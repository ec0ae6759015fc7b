"""The coordinates of a result that are not those of one dimension: scalars, and what formulas give."""

import itertools
import math

import numpy as np

from eelsweep._scenes.dimensions import Coordinate, coordinates_of
from eelsweep._scenes.silhouette import FROM_THE_BODIES, origin_of
from eelsweep._scenes.sweep import Sweep
from eelsweep._sweep.grid import Grid, constant
from eelsweep._sweep.spec import Spec
from eelsweep._sweep.template import Computed, flat_name

# Plots and exports give these a meaning, whether or not a sweep has them.
RESERVED = (
    *("energy", "wavelength", "host", "lmax", "tolerance", "chain_length", "chain_pitch", "tilt_x", "tilt_y"),
    *(f"beam_{key}" for key in ("beta", "voltage", "impact", "gap", "clearance", "x", "y")),
    *(f"beam_{key}" for key in ("point", "along", "fraction")),
    *("status", "reason", "lmax_used", "error", "low_order", "degree", "kind", "stokes", "polarization"),
)
MAX_COORDINATE = 2**25  # values; a coordinate is one chunk, which is read when a store is opened

Labelled = dict[str, tuple[tuple[str, ...], Coordinate]]  # by name, with the dimensions


def _labelled(name: str, grid: Grid, units: str) -> Labelled:
    return {key: (grid.dimensions, own) for key, own in coordinates_of(name, grid.values, units).items()}


def further_coordinates(sweep: Sweep) -> Labelled:
    """Some may be a dimension's as well, which then count."""
    spec: Spec = sweep.template.build({})
    computed = {
        flat_name(leaf.path): leaf.grid for leaf in sweep.template.leaves if isinstance(leaf, Computed)
    }
    chain, tilt = spec.chain, sweep.template.values.get("tilt")
    settings = {
        "beam_beta": (spec.beam.beta, "1"),
        "beam_voltage": (spec.beam.voltage, "kV"),
        "host": (spec.host, "1"),
        "chain_length": (chain.length if chain else None, "1"),
        "chain_pitch": (chain.pitch if chain else None, "nm"),
        **{f"tilt_{key}": (getattr(spec.tilt, key), "degree") for key in (tilt.values if tilt else ())},
        "tolerance": (spec.tolerance if "tolerance" in computed else None, "1"),
    }
    found: Labelled = {}
    for name, (value, units) in settings.items():
        if value is not None:
            found |= _labelled(name, sweep.in_order(computed.get(name, constant(value))), units)
    for parameter in sweep.parameters:
        found |= _labelled(parameter.name, sweep.in_order(parameter.value.grid), parameter.value.units)
    if along := computed.get("beam_line_along"):
        found |= _labelled("beam_along", sweep.in_order(along), "nm")
    return found | beam_coordinates(sweep)


def beam_coordinates(sweep: Sweep) -> Labelled:
    key = sweep.template.build({}).beam.placed_by
    x = _from_the_bodies(sweep, sweep.grid(f"beam_{key}")) if key in FROM_THE_BODIES else sweep.grid("beam_x")
    return (_labelled("beam_x", x, "nm") if x else {}) | _labelled("beam_y", sweep.grid("beam_y"), "nm")


def _from_the_bodies(sweep: Sweep, offsets: Grid) -> Grid | None:
    sizes = {axis.name: len(axis) for axis in sweep.view_axes}
    both = {d.name: len(d) for d in sweep.dimensions if d.name in (*sizes, *offsets.dimensions)}
    if math.prod(both.values()) > MAX_COORDINATE:
        return None
    places = itertools.product(*map(range, sizes.values()))
    origins = [origin_of(sweep.scene(dict(zip(sizes, place, strict=True)))) for place in places]
    origin = Grid(tuple(sizes), np.reshape(origins, tuple(sizes.values())))
    return Grid(tuple(both), np.asarray(offsets.on(list(both)) + origin.on(list(both))))
