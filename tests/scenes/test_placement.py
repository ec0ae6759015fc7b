"""``beam.points``, ``beam.line``, ``beam.clearance``, ``tilt``, and the coordinates of the beam."""

import math

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import eelsweep
from eelsweep import InputError
from eelsweep._graph.planning.plan import make_plan
from eelsweep._graph.planning.resources import Resources
from eelsweep._load import load_sweep
from eelsweep._scenes.convex import hull, rotation_matrix
from eelsweep._scenes.silhouette import _of_convex
from eelsweep._scenes.sweep import Sweep
from eelsweep._sweep.reader import read_template
from tests.sweep.by_hand import GLASS, assert_as_by_hand, given, run, sphere
from tests.sweep.sweeps import load

BALL = "particle: {shape: sphere, radius: 30, material: GLASS, position: {x: 5, y: 18}}\n"
SEEDED = settings(max_examples=15, derandomize=True, deadline=None, database=None)
ANGLE = st.sampled_from([0, 90, -90, 180, 1e-7]) | st.floats(-360, 360)
ON_MESH = {"energy": [2.0, 2.6], "method": "mesh", "tolerance": 0.2}


def at(x, y):
    return {"particle": sphere(30, 5, 18), "beam": {"voltage": 200, "x": x, "y": y}}


def test_a_list_of_points():
    result = run(BALL + "beam: {voltage: 200, points: [{x: 50}, {y: -20}, {x: [0, 9], y: 7}]}")
    assert result.beam_point.values.tolist() == [0, 1, 2]
    assert_as_by_hand(result, lambda p: at(*[(50, 0), (0, -20), (p["beam_points_2_x"], 7)][p["beam_point"]]))


def test_a_line_through_a_particle_on_a_film():
    film = {"material": {"epsilon": 2}, "thickness": 5}
    text = BALL + "beam: {voltage: 200, line: {start: {x: -10, y: 5}, stop: {x: 50, y: 85}, num: 3}}"
    result = eelsweep.run(given(text, substrate=film), workers=0)
    assert result.beam_along.values.tolist() == [0, 50, 100] and result.beam_along.attrs["units"] == "nm"
    assert_as_by_hand(
        result,
        lambda p: at(-10 + 0.6 * p["beam_along"], 5 + 0.8 * p["beam_along"]) | {"substrate": film},
        1e-6,
    )


@pytest.mark.parametrize(("step", "distances"), [(25, [0, 25, 50]), (20, [0, 20, 40]), (60, [0])])
def test_a_line_in_steps_ends_as_a_range_does(step, distances):
    result = run(
        BALL + f"beam: {{voltage: 200, line: {{start: {{x: 70}}, stop: {{x: 40, y: 40}}, step: {step}}}}}"
    )
    assert result.beam_along.values.tolist() == distances
    assert_as_by_hand(result, lambda p: at(70 - 0.6 * p["beam_along"], 0.8 * p["beam_along"]))


def test_a_line_that_follows_a_parameter():
    text = (
        BALL
        + "parameters: {a: [40, 60]}\nbeam: {voltage: 200, line: {start: {x: =a}, stop: {x: STOP}, num: 3}}"
    )
    result = run(text.replace("STOP", "=a + 10"))
    assert_as_by_hand(result, lambda p: at(p["a"] + p["beam_along"], 0))
    result = run(text.replace("STOP", "100"))
    assert result.beam_along.transpose("a", "beam_fraction").values.tolist() == [[0, 30, 60], [0, 20, 40]]
    assert_as_by_hand(result, lambda p: at(p["a"] + p["beam_fraction"] * (100 - p["a"]), 0))


def test_points_in_step_with_the_structure():
    result = run(
        "parameters: {r: [20, 30]}\ntogether: [[beam_point, r]]\n"
        "particle: {shape: sphere, radius: =r, material: GLASS}\n"
        "beam: {voltage: 200, points: {small: {x: =r + 1}, large: {y: =r + 2}}}"
    )
    places = {"small": {"x": 21}, "large": {"y": 32}}
    assert_as_by_hand(
        result, lambda p: {"particle": sphere(p["r"]), "beam": {"voltage": 200} | places[p["beam_point"]]}
    )


