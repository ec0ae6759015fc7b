"""The arguments that ``run`` and ``plan`` share."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from eelsweep._errors import InputError

SweepFile = Annotated[Path, typer.Argument(metavar="SWEEP.yaml", help="The sweep file.", show_default=False)]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Local worker processes; 0 computes in this process. By default one per core, "
        "or 0 for a sweep of a few seconds.",
    ),
]
Cluster = Annotated[Path | None, typer.Option(metavar="PROFILE.yaml", help="A SLURM profile to run with.")]
Chunks = Annotated[
    list[str] | None,
    typer.Option("--chunk", metavar="DIM=N", help="Points per task along a dimension. May be repeated."),
]


def parse_chunks(texts: list[str] | None) -> dict[str, int]:
    chunks = {}
    for text in ",".join(texts).split(",") if texts else ():
        name, _, size = (word.strip() for word in text.partition("="))
        if not size.isdecimal():
            raise InputError(f"--chunk {text}: give a dimension and a whole number, such as energy=10.")
        if name in chunks:
            raise InputError(f"--chunk {name} is given twice. Keep one.")
        chunks[name] = int(size)
    return chunks


def warn(messages: Iterable[str]) -> None:
    sys.stdout.flush()
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)
