"""What ``simulate`` will take, from the outlines alone."""

import math
from functools import cache

import numpy as np

from eelsweep._physics.coupling.farfield import DIRECTION_BATCH
from eelsweep._physics.coupling.layout import ModeLayout, layout_of
from eelsweep._physics.coupling.mirrored_beams import beam_symmetries
from eelsweep._physics.isolated.series import BLOCK, ample_order, ends_past
from eelsweep._physics.order.sequence import OrderSequence, order_limit
from eelsweep._physics.outputs import Outputs
from eelsweep._physics.probabilities import VECTOR_BATCH, map_columns
from eelsweep._physics.problem import Accuracy, Body, Cost, Structure
from eelsweep._physics.rates import CALL, ENTRY_BYTES, MULTIPLY_ADD, STREAMED_ENTRY
from eelsweep._physics.solution import WITHOUT_WAVES
from eelsweep._physics.solvers import algorithms_for, choose
from eelsweep._physics.sphere_chain import energies_at_once
from eelsweep._physics.substrate.cost import beam_seconds
from eelsweep._physics.waves.coaxial import table_bytes

_TYPICAL_BETA = 0.5
_SERIES_TERM = 1.2e-8  # seconds for one order of one beam
_SERIES_POINT = 5e-7
_CROSSING_TERM = 8e-7  # seconds for one mode of one beam through a sphere
_CROSSING_WAVES = 1e-2  # seconds for the outgoing waves of crossed bodies at one energy
_CHAIN_BYTES = 1e7  # of the energies that are solved together
_CROSSING_BYTES = 1.5e8
_SEARCH_SOLVES = 2.5  # times the solve at the last order
_STEP_SECONDS = 1e-3  # of each step of the search, besides its solve


def _expected_order(body: Body, wavenumber: float, clearance: float, accuracy: Accuracy) -> int:
    """The highest order that is likely to be asked of a particle's T-matrix."""
    if accuracy.order:
        order = accuracy.order if body.kind == "general" else int(ends_past(accuracy.order)[-1])
    else:
        size, distance = wavenumber * body.radius / _TYPICAL_BETA, np.array(1 + clearance / body.radius)
        order = int(ample_order(size, distance, accuracy.tolerance))
    return min(order, order_limit(body, lone=True))


def _series_cost(order: int, energies: int, speeds: int, distances: int, wire: bool) -> Cost:
    weights = 400 * order * STREAMED_ENTRY * (10 if wire else 1) + order * min(order, 400) * STREAMED_ENTRY
    # Most beams of a sweep pass farther out than the closest, and need a fraction of its order.
    terms = distances * (
        _SERIES_POINT + min(order, 30 + order / 4, 30 + 4 * order / distances**0.5) * _SERIES_TERM
    )
    seconds = speeds * (20 * (order + 30) * CALL + energies * (weights + terms))
    return Cost(
        seconds, 8 * 8 * min(BLOCK, 4 * energies * distances * order) + 80 * order * (order + energies)
    )


def _solve_cost(
    layout: ModeLayout, speeds: int, positions: int, accuracy: Accuracy, outputs: Outputs, centred: bool
) -> Cost:
    structure = layout.structure
    if not outputs.shapes and (together := energies_at_once(structure, layout.orders)):
        each = (30 + 1000 / together) * CALL + 10 * positions * layout.orders[0] * STREAMED_ENTRY
        return Cost(speeds * each, _CHAIN_BYTES + ENTRY_BYTES * 4 * positions * layout.orders[0])
    harmonics = 0 if outputs.shapes else map_columns(layout, positions)
    systems = speeds if structure.periodic or structure.wires else 1
    columns = speeds // systems * (harmonics or positions)
    algorithm = choose(algorithms_for(layout, None, columns, centred), accuracy.memory)[0]
    directions = sum(math.prod(shape) for shape in outputs.shapes.values())
    per_column = layout.unknowns * (30 + 10 * bool(directions) * (1 + math.sqrt(directions))) * STREAMED_ENTRY
    per_column += 40 * directions * STREAMED_ENTRY
    seconds = systems * (
        algorithm.cost.seconds + columns * per_column + (100 + 30 * len(layout.orders)) * CALL
    )
    seconds += speeds * (30 * len(layout.orders) * CALL + 4 * positions * harmonics**2 * MULTIPLY_ADD)
    if structure.face is not None:
        seconds += beam_seconds(layout, speeds, positions)
    vectors = harmonics * layout.unknowns or max(
        layout.unknowns, min(VECTOR_BATCH, columns * layout.unknowns)
    )
    light = (
        8 * DIRECTION_BATCH + 2 * directions * columns
        if outputs.resolves_light or structure.face is not None
        else 0
    )
    return Cost(seconds, algorithm.cost.memory + ENTRY_BYTES * (10 * vectors + light))


