"""A program of its own, since OpenCASCADE may crash, hang or fill the memory: FOLDER BYTES.

It reads FOLDER/model.step, and writes FOLDER/facets.npz, or FOLDER/refusal.txt.
"""

import contextlib
import sys
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

_WIDTH = 100.0  # the kernel's tolerances are absolute, and suit this size


class _Refusal(Exception):
    pass


def _limit_memory(most: int) -> None:
    """Beyond what the libraries have mapped already. Only Linux enforces it."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        import psutil

        most += psutil.Process().memory_info().vms
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _united(solids: list[Any], occ: Any) -> Any:
    for inner, outer in permutations(solids, 2):
        (low, high), (start, end) = ([tuple(p) for p in each.bounding_box] for each in (inner, outer))
        enclosed = np.greater(low, start).all() and np.less(high, end).all()
        if enclosed and sum(each.mass for each in (inner * outer).solids) > (1 - 1e-6) * inner.mass:
            raise _Refusal(
                "one of its solids lies within another, as a core in a shell would. A model has one "
                "material. For a cavity, subtract the inner solid; for a solid body, remove it."
            )
    return occ.Fuse(solids) if len(solids) > 1 else solids[0]


def _tessellate(folder: Path, most_bytes: int) -> None:
    from netgen import occ

    _limit_memory(most_bytes)
    try:
        shape = occ.OCCGeometry(str(folder / "model.step")).shape
    except MemoryError:
        raise
    except Exception:  # the kernel's errors have no common class
        raise _Refusal("OpenCASCADE cannot read it as STEP. Export it again, as AP203 or AP214.") from None
    if not len(shape.faces):
        raise _Refusal("it holds no faces. Export a solid body.")
    low, high = (np.array(tuple(corner)) for corner in shape.bounding_box)
    centre, factor = (low + high) / 2, _WIDTH / (high - low).max()
    shape = shape.Move(tuple(-centre)).Scale((0, 0, 0), factor)
    (folder / "shortest.txt").write_text(f"{min(filter(None, (e.mass for e in shape.edges))) / factor:.3g}")
    solids = list(shape.solids)
    if only_solids := len({face for each in solids for face in each.faces}) == len(set(shape.faces)):
        shape = _united(solids, occ)
    else:
        shape = occ.Sew(list(shape.faces), 1e-5 * _WIDTH)
    # netgen's own mesher fails on a cone and takes minutes on a fine fillet, and this is its only way to the
    # kernel's triangles: for each corner in turn, rows of x, y, z and the face; then the true normals.
    rows = shape._webgui_data()["Bezier_trig_points"]
    corners = np.stack([np.reshape(each, (-1, 4)) for each in rows[:3]], axis=1)
    np.savez(
        folder / "facets.npz",
        corners=corners[..., :3] / factor + centre,
        normals=np.stack([np.reshape(each, (-1, 3)) for each in rows[3:]], axis=1),
        face=corners[:, 0, 3].astype(np.int64),
        volume=sum(abs(each.mass) for each in shape.solids) / factor**3 * only_solids,
        united=(len(solids) - len(shape.solids)) * only_solids,
    )


if __name__ == "__main__":
    try:
        _tessellate(Path(sys.argv[1]), int(sys.argv[2]))
    except _Refusal as refusal:
        Path(sys.argv[1], "refusal.txt").write_text(str(refusal))
