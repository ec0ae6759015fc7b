"""``eelsweep plan``"""

from pathlib import Path
from typing import Annotated

import typer

from eelsweep._cli.run_options import Chunks, Cluster, SweepFile, Workers, parse_chunks, warn


def command(
    sweep: SweepFile,
    workers: Workers = None,
    cluster: Cluster = None,
    chunk: Chunks = None,
    draw: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Draw the particles and the beam: .png, .pdf or .svg."),
    ] = None,
    mesh: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.png", help="Draw or save the surface mesh: .png, .pdf, .svg, .stl or .obj."
        ),
    ] = None,
) -> None:
    """Check a sweep, and show its dimensions, tasks, time and memory."""
    from eelsweep._graph.planning.resources import Resources
    from eelsweep._load import load_sweep
    from eelsweep._views.preview import preview

    resources, loaded = Resources.of(workers, cluster=cluster), load_sweep(sweep)
    warn(loaded.warnings)
    if draw:  # first, since the picture may show why a sweep is too large
        from eelsweep._views.plots.scene import save_scene

        print(f"Wrote {save_scene(loaded, draw)}")
    if mesh:
        from eelsweep._views.meshes import save_mesh

        print(save_mesh(loaded, mesh))
    print(preview(loaded, resources, parse_chunks(chunk), sweep))
