"""Time the mesh method from an empty cache, or judge its error estimate, and print a Markdown table.

    python benchmarks/mesh.py cube|film|skewed|large [--energies N]
    python benchmarks/mesh.py errors [--seeds FIRST COUNT] [--kinds sphere coated dimer substrate]
    python benchmarks/mesh.py edges

Run it with one BLAS thread, from the repository's root.
"""

import argparse
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.linalg import lu_factor

import eelsweep

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.bem.scenes import KINDS, compare, random_scene, true_errors

# MNPBEM's Python port on the cube, on a machine where the LU below took this long.
REFERENCE_SECONDS_PER_ENERGY, REFERENCE_LU_SECONDS = 43, 2.1
METAL = {"drude": {"epsilon_inf": 4, "plasma": 9, "damping": 0.1}}


def scene(name, energies):
    side = 158 if name == "large" else 50  # ten times the surface
    scan = {"start": -0.82 * side, "stop": 0.82 * side, "num": 40}
    return {
        "energy": {"start": 2.6, "stop": 4.1, "num": energies},
        "beam": {"voltage": 200, "x": scan, "y": scan},
        "particle": {
            "shape": "box",
            "size": dict.fromkeys("xyz", side),
            "edge_radius": 5,
            "material": METAL,
            "rotation": {"alpha": 20, "beta": 25, "gamma": 10} if name == "skewed" else {},
        },
        "method": "mesh",
    } | ({"substrate": {"material": {"epsilon": 4 + 0.02j}, "thickness": 30}} if name == "film" else {})


def lu_seconds():
    matrix, start = np.random.default_rng(0).random((3000, 6000)).view(complex), time.process_time()
    lu_factor(matrix, check_finite=False)
    return time.process_time() - start


def speed(name, energies):
    lu, start = lu_seconds(), time.process_time()
    result = eelsweep.run(scene(name, energies), workers=0)
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    ratio = energies * REFERENCE_SECONDS_PER_ENERGY * lu / REFERENCE_LU_SECONDS / seconds
    shown = f"{ratio:.0f}" if name in ("cube", "film") else ""
    print("| Body | Energies | CPU s | LU, s | Speed over MNPBEM's | GB | NaN | Done |\n" + "|---" * 8 + "|")
    print(
        f"| {name} | {energies} | {seconds:.0f} | {lu:.1f} | {shown} | "
        f"{peak:.1f} | {int(result.eels.isnull().sum())} | {(result.status == 1).mean().item():.1%} |"
    )


def print_errors(rows):
    print("| Scenes | Points | Done | Of those, within 2% | Their worst error |\n" + "|---" * 5 + "|")
    for name, (error, done) in rows:
        of_done = error[done > 0]
        shares = f"{done.mean():.1%} | {(of_done <= 0.02).mean():.1%} | {of_done.max():.1%}"
        print(f"| {name} | {len(error)} | {shares} |", flush=True)


def errors(kinds, first, count):
    for kind in kinds:
        seeds = range(first, first + count)
        yield f"{count} × {kind}", np.hstack([compare(random_scene(kind, seed)) for seed in seeds])


def edges():
    """Against a finer mesh, up to the energy at which the edges have no limit."""
    bodies = {
        "sharp disk": ({"shape": "cylinder", "radius": 25, "height": 14}, 3.3),
        "sharp box": ({"shape": "box", "size": {"x": 60, "y": 20, "z": 20}}, 2.65),
    }
    for name, (body, highest) in bodies.items():
        sweep = {
            "energy": {"start": 1.8, "stop": highest, "num": 5},
            "beam": {"voltage": 200, "x": [2, 14, 22, 27, 34], "y": [1, 8, 13]},
            "particle": body | {"material": METAL},
            "outputs": {"bulk": True},
            "method": "mesh",
        }
        found, finer = (eelsweep.run(sweep | {"tolerance": each}, workers=0) for each in (2e-2, 5e-3))
        known = (finer.error < 1e-2).values
        yield name, (true_errors(found, finer).values[known], (found.status == 1).values[known])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["cube", "film", "skewed", "large", "errors", "edges"])
    parser.add_argument("--energies", type=int, default=100)
    parser.add_argument("--seeds", type=int, nargs=2, default=[300, 10])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as os.environ["EELSWEEP_CACHE"]:
        if arguments.what == "errors":
            print_errors(errors(arguments.kinds, *arguments.seeds))
        elif arguments.what == "edges":
            print_errors(edges())
        else:
            speed(arguments.what, arguments.energies)
