"""From the solver's surface loss to a sweep's variables."""

from dataclasses import dataclass

import numpy as np

from eelsweep._bem.accuracy import relative_error
from eelsweep._bem.plane_wave import CrossSections, PlaneWave
from eelsweep._bem.resolution import Discretised
from eelsweep._bem.setup import Setup
from eelsweep._bem.solver import Solver
from eelsweep._flags import Reason
from eelsweep._physics.bulk import aperture_wavenumber, bulk_loss_per_nm
from eelsweep._physics.outputs import FarField, per_ev
from eelsweep._physics.problem import Band, Beams, Spectra
from eelsweep._physics.substrate.bare import BareLayers, bare_layers
from eelsweep._scenes import Scene
from eelsweep._units import Floats, Integers


@dataclass
class _Solution:
    field: FarField | None
    bulk: Floats
    lit: CrossSections | None
    lossless: bool
    bare: Floats | None  # EELS and CL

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

    def background(self) -> Floats | None:
        return None if self.bare is None else np.repeat(self.bare[:, None], len(self.bulk), axis=1)

    def cones(self) -> None: ...

    def loss_by_multipole(self, degrees: int) -> None: ...

    def light_by_multipole(self, degrees: int) -> None: ...

    def loss_by_particle(self) -> None: ...


def _aperture(scene: Scene, beta: float) -> float:
    return float(aperture_wavenumber(np.array(beta), scene.collection_mrad))


def _bulk_per_nm(scene: Scene, setup: Setup, energy: int, beta: float) -> Floats:
    """What a nm within each interface adds to the loss, over a nm outside it."""
    k = setup.wavenumbers[energy]
    by_medium = bulk_loss_per_nm(
        (k / k[0].real) ** 2, k[0].real, scene.band.index * beta, _aperture(scene, beta)
    )
    return np.asarray(by_medium[setup.model.mesh.media] @ [1, -1])


def _bare(scene: Scene, band: Band, beta: float) -> BareLayers:
    if not scene.substrate:
        return BareLayers(*np.zeros((4, len(band.energies))))
    layers = scene.substrate.at(band.energies)
    return bare_layers(
        layers.permittivity, layers.thicknesses, band, band.index * beta, _aperture(scene, beta)
    )


def spectra(scene: Scene, setup: Setup, found: Discretised, energies: Integers, beams: Beams) -> Spectra:
    outputs, model, band = scene.outputs, setup.model, Band(scene.band.energies[energies], scene.band.host)
    shape, degree = (len(energies), len(beams.betas), len(beams.positions)), model.levels[0].electric
    eels, cl, error = np.empty((3, *shape))
    extras = {name: np.full((*shape, *own), np.nan) for name, own in outputs.shapes.items()}
    wave = PlaneWave(model, outputs.illumination) if outputs.illumination else None
    reason, solver = np.zeros(shape, np.uint8), Solver(setup, beams.positions, outputs.resolves_light, wave)
    bare, tolerance = [_bare(scene, band, beta) for beta in beams.betas], scene.accuracy.tolerance
    # What particles add to a half-space's loss may well be negative.
    positive = solver.chords.any(axis=1) & (not scene.substrate or not scene.substrate.half_space)
    for row, energy in enumerate(energies.tolist()):
        squares, exponent = setup.wavenumbers[energy] ** 2, found.exponents[energy]
        wavenumbers = band.wavenumbers[row] / (band.index * beams.betas)
        for speed, result in enumerate(solver.solve(energy, wavenumbers.tolist())):
            at, layers = (row, speed), BareLayers(*(part[row] for part in bare[speed]))
            bulk = solver.chords @ _bulk_per_nm(scene, setup, energy, beams.betas[speed]) + layers.bulk
            result.loss[...] += 1j * layers.surface
            eels[at], cl[at] = result.loss[0].imag + bulk, result.light[0]
            error[at] = relative_error(result, bulk, degree, exponent, found.closeness[energy]) + layers.error
            reason[at][error[at] > tolerance] = (
                Reason.SINGULAR_LAYER if layers.error > tolerance else Reason.COARSE_MESH
            )
            negative = (eels[at] < 0) & (reason[at] == 0) & positive & (squares.imag >= 0).all() | (
                layers.eels < 0
            )
            reason[at][negative], error[at][negative] = Reason.NARROW_APERTURE, 1
            background = np.array([layers.eels, layers.cl]) if scene.substrate else None
            solution = _Solution(
                result.far_field, bulk, result.cross_sections, not squares.imag.any(), background
            )
            for name, values in outputs.compute(solution).items():
                extras[name][at] = values
        if not exponent:
            reason[row] = Reason.SHARP_EDGE
    reason[..., solver.moved] = Reason.GRAZING_BEAM
    if not (np.isfinite(eels).all() and np.isfinite(cl).all()):
        raise FloatingPointError("a result is not finite; a material may hold NaN or infinity")
    found_spectra = Spectra(eels, cl, np.zeros(shape, np.int16), error, reason, extras)
    return per_ev(found_spectra, band, scene.structure.grid[0], outputs)
