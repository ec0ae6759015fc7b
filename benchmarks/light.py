"""The true error of the optical cross sections, on seeded scenes with a beam so distant that it asks little.

python -m benchmarks.light [SCENES OF EACH KIND]
"""

import sys
import warnings

import numpy as np

import eelsweep
from tests.bem.scenes import KINDS, random_scene
from tests.physics.test_plane_wave import errors, sections


def lit(kind: str, seed: int) -> dict:
    theta, phi = np.random.default_rng(seed).uniform(0, 180, 2)
    outputs = {"light": {"theta": theta, "phi": phi}}
    return random_scene(kind, seed) | {"beam": {"voltage": 200, "gap": 200}, "outputs": outputs}


def report(title: str, scenes: list[dict], keys: dict, reference: dict) -> None:
    wrong, done = [], []
    for scene in scenes:
        found, exact = (eelsweep.run(scene | each, workers=0) for each in (keys, reference))
        wrong += errors(sections(found), sections(exact)).tolist()
        done += (found.status == 1).values.tolist()
    relative = np.array(wrong)[done]
    print(
        f"{title}: {len(wrong)} points, {sum(done)} done; of those, median error {np.median(relative):.1e}, "
        f"largest {relative.max():.1e}, {(relative > keys['tolerance']).sum()} above {keys['tolerance']:g}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", eelsweep.EelsweepWarning)
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 5)
    by_kind = {kind: [lit(kind, seed) for seed in seeds] for kind in KINDS}
    report("T-matrices, dimers", by_kind["dimer"], {"tolerance": 1e-3}, {"tolerance": 1e-6})
    for kind, scenes in by_kind.items():
        report(f"Mesh, {kind}", scenes, {"method": "mesh", "tolerance": 2e-2}, {"tolerance": 1e-4})
