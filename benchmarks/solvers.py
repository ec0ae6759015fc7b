"""Processor time per energy, on one thread, through ``eelsweep.run``, beside treams-ebeam and treams-rs.

Run from the repository's root: python -m benchmarks.solvers [PART …]
It stops if the numbers disagree.
"""

import argparse
import math
import tracemalloc
import warnings
from functools import cache

import numpy as np
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

import eelsweep
from benchmarks.peers import BETA, ORDER, RADIUS, best_time, with_treams_ebeam, with_treams_rs
from tests.physics.build import ALUMINIUM, Round, structure_of

ENERGY = 6.0
PITCH = 120
SPHERE = {
    "shape": "sphere",
    "radius": RADIUS,
    "material": {"drude": {"epsilon_inf": 1, "plasma": 15, "damping": 1.06}},
}
CENTRE, BESIDE, ASTRAY = (0, 0), (60, 0), (127, 9)


def sweep(energies, beam, **more):
    grid = np.linspace(ENERGY, ENERGY + 0.5, energies).tolist()
    return {
        "energy": grid,
        "beam": {"beta": BETA, "x": beam[0], "y": beam[1]},
        "lmax": ORDER,
        "particle": SPHERE,
    } | more


def array(size):
    return {"array": {"size": size, "pitch": PITCH}}


def chain(length, pitch=PITCH):
    return {"chain": {"length": length, "pitch": pitch}}


def centres(**grid):
    return structure_of([Round(RADIUS, ALUMINIUM)], **grid).centres().reshape(-1, 3)


def scattered_centres(count):
    rng, found = np.random.default_rng(0), []
    while len(found) < count:
        centre = rng.uniform(-260, 260, 3)
        if np.hypot(*centre[:2]) > RADIUS + 15 and all(
            np.linalg.norm(centre - other) > PITCH for other in found
        ):
            found.append(centre)
    return np.array(found)


def ours(mapping):
    seconds, result = best_time(lambda: eelsweep.run(mapping, workers=0))
    return seconds / result.sizes["energy"], result


