"""``eelsweep tmatrix``"""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    sweep_file: Annotated[
        Path, typer.Argument(metavar="SWEEP.yaml", help="One finite structure over energy.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file to write. Default: SWEEP.tmat.h5, here.")
    ] = None,
    lmax: Annotated[
        int | None,
        typer.Option(help="The file's multipole order. Default: enough to give the sweep's own spectra."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a file that eelsweep did not write.")
    ] = False,
) -> None:
    """Write the T-matrix of a sweep's particle or finite cluster as a tmat.h5 file."""
    from functools import partial

    from rich.console import Console
    from rich.progress import track

    from eelsweep._load import load_sweep
    from eelsweep._methods.tmatrix.file import write_tmatrices

    sweep = load_sweep(sweep_file, "tmatrix")
    for warning in sweep.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    path = (output or Path(f"{sweep_file.stem}.tmat.h5")).expanduser()
    console = Console(stderr=True)
    progress = partial(
        track, description="T-matrices", console=console, transient=True, disable=not console.is_terminal
    )
    written = write_tmatrices(sweep, path, lmax, overwrite, progress)
    for warning in written.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    count = len(sweep.energies)
    print(
        f"Wrote {path}: {count} {'energy' if count == 1 else 'energies'} at order {written.order}, "
        f"radius {written.radius:.6g} nm, {path.stat().st_size / 1e6:.2g} MB."
    )
    print(f"At the closest beams, its EELS and CL are within {written.difference:.1e} of the sweep's.")
    scene = sweep.scene()
    if (cells := scene.structure.grid[0] * scene.listed_cells) > 1:
        print(
            f"Read back, it gives the total of all {cells} cells, where the sweep gives the value per cell."
        )
