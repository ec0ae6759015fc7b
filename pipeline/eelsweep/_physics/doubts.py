"""What is in doubt about finished spectra, whatever their order. Speeds are relative to light in the host."""

import numpy as np

from eelsweep._flags import Reason
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.order.neighbours import hits
from eelsweep._physics.order.own import own_losses
from eelsweep._physics.order.point import of_converged
from eelsweep._physics.problem import Spectra
from eelsweep._physics.scatterers import General
from eelsweep._units import Booleans, Floats


def add_error_of_layers(spectra: Spectra, problem: Problem, betas: Floats) -> None:
    error = of_converged(np.stack([problem.bare(beta).error for beta in betas.tolist()], axis=1))[..., None]
    spectra.error += error
    spectra.reason[(spectra.reason == Reason.NONE) & (error > problem.accuracy.tolerance)] = (
        Reason.SINGULAR_LAYER
    )


def _negative_in_particles(spectra: Spectra, problem: Problem, betas: Floats) -> Booleans:
    negative, beams = np.zeros(spectra.eels.shape, bool), len(problem.beams.positions)
    crossed = hits(problem.structure, problem.beams.positions)
    for found in crossed:
        negative[:, :, found.beams] = spectra.eels[:, :, found.beams] < 0
    for particle in problem.scatterers:
        if not isinstance(particle, General):
            negative[(particle.permittivity.imag < 0).any(axis=1)] = False  # gain
    if problem.layers and problem.stack.half_space:
        # What particles add to a half-space's loss may well be negative, but not their own.
        for index, speed in np.argwhere(negative.any(axis=2)).tolist():
            own = own_losses(
                problem, crossed, beams, slice(index, index + 1), [float(betas[speed])], with_light=True
            )
            negative[index, speed] &= (own.absorbed + own.light)[0, 0] < 0
    return negative


def flag_negative(spectra: Spectra, problem: Problem, betas: Floats) -> None:
    """Within about 1/aperture of a surface, the surface part takes more than the bulk loss has to give."""
    if not problem.layers and (spectra.eels >= 0).all():
        return
    negative = _negative_in_particles(spectra, problem, betas)
    for speed, beta in enumerate(betas.tolist()) if problem.layers else ():
        negative[problem.bare(beta).eels < 0, speed] = True
    spectra.reason[negative], spectra.error[negative] = Reason.NARROW_APERTURE, 1
