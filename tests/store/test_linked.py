"""Resuming and reusing sweeps whose keys follow parameters, scans or each other."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st

import eelsweep
from eelsweep._graph.planning.plan import make_plan
from eelsweep._graph.planning.resources import Resources
from eelsweep._load import load_sweep
from eelsweep._store.meaning import Comparison
from eelsweep._store.places import Places
from eelsweep._store.record import record_of
from eelsweep._store.upgrade import with_beam_coordinates
from tests.graph.sweeps import assert_same_values
from tests.store.test_format import FORMAT_1
from tests.sweep.by_hand import given, run


def text(radius="=r", beam="x: =r + 10", more="parameters: {r: [20, 30]}"):
    return (
        f"particle: {{shape: sphere, radius: {radius}, material: GLASS}}\nbeam: {{beta: 0.6, {beam}}}\n{more}"
    )


@pytest.fixture
def computed(monkeypatch):
    """The points that are solved, counted since the last call."""
    from eelsweep._methods.tmatrix.method import TMatrixMethod

    counts, solve = [], TMatrixMethod.solve

    def counted(self, energies, beams, *rest):
        counts.append(len(energies) * len(beams.betas) * len(beams.positions))
        return solve(self, energies, beams, *rest)

    def take():
        total = sum(counts)
        counts.clear()
        return total // 2  # energies

    monkeypatch.setattr(TMatrixMethod, "solve", counted)
    return take


POINTS = text(20, "points: {a: {x: 30}, b: {x: 40, y: 5}}", "")


@pytest.mark.parametrize(
    ("old", "new", "fresh"),
    [
        (text(), text(more="parameters: {r: [25, 30, 20]}"), 1),
        (text(more="parameters: {r: 30}"), text(), 1),
        (text(), text("=d/2", "x: =d/2 + 10", "parameters: {d: [60, 50]}"), 1),
        (text(), text(beam="x: =2*r - 10"), 1),
        (text("[20, 30]", "impact: [30, 40]", ""), text(), 0),
        (text(), text("[20, 30]", "impact: [30, 40]", ""), 2),
        (text(), text("[30, 20]", "x: [40, 35]", "together: [[beam_x, particle_radius]]"), 1),
        (POINTS, text(20, "points: {a: {x: 40, y: 5}, b: {x: 40}, c: {x: 30}}", ""), 1),
        (POINTS, text(20, "line: {start: {x: 30}, stop: {x: 50, y: 10}, num: 3}", ""), 1),
        (text(), text(more="parameters: {r: [20, 30]}\ntilt: {y: [10, 0]}"), 2),
        (text(more="parameters: {r: [20, 30]}\ntilt: {y: [10, 0]}"), text(), 0),
    ],
)
def test_reuse_takes_the_points_of_the_same_physics_however_they_were_written(
    tmp_path, computed, old, new, fresh
):
    run(old, tmp_path / "old", chunks={"energy": 1})
    computed()
    result = run(new, tmp_path / "new", reuse=tmp_path / "old")
    assert computed() == fresh
    assert_same_values(result.drop_vars("error"), run(new).drop_vars("error"))


def test_a_store_resumes(tmp_path, computed):
    whole = run(text(), tmp_path, chunks={"r": 1})
    (tmp_path / "status/c/0/1").unlink()
    computed()
    assert_same_values(run(text(beam="x: =10 + r"), tmp_path), whole)
    assert computed() == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (text(), text(more="parameters: {r: [20, 31]}"), "r was 20, 30 and is now 20, 31"),
        (text(), text(beam="x: =r + 11"), "beam_x was 30, 40 and is now 31, 41"),
        (text(), text(beam="clearance: =r + 10"), "beam_clearance was not set"),
        (text(), text(more="parameters: {r: [20, 30]}\ntilt: {x: 1}"), "tilt_x was 0 and is now 1"),
        (POINTS, POINTS.replace("y: 5", "y: 6"), "beam_y was 0, 5 and is now 0, 6"),
        (
            text(9, "x: =a, y: =b", "parameters: {a: [20, 30], b: [20, 30]}"),
            text(9, "x: =b, y: =a", "parameters: {a: [20, 30], b: [20, 30]}"),
            "beam_x followed a and now follows b",
        ),
    ],
)
def test_another_sweep_does_not_resume(tmp_path, old, new, message):
    run(old, tmp_path)
    with pytest.raises(eelsweep.InputError, match=f"holds another sweep: {message}"):
        run(new, tmp_path)


VALUES = st.lists(st.integers(1, 4), min_size=1, max_size=3, unique=True)
FORMULA = st.sampled_from(["=a", "=b", "=a + b", "=c", "=abs(a - c) + 1", 2, [1, 3]])


@st.composite
def records(draw):
    parameters, (radius, x, y) = {name: draw(VALUES) for name in "abc"}, (draw(FORMULA) for _ in range(3))
    sweep = given(text(), parameters=parameters, beam={"beta": 0.6, "x": x, "y": y})
    sweep["particle"]["radius"] = radius
    loaded = load_sweep(sweep)
    keys = [
        loaded.grid(key).on([d.name for d in loaded.dimensions])
        for key in ("energy", "particle_radius", "beam_x", "beam_y")
    ]
    layout = make_plan(loaded, Resources.of(0)).layout
    return record_of(loaded, layout), np.stack(
        [np.broadcast_to(each, layout.shape) for each in keys], axis=-1
    )


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@for_all(records(), records())
def test_places_are_those_that_a_plain_search_finds(first, second):
    (old, before), (new, now) = first, second
    comparison = Comparison(old, new, {})
    places = Places([comparison.codes(key) for key in comparison.keys], old, new)
    here, there = places.find(tuple(slice(0, size) for size in new.layout.shape))
    known = set(map(tuple, before.reshape(-1, 4)))
    np.testing.assert_array_equal(now[here], before[there])
    assert len(here[0]) == sum(tuple(point) in known for point in now.reshape(-1, 4))
    assert places.overlap == bool(len(here[0]))


@pytest.mark.parametrize(
    "beam", ["impact: [30, 40]", "impact: 30", "y: [30, 40]", "x: 3, y: 40", "gap: [3, 4]", "gap: 3"]
)
def test_an_early_result_gets_the_coordinates_that_a_new_one_has(beam):
    result = run(text(20, beam, "array: {size: 2, pitch: 200}"))
    early = result.drop_vars({"beam_x", "beam_y"} - set(result.dims))
    xr.testing.assert_identical(with_beam_coordinates(early), result)


def test_an_early_store_gets_them_on_disk_when_it_resumes(tmp_path):
    store = shutil.copytree(FORMAT_1, tmp_path / "old.zarr")
    assert eelsweep.open(store).beam_x.values.tolist() == [10, 90] and "beam_x" not in xr.open_zarr(store)
    eelsweep.run(json.loads(eelsweep.open(store).attrs["sweep"]), store, workers=0)
    assert xr.open_zarr(store).sel(beam_impact=90).beam_x == 90
