"""A user's own file of optical constants."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from eelsweep._errors import InputError
from eelsweep._materials import sopra
from eelsweep._materials.caveats import repeated_rows
from eelsweep._materials.columns import REMEDY, labelled, read_columns
from eelsweep._materials.dispersion import Dispersion, Samples, without_k
from eelsweep._materials.entry_file import is_entry, read_entry_file
from eelsweep._materials.headings import PLACES
from eelsweep._materials.labels import COMPLEX, QUANTITIES, TO_ENERGY, Column
from eelsweep._materials.rows import Section, read_sections, rectangular
from eelsweep._textfiles import decode, read_bytes
from eelsweep._units import Floats


def read_table(path: Path, name: str, columns: Sequence[str] | None = None) -> Dispersion:
    """``name`` is how the user spelled the path. ``columns`` overrides the heading."""
    data = read_bytes(path)
    text = decode(data, name)
    if not is_entry(text):
        table = _read_text_table(text, name, read_columns(columns) if columns else None)
    elif columns:
        raise InputError(f"{name} is a database entry, which says itself what it holds. Remove 'columns'.")
    else:
        table = read_entry_file(text, name)
    if isinstance(table.n, Samples) and (lowest := table.n.values.min()) < 0:
        raise InputError(f"{name}: n is {lowest:g} in one row, as only a permittivity can be. {REMEDY}")
    return replace(table, file_checksum=hashlib.sha256(data).hexdigest())


def _with_places_as_comment(text: str) -> str:
    """The line of a DDSCAT table that numbers its columns would pass for a row."""
    lines = text.split("\n", 10)
    for i, (line, below) in enumerate(pairwise(lines)):
        if (found := PLACES.match(line)) and "0" in found[0] and ("=" in line or below.strip()[:1].isalpha()):
            lines[i] = f"# {found[0].strip('#= ')} = places"
    return "\n".join(lines)


def _sections(text: str, name: str) -> tuple[list[Section], str]:
    if sopra.is_starred(text):
        return [sopra.read_starred(text, name)], " "
    sections, separator = read_sections(_with_places_as_comment(text), name)
    if grid := sopra.on_grid(sections, name):
        return [grid], " "
    return [rectangular(section, separator, name) for section in sections], separator


def _read_text_table(text: str, name: str, given: list[Column] | None) -> Dispersion:
    warnings: list[str] = []
    series: dict[str, Floats] = {}  # by quantity: rows of line, energy and value
    for section, columns, values in labelled(*_sections(text, name), given, name, warnings):
        for index, column in enumerate(columns):
            if (quantity := column.role) in QUANTITIES and len(
                rows := _rows(section, columns, values, index, name)
            ):
                series[quantity] = _joined(series[quantity], rows, name) if quantity in series else rows
    real, imaginary = max(COMPLEX.values(), key=lambda pair: len(series.keys() & pair))
    if real not in series or (imaginary not in series and len(series) > 1):
        raise InputError(f"{name}: found only {' and '.join(series) or 'a row at 0 eV'}. {REMEDY}")
    used = {quantity: series[quantity].T for quantity in (real, imaginary) if quantity in series}
    caveats = [
        found
        for q, (lines, *rows) in used.items()
        for found in repeated_rows(rows[0], rows[1], q, name, lines)
    ]
    first = Samples.from_rows(*used[real][1:])
    second = Samples.from_rows(*used[imaginary][1:]) if imaginary in used else None
    if second is None:
        warnings.append(without_k(name))
    if real == "eps1":
        first, second = index_from_permittivity(first, second, name)
    return Dispersion(name, first, second, warnings=tuple(dict.fromkeys(warnings)), caveats=tuple(caveats))


def _rows(section: Section, columns: list[Column], values: Floats, column: int, name: str) -> Floats:
    """A quantity goes with the nearest wavelength or energy to its left, else with the first."""
    roles = [each.role for each in columns]
    spectral = [index for index, role in enumerate(roles) if role in TO_ENERGY]
    axis = max((index for index in spectral if index < column), default=spectral[0])
    rows = np.column_stack([section.lines, *(columns[i].meant(values[:, i]) for i in (axis, column))])
    with np.errstate(divide="ignore"):
        static = TO_ENERGY[roles[axis]](rows[:, 1]) == 0  # computed spectra start at 0 eV
    rows = rows[~np.isnan(rows[:, 2]) & ~static]
    if len(bad := rows[~((rows[:, 1] > 0) & np.isfinite(rows).all(axis=1))]):
        line, position, value = bad[0]
        raise InputError(
            f"{name}, line {line:.0f}: {roles[column]} is {value:g} at {position:g} {roles[axis]}. "
            "Give a finite value at a positive wavelength or energy, or check 'columns'."
        )
    rows[:, 1] = TO_ENERGY[roles[axis]](rows[:, 1])
    return rows


def _joined(old: Floats, new: Floats, name: str) -> Floats:
    """A later section may extend or repeat the table, but another sample's rows must not mix with it."""
    inside = new[(new[:, 1] > old[:, 1].min()) & (new[:, 1] < old[:, 1].max()), 1]
    around = new[:, 1].min() < old[:, 1].min() < old[:, 1].max() < new[:, 1].max()
    if not np.isin(inside, old[:, 1]).all() or (around and not np.isin(old[:, 1], new[:, 1]).all()):
        raise InputError(
            f"{name}, line {new[0, 0]:.0f}: a second table starts here, over the same energies as the "
            "first. Keep one table in a file."
        )
    return np.vstack([old, new])


def index_from_permittivity(real: Samples, imaginary: Samples | None, name: str) -> tuple[Samples, Samples]:
    energies, loss = real.energies, np.zeros_like(real.values)
    if imaginary:
        low, high = imaginary.span
        energies = np.union1d(energies, imaginary.energies)
        energies = energies[(energies >= max(low, real.span[0])) & (energies <= min(high, real.span[1]))]
        if not len(energies):
            raise InputError(f"{name} gives eps1 and eps2 at different energies only. Use other data.")
        loss = imaginary(energies)
    # Adding zero turns −0.0 into 0.0, which keeps a lossless metal off the root's other branch.
    index = np.sqrt(real(energies) + 1j * (loss + 0))
    return Samples.from_rows(energies, index.real), Samples.from_rows(energies, index.imag)
