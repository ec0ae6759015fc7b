"""Cross sections of a finite structure for a plane wave in the host, by T-matrices.

They have a search for the order of their own, since the wave asks other orders than any beam does.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eelsweep._flags import Reason
from eelsweep._physics.coupling.farfield import mode_patterns
from eelsweep._physics.coupling.layout import layout_of
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.order.convergence import Search
from eelsweep._physics.order.point import Point, at_fixed_order, of_converged
from eelsweep._physics.outputs import FAINT_ABSORPTION, Illumination, Outputs
from eelsweep._physics.probabilities import Answer, forms_of, paired, radiated
from eelsweep._physics.problem import MAX_LONE_ORDER, Spectra
from eelsweep._physics.scatterers import Sphere
from eelsweep._physics.solvers import BestSolver
from eelsweep._physics.waves.modes import modes
from eelsweep._units import Complexes, Floats

_ONE_SPEED = np.ones(1)  # that of light in the host
_OFF_AXIS = np.array([[1.0, 2.0], [3.0, 1.0]])  # positions that no symmetry leaves in place


class CrossSections(NamedTuple):
    values: Floats  # (energies, scattering and absorption, E along θ̂ and φ̂) [nm²]
    error: Floats  # (energies,)
    reason: NDArray[np.uint8]


def incident_wave(system: SphericalSystem, illumination: Illumination) -> Complexes:
    """Scaled coefficients (sites, cell modes, E along θ̂ and φ̂) of a wave of unit amplitude.

    By reciprocity they are 4π times the conjugate of what each mode radiates that way, up to one phase.
    """
    layout, top = system.layout, max(system.layout.orders)
    outgoing = mode_patterns(np.array([illumination.theta]), top)[0]
    waves = 4 * np.pi * outgoing.conj() * np.exp(-1j * illumination.phi * modes(top).m)[:, None]
    cell = system.scales[:, None] * np.concatenate([waves[:width] for width in layout.widths])
    delays = np.exp(1j * system.k * layout.centres @ illumination.axes[0]).reshape(layout.sites, -1)
    return np.asarray(np.repeat(delays, layout.widths, axis=1)[..., None] * cell)


@dataclass(eq=False)
class _LitPoint(Point):
    """Its two beams are the polarisations. Scattering stands for CL, and absorption for EELS.

    The latter has a share of the scattering added, which is what the error of a faint one is relative to.
    """

    illumination: Illumination

    def solve(
        self, orders: tuple[int, ...], outputs: Outputs | None = None, perturbed: bool = False
    ) -> Answer:
        problem = self.problem
        layout = layout_of(problem.structure, orders)
        system = SphericalSystem(layout, problem.scatterers, problem.band, self.index, 1.0, perturbed)
        solver = BestSolver(system, len(self.beams), False, problem.accuracy.memory)
        incident = incident_wave(system, self.illumination)[..., self.beams] / system.k
        felt = solver.solve(incident)
        outgoing = system.tmatrix @ felt
        absorbed, response, top = (form[None] for form in forms_of(system, incident, felt, outgoing, paired))
        scattered, nothing = (
            radiated(system, solver, outgoing, paired).real.clip(0)[None],
            np.zeros(top.shape),
        )
        return Answer(
            absorbed.real + FAINT_ABSORPTION * scattered,
            scattered,
            np.abs(top) / (np.abs(response) + 1e-300),
            nothing + solver.residual,
            nothing,
            {"absorption": absorbed.real},
        )


def _of_coupled(problem: Problem, illumination: Illumination) -> CrossSections:
    shape = len(problem.band.energies), 1, 2
    watched, scattering, absorption, error = np.zeros((4, *shape))
    order, reason = np.zeros(shape, np.int16), np.zeros(shape, np.uint8)
    far = np.zeros((len(problem.structure.bodies), 2))
    for at in range(shape[0]):
        found = Spectra(
            watched[at], scattering[at], order[at], error[at], reason[at], {"absorption": absorption[at]}
        )
        point = _LitPoint(
            problem, at, _ONE_SPEED, _OFF_AXIS, far, far, [{}], None, Outputs(), found, illumination
        )
        if problem.accuracy.order is None:
            Search(point).run()
        else:
            at_fixed_order(point, problem.accuracy.order)
    worst = np.arange(shape[0]), 0, error[:, 0].argmax(axis=1)
    return CrossSections(np.hstack([scattering, absorption]), error[worst], reason[worst])


def _of_sphere(problem: Problem, sphere: Sphere) -> CrossSections:
    """Bohren and Huffman, Absorption and Scattering of Light by Small Particles (1983), eq. (4.61)."""
    k, fixed = problem.band.wavenumbers, problem.accuracy.order
    size = float(k.max() * sphere.radii[-1])
    # Beyond this degree the terms fall below rounding, and so do the widths of any lines.
    ample = math.ceil(size + 8 * size ** (1 / 3) + 6)
    log_scale, tmatrix, absorption = sphere.coefficients(min(ample, MAX_LONE_ORDER + 2))
    squares = np.exp(2 * log_scale)[..., None]
    terms = np.stack([np.abs(tmatrix * squares) ** 2, absorption * squares], axis=1).sum(axis=3)
    terms *= 2 * np.pi / k[:, None, None] ** 2 * (2 * np.arange(terms.shape[2]) + 3)
    kept = fixed or MAX_LONE_ORDER
    values, left_out = terms[..., :kept].sum(axis=2), np.abs(terms[..., kept:]).sum(axis=2)
    scales = np.abs(values) + [0, FAINT_ABSORPTION] * values[:, :1] + 1e-290
    error = of_converged((left_out / scales).max(axis=1))
    reason = np.zeros(len(k), np.uint8)
    if not fixed:
        error[k * sphere.radii[-1] > 0.98 * MAX_LONE_ORDER] = 1  # the terms have yet to fall
        reason[error > problem.accuracy.tolerance] = Reason.ORDER_LIMIT
    return CrossSections(np.stack([values, values], axis=2), error, reason)


def cross_sections(problem: Problem, illumination: Illumination) -> CrossSections:
    """Of the whole structure, at every energy of the band."""
    if problem.structure.lone and isinstance(sphere := problem.scatterers[0], Sphere):
        found = _of_sphere(problem, sphere)
    else:
        found = _of_coupled(problem, illumination)
    if not np.isfinite(found.values).all():
        raise FloatingPointError("a cross section is not finite; a material or a T-matrix may hold NaN")
    return found