def peak_memory(mapping):
    tracemalloc.start()
    eelsweep.run(mapping, workers=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(work, seconds, peer, theirs):
    print(
        f"| {work} | {seconds * 1e3:,.2f} | {peer} | {theirs * 1e3:,.1f} | {theirs / seconds:,.1f} |",
        flush=True,
    )


def compare(work, mapping, peers, cells=1):
    """``peers`` holds each one's result by its name."""
    seconds, result = ours(mapping)
    for name, theirs in peers.items():
        assert_allclose(cells * result.eels[0], theirs.eels, rtol=1e-7)
        if theirs.cl is not None:
            assert_allclose(cells * result.cl[0], theirs.cl, rtol=1e-7)
        row(work, seconds, name, theirs.seconds)


@cache
def rs_array(size, beam):
    return with_treams_rs(centres(array=(size, size, PITCH)), beam, ENERGY)


def array_4():
    ebeam = with_treams_ebeam(centres(array=(4, 4, PITCH)), CENTRE, ENERGY)
    peers = {"treams-ebeam": ebeam, "treams-rs": rs_array(4, CENTRE)}
    compare("Figure 4, 4×4", sweep(50, CENTRE, **array(4)), peers)


def array_8():
    compare("Figure 4, 8×8", sweep(10, CENTRE, **array(8)), {"treams-rs": rs_array(8, CENTRE)})


def chain_15():
    fifteen = with_treams_rs(centres(chain=(15, PITCH)), BESIDE, ENERGY)
    compare("Chain of 15", sweep(50, BESIDE, **chain(15)), {"treams-rs": fifteen}, cells=15)
    angles = {"theta": {"start": 0, "stop": 180, "num": 181}, "phi": {"start": 0, "stop": 355, "num": 72}}
    mapping = sweep(50, BESIDE, **chain(15), outputs={"angular": angles})
    compare("Chain of 15, with CL in 181 × 72 directions", mapping, {"treams-rs, solve alone": fifteen}, 15)


def infinite_chain():
    peers = {"treams-ebeam": with_treams_ebeam, "treams-rs": with_treams_rs}
    solved = {name: peer(centres(), BESIDE, ENERGY, 294) for name, peer in peers.items()}
    compare("Infinite chain", sweep(200, BESIDE, **chain(math.inf, 294)), solved)


def off_centre():
    mapping = sweep(5, ASTRAY, **array(8))
    compare("8×8, beam off every symmetry line", mapping, {"treams-rs": rs_array(8, ASTRAY)})


def cluster():
    places = scattered_centres(24)
    particles = [SPHERE | {"position": dict(zip("xyz", at.tolist(), strict=True))} for at in places]
    mapping = sweep(5, CENTRE, particles=particles)
    del mapping["particle"]
    compare("24 spheres with no symmetry", mapping, {"treams-rs": with_treams_rs(places, CENTRE, ENERGY)})


def beam_map():
    side = {"start": -240, "stop": 240, "num": 64}
    seconds, result = ours(sweep(5, (side, side), **array(4)))
    one = rs_array(4, (float(result.beam_x[30]), float(result.beam_y[33])))
    assert_allclose(result.eels.isel(energy=0, beam_x=30, beam_y=33), one.eels, rtol=1e-7)
    row("64×64 beam positions over 4×4, spheres included", seconds, "treams-rs, one position", one.seconds)


def dimer():
    silver = {"shape": "sphere", "radius": 30, "material": "Ag"}
    mapping = {
        "energy": {"start": 3, "stop": 3.8, "num": 8},
        "beam": {"voltage": 100, "gap": 10},
        "particles": [silver, silver | {"position": {"z": 60.5}}],
    }
    work = "Silver dimer with a gap of 0.5 nm, automatic order (up to 100)"
    row(work, ours(mapping)[0], "treams-rs, 8×8 at order 6", rs_array(8, ASTRAY).seconds)


def array_32():
    seconds = ours(sweep(1, ASTRAY, **array(32), lmax=4))[0]
    row(
        "32×32 at order 4, beam off centre", seconds, "treams-rs, 8×8 at order 6", rs_array(8, ASTRAY).seconds
    )


def growth():
    print("\n| Work | Time [ms] | Peak memory of arrays [MB] |\n|---|---|---|")
    works = {f"Chain of {length}": sweep(3, BESIDE, **chain(length)) for length in (200, 2000)}
    for work, mapping in (works | {"32×32 at order 4": sweep(1, ASTRAY, **array(32), lmax=4)}).items():
        print(f"| {work} | {ours(mapping)[0] * 1e3:,.0f} | {peak_memory(mapping) / 1e6:,.0f} |", flush=True)


def automatic_order():
    print("\n| Work | Order | `auto` [ms] | At that order [ms] | Ratio |\n|---|---|---|---|---|")
    works = {
        "Sphere, beam 2 nm away": sweep(200, (52, 0)),
        "Sphere, beam 40 nm away": sweep(200, (90, 0)),
        "Dimer, 10 nm gap": sweep(10, BESIDE, **chain(2, 110)),
        "Dimer, 2 nm gap": sweep(10, BESIDE, **chain(2, 102)),
        "Chain of 15": sweep(10, BESIDE, **chain(15)),
        "Infinite chain": sweep(50, BESIDE, **chain(math.inf, 294)),
        "Infinite chain, beam 100 nm away": sweep(50, (150, 0), **chain(math.inf, 294)),
        "Figure 4, 4×4": sweep(3, CENTRE, **array(4)),
    }
    for work, mapping in works.items():
        seconds, result = ours(mapping | {"lmax": "auto"})
        order = int(result.lmax_used.median())
        fixed = ours(mapping | {"lmax": order})[0]
        print(
            f"| {work} | {order} | {seconds * 1e3:,.2f} | {fixed * 1e3:,.2f} | {seconds / fixed:.2f} |",
            flush=True,
        )


AGAINST_PEERS = [array_4, array_8, chain_15, infinite_chain, off_centre, cluster, beam_map, dimer, array_32]

if __name__ == "__main__":
    parts = {part.__name__: part for part in (*AGAINST_PEERS, growth, automatic_order)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts, help="by default all")
    chosen = [parts[name] for name in parser.parse_args().parts or parts]
    if chosen[0] in AGAINST_PEERS:
        print("| Work | eelsweep [ms] | Peer | Peer [ms] | Times faster |\n|---|---|---|---|---|")
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=eelsweep.EelsweepWarning):
        for part in chosen:
            part()
