"""Checking every material of a sweep against its energies."""

from collections.abc import Iterator

from eelsweep._errors import InputError
from eelsweep._scenes.sweep import Sweep
from eelsweep._sweep.keys import dotted, refuse
from eelsweep._sweep.material import Material
from eelsweep._sweep.template import combinations
from eelsweep._units import Floats

# Bad input has to be found within seconds, so huge sweeps are checked at their extremes and on a sample.
_MOST_MODELS = 1000
_MOST_PERMITTIVITIES = 3 * 10**7


def check_materials(sweep: Sweep) -> Iterator[str]:
    """The warnings of all materials, wherever they stand in the sweep. What cannot be used is refused."""
    checked: set[Material] = set()
    tables: dict[str, Material] = {}
    most = min(_MOST_MODELS, _MOST_PERMITTIVITIES // len(sweep.energies))
    for node in sweep.template.find(Material):
        for indices in combinations(node.axes, most):
            material: Material = node.build(indices)
            if material in checked:
                continue
            checked.add(material)
            try:
                warnings = material.check(sweep.energies)
                if node.path[0] == "substrate":
                    _check_passive(material, sweep.energies)
                if material.dispersion:
                    _check_one_reading(material, tables.setdefault(material.key, material), sweep.energies)
            except InputError as error:
                raise refuse(node.path, str(error)) from None
            yield from (f"{dotted(node.path)}: {warning}" for warning in warnings)


def _check_passive(material: Material, energies: Floats) -> None:
    if (gain := material.permittivity(energies).imag < 0).any():
        raise InputError(
            f"has gain at {energies[gain][0]:g} eV, but the guided waves of an endless layer would then grow "
            "without bound. Use a material with loss, or with none."
        )


def _check_one_reading(material: Material, first: Material, energies: Floats) -> None:
    """Equal tables share their work, so their negative k cannot be both gain and noise."""
    if (
        material.gain != first.gain
        and (material.permittivity(energies) != first.permittivity(energies)).any()
    ):
        raise InputError("this table is used with and without 'gain: true'. Give each a sweep of its own.")


def _materials(sweep: Sweep) -> set[Material]:
    return {node.build({}) for node in sweep.template.find(Material)}


def tabulated_values(sweep: Sweep) -> dict[str, list[str]]:
    """By checksum: the permittivities at the sweep's energies, of the tables that it holds itself."""
    return {
        material.key: [str(value) for value in material.permittivity(sweep.energies).tolist()]
        for material in _materials(sweep)
        if material.table
    }


def negative_absorption(sweep: Sweep) -> dict[str, str]:
    """By checksum: for tables with a negative k at the sweep's energies, whether that is gain or noise."""
    return {
        material.dispersion.checksum: "gain" if material.gain else "noise"
        for material in _materials(sweep)
        if material.dispersion and (material.dispersion.index(sweep.energies, gain=True).imag < 0).any()
    }
