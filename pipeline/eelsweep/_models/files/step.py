"""STEP, as fine facets on its true faces. Each facet's region is its face."""

import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from eelsweep._bem.elements import components
from eelsweep._errors import InputError
from eelsweep._models.facets import Facets
from eelsweep._models.files.base import Loose, text_of
from eelsweep._units import Floats, Integers

SECONDS = 120.0
BYTES = 3 * 10**9
_MOST_FACETS = 300_000  # after their division
_VOLUME = 5e-3  # by which the facets may miss the solids'
_LENGTH_UNIT = re.compile(r"(#\d+)\s*=\s*(\([^;]*\bLENGTH_UNIT\s*\([^;]*);")
_MILLIMETRE = r"\1=(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.));"


def _own_numbers(text: str) -> str:
    """The kernel converts to mm. Calling the file's unit mm keeps the numbers that its author typed."""
    lists = re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\s*\(\s*\(([^)]*)", text)
    used = set(re.findall(r"#\d+", " ".join(lists)))
    kinds = {
        re.sub(r"\s|#\d+", "", unit).upper() for number, unit in _LENGTH_UNIT.findall(text) if number in used
    }
    if len(kinds) > 1:
        raise InputError("its parts are drawn in different units. Export them in one.")
    return _LENGTH_UNIT.sub(_MILLIMETRE, text)


def _in_child(text: str) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory(prefix="eelsweep-") as name:
        folder, program = Path(name), Path(__file__).with_name("step_child.py")
        (folder / "model.step").write_text(text, encoding="utf-8")
        command = [sys.executable, "-P", str(program), name, str(BYTES)]
        try:
            failed = subprocess.run(command, capture_output=True, timeout=SECONDS, check=False).returncode
            what = f"crashed, or needed over {BYTES / 1e9:g} GB"
        except subprocess.TimeoutExpired:
            failed, what = 1, f"took over {SECONDS:g} s"
        if failed:
            note = folder / "shortest.txt"
            shortest = f" Its shortest edge is {note.read_text()} long." if note.exists() else ""
            raise InputError(f"OpenCASCADE {what}.{shortest} Remove its finest details, or export it as STL.")
        if (folder / "refusal.txt").exists():
            raise InputError((folder / "refusal.txt").read_text())
        with np.load(folder / "facets.npz") as arrays:
            return dict(arrays)


def _bulges(facets: Facets, normals: Floats) -> Floats:
    """From the middle of each side to the true surface, by the true ``normals`` at its ends."""
    chords = np.roll(facets.corners, -1, axis=1) - facets.corners
    # The tip of a cone has any normal at all.
    facing = (normals * facets.normals[:, None]).sum(axis=2, keepdims=True)
    normals = np.where(np.abs(facing) > 0.5, np.sign(facing) * normals, facets.normals[:, None])
    after = np.roll(normals, -1, axis=1)
    rise, fall = -(normals * chords).sum(axis=2), (after * chords).sum(axis=2)
    # An arc's height is a quarter of either. Their harmonic mean keeps a cone's straight lines straight.
    heights = (rise * fall).clip(0) / np.where(rise * fall > 0, 2 * (rise + fall), 1)
    mean = ((normals + after) / 2).reshape(-1, 3)
    matrices, loads = np.zeros((facets.edges.max() + 1, 3, 3)), np.zeros((facets.edges.max() + 1, 3, 1))
    np.add.at(matrices, facets.edges, mean[:, :, None] * mean[:, None])
    np.add.at(loads, facets.edges, (mean * heights.reshape(-1, 1))[..., None])
    return (np.linalg.pinv(matrices, 3e-3, hermitian=True) @ loads)[facets.edges].reshape(-1, 3, 3)


def _divided(facets: Facets, bulges: Floats, parts: int) -> Facets:
    """Each facet as a quadratic triangle, in ``parts`` along each side."""
    small = [[(i, j), (i + 1, j), (i, j + 1)] for i in range(parts) for j in range(parts - i)]
    small += [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i in range(parts) for j in range(parts - i - 1)]
    steps = np.reshape(small, (-1, 2)) / parts
    weights = np.column_stack([1 - steps.sum(axis=1), steps])
    points = (weights @ facets.corners + 4 * weights * np.roll(weights, -1, axis=1) @ bulges).reshape(-1, 3)
    return Facets(points, np.arange(len(points)).reshape(-1, 3), np.repeat(facets.region, parts**2))


def _joined(corners: Floats, face: Integers) -> Facets:
    points = corners.reshape(-1, 3)
    pairs = KDTree(points).query_pairs(1e-6 * np.ptp(points, axis=0).max(), output_type="ndarray")
    _, first, numbers = np.unique(
        components(pairs[:, 0], pairs[:, 1], len(points)), return_index=True, return_inverse=True
    )
    return Facets(points[first], numbers.reshape(-1, 3), face)


def read_step(data: bytes) -> Loose:
    text = text_of(data, "STEP")
    if not text.lstrip().startswith("ISO-10303-21"):
        raise InputError("it does not begin with ISO-10303-21, as STEP does. Is its ending right?")
    if "END-ISO-10303-21" not in text:
        raise InputError(
            "it is incomplete: it lacks its last line, END-ISO-10303-21. Copy or export it again."
        )
    if not find_spec("netgen"):
        raise InputError("STEP needs OpenCASCADE: pip install 'eelsweep[shapes]'. STL and OBJ need nothing.")
    found = _in_child(_own_numbers(text))
    if not len(found["face"]):
        raise InputError("OpenCASCADE could not triangulate its faces. Export it as STL.")
    coarse = _joined(found["corners"], found["face"])
    coarse, normals = coarse.only(coarse.areas > 0), found["normals"][coarse.areas > 0]
    parts = int(np.clip(np.sqrt(_MOST_FACETS / len(coarse)), 1, 4))
    facets, volume = _divided(coarse, _bulges(coarse, normals), parts), float(found["volume"])
    if volume and abs(held := abs(facets.volumes.sum()) / volume - 1) > _VOLUME:
        raise InputError(f"its faces hold a volume that is {held:+.1%} off its solids'. Export it as STL.")
    united = "some of its solids touch or overlap, and were united into one body of one material."
    return Loose(facets, (united,) * bool(found["united"]), volume or None, drawn=True)