def test_a_line_is_planned_as_the_same_values_of_x_are():
    plans = [
        make_plan(load_sweep(given(BALL + f"beam: {{voltage: 200, {beam}}}")), Resources.of(0))
        for beam in ("x: {start: 0, stop: 99, num: 200}", "line: {start: {x: 0}, stop: {x: 99}, num: 200}")
    ]
    assert plans[0].layout == plans[1].layout and plans[0].costs.per_energy == plans[1].costs.per_energy


def test_gap_and_clearance_follow_the_particle():
    text = "particle: {shape: sphere, radius: [30, 82], material: GLASS, position: {x: 5, y: 18}}\n"
    for key, ends in (("gap", {30: 35, 82: 87}), ("clearance", {30: 29, 82: 85})):
        result = run(text + f"beam: {{voltage: 200, {key}: [3, 8]}}")
        assert result.beam_x.dims == (f"beam_{key}", "particle_radius")
        assert_as_by_hand(
            result,
            lambda p, key=key, ends=ends: (
                at(ends[p["particle_radius"]] + p[f"beam_{key}"], 0)
                | {"particle": sphere(p["particle_radius"], 5, 18)}
            ),
        )


def scene_of(particle, tmp=None, **more):
    sweep = {"energy": 2, "beam": {"beta": 0.5, "clearance": 0}, "particle": particle | {"material": GLASS}}
    return Sweep(read_template(sweep | more, tmp), tmp).scene()


def polygon(keys, *corners):
    return [dict(zip(keys, corner, strict=True)) for corner in corners]


NOTCHED = {
    "shape": "prism",
    "height": 8,
    "outline": polygon("xy", (-9, -20), (30, -20), (6, 0), (30, 20), (-9, 20)),
}
CUP = {"shape": "revolved", "profile": polygon("rz", (0, 0), (20, 0), (20, 30), (15, 30), (15, 5), (0, 5))}
RING = {"shape": "revolved", "profile": polygon("rz", (20, -3), (30, -3), (30, 3), (20, 3))}
BOX = {"shape": "box", "size": {"x": 40, "y": 20, "z": 10}}
COATED = {"coating": {"thickness": 2, "material": GLASS}}


@pytest.mark.parametrize(
    ("particle", "more", "expected"),
    [
        (NOTCHED, {}, 6),
        (NOTCHED | {"position": {"x": 1, "y": 5}}, {}, 13),
        (NOTCHED, {"tilt": {"y": 60}}, 6 * 0.5 + 4 * 0.75**0.5),
        (NOTCHED, {"tilt": {"x": 90}}, 30),
        (NOTCHED | {"rotation": {"alpha": 180}}, {}, 9),
        (RING | {"position": {"y": 18}}, {}, 24),
        (CUP, {"tilt": {"y": 90}}, 30),
        (BOX | {"position": {"y": 10}}, {}, 20),
        (BOX | {"rotation": {"alpha": 45}}, {}, 10 * 2**0.5),
        (BOX | COATED | {"position": {"y": 11}}, {}, 20 + 3**0.5),
        (BOX, {"array": {"size": 3, "pitch": 50}}, 70),
        ({"shape": "wire", "radius": 5, "position": {"y": 7}}, {"array": {"size": 2, "pitch": 20}}, 14),
    ],
)
def test_clearance_counts_from_the_true_outline(particle, more, expected):
    assert scene_of(particle, **more).x == pytest.approx(expected, abs=1e-6)


