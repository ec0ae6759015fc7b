"""The same problems put to treams-ebeam and treams-rs: spheres of Figure 4 at β = 0.7 and order 6."""

import math
import time
import warnings
from typing import NamedTuple

import numpy as np
import treams
import treams_ebeam
import treams_rs

from eelsweep._units import HBAR_C
from tests.physics.build import ALUMINIUM
from tests.physics.reference import incident_waves

RADIUS, BETA, ORDER = 50.0, 0.7, 6
_LONG_ENOUGH = 3.0  # seconds of repeats, after a first run that may load libraries and make tables
_VERY_SLOW = 15.0


class Timed(NamedTuple):
    seconds: float
    eels: float  # for the whole structure, or a cell of an infinite chain
    cl: float | None = None


def best_time(work, repeats=5):
    """The least processor time of some runs, and the result. Only very slow work runs but once."""
    times = []
    while len(times) < repeats and sum(times[1:]) < _LONG_ENOUGH and sum(times) < _VERY_SLOW:
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def with_treams_rs(centres, beam, energy, pitch=None) -> Timed:
    """It knows no electron beam, so only its solve is timed: the incident field and EELS are ours."""
    k = energy / HBAR_C
    incident = incident_waves(k, BETA, centres, beam, ORDER)
    treams_rs.set_num_threads(1)

    def solve():
        material = complex(ALUMINIUM(energy))
        sphere = treams_rs.sphere_tmatrix(
            k0=k, lmax=ORDER, radius=RADIUS, material=material, polarization="parity"
        )
        if pitch:
            return treams_rs.solve_periodic(
                sphere, lattice=pitch, kpar=math.remainder(k / BETA, math.tau / pitch)
            )
        return treams_rs.Cluster([sphere] * len(centres), positions=centres).scatter(incident)

    seconds, solved = best_time(solve, 20)
    outgoing = solved.array @ incident if pitch else solved.array
    return Timed(seconds, -np.vdot(incident, outgoing).real / energy)


def with_treams_ebeam(centres, beam, energy, pitch=None) -> Timed:
    k = energy / HBAR_C

    def solve():
        sphere = treams.TMatrix.sphere(ORDER, k, RADIUS, [complex(ALUMINIUM(energy)), 1]).changepoltype(
            "parity"
        )
        if pitch:
            tmatrix = sphere.latticeinteraction.solve(pitch, k / BETA)
        else:
            tmatrix = treams.TMatrix.cluster([sphere] * len(centres), centres).interaction.solve()
        basis = treams.CylindricalWaveBasis.default([k / BETA], ORDER, len(centres), centres)
        field = treams_ebeam.ebeam(k, BETA, list(beam)).expand(basis, "regular")
        return treams_ebeam.eels(tmatrix, field), treams_ebeam.cl(tmatrix, field)

    with warnings.catch_warnings(action="ignore"):
        seconds, (eels, cl) = best_time(solve)
    # Its CL of an infinite chain in this basis is not the light in the cones.
    return Timed(seconds, float(eels), None if pitch else float(cl))
