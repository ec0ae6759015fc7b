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
) -> None:
    """Draw the picture that suits a store's dimensions."""
    from eelsweep._views.experiment import as_measured
    from eelsweep._views.plots import save_plot
    from eelsweep._views.selection import parse_selection

    dataset = as_measured(store, broaden, per_nm, subtract, probe)
    target = output or store.resolve().with_name(f"{store.resolve().name.removesuffix('.zarr')}.png")
    for note in save_plot(dataset, target, variable, parse_selection(select or ()), log):
        print(note)
    print(f"Wrote {target}")