@SEEDED
@for_all(st.tuples(ANGLE, ANGLE, ANGLE), st.floats(-0.99, 0.99))
def test_the_outline_of_a_turned_ellipsoid(angles, height):
    """Its shadow is the ellipse whose matrix is the top left of the body's."""
    axes, turn = np.array([10.0, 25, 60]), rotation_matrix(angles)
    (xx, xy), (_, yy) = (turn * axes**2 @ turn.T)[:2, :2]
    y = height * math.sqrt(yy)
    expected = xy / yy * y + math.sqrt((xx - xy**2 / yy) * (1 - height**2))
    scene = scene_of(
        {
            "shape": "ellipsoid",
            "semi_axes": dict(zip("xyz", axes, strict=True)),
            "rotation": dict(zip(("alpha", "beta", "gamma"), angles, strict=True)),
            "position": {"y": -y},
        }
    )
    assert [scene.x, _of_convex(hull(scene.shapes[0]), y, 60)] == pytest.approx([expected] * 2, abs=1e-5)


@SEEDED
@for_all(
    ANGLE,
    ANGLE,
    st.sampled_from([BOX, BOX | {"edge_radius": 2}, {"shape": "cylinder", "radius": 9, "height": 200}]),
)
def test_a_search_on_the_surface_agrees_with_one_on_the_convex_hull(x, y, particle):
    scene = scene_of(particle | {"position": {"y": 2}, "rotation": {"alpha": 20}}, tilt={"x": x, "y": y})
    (shape,) = scene.shapes
    assert scene.x == pytest.approx(
        shape.position.x + _of_convex(hull(shape), -shape.position.y, 100), abs=1e-5
    )


@SEEDED
@for_all(st.tuples(ANGLE, ANGLE, ANGLE), ANGLE, ANGLE)
def test_a_tilt_turns_about_x_and_then_about_y(angles, x, y):
    rotation = dict(zip(("alpha", "beta", "gamma"), angles, strict=True))
    particle = BOX | {"rotation": rotation, "position": {"x": 1, "y": 2, "z": 3}}
    (shape,) = scene_of(particle, tilt={"x": x, "y": y}, beam={"beta": 0.5, "x": 99}).shapes
    holder = (
        Rotation.from_rotvec([0, y, 0], degrees=True) * Rotation.from_rotvec([x, 0, 0], degrees=True)
    ).as_matrix()
    np.testing.assert_allclose(
        rotation_matrix(shape.rotation.angles), holder @ rotation_matrix(angles), atol=1e-11
    )
    np.testing.assert_allclose(shape.position.xyz, holder @ [1, 2, 3], atol=1e-11)


def test_a_tilted_chain_is_its_particles_written_out_and_stays_per_cell():
    outputs = {"per_particle": True, "angular": {"theta": [30, 120], "phi": 40}, "light": True}
    text = "particle: {shape: sphere, radius: 20, material: GLASS, position: {y: 10}}\n"
    text += "chain: {length: 2, pitch: 60}\nbeam: {voltage: 200, x: 50, y: 4}\ntilt: {x: 30, y: [0, 90]}"
    result = eelsweep.run(given(text, outputs=outputs), workers=0)
    totals = result.assign({name: 2 * result[name] for name in ("eels", "cl", "eels_particle", "cl_angular")})

    def written_out(p):
        y, z = np.array([[0.75**0.5, -0.5], [0.5, 0.75**0.5]]) @ [[10, 10], [-30, 30]]
        places = zip(z, y, [0, 0], strict=True) if p["tilt_y"] else zip([0, 0], y, z, strict=True)
        beam = {"voltage": 200, "x": 50, "y": 4}
        return {"particles": [sphere(20, *place) for place in places], "beam": beam, "outputs": outputs}

    assert_as_by_hand(totals, written_out, 1e-7)


def test_a_slight_tilt_of_a_chain_of_arrays_changes_little():
    text = BALL + "chain: {length: 2, pitch: 90}\narray: {size_x: 2, size_y: 1, pitch: 80}\n"
    result = run(text + "beam: {voltage: 200, gap: 9}\ntilt: {x: [0, 1e-6]}\noutputs: {per_particle: true}")
    for name in ("eels", "cl", "eels_particle", "beam_x"):
        np.testing.assert_allclose(*result[name].transpose("tilt_x", ...), rtol=1e-5)


