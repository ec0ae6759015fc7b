"""Whether a model's ``error`` covers the distance between its mesh and its file.

Each seed makes a rough lump, fits it as usual and more closely, and compares the two spectra.
"""

import argparse
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import eelsweep
from eelsweep._models import body, search
from eelsweep._models.files.stl import read_stl

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.bem.scenes import true_errors
from tests.models.bodies import binary_stl, pebble

MATERIALS = [
    ("Ag", [3.0, 3.25, 3.45, 3.6]),
    ("Au", [2.0, 2.25, 2.4, 2.6]),
    ({"epsilon": "12+0.5j"}, [1.5, 2.5, 3.5, 4.5]),
    ({"drude": {"epsilon_inf": 1, "plasma": 15, "damping": 0.5}}, [6.5, 7.5, 8.5, 9.5]),
]


def rough_lump(seed: int) -> bytes:
    (points, triangles), random = pebble(divisions=4, seed=seed), np.random.default_rng(seed)
    waves = np.sin(points @ random.normal(0, 0.25, (3, 30)) + random.uniform(0, 6, 30)).sum(axis=1)
    return binary_stl((points * (1 + 0.0035 * waves)[:, None], triangles))


def spectra(path: Path, seed: int, looser: float):
    material, energy = MATERIALS[seed % len(MATERIALS)]
    with mock.patch.object(search, "_WANTED", looser * np.array(search._WANTED)):
        fit = body.fit_body(read_stl(path.read_bytes()))
    sweep = {
        "energy": energy,
        "beam": {"voltage": 200, "x": [-32, -15, 0, 15, 32], "y": [-10, 5, 25]},
        "particle": {"shape": "model", "path": str(path), "material": material},
        "outputs": {"bulk": True},
    }
    with mock.patch.object(body, "load_body", return_value=fit):
        return eelsweep.run(sweep, workers=0), fit.coefficients.shape[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    warnings.simplefilter("ignore", eelsweep.EelsweepWarning)
    for seed in range(100, 100 + parser.parse_args().seeds):
        with tempfile.TemporaryDirectory() as folder:
            path, start = Path(folder, "lump.stl"), time.process_time()
            path.write_bytes(rough_lump(seed))
            (usual, few), (close, many) = (spectra(path, seed, looser) for looser in (1, 0.35))
        true, done = true_errors(usual, close).values, (usual.status == 1).values
        ratio = true / usual.error.values
        print(
            f"seed {seed}: {few} against {many} patches, {true.size} points, {(ratio <= 1).sum()} within "
            f"error, at worst {ratio.max():.1f} times it; {done.sum()} done, at worst "
            f"{true.max(where=done, initial=0):.1%} off; {time.process_time() - start:.0f} CPU s",
            flush=True,
        )


if __name__ == "__main__":
    main()
