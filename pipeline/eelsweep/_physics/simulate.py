"""The way into the physics: a structure and beams in, spectra out."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._flags import Reason
from eelsweep._physics.coupling.mirrored_beams import distinct_beams
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.doubts import add_error_of_layers, flag_negative
from eelsweep._physics.isolated.lone import lone_spectra
from eelsweep._physics.order.convergence import Search
from eelsweep._physics.order.neighbours import beam_distances, closeness, entry_decay, hits
from eelsweep._physics.order.own import own_losses
from eelsweep._physics.order.point import Point, at_fixed_order, of_converged
from eelsweep._physics.order.tail import tails
from eelsweep._physics.outputs import Outputs, Quantity, per_ev
from eelsweep._physics.plane_wave import cross_sections
from eelsweep._physics.problem import Accuracy, Band, Beams, Layers, Spectra, Structure
from eelsweep._physics.scatterers import General, Scatterer
from eelsweep._physics.solution import WITHOUT_WAVES, WithoutWaves
from eelsweep._physics.solvers import KeptSolvers
from eelsweep._units import Floats, Integers

_TAIL_BATCH = 5000  # energies × speeds × beams × bodies whose tails are summed at once
_TAIL_ENERGIES = 64
_FEW_BEAMS = 16  # among more, it pays to look for mirrored ones


def _blank(problem: Problem, positions: int, outputs: Outputs) -> Spectra:
    shape = len(problem.band.energies), len(problem.beams.betas), positions
    extras = {name: np.full((*shape, *trailing), np.nan) for name, trailing in outputs.shapes.items()}
    eels, cl, error = np.empty((3, *shape))
    return Spectra(eels, cl, np.zeros(shape, np.int16), error, np.zeros(shape, np.uint8), extras)


def _fill_lone(spectra: Spectra, problem: Problem, betas: Floats, positions: Floats) -> None:
    particle = problem.scatterers[0]
    assert not isinstance(particle, General)
    distances = beam_distances(problem.structure, 0, positions)[0]
    for speed, beta in enumerate(betas):
        eels, cl, order, error = lone_spectra(particle, float(beta), distances, problem.accuracy)
        spectra.eels[:, speed], spectra.cl[:, speed] = eels, cl
        spectra.lmax_used[:, speed], spectra.error[:, speed] = order, error
    if problem.accuracy.order is None:
        spectra.reason[spectra.error > problem.accuracy.tolerance] = Reason.ORDER_LIMIT


def _fill_lone_crossed(spectra: Spectra, problem: Problem, betas: Floats, positions: Floats) -> None:
    distances = beam_distances(problem.structure, 0, positions)[0].clip(
        max=problem.structure.bodies[0].radius
    )
    for speed, beta in enumerate(betas.tolist()):
        own = problem.crossed(0, slice(None), beta).own_loss(distances)
        eels = own.absorbed + own.light
        spectra.eels[:, speed], spectra.cl[:, speed], spectra.lmax_used[:, speed] = eels, own.light, own.order
        spectra.error[:, speed] = of_converged(own.error / (np.abs(eels) + 1e-290))
    spectra.reason[spectra.error > problem.accuracy.tolerance] = Reason.GRAZING_BEAM


def _at_energy(spectra: Spectra, index: int) -> Spectra:
    eels, cl, order, error, reason = (array[index] for array in _totals(spectra))
    return Spectra(
        eels, cl, order, error, reason, {name: array[index] for name, array in spectra.extras.items()}
    )


def _points(
    spectra: Spectra,
    problem: Problem,
    betas: Floats,
    positions: Floats,
    outputs: Outputs,
    crossing: bool,
    kept: KeptSolvers | None,
) -> Iterator[Point]:
    """One energy after another, for beams that all cross a body or all pass outside."""
    structure, count = problem.structure, len(problem.band.energies)
    near_beam, crossed = closeness(structure, positions), hits(structure, positions) if crossing else []
    # Otherwise a crossed body's own light is not used: that of all bodies comes from their waves.
    with_light = bool(problem.layers or outputs.shapes)
    entry, speeds = entry_decay(structure, positions), betas.tolist()
    step = min(_TAIL_ENERGIES, max(1, _TAIL_BATCH // (len(betas) * near_beam.size)))
    for first in range(0, count, step):
        energies = slice(first, first + step)
        by_speed = [tails(problem, energies, beta, positions) for beta in speeds]
        own = own_losses(problem, crossed, len(positions), energies, speeds, with_light) if crossing else None
        for row, index in enumerate(range(count)[energies]):
            own_tails = [{body: tail.at(row) for body, tail in by_body.items()} for by_body in by_speed]
            beams = betas, positions, near_beam, entry
            yield Point(
                problem,
                index,
                *beams,
                own_tails,
                own.at(row) if own else None,
                outputs,
                _at_energy(spectra, index),
                kept=kept,
            )


def _totals(spectra: Spectra) -> tuple[NDArray[Any], ...]:
    return spectra.eels, spectra.cl, spectra.lmax_used, spectra.error, spectra.reason


def _is_one_series(problem: Problem, outputs: Outputs) -> bool:
    return problem.structure.lone and not isinstance(problem.scatterers[0], General) and not outputs.shapes


def _solved(
    problem: Problem, betas: Floats, groups: dict[bool, Floats], outputs: Outputs
) -> dict[bool, Spectra]:
    """``groups`` holds the positions by whether they cross a body. They share each energy's solvers."""
    found = {crossing: _blank(problem, len(positions), outputs) for crossing, positions in groups.items()}
    if _is_one_series(problem, outputs):
        for crossing, positions in groups.items():
            (_fill_lone_crossed if crossing else _fill_lone)(found[crossing], problem, betas, positions)
        return found
    kept, order = KeptSolvers() if len(groups) > 1 else None, problem.accuracy.order
    runs = [
        _points(found[crossing], problem, betas, positions, outputs, crossing, kept)
        for crossing, positions in groups.items()
    ]
    for points in zip(*runs, strict=True):
        for point in points:
            if order is None:
                Search(point).run()
            else:
                at_fixed_order(point, order)
        if kept:
            kept.clear()
    return found


