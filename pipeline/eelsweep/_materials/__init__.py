"""Measured optical constants: the refractiveindex.info database, and users' own tables."""

from eelsweep._materials.arrays import from_arrays
from eelsweep._materials.database import read_entry
from eelsweep._materials.table import read_table

__all__ = ["from_arrays", "read_entry", "read_table"]
