"""What every method asks of a sweep. Each check raises ``InputError`` or yields warnings."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from eelsweep._scenes.coordinates import RESERVED, beam_coordinates
from eelsweep._scenes.materials import check_materials
from eelsweep._scenes.sweep import Sweep
from eelsweep._sweep.fields import Model
from eelsweep._sweep.keys import dotted, refuse
from eelsweep._sweep.slots import slots
from eelsweep._sweep.template import Leaf, combinations
from eelsweep._units import voltage_from_beta

# Bad input has to be found within seconds, so huge sweeps are checked at their extremes and on a sample.
_MOST_MODELS = 1000

_HIGHEST_USUAL_VOLTAGE = 3000  # kV
_TINY_SIZES = (0, 0.1)  # nm
_TINY_DISTANCES = (1e-12, 1e-3)  # nm; below them, a value is the rounding of a zero
_LARGEST_RECOIL = 0.1  # energy loss over kinetic energy


def check_sweep(sweep: Sweep) -> Iterator[str]:
    if outputs := sweep.template.values.get("outputs"):
        for indices in combinations([axis for axis in outputs.axes if not axis.of_output], _MOST_MODELS):
            outputs.build(indices)
    yield from _check_beam(sweep)
    yield from islice(_check_lengths(sweep), 1)
    yield from check_materials(sweep)
    yield from _check_shapes(sweep)
    yield from _check_parameters(sweep)
    if sweep.template.build({}).beam.clearance is not None:
        beam_coordinates(sweep)  # refuses any structure that has no outline to count from


def _check_shapes(sweep: Sweep) -> Iterator[str]:
    """Also adds their notes to the sweep's, as of its first scene."""
    scene, notes = sweep.scene(), []
    for shape in (scene.upright or scene).shapes:
        notes += shape.notes()
        yield from shape.caveats(scene.band, scene.accuracy.tolerance)
    sweep.notes += dict.fromkeys(notes)


def _check_parameters(sweep: Sweep) -> Iterator[str]:
    own = {parameter.name for parameter in sweep.parameters if parameter.axis}
    labels = [name for d in sweep.dimensions for name in (d.name, *d.companions) if name not in own]
    outputs = [*sweep.variables, *(dimension.name for dimension in sweep.output_dimensions)]
    taken = {name.lower() for name in (*labels, *outputs, *RESERVED)}
    for parameter in sweep.parameters:
        path = ("parameters", parameter.name)
        if parameter.name.lower() in taken:
            raise refuse(path, "results have a dimension or a variable of this name. Choose another.")
        if not parameter.used:
            same = (
                " Its dimension repeats the same values."
                if parameter.axis and not parameter.axis.leader
                else ""
            )
            yield f"{dotted(path)}: nothing uses it. To use it, write ={parameter.name} at a key.{same}"


def _check_beam(sweep: Sweep) -> Iterator[str]:
    slowest, fastest = voltage_from_beta([sweep.betas.min(), sweep.betas.max()])
    if fastest > _HIGHEST_USUAL_VOLTAGE * (1 + 1e-9) and sweep.template.build({}).beam.voltage:
        yield f"beam.voltage: {fastest:g} kV is beyond any microscope. The unit is kV, not V."
    if (loss := sweep.energies.max()) > _LARGEST_RECOIL * 1e3 * slowest:
        yield (
            f"a loss of {loss:g} eV is not small beside the electron's {1e3 * slowest:.4g} eV, "
            "but the method assumes that its speed does not change."
        )


def _check_lengths(sweep: Sweep) -> Iterator[str]:
    """Lengths in metres or micrometres are valid numbers, and give a spectrum that looks plausible."""
    for node in sweep.template.find(Model):
        for key, value in node.values.items():
            number = slot.number if (slot := slots(node.model).get(key)) else None
            if number is None or number.units != "nm" or key in ("wavelength", "unit"):
                continue
            sizes = np.abs(value.grid.values if isinstance(value, Leaf) else [value])
            # A distance may be as small as it likes, if others beside it are not.
            size, (low, high) = (
                (sizes.min(), _TINY_SIZES) if number.above == 0 else (sizes.max(), _TINY_DISTANCES)
            )
            if low < size < high:
                name = dotted((*node.path, key))
                yield f"{name}: {size:g} nm is below the size of an atom. Lengths are in nm."
