"""``eelsweep plot``"""

from pathlib import Path
from typing import Annotated

import typer

from eelsweep._cli.view_options import Broaden, PerNm, Probe, Select, Store, Subtract


def command(
    store: Store,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .png, .pdf or .svg file. By default a PNG beside the store."),
    ] = None,
    variable: Annotated[
        str | None, typer.Option("--variable", "-v", help="Draw this variable, such as cl or error.")
    ] = None,
    select: Select = None,
    log: Annotated[
        bool | None,
        typer.Option("--log/--linear", help="The scale of the values. By default, whichever shows more."),
    ] = None,
    broaden: Broaden = None,
    probe: Probe = None,
    per_nm: PerNm = False,
    subtract: Subtract = False,
    peaks: Annotated[
        int | None, typer.Option(metavar="N", help="Draw a scan's spectra, and beneath them N peaks.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="A,B", help="The same at these energies, in the spectrum's unit.")
    ] = None,
    polar: Annotated[bool, typer.Option("--polar", help="Draw CL by direction on polar axes.")] = False,
    measured: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Lay a measured spectrum over it: two columns, .msa or .hspy."),
    ] = None,
    both_units: Annotated[
        bool, typer.Option("--both-units/--one-unit", help="Whether a spectrum has both eV and nm.")
    ] = True,
    marks: Annotated[
        bool, typer.Option("--marks/--no-marks", help="Whether points short of the tolerance are marked.")
    ] = True,
    dpi: Annotated[int | None, typer.Option(min=30, max=600, help="Dots per inch.")] = None,
) -> None:
    """Draw the picture that suits a store's dimensions."""
    from eelsweep._views.experiment import as_measured
    from eelsweep._views.plots import Request, save_plot
    from eelsweep._views.plots.peaks import Modes
    from eelsweep._views.selection import parse_selection

    dataset = as_measured(store, broaden, per_nm, subtract, probe)
    target = output or store.resolve().with_name(f"{store.resolve().name.removesuffix('.zarr')}.png")
    selection, modes = parse_selection(select or ()), Modes.of(peaks, at)
    request = Request(variable, selection, log, modes, polar, measured, both_units, marks)
    for note in save_plot(dataset, target, request, dpi):
        print(note)
    print(f"Wrote {target}")
