"""What ``simulate`` will take, from the outlines alone."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from eelsweep._physics.coupling.farfield import DIRECTION_BATCH
from eelsweep._physics.coupling.layout import ModeLayout, layout_of
from eelsweep._physics.isolated.series import BLOCK, ample_order, ends_past
from eelsweep._physics.order.forecast import likely_orders, worst_excess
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
_LAYERED_SOLVES = 1.3  # the orders share the reflections of a substrate
_STEP_SECONDS = 1e-3  # of each step of the search, besides its solve
_ENERGY_GROUPS = ((0.3, 0.6), (0.85, 0.4))  # a quantile of the ringing, and the share that it stands for
_COSTLY_SPREAD = 1.15  # of the likely order: those above it cost more than those below save
_STILL_OPEN = 0.5  # the share of a map's beams that go on from one step of the search to the next


class Work(NamedTuple):
    """One call of ``simulate``, in outline."""

    structure: Structure
    wavenumber: float  # the largest in the host [1/nm]
    energies: int
    speeds: int
    positions: int
    clearance: float  # the least from a beam outside to a body [nm]
    accuracy: Accuracy
    outputs: Outputs
    centred: bool = False  # what ``symmetry.is_centred`` says of the beams
    distinct: float = 1  # the share of the beams that ``mirrored_beams.distinct_beams`` keeps
    ringing: tuple[float, ...] = (0.0,)  # by ``forecast.ringing``, at energies across the band

    def with_waves(self) -> "Work":
        return self._replace(outputs=self.outputs.split(WITHOUT_WAVES)[1])

    @property
    def is_one_series(self) -> bool:
        structure = self.structure
        return structure.lone and structure.bodies[0].kind != "general" and not self.outputs.shapes

    @property
    def distinct_positions(self) -> int:
        return math.ceil(self.positions * (1 if self.outputs.shapes or self.is_one_series else self.distinct))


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


def _solve_cost(layout: ModeLayout, work: Work, positions: int, crossing: bool) -> Cost:
    structure, speeds, outputs = layout.structure, work.speeds, work.outputs
    plain = not (outputs.shapes or crossing)
    if plain and (together := energies_at_once(structure, layout.orders)):
        each = (30 + 1000 / together) * CALL + 10 * positions * layout.orders[0] * STREAMED_ENTRY
        return Cost(speeds * each, _CHAIN_BYTES + ENTRY_BYTES * 4 * positions * layout.orders[0])
    harmonics = map_columns(layout, positions) if plain else 0
    systems = speeds if structure.periodic or structure.wires else 1
    columns = speeds // systems * (harmonics or positions)
    algorithm = choose(algorithms_for(layout, None, columns, work.centred), work.accuracy.memory)[0]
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


def _lone_series(work: Work) -> Cost:
    """Of the spheres and wires one by one, with the memory of the results."""
    structure = work.structure
    series = [
        _series_cost(
            _expected_order(body, work.wavenumber, work.clearance, work.accuracy),
            work.energies,
            work.speeds,
            math.prod(structure.array_shape) * work.distinct_positions,
            structure.wires,
        )
        for body in structure.bodies
        if body.kind != "general"
    ]
    values = 4 + sum(math.prod(shape) for shape in work.outputs.shapes.values())
    results = 16 * values * work.energies * work.speeds * work.positions
    return Cost(
        sum(part.seconds for part in series), max((part.memory for part in series), default=0) + results
    )


def _coupled_cost(work: Work, crossing: bool, least: float) -> Cost:
    """``least`` is an order that the beams need."""
    structure, accuracy, series = work.structure, work.accuracy, _lone_series(work)
    if work.is_one_series:
        return series

    @cache
    def at(orders: tuple[int, ...], positions: int) -> Cost:
        """The time of one solve, and all the memory."""
        solve = _solve_cost(layout_of(structure, orders), work, positions, crossing)
        tables = 0 if structure.wires or structure.lone else table_bytes(max(orders))
        return Cost(solve.seconds, series.memory + solve.memory + tables)

    if accuracy.order:
        solve = at(structure.orders_at(accuracy.order), work.distinct_positions)
        return Cost(series.seconds + work.energies * solve.seconds, solve.memory)
    sequence, tolerance = OrderSequence(structure), accuracy.tolerance
    near_beam = np.array([body.radius / (body.radius + work.clearance) for body in structure.bodies])
    first = sequence.first_guess(work.wavenumber, _TYPICAL_BETA, near_beam, tolerance, least)

    def steps_at(quantile: float, factor: float) -> int:
        rings = float(np.quantile(work.ringing, quantile))
        return sequence.steps_to(first, factor * likely_orders(structure, near_beam, tolerance, rings))

    def after(steps: int) -> Cost:
        positions = math.ceil(work.distinct_positions * _STILL_OPEN**steps)
        levels = sequence.highest_that_fits(
            sequence.raised(first, steps), lambda orders: at(orders, positions).memory <= accuracy.memory
        )
        return at(sequence.orders(levels), positions)

    seconds, repeats = series.seconds, _SEARCH_SOLVES if structure.face is None else _LAYERED_SOLVES
    for quantile, share in _ENERGY_GROUPS:
        steps = steps_at(quantile, _COSTLY_SPREAD)
        solves = repeats * max(after(0).seconds, after(steps).seconds)
        seconds += share * work.energies * (solves + (1 + steps) * _STEP_SECONDS)
    # A higher order can take less memory, where it has fewer beams or is solved in a slower way.
    worst = max(1, steps_at(1, worst_excess(max(work.ringing))))
    return Cost(seconds, max(after(steps).memory for steps in {0, 1, worst // 2, worst}))


def estimate_cost(work: Work) -> Cost:
    """For beams outside the bodies.

    With automatic order, the memory stays within ``accuracy.memory`` unless even the lowest orders do not.
    """
    return _coupled_cost(work.with_waves(), crossing=False, least=0)


def crossing_cost(work: Work, slowness: float, entry: float) -> Cost:
    """The same for beams that cross spheres or wires.

    ``slowness`` is the largest k/β [1/nm], and ``entry`` the largest of ``neighbours.entry_decay``.
    """
    structure, positions = work.structure, work.positions
    radius = max(body.radius for body in structure.bodies if body.kind != "general")
    order = 28 + min(slowness * radius, 60) + 2 * work.wavenumber * radius
    one = _CROSSING_TERM * order**2 * (1 + (order + slowness * radius) / 200)
    sums = 0.2 * positions if structure.wires else min(positions, 20 + slowness * radius)
    own = Cost(
        work.speeds * (0.006 * min(positions, 15) + work.energies * (sums * one + positions * _SERIES_POINT)),
        _CROSSING_BYTES + 100 * work.energies * work.speeds * positions,
    )
    work = work.with_waves()._replace(clearance=radius)
    if work.is_one_series:
        return own
    least = entry and math.log(work.accuracy.tolerance) / math.log(min(entry, 0.999)) / 2
    coupled = _coupled_cost(work, crossing=True, least=least)
    waves = work.energies * work.speeds * _CROSSING_WAVES
    # The light of a crossed sphere takes higher degrees than those that couple it.
    vectors = ENTRY_BYTES * 6 * min(VECTOR_BATCH, work.distinct_positions * structure.particle_count * 200)
    return Cost(own.seconds + coupled.seconds + waves, own.memory + coupled.memory + vectors)
