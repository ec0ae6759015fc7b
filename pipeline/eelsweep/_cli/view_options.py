"""The arguments that ``plot``, ``export`` and ``explore`` share."""

from pathlib import Path
from typing import Annotated

import typer

Store = Annotated[Path, typer.Argument(metavar="STORE", help="A store that `run` wrote or is writing.")]
Select = Annotated[
    list[str] | None,
    typer.Option(
        "--select",
        "-s",
        metavar="DIM=VALUE",
        help="Keep the nearest value, several (DIM=A,B) or a range (DIM=LOW:HIGH). May be repeated.",
    ),
]
Broaden = Annotated[
    float | None,
    typer.Option("--broaden", metavar="FWHM", help="Broaden by this energy resolution, in eV."),
]
Probe = Annotated[
    float | None,
    typer.Option("--probe", metavar="FWHM", help="Blur a map or a line scan by the beam's width, in nm."),
]
PerNm = Annotated[bool, typer.Option("--per-nm", help="Give probabilities per nm of wavelength.")]
Subtract = Annotated[
    bool, typer.Option("--subtract-background", help="Take the bare substrate's spectra from eels and cl.")
]
