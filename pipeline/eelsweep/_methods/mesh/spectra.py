"""From the solver's surface loss to a sweep's variables."""

from dataclasses import dataclass

import numpy as np

from eelsweep._bem.accuracy import edge_exponents, relative_error
from eelsweep._bem.plane_wave import CrossSections, PlaneWave
from eelsweep._bem.solver import Setup, Solver
from eelsweep._flags import Reason
from eelsweep._physics.bulk import aperture_wavenumber, bulk_loss_per_nm
from eelsweep._physics.outputs import FarField
from eelsweep._physics.problem import Beams, Spectra
from eelsweep._scenes import Scene
from eelsweep._units import Floats, Integers


@dataclass
class _Solution:
    """Per eV already, and for the whole structure."""

    field: FarField | None
    bulk: Floats
    lit: CrossSections | None
    lossless: bool

    def far_field(self) -> FarField | None:
        return self.field

    def bulk_loss(self) -> Floats:
        return self.bulk

    def cross_sections(self) -> Floats | None:
        if not self.lit:
            return None
        extinction, scattering = self.lit.response[0].imag, self.lit.scattering[0]
        absorption = np.zeros(2) if self.lossless else extinction - scattering
        return np.repeat([[scattering], [absorption]], len(self.bulk), axis=1)

    def background(self) -> None: ...

    def cones(self) -> None: ...

    def loss_by_multipole(self, degrees: int) -> None: ...

    def light_by_multipole(self, degrees: int) -> None: ...

    def loss_by_particle(self) -> None: ...


def _bulk_per_nm(scene: Scene, setup: Setup, energy: int, beta: float) -> Floats:
    """What a nm within each interface adds to the loss, over a nm outside it."""
    band, k = scene.band, setup.wavenumbers[energy]
    aperture = float(aperture_wavenumber(np.array(beta), scene.collection_mrad))
    by_medium = bulk_loss_per_nm((k / k[0].real) ** 2, k[0].real, band.index * beta, aperture)
    return np.asarray(by_medium[setup.model.mesh.media] @ [1, -1] / (band.index * band.energies[energy]))


def spectra(scene: Scene, setup: Setup, sharpness: Floats, energies: Integers, beams: Beams) -> Spectra:
    outputs, cells, model = scene.outputs, scene.structure.grid[0], setup.model
    shape, degree = (len(energies), len(beams.betas), len(beams.positions)), model.levels[0].electric
    eels, cl, error = np.empty((3, *shape))
    extras = {name: np.full((*shape, *own), np.nan) for name, own in outputs.shapes.items()}
    wave = PlaneWave(model, outputs.illumination) if outputs.illumination else None
    reason, solver = np.zeros(shape, np.uint8), Solver(setup, beams.positions, outputs.resolves_light, wave)
    for row, energy in enumerate(energies.tolist()):
        squares = setup.wavenumbers[energy] ** 2
        sides = squares[model.mesh.media].T
        wavenumbers = scene.band.wavenumbers[energy] / (scene.band.index * beams.betas)
        for speed, result in enumerate(solver.solve(energy, wavenumbers.tolist())):
            at, bulk = (row, speed), solver.chords @ _bulk_per_nm(scene, setup, energy, beams.betas[speed])
            eels[at], cl[at] = result.loss[0].imag + bulk, result.light[0]
            error[at] = relative_error(result, bulk, degree, sides, sharpness)
            solution = _Solution(result.far_field, bulk, result.cross_sections, not squares.imag.any())
            for name, values in outputs.compute(solution).items():
                extras[name][at] = values / (cells if outputs.variables[name].probability else 1)
        reason[row][error[row] > scene.accuracy.tolerance] = Reason.COARSE_MESH
        negative = (
            (eels[row] < 0) & (reason[row] == 0) & solver.chords.any(axis=1) & (squares.imag >= 0).all()
        )
        reason[row][negative], error[row][negative] = Reason.NARROW_APERTURE, 1
        if not edge_exponents(sides[0], sides[1], sharpness).all():
            reason[row] = Reason.SHARP_EDGE
    reason[..., solver.moved] = Reason.GRAZING_BEAM
    if not (np.isfinite(eels).all() and np.isfinite(cl).all()):
        raise FloatingPointError("a result is not finite; a material may hold NaN or infinity")
    return Spectra(eels / cells, cl / cells, np.zeros(shape, np.int16), error, reason, extras)