def estimate_cost(
    structure: Structure,
    wavenumber: float,
    energies: int,
    speeds: int,
    positions: int,
    clearance: float,
    accuracy: Accuracy,
    outputs: Outputs,
    centred: bool = False,
    least: float = 0,
    metallic: float = 0,
) -> Cost:
    """``wavenumber`` is the largest in the host, and ``clearance`` the least from a beam to a body.

    ``centred`` is what ``symmetry.is_centred`` says of the beams, and ``least`` an order that they need.
    ``metallic`` is the share of the energies at which a sphere or wire has a negative permittivity.
    With automatic order, the memory stays within ``accuracy.memory`` unless even the lowest orders do not.
    """
    sites, outputs = math.prod(structure.array_shape), outputs.split(WITHOUT_WAVES)[1]
    series = [
        _series_cost(
            _expected_order(body, wavenumber, clearance, accuracy),
            energies,
            speeds,
            sites * positions,
            structure.wires,
        )
        for body in structure.bodies
        if body.kind != "general"
    ]
    values = 4 + sum(math.prod(shape) for shape in outputs.shapes.values())
    seconds = sum(part.seconds for part in series)
    memory = max((part.memory for part in series), default=0) + 16 * values * energies * speeds * positions
    if structure.lone and series and not outputs.shapes:
        return Cost(seconds, memory)

    @cache
    def at(orders: tuple[int, ...]) -> Cost:
        """The time of one solve, and all the memory."""
        solve = _solve_cost(layout_of(structure, orders), speeds, positions, accuracy, outputs, centred)
        tables = 0 if structure.wires or structure.lone else table_bytes(max(orders))
        return Cost(solve.seconds, memory + solve.memory + tables)

    if accuracy.order:
        solve = at(structure.orders_at(accuracy.order))
        return Cost(seconds + energies * solve.seconds, solve.memory)
    sequence = OrderSequence(structure)
    near_beam = np.array([body.radius / (body.radius + clearance) for body in structure.bodies])
    first = sequence.first_guess(wavenumber, _TYPICAL_BETA, near_beam, accuracy.tolerance, least)
    typical, worst = sequence.climbs_of_metals(first, near_beam, accuracy.tolerance) if metallic else (0, 0)

    def after(steps: int) -> Cost:
        levels = sequence.highest_that_fits(
            sequence.raised(first, steps), lambda orders: at(orders).memory <= accuracy.memory
        )
        return at(sequence.orders(levels))

    for share, steps in ((1 - metallic, 0), (metallic, typical)):
        seconds += share * energies * (_SEARCH_SOLVES * after(steps).seconds + (1 + steps) * _STEP_SECONDS)
    return Cost(seconds, max(after(0).memory, after(worst + 1).memory))


def crossing_cost(
    structure: Structure,
    wavenumber: float,
    slowness: float,
    energies: int,
    speeds: int,
    positions: int,
    accuracy: Accuracy,
    outputs: Outputs,
    centred: bool,
    entry: float = 0,
    metallic: float = 0,
) -> Cost:
    """The same for beams that cross spheres or wires.

    ``slowness`` is the largest k/β [1/nm], and ``entry`` the largest of ``neighbours.entry_decay``.
    """
    radius = max(body.radius for body in structure.bodies if body.kind != "general")
    order = 28 + min(slowness * radius, 60) + 2 * wavenumber * radius
    one = _CROSSING_TERM * order**2 * (1 + (order + slowness * radius) / 200)
    sums = 0.2 * positions if structure.wires else min(positions, 20 + slowness * radius)
    own = Cost(
        speeds * (0.006 * min(positions, 15) + energies * (sums * one + positions * _SERIES_POINT)),
        _CROSSING_BYTES,
    )
    memory = own.memory + 100 * energies * speeds * positions
    outputs = outputs.split(WITHOUT_WAVES)[1]
    if structure.lone and not outputs.shapes:
        return Cost(own.seconds, memory)
    # These beams have no quadratic form, so each takes a column; but mirrored ones share it.
    few = min(positions, 8)
    many = positions if outputs.shapes else math.ceil(positions / max(1, len(beam_symmetries(structure))))
    least = entry and math.log(accuracy.tolerance) / math.log(min(entry, 0.999)) / 2
    one_beam, few_beams = (
        estimate_cost(
            structure,
            wavenumber,
            energies,
            speeds,
            count,
            radius,
            accuracy,
            outputs,
            centred,
            least,
            metallic,
        )
        for count in (1, few)
    )
    per_beam = (few_beams.seconds - one_beam.seconds) / max(1, few - 1)
    seconds = one_beam.seconds + (many - 1) * per_beam + energies * speeds * _CROSSING_WAVES
    values = sum(math.prod(shape) for shape in outputs.shapes.values())
    vectors = ENTRY_BYTES * 12 * min(VECTOR_BATCH, many * structure.particle_count * 200)
    return Cost(
        own.seconds + seconds,
        memory + few_beams.memory + vectors + 16 * values * energies * speeds * positions,
    )
