"""Processor time of sweeps with a substrate, on one thread, through ``eelsweep.run``.

Run from the repository's root: python -m benchmarks.substrates
"""

import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import eelsweep

NITRIDE = {"material": "Si3N4", "thickness": 20}
SILVER = {"shape": "sphere", "radius": 30, "material": "Ag"}
GOLD = SILVER | {"material": "Au"}
ON_NITRIDE = {
    "energy": {"start": 2.8, "stop": 3.8, "num": 21},
    "beam": {"voltage": 200, "gap": 10},
    "particle": SILVER,
    "substrate": NITRIDE,
}
ON_GOLD = ON_NITRIDE | {"energy": {"start": 1.6, "stop": 2.6, "num": 21}, "particle": GOLD}
ARRAY = {
    "energy": {"start": 6, "stop": 6.5, "num": 10},
    "particle": {"shape": "sphere", "radius": 50, "material": {"drude": {"plasma": 15, "damping": 1.06}}},
    "array": {"size": 4, "pitch": 120},
    "lmax": 6,
}
SIDE = {"start": -63, "stop": 63, "num": 64}
FEW = {"energy": [3.0, 3.3, 3.6]}
ROWS = {
    "Silicon sphere touching oxide": ON_NITRIDE
    | {"particle": SILVER | {"material": "Si"}, "substrate": {"material": "SiO2"}},
    "Silver sphere touching nitride": ON_NITRIDE,
    "Gold sphere 1 nm above gold": ON_GOLD | {"substrate": {"material": "Au", "gap": 1}},
    "Gold sphere touching gold": ON_GOLD | {"substrate": {"material": "Au"}},
    "Two silver spheres 10 nm apart, touching nitride": ON_NITRIDE
    | FEW
    | {"array": {"size_x": 2, "size_y": 1, "pitch": 70}},
    "Silver sphere touching nitride, beam through its centre": ON_NITRIDE
    | FEW
    | {"beam": {"voltage": 200, "impact": 0}},
    "The same, 64×64 map at tolerance 0.01": ON_NITRIDE
    | FEW
    | {"beam": {"voltage": 200, "x": SIDE, "y": SIDE}, "tolerance": 0.01},
}


def timed(mapping, repeats=3):
    """The least processor time of some runs, and the result."""
    times = []
    while len(times) < repeats and sum(times) < 3:
        start = time.process_time()
        result = eelsweep.run(mapping, workers=0)
        times.append(time.process_time() - start)
    return min(times), result


def main() -> None:
    film = {"energy": {"start": 1, "stop": 5.8, "num": 1000}, "beam": {"voltage": 200}, "substrate": NITRIDE}
    print("| Sweep | Time |\n|---|---|")
    print(f"| 1000 energies of a bare film | {timed(film)[0]:.2f} s |")
    for place, beam in (("at its centre", {"impact": 0}), ("off its axes", {"x": 127, "y": 9})):
        free = ARRAY | {"beam": {"beta": 0.7, **beam}}
        without, on_film = (
            timed(each)[0] / 10
            for each in (free, free | {"substrate": {"material": {"epsilon": 4 + 0.02j}, "thickness": 20}})
        )
        times = f"{1e3 * on_film:.0f} ms per energy, {on_film / without:.1f} times that without the film"
        print(f"| 4×4 array on a film at order 6, beam {place} | {times} |", flush=True)
    print(
        "\n| At automatic order | Time per energy | Orders | Done | Largest `error` |\n|---|---|---|---|---|"
    )
    for name, mapping in ROWS.items():
        seconds, result = timed(mapping)
        orders = " to ".join(map(str, np.unique([result.lmax_used.min(), result.lmax_used.max()])))
        cells = (
            f"{1e3 * seconds / result.sizes['energy']:.0f} ms",
            orders,
            f"{(result.status == 1).mean():.1%}",
        )
        print("|", " | ".join([name, *cells, f"{result.error.max():.1g}"]), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", eelsweep.EelsweepWarning)
    with threadpool_limits(1):
        main()
