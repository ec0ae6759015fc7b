"""Time the finite-element T-matrices from an empty cache, and print a Markdown table.

    python benchmarks/shapes.py [--only disk|figure]

Each row runs in a fresh process, so that its CPU time and its peak memory are its own.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WORKFLOWS = Path(__file__).parents[1] / "workflows"
# Orientation-averaged extinction and scattering [nm²], from tetrahedra of degree 5; good to about 5e-4.
CROSS_SECTIONS = {1.5: (22553, 20828), 2.0: (84360, 75464), 2.5: (124918, 98140)}


def measure_disk(tolerance):
    import numpy as np

    from eelsweep._fem.particle import MeshedParticle
    from eelsweep._fem.solids import Cylinder
    from eelsweep._physics.problem import Accuracy, Band

    band = Band(np.concatenate([list(CROSS_SECTIONS), np.linspace(1.2, 3, 200 - len(CROSS_SECTIONS))]))
    permittivity = np.full(len(band.energies), 16 + 0.5j)
    disk = MeshedParticle(Cylinder(143, 48, 45), permittivity, "constant", band, Accuracy(8, tolerance))
    source = disk.tmatrices([task() for task in disk.tasks], band.energies)
    estimates, errors = [], []
    for energy, wavenumber in zip(band.energies, band.wavenumbers, strict=True):
        matrix = source.matrix(energy, 8)
        estimates.append(np.linalg.norm(source.perturbed(energy, 8) - matrix) / np.linalg.norm(matrix))
        if energy in CROSS_SECTIONS:
            sections = (
                2 * np.pi / wavenumber**2 * np.array([-np.trace(matrix).real, np.sum(abs(matrix) ** 2)])
            )
            errors.append(abs(sections / CROSS_SECTIONS[energy] - 1).max())
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, max(errors), max(estimates)


def launch(arguments, cache):
    """The output, the wall time and the CPU time of a child and of its own children."""
    environment = os.environ | {"EELSWEEP_CACHE": cache, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    start, before = time.perf_counter(), os.times()
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout, time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def disk_rows():
    for tolerance in (5e-3, 1e-3):
        with tempfile.TemporaryDirectory() as cache:
            seconds, memory, error, estimate = json.loads(
                launch([__file__, "--disk", str(tolerance)], cache)[0]
            )
        yield (
            f"Disk, order 8, 200 energies, tolerance {tolerance:g}",
            f"{seconds:.0f} CPU s, {memory / 1e9:.2f} GB",
            f"cross sections off by {error:.1e}; the two resolutions' T differ by {estimate:.1e} at most",
        )


def figure_rows():
    with tempfile.TemporaryDirectory() as folder:
        run = ["-m", "eelsweep", "run", str(WORKFLOWS / "figure-3-chain.yaml"), "--workers", "2"]
        for state in ("empty", "full"):
            _, wall, cpu = launch([*run, "-o", f"{folder}/{state}.zarr"], f"{folder}/cache")
            yield f"Figure 3, two workers, {state} cache", f"{wall:.0f} s ({cpu:.0f} CPU s)", ""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=("disk", "figure"))
    parser.add_argument("--disk", type=float, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.disk:
        print(json.dumps(measure_disk(options.disk)))
        return
    print("| Work | Measured | Accuracy |\n|---|---|---|")
    for name, rows in (("disk", disk_rows), ("figure", figure_rows)):
        if options.only in (None, name):
            for row in rows():
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
