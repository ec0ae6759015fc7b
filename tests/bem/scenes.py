"""Seeded scenes of spheres, which T-matrices solve exactly with the beam anywhere."""

import numpy as np

import eelsweep

KINDS = ("sphere", "coated", "dimer", "substrate")


def _random_substrate(random, metal):
    """Films from 1 nm up, half-spaces, metals and pairs of layers. Half of them are touched."""

    def layer():
        dielectric = {"epsilon": complex(random.uniform(2, 12), random.uniform(0.01, 0.5))}
        thickness = np.exp(random.uniform(np.log(1), np.log(100)))
        return {"material": metal if random.random() < 0.2 else dielectric, "thickness": thickness}

    layers = [layer() for _ in range(random.choice([1, 1, 2]))]
    if random.random() < 0.3:
        del layers[-1]["thickness"]
    return {"layers": layers, "gap": random.choice([0, np.exp(random.uniform(np.log(0.5), np.log(8)))])}


def random_scene(kind, seed, energies=6):
    """A Drude metal, from below its dipole plasmon to above its bulk plasmon."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    background, host = random.uniform(1, 5), random.choice([1, 1, 1.77])
    metal = {"drude": {"epsilon_inf": background, "plasma": 9, "damping": random.uniform(0.07, 0.3)}}
    radius = np.exp(random.uniform(np.log(8), np.log(50)))
    band = 9 / np.sqrt(background + 6 * host), 9.3 / np.sqrt(background)
    reach, scene = radius, {"particle": {"shape": "sphere", "radius": radius, "material": metal}}
    if kind == "coated":
        materials = [metal, {"epsilon": random.uniform(2, 6)}][:: random.choice([1, -1])]
        reach = radius + np.exp(random.uniform(np.log(1), np.log(10)))
        layers = [{"radius": r, "material": m} for r, m in zip((radius, reach), materials, strict=True)]
        scene = {"particle": {"shape": "sphere", "layers": layers}}
    if kind == "dimer":
        half_gap = np.exp(random.uniform(np.log(1), np.log(10))) / 2
        reach = 2 * radius + half_gap
        centres = (-radius - half_gap, radius + half_gap)
        scene = {"particles": [scene["particle"] | {"position": {"x": x}} for x in centres]}
    if kind == "substrate":
        scene["substrate"] = _random_substrate(random, metal)
    steps = (np.arange(energies) + random.random(energies)) / energies
    return scene | {
        "energy": (band[0] + steps * (band[1] - band[0])).tolist(),
        "host": float(host),
        "beam": {
            "voltage": float(random.choice([60, 100, 200])),
            "x": np.sort(random.uniform(0, reach + 0.4 * radius, 8)).tolist(),
            "y": np.sort(random.uniform(0, 0.9 * radius, 2)).tolist(),
        },
        "outputs": {"bulk": True},
    }


def true_errors(found, exact):
    """As ``error`` defines them."""
    scale = np.maximum(abs(exact.eels), abs(exact.eels - exact.eels_bulk))
    return np.maximum(abs(found.eels - exact.eels) / scale, abs(found.cl / exact.cl - 1))


def compare(scene, tolerance=2e-2):
    """At the points that T-matrices converge on: the mesh's true error, and whether it calls them done."""
    exact = eelsweep.run(scene | {"tolerance": tolerance / 10}, workers=0)
    found = eelsweep.run(scene | {"method": "mesh", "tolerance": tolerance}, workers=0)
    known = (exact.status == 1).values
    return true_errors(found, exact).values[known], (found.status == 1).values[known]
