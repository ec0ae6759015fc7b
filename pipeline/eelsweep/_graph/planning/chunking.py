"""Choosing the chunks of a store.

Scenes share nothing, and energies little, while beams share a solve. So scenes are separated first, then
energies, and beams only where they have to be. The choice does not depend on the number of workers.
"""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Integral

from eelsweep._errors import InputError
from eelsweep._graph.planning.costs import Costs, estimate
from eelsweep._scenes import Sweep

MOST_CHUNKS = 10**6
_COMFORTABLE_CHUNKS = 20_000  # file systems dislike many more files
_WANTED_CHUNKS = 100
_CHUNK_SECONDS = (0.25, 15.0)
_CHUNK_POINTS = 2**17
_CHUNK_BYTES = 2**23


def requested_sizes(sweep: Sweep, chunks: Mapping[str, int]) -> dict[int, int]:
    """The user's chunk sizes by axis. A dimension also answers to its second coordinate's name."""
    axes = {name.lower(): at for at, d in enumerate(sweep.dimensions) for name in (d.name, *d.companions)}
    if not isinstance(chunks, Mapping):
        raise InputError(f"chunks is {chunks!r}. Give a size for each dimension, such as {{'energy': 10}}.")
    sizes: dict[int, int] = {}
    for name, size in chunks.items():
        plain = str(name).lower().replace(".", "_")
        if plain not in axes:
            near = "".join(f" Did you mean {close}?" for close in get_close_matches(plain, axes, 1))
            known = ", ".join(dimension.name for dimension in sweep.dimensions)
            raise InputError(f"--chunk {name}={size}: this sweep can be cut along {known} only.{near}")
        if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
            raise InputError(f"--chunk {name}={size}: give a whole number of points, 1 or more.")
        sizes[axes[plain]] = min(int(size), len(sweep.dimensions[axes[plain]]))
    return sizes


def _even(size: int, most: float) -> int:
    """The smallest step that needs no more chunks than ``most`` does."""
    return math.ceil(size / math.ceil(size / max(1, int(min(most, size)))))


def choose_chunks(
    costs: Costs, bytes_per_point: int, given: Mapping[int, int]
) -> tuple[tuple[int, ...], Costs]:
    """From the costs of uncut beams: the shape of a chunk, and the costs of that."""
    shape = [len(dimension) for dimension in costs.sweep.dimensions]
    total = float((costs.setup + shape[0] * costs.per_energy).sum())
    seconds = min(max(total / _WANTED_CHUNKS, _CHUNK_SECONDS[0]), _CHUNK_SECONDS[1])
    seconds = max(seconds, total / _COMFORTABLE_CHUNKS)
    points = max(1, min(_CHUNK_POINTS, _CHUNK_BYTES // bytes_per_point))

    beams = _cut_beams(costs, points, seconds, given)
    if beams != shape[1 : 1 + len(beams)]:
        costs = estimate(costs.sample, beams, costs.memory_limit)
    room = points / math.prod(beams)
    per_energy = float(costs.per_energy.max()) + 1e-9
    energies = given.get(0) or _even(shape[0], min(room, seconds / per_energy))

    scenes = shape[1 + len(beams) :]
    room = min(room / energies, seconds / (float(costs.setup.max()) + energies * per_energy))
    if any(size < shape[axis] for axis, size in given.items()):
        room = 1  # whoever asks for small chunks does not want them filled up along other dimensions
    for at in reversed(range(len(scenes))):
        scenes[at] = given.get(1 + len(beams) + at) or _even(scenes[at], room)
        room /= scenes[at]

    others = math.prod(-(-n // step) for n, step in zip(shape[1:], beams + scenes, strict=True))
    if 0 not in given:
        few_files = shape[0] / max(1, _COMFORTABLE_CHUNKS // others)
        energies = max(energies, _even(shape[0], min(few_files, points / math.prod(beams + scenes))))
    if given and (count := others * -(-shape[0] // energies)) > MOST_CHUNKS:
        raise InputError(
            f"--chunk makes {count:,} chunks, past the limit of {MOST_CHUNKS:,}. Give larger sizes."
        )
    return (energies, *beams, *scenes), costs


def _cut_beams(costs: Costs, points: int, seconds: float, given: Mapping[int, int]) -> list[int]:
    beams = [given.get(1 + at, len(dimension)) for at, dimension in enumerate(costs.sweep.beam_dimensions)]
    slow, large = costs.per_energy.max() > seconds, costs.memory.max() > costs.memory_limit
    while (slow or large or math.prod(beams) > points) and (
        free := [at for at, size in enumerate(beams) if size > 1 and 1 + at not in given]
    ):
        halves = [[-(-n // 2) if at == cut else n for at, n in enumerate(beams)] for cut in free]
        now = costs.worst_energy(beams)
        # Between cuts that save the same, the one that keeps a map's tiles square.
        half = min(
            halves, key=lambda cut: (round(math.log2(costs.worst_energy(cut).seconds + 1e-9)), max(cut))
        )
        then = costs.worst_energy(half)
        slow = now.seconds > seconds and then.seconds < 0.6 * now.seconds
        large = now.memory > costs.memory_limit and then.memory < 0.99 * now.memory
        if slow or large or math.prod(beams) > points:
            beams = half
    return beams
