"""Warnings of lines that a sweep's energies cannot show, although each point is right."""

from collections.abc import Hashable, Iterator

import numpy as np

from eelsweep._physics.isolated.widths import lines_of
from eelsweep._physics.problem import Band
from eelsweep._physics.scatterers import General, Sphere, Wire
from eelsweep._physics.waves.lattice import Bloch
from eelsweep._scenes import Scene
from eelsweep._scenes.geometry import clearance
from eelsweep._sweep.keys import dotted
from eelsweep._sweep.material import Material
from eelsweep._sweep.shapes.base import Shape
from eelsweep._units import Booleans, Floats

_FEWEST_ENERGIES = 20  # fewer are single energies, and no spectrum
_PROBES = 300  # energies at which lines are looked for
_MOST_PARTICLES = 12  # that are looked at
_MOST_POSITIONS = 64  # along each axis, to find the closest beam
_NARROW = 0.2  # of the step
_NOTABLE, _NEGLIGIBLE = 0.1, 0.02  # shares of the loss


def check_lines(scene: Scene, checked: set[Hashable]) -> Iterator[str]:
    """At most one warning for a sweep."""
    if (
        "lines" not in checked
        and not scene.obstacle
        and (warning := _guided(scene) or _narrow(scene, checked))
    ):
        checked.add("lines")
        yield warning


def _lossless(shape: Shape, band: Band, scene: Scene) -> Booleans:
    """By energy."""
    if isinstance(material := getattr(shape, "material", None), Material):
        return np.asarray(material.permittivity(band.energies).imag == 0)
    if shape.has_jobs:
        return np.zeros(len(band.energies), bool)
    particle = shape.recipe(scene.band, scene.accuracy).build({}, band)
    if not isinstance(particle, General):
        return np.asarray(~particle.permittivity.imag.any(axis=1))
    matrices = (particle.source.matrix(energy, shape.body().max_order) for energy in band.energies.tolist())
    return np.array(
        [np.abs(t + t.conj().T + 2 * t.conj().T @ t).max() <= 1e-9 * np.abs(t).max() for t in matrices]
    )


def _guided(scene: Scene) -> str | None:
    structure = scene.structure
    if not (structure.wires or structure.periodic):
        return None
    ordered = np.sort(scene.band.energies)
    band = Band(ordered[:: -(-len(ordered) // 5)], scene.band.host)
    dark = np.all([_lossless(shape, band, scene) for shape in scene.shapes], axis=0)
    if structure.periodic and dark.any():
        beta = band.index * float(scene.betas.max())
        dark &= [
            not len(Bloch(k, beta, structure.chain_pitch).open_orders) for k in band.wavenumbers.tolist()
        ]
    if not dark.any():
        return None
    return (
        f"{'a wire' if structure.wires else 'an infinite chain'} without absorption does not radiate at "
        f"{band.energies[dark][0]:g} eV, so EELS is 0 there. Its loss lies in guided lines of no width, "
        "which no energy step can show. To see them, give the material some absorption."
    )


def _material_widths(particle: Sphere | Wire) -> Floats:
    """No line is much narrower than absorption makes it."""
    energies, permittivity = particle.band.energies[:, None], particle.permittivity
    stored = np.abs(np.gradient(energies * permittivity, energies[:, 0], axis=0))
    return np.asarray(energies * np.abs(permittivity.imag) / (stored + 1))


def _narrow(scene: Scene, checked: set[Hashable]) -> str | None:
    energies = np.sort(scene.band.energies)
    if len(energies) < _FEWEST_ENERGIES:
        return None
    band, steps = (
        Band(np.geomspace(energies[0], energies[-1], _PROBES), scene.band.host),
        np.gradient(energies),
    )
    for shape, body, path in zip(scene.shapes, scene.structure.bodies, scene.paths, strict=True):
        if body.kind == "general" or shape.has_jobs or ("lines", _MOST_PARTICLES) in checked:
            continue
        recipe = shape.recipe(scene.band, scene.accuracy)
        if ("lines", recipe.key) in checked:
            continue
        checked.add(("lines", recipe.key))
        particle = recipe.build({}, band)
        assert not isinstance(particle, General)
        if (
            _material_widths(particle).min(axis=1) > _NARROW * np.interp(band.energies, energies, steps)
        ).all():
            continue
        checked.add(
            next(
                ("lines", count) for count in range(1, _MOST_PARTICLES + 1) if ("lines", count) not in checked
            )
        )
        gap = float(clearance(scene.structure, scene.sample_positions(_MOST_POSITIONS), [body]).min())
        distance = body.radius + max(gap, 0.01 * body.radius)
        lines = lines_of(particle, band.index * float(scene.betas.max()), distance)
        step = np.interp(lines.energies, energies, steps)
        if (share := lines.shares[lines.widths < _NARROW * step].sum()) > _NOTABLE:
            order = np.argsort(lines.widths)
            at = order[np.searchsorted(np.cumsum(lines.shares[order]), _NEGLIGIBLE)]
            return (
                f"{dotted(path)}: {share:.0%} of its loss lies in lines far narrower than the energy step, "
                f"such as one {lines.widths[at]:.2g} eV wide at {lines.energies[at]:.4g} eV, where the "
                f"step is {step[at]:.2g} eV. The spectrum will be noise, broadened or not. Use a step of "
                f"{lines.widths[at] / 2:.1g} eV over a shorter range, or give the material some absorption."
            )
    return None