def _inside_and_outside(problem: Problem, betas: Floats, positions: Floats, outputs: Outputs) -> Spectra:
    """The two are solved apart, so that beams inside change nothing for those outside."""
    inside = np.zeros(len(positions), bool)
    for found in hits(problem.structure, positions):
        inside[found.beams] = True
    members = {crossing: inside == crossing for crossing in (True, False) if crossing in inside}
    groups = {crossing: positions[chosen] for crossing, chosen in members.items()}
    places: dict[bool, Integers] = {}  # among the distinct beams, where those were looked for
    for crossing, beams in groups.items():
        if len(beams) > _FEW_BEAMS and not (outputs.shapes or _is_one_series(problem, outputs)):
            distinct, places[crossing] = distinct_beams(problem.structure, problem.scatterers, beams)
            groups[crossing] = beams[distinct]
    parts = _solved(problem, betas, groups, outputs)
    if len(parts) == 1 and not places:
        return parts.popitem()[1]
    spectra = _blank(problem, len(positions), outputs)
    for crossing, part in parts.items():
        pairs = zip(
            (*_totals(spectra), *spectra.extras.values()),
            (*_totals(part), *part.extras.values()),
            strict=True,
        )
        for array, values in pairs:
            array[:, :, members[crossing]] = values[:, :, places.get(crossing, slice(None))]
    return spectra


def _bare(problem: Problem, betas: Floats) -> Spectra:
    spectra = _blank(problem, len(problem.beams.positions), Outputs())
    for speed, bare in enumerate(map(problem.bare, betas.tolist())):
        spectra.eels[:, speed], spectra.cl[:, speed] = bare.eels[:, None], bare.cl[:, None]
    spectra.error[:] = 0
    return spectra


def _add_without_waves(spectra: Spectra, problem: Problem, betas: Floats, outputs: Outputs) -> None:
    positions, lit = problem.beams.positions, None
    if outputs.illumination and not problem.structure.periodic:
        lit = cross_sections(problem, outputs.illumination)
        np.maximum(spectra.error, lit.error[:, None, None], out=spectra.error)
        np.copyto(spectra.reason, lit.reason[:, None, None], where=spectra.reason == Reason.NONE)
    extras = _blank(problem, len(positions), outputs).extras
    for index in range(len(problem.band.energies)):
        solution = WithoutWaves(problem, index, betas, positions, lit=lit.values[index] if lit else None)
        for name, values in outputs.compute(solution).items():
            extras[name][index] = values.reshape(extras[name].shape[1:])
    spectra.extras |= extras


def simulate(
    structure: Structure,
    scatterers: Sequence[Scatterer],
    band: Band,
    beams: Beams,
    accuracy: Accuracy,
    outputs: Outputs,
    layers: Layers | None = None,
) -> Spectra:
    """``scatterers`` holds one for each of the structure's bodies, and ``layers`` go with its face."""
    # A host of index n is vacuum at n times the energy and n times the speed.
    betas = band.index * np.asarray(beams.betas, float)
    shape, cells = (len(betas), len(beams.positions)), structure.grid[0]
    if layers:
        problem = Problem(structure.unrolled(), [*scatterers] * cells, band, accuracy, beams, layers, cells)
    else:
        problem = Problem(structure, scatterers, band, accuracy, beams)
    if not len(band.energies) * math.prod(shape):
        return _blank(problem, shape[1], outputs)
    without_waves, with_waves = outputs.split(WITHOUT_WAVES if structure.bodies else frozenset(Quantity))
    if structure.bodies:
        spectra = _inside_and_outside(problem, betas, beams.positions, with_waves)
    else:
        spectra = _bare(problem, betas)
    if layers:
        add_error_of_layers(spectra, problem, betas)
    flag_negative(spectra, problem, betas)
    if without_waves.each:
        _add_without_waves(spectra, problem, betas, without_waves)
    if not (np.isfinite(spectra.eels).all() and np.isfinite(spectra.cl).all()):
        raise FloatingPointError("a result is not finite; a material or a T-matrix may hold NaN or infinity")
    return per_ev(spectra, band, cells, outputs)
