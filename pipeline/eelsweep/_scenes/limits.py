"""How large a sweep may be, and what no method covers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from eelsweep._physics.outputs import Variable
from eelsweep._scenes.dimensions import Dimension, output_dimension
from eelsweep._scenes.substrate import check_substrate
from eelsweep._sweep.keys import refuse
from eelsweep._sweep.outputs.base import Extent
from eelsweep._sweep.spec import MAX_PARTICLES, PLACEMENTS, Spec
from eelsweep._units import voltage_from_beta

MAX_POINTS = 10**9
MAX_SCENES = 10**6
MAX_POSITIONS = 4096**2
MAX_TILTED = 2000  # particles
MAX_STORED_VALUES = 10**10  # in one variable


def _check_product(dimensions: Sequence[Dimension], limit: int, what: str) -> None:
    count = math.prod(map(len, dimensions))
    if count > limit:
        factors = " × ".join(f"{len(dimension):,} {dimension.name}" for dimension in dimensions)
        raise refuse(
            (), f"has {count:,} {what} ({factors}), past the limit of {limit:,}. Thin it out, or split it."
        )


def check_points(dimensions: Sequence[Dimension]) -> None:
    _check_product(dimensions, MAX_POINTS, "points")
    _check_product([d for d in dimensions if d.role == "position"], MAX_POSITIONS, "beam positions")
    _check_product([d for d in dimensions if d.role == "scene"], MAX_SCENES, "structures")


def check_values(dimensions: Sequence[Dimension], variable: Variable) -> None:
    own = map(output_dimension, variable.dimensions)
    _check_product([*dimensions, *own], MAX_STORED_VALUES, f"values of {variable.name}")


def check_extent(spec: Spec, extent: Extent, values: Callable[[str], NDArray[Any]]) -> None:
    """``values`` gives all the values of a canonical key, swept or not."""
    _check_cherenkov(spec, values("beam_beta").max(), values("host").max())
    if spec.shapes and not spec.beam.placed_by:
        raise refuse(("beam",), f"needs {' or '.join(map(repr, PLACEMENTS))}. Add one of them.")
    if spec.substrate:
        check_substrate(spec, extent, values)
    if extent.wires and spec.chain:
        raise refuse(("chain",), "a wire is infinite along z already. Remove the chain, or use 'array'.")
    if extent.wires and any(shape.body().kind != "wire" for shape in spec.shapes):
        raise refuse(("particles",), "wires combine with other wires only. Put the rest in another sweep.")
    if extent.particles > MAX_PARTICLES:
        raise refuse(
            (),
            f"has a structure of {extent.particles:,} particles, past the limit of {MAX_PARTICLES:,}. "
            "Reduce array.size or chain.length; an infinite chain counts as one cell.",
        )


def check_tilt(extent: Extent) -> None:
    for refused, what in (
        (extent.substrate, "a substrate lies across the beam, and cannot be tilted. Remove one of the two."),
        (extent.wires, "an infinite wire lies along the beam. Remove the tilt, or take a cylinder."),
        (
            extent.infinite,
            "an infinite chain lies along the beam. Remove the tilt, or give a finite chain.length.",
        ),
        (
            extent.particles > MAX_TILTED,
            f"a structure of {extent.particles:,} particles is past the limit of {MAX_TILTED:,} for a tilt. "
            "Reduce array.size or chain.length.",
        ),
    ):
        if refused:
            raise refuse(("tilt",), what)


def _round_down(value: float, digits: int) -> float:
    """Strictly below, so that the number in a message does work."""
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return (math.ceil(value / unit * (1 - 1e-12)) - 1) * unit


def _check_cherenkov(spec: Spec, beta: float, host: float) -> None:
    limit = 1 / math.sqrt(host)
    if beta * math.sqrt(host) < 1:
        return
    by_beta = spec.beam.beta is not None
    raise refuse(
        ("beam", "beta" if by_beta else "voltage"),
        f"at {f'{beta:g}' if by_beta else f'{voltage_from_beta(beta):g} kV'} the electron outruns light in "
        f"the host (permittivity {host:g}) and emits Cherenkov light, which this method does not cover. "
        f"The largest voltage that works is {_round_down(float(voltage_from_beta(limit)), 4):.4g} kV "
        f"(beta {_round_down(limit, 4):.4g}).",
    )
