"""``eelsweep export``"""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from eelsweep._cli.view_options import Broaden, PerNm, Probe, Select, Store, Subtract


def command(
    store: Store,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .csv, .nc, .hspy or .msa file.")],
    variable: Annotated[
        str | None,
        typer.Option(
            "--variable", "-v", help="Write only this variable. .hspy and .msa hold eels by default."
        ),
    ] = None,
    select: Select = None,
    broaden: Broaden = None,
    probe: Probe = None,
    per_nm: PerNm = False,
    subtract: Subtract = False,
) -> None:
    """Write a store as tidy CSV, NetCDF, a HyperSpy signal or an EMSA spectrum."""
    from eelsweep._views.experiment import as_measured
    from eelsweep._views.export import export
    from eelsweep._views.selection import parse_selection

    dataset = as_measured(store, broaden, per_nm, subtract, probe)
    with warnings.catch_warnings(record=True) as notes:
        target = export(dataset, output, variable=variable, select=parse_selection(select or ()))
    for note in notes:
        print(f"Note: {note.message}", file=sys.stderr)
    print(f"Wrote {target}")