def test_a_tilted_body_with_its_clearance_and_a_line_on_the_mesh():
    body = {"shape": "ellipsoid", "semi_axes": {"x": 10, "y": 10, "z": 15}, "material": GLASS}
    turned = body | {"rotation": {"beta": 90}}
    sweep = ON_MESH | {"particle": body, "tilt": {"y": 90}}
    result = eelsweep.run(sweep | {"beam": {"voltage": 200, "clearance": 4}}, workers=0)
    assert_as_by_hand(
        result, lambda _: {"particle": turned, "beam": {"voltage": 200, "x": 19}}, 1e-6, ON_MESH
    )
    line = {"start": {"x": -3, "y": -4}, "stop": {"x": 12, "y": 16}, "num": 2}
    result = eelsweep.run(sweep | {"beam": {"voltage": 200, "line": line}}, workers=0)
    ends = {0: line["start"], 25: line["stop"]}
    assert_as_by_hand(
        result,
        lambda p: {"particle": turned, "beam": {"voltage": 200} | ends[p["beam_along"]]},
        1e-6,
        ON_MESH,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beam: {beta: 0.5, points: []}", "beam.points: got .* needs a list of points"),
        ("beam: {beta: 0.5, points: [[1, 2]]}", "needs a list of points"),
        ("beam: {beta: 0.5, points: {x: 1, y: 2}}", "needs a list of points"),
        ("beam: {beta: 0.5, points: {tip: {z: 1}}}", "beam.points.tip.z: unknown key"),
        ('beam: {beta: 0.5, points: {"a\\nb": {x: 1}}}', "cannot be a name"),
        ("beam: {beta: 0.5, points: [{x: 1}], y: 2}", "has both 'y' and 'points'"),
        ("beam: {beta: 0.5, gap: 1, clearance: 2}", "has both 'gap' and 'clearance'"),
        ("beam: {beta: 0.5, line: {start: {x: 1}, stop: {x: 2}}}", "beam.line: needs 'num' or 'step'"),
        (
            "beam: {beta: 0.5, line: {start: {x: 1}, stop: {x: [2, 3]}, step: 1}}",
            "beam.line.step: the line's length changes from 1 to 2 nm",
        ),
        ("beam: {beta: 0.5, line: {start: {x: 1}, stop: {x: 9}, step: 1e-9}}", "Use a larger step"),
        ("beam: {beta: 0.5, line: {start: {x: 1}, stop: {x: 2}, num: 1}}", "at least 2"),
        (
            "beam: {beta: 0.5, line: {start: 1, stop: 2, num: 3}}",
            "beam.line.start: got 1, but needs a mapping",
        ),
        (
            "beam: {beta: 0.5, line: {start: {x: [1, 2]}, stop: {x: 2}, num: 3}}",
            "stops at beam_line_start_x = 2",
        ),
        (
            "beam: {beta: 0.5, clearance: 1}\narray: {size: 2, pitch: [100, 101]}",
            "no body .* array_pitch = 101",
        ),
        ("beam: {beta: 0.5, clearance: 1}\nparticle:\nsubstrate: {material: Au}", "needs a particle"),
        ("tilt: {x: [0, 5]}\nsubstrate: {material: Au}", "tilt: a substrate"),
        ("tilt: {y: 5}\nchain: {length: [2, inf], pitch: 200}", "tilt: an infinite chain"),
        ("tilt: {y: 5}\nparticle: {shape: wire, radius: 5, material: Au}", "tilt: an infinite wire"),
        ("tilt: {y: 5}\narray: {size: 50, pitch: 200}", "tilt: a structure of 2,500 particles"),
        ("tilt: {y: 5}\nchain: {length: 2, pitch: 20}", r"its neighbour overlap.* chain.pitch \(20 nm\)"),
        ("tilt: 30", "tilt: got 30, but needs a mapping"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        load(text)
