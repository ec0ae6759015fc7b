import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.text import Text
from scipy.spatial.transform import Rotation

import eelsweep
from eelsweep._load import load_sweep
from eelsweep._views.plots.scene import save_scene
from eelsweep._views.result import outlines, walls
from tests.views.results import SPHERE, sweep

GLASS = {"material": {"epsilon": 4}}


def drawn(**changes):
    figure = eelsweep.draw(sweep(**changes))
    plt.close(figure)
    return figure


def corners(keys, *points):
    return [dict(zip(keys, point, strict=True)) for point in points]


def stored(particle):
    """A result's attribute, without the result."""
    loaded = load_sweep(sweep(particle=particle | GLASS, energy=1, tolerance=0.1))
    return xr.Dataset(attrs={"outlines": json.dumps(loaded.outlines)})


def boxes(ax):
    """Left, bottom, right and top of each outline."""
    collections = [each for each in ax.collections if isinstance(each, PolyCollection)]
    paths = [path for each in collections if each.get_label() != "_faces" for path in each.get_paths()]
    return np.array([path.get_extents().extents for path in paths])


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


@pytest.mark.usefixtures("closed_spheres")
def test_particles_and_beams_stand_where_the_sweep_puts_them():
    particle = SPHERE | {"position": {"x": 10, "y": 20, "z": 30}}
    top, side = drawn(particle=particle, beam={"voltage": 200, "x": [0, 90], "y": 5}).axes
    np.testing.assert_allclose(boxes(top), [[-40, -30, 60, 70]], atol=0.1)
    np.testing.assert_allclose(boxes(side), [[-20, -40, 80, 60]], atol=0.1)
    assert {line.get_marker(): line.get_xydata().tolist() for line in top.lines} == {
        "o": [[90, 5]],
        "x": [[0, 5]],
    }


def test_a_turned_shape_is_drawn_turned_inside_its_sphere():
    pytest.importorskip("ngsolve")
    rod = {"shape": "cylinder", "radius": 15, "height": 40, "material": "Au", "rotation": {"beta": 90}}
    top, side = drawn(particle=rod).axes
    np.testing.assert_allclose(boxes(top), [[-25, -25, 25, 25], [-20, -15, 20, 15]], atol=0.1)
    np.testing.assert_allclose(boxes(side)[1], [-15, -20, 15, 20], atol=0.1)


def test_both_ends_of_a_changing_geometry_are_drawn_and_a_collision_is_named():
    figure = drawn(chain={"length": 2, "pitch": [80, 100, 300]})
    np.testing.assert_allclose(boxes(figure.axes[3])[:, 0], [-200, 100], atol=0.1)
    assert "chain pitch = 80 nm, masked: particles overlap" in words(figure)


@pytest.mark.parametrize(("length", "shown"), [("inf", 7), (2000, 6)])
def test_a_long_chain_is_cut_and_says_so(length, shown):
    figure = drawn(chain={"length": length, "pitch": 200})
    assert len(boxes(figure.axes[1])) == shown and f"the middle {shown} cells" in words(figure)


def test_wires_are_saved_as_a_picture(tmp_path):
    wires = {"particle": SPHERE | {"shape": "wire"}, "array": {"size": 2, "pitch": 150}}
    assert len(drawn(**wires).axes[1].patches) == 2
    assert save_scene(load_sweep(sweep(**wires)), tmp_path / "scene.png").read_bytes().startswith(b"\x89PNG")


def test_a_concave_prism_keeps_its_outline_on_maps():
    points = [(0, 0), (30, 0), (30, 10), (10, 10), (10, 25), (0, 25)]
    prism = {"shape": "prism", "outline": corners("xy", *points), "height": 10}
    (found,) = outlines(stored(prism | {"rotation": {"alpha": 90}, "position": {"x": -5}}))
    np.testing.assert_allclose(sorted(found.round(1).tolist()), sorted([-y - 5, x] for x, y in points))


def test_a_coated_ring_has_a_hole_and_a_core():
    profile = corners("rz", (15, -5), (25, -5), (25, 5), (15, 5))
    found = stored({"shape": "revolved", "profile": profile, "coating": {"thickness": 3} | GLASS})
    for ring, radius in zip([*outlines(found), *walls(found)], (28, 12, 25, 15), strict=True):
        np.testing.assert_allclose(np.hypot(*ring.T), radius, atol=0.05)


@settings(max_examples=8)
@given(st.tuples(*[st.floats(0, 180)] * 3), st.tuples(*[st.floats(8, 40)] * 3))
def test_the_shadow_of_a_turned_box_has_the_area_of_its_faces(angles, size):
    rotation = dict(zip(("alpha", "beta", "gamma"), angles, strict=True))
    (ring,) = outlines(stored({"shape": "box", "size": corners("xyz", size)[0], "rotation": rotation}))
    beam = Rotation.from_euler("ZYZ", angles, degrees=True).as_matrix()[2]
    assert shapely.Polygon(ring).area == pytest.approx(abs(beam) @ (np.prod(size) / np.array(size)), 2e-3)


def test_a_cup_shows_its_hollow_from_the_side_and_a_cylinder_has_none():
    def sections(particle):
        side = drawn(particle=particle | GLASS, energy=1, tolerance=0.1, lmax=None, method="mesh").axes[1]
        lines = [each for each in side.collections if isinstance(each, LineCollection)]
        return [np.vstack(each.get_segments()) for each in lines[:-1]]  # the last are the beams

    profile = corners("rz", (0, 20), (30, 20), (30, -20), (22, -20), (22, 12), (0, 12))
    (cut,) = sections({"shape": "revolved", "profile": profile})
    assert set(cut[abs(cut[:, 1]) < 20, 0].round(1)) == {12, 20}
    assert not sections({"shape": "cylinder", "radius": 30, "height": 40, "rotation": {"beta": 30}})
