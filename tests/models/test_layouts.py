"""How many patches ordinary files get, and the bound on the work of finding them."""

import logging
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eelsweep import InputError
from eelsweep._bem.elements import Elements
from eelsweep._models import body, effort
from eelsweep._models.facets import Facets
from eelsweep._models.files.stl import read_stl
from eelsweep._models.polygons import Side, divided
from eelsweep._models.search import volume_of
from eelsweep._models.sector import mirror_axes
from tests.models import bodies
from tests.models.bodies import binary_stl, hull, sphere, volume

FIFTHS = 2 * np.pi * np.arange(5) / 5
DECAHEDRON = hull([(30 * np.cos(a), 30 * np.sin(a), 0) for a in FIFTHS] + [(0, 0, 18.6), (0, 0, -18.6)])
CYLINDER = bodies.revolved([(0, -20), (15, -20), (15, 20), (0, 20)], 32)


def fitted(surface):
    """And the work that it took."""
    work = effort.Effort()
    return body.fit_body(read_stl(binary_stl(surface)), work), work.done


@pytest.mark.parametrize(
    ("surface", "axes"), [(sphere(20, 0), [0, 1, 2]), (DECAHEDRON, [1, 2])], ids=["icosahedron", "decahedron"]
)
def test_a_polyhedron_keeps_its_mirror_planes(surface, axes):
    assert mirror_axes(Facets.plain(surface[0] / 15, surface[1])) == axes
    fit, work = fitted(surface)
    assert fit.coefficients.shape[1] <= {3: 96, 2: 36}[len(axes)]
    assert volume_of(Elements(fit.coefficients)) == pytest.approx(volume(surface), rel=1e-6)
    assert work < 100


def test_a_cylinder_with_a_slanted_end_is_taken_face_by_face():
    points = CYLINDER[0].copy()
    points[:, 2] += (points[:, 2] > 0) * (points[:, :2] @ (0.3, 0.2)) + 0.1 * points[:, 1]
    fit, work = fitted((points, CYLINDER[1]))
    assert fit.coefficients.shape[1] == 14
    assert fit.mean_distance < 0.03
    assert work < 100


def outline(points, first):
    ends = np.column_stack([points, np.roll(points, -1)])
    return [Side(first + at, each) for at, each in enumerate(ends)]


def area(points):
    return (points.conj() * np.roll(points, -1)).imag.sum() / 2


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(0, 2))
def test_polygons_cover_a_face_with_holes_once(seed, holes):
    random = np.random.default_rng(seed)

    def around(count, low, high):
        angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.3, count) + random.random()) / count
        return random.uniform(low, high, count) * np.exp(1j * angles)

    loops = [around(8, 6, 12), *(middle + around(4, 0.8, 1.2)[::-1] for middle in (-2, 2)[:holes])]
    firsts, points = np.cumsum([0, *map(len, loops)]), np.concatenate(loops)
    areas = [area(points[each]) for each in divided(list(map(outline, loops, firsts)))]
    assert min(areas) > 0
    assert sum(areas) == pytest.approx(sum(map(area, loops)))


def test_a_fit_gives_up_with_a_remedy_and_is_not_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "MOST_WORK", 40)
    (path := tmp_path / "lump.stl").write_bytes(binary_stl(bodies.pebble(radius=19.5)))
    words = r"lump\.stl: no curved patches .* in the work that is allowed for a file\. Smooth it"
    with pytest.raises(InputError, match=words):
        body.load_body(path)
    monkeypatch.setattr(body, "fit_body", None)
    with pytest.raises(InputError, match=words):
        body.load_body(path)


def test_a_fit_that_runs_out_of_work_keeps_its_best(monkeypatch):
    monkeypatch.setattr(effort, "MOST_WORK", 100)
    fit, work = fitted(bodies.pebble())
    assert work <= 100
    assert fit.mean_distance < 0.1


def test_only_a_long_fit_speaks(tmp_path, monkeypatch, caplog):
    with effort.reported(tmp_path / "quick.stl"):
        pass
    monkeypatch.setattr(effort, "_SILENCES", (0.01, 0.01))
    spoken = threading.Event()

    def listen(record):
        if "slow.stl: 50%" in record.getMessage():
            spoken.set()
        return True

    monkeypatch.setattr(logging.getLogger("eelsweep"), "filters", [listen])
    with effort.reported(tmp_path / "slow.stl") as work:
        work.spend(effort.MOST_WORK / 2)
        assert spoken.wait(30)
    assert "slow.stl. This is done once" in caplog.messages[0]
