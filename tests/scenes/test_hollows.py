"""Contact between bodies that are not convex."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import eelsweep
from eelsweep import InputError
from eelsweep._flags import Reason
from eelsweep._load import load_sweep
from eelsweep._scenes import Sweep
from eelsweep._scenes.geometry import nearest_gap
from eelsweep._sweep.reader import read_template
from tests.bem.scenes import true_errors

GLASS = {"material": {"epsilon": 4}}


def revolved(*corners, **keys):
    return {"shape": "revolved", "profile": [{"r": r, "z": z} for r, z in corners], **GLASS, **keys}


def ball(radius, x=0, y=0, z=0):
    return {"shape": "sphere", "radius": radius, "position": {"x": x, "y": y, "z": z}, **GLASS}


RING = revolved((17, -8), (33, -8), (33, 8), (17, 8), edge_radius=8)  # a torus of radii 25 and 8
CUP = revolved((0, 10), (20, 10), (20, -10), (15, -10), (15, 4), (0, 4))
BASE = {"energy": 2.0, "beam": {"voltage": 200, "impact": 45}}


def meet(*particles, **keys):
    given = BASE | {"particles": list(particles), "method": "mesh"} | keys
    return Sweep(read_template(given, None), None).scene().obstacle is Reason.PARTICLES_COLLIDE


@settings(max_examples=25)
@given(st.floats(1, 20), *[st.floats(-30, 30)] * 2, st.floats(-15, 15), st.booleans())
def test_a_ball_meets_a_torus_by_their_distance(radius, x, y, z, ball_first):
    gap = np.hypot(np.hypot(x, y) - 25, z) - 8 - radius
    assume(abs(gap) > 0.01)
    assert meet(*[RING, ball(radius, x, y, z)][:: -1 if ball_first else 1]) == (gap < 0)


@pytest.mark.parametrize(
    ("particles", "expected"),
    [
        ((RING, ball(16.95)), False),
        ((RING, ball(17)), True),
        ((RING, ball(2, x=25)), True),
        ((RING, ball(60)), True),
        ((CUP, ball(8, x=1, z=-4.05)), False),
        ((CUP, ball(8, x=1, z=-4)), True),
        ((RING, RING | {"position": {"x": 25}, "rotation": {"alpha": 90, "beta": 90}}), False),
        ((RING, RING | {"position": {"x": 10}, "rotation": {"alpha": 90, "beta": 90}}), True),
        ((RING, RING), True),
    ],
    ids=[
        "in the hole",
        "touching",
        "buried",
        "swallowed",
        "in a cup",
        "resting",
        "linked",
        "crossed",
        "twice",
    ],
)
def test_contact(particles, expected):
    assert meet(*particles) == expected


@pytest.mark.parametrize(
    ("keys", "gap"),
    [({}, 4), ({"chain": {"length": "inf", "pitch": 21}}, 1), ({"array": {"size": 3, "pitch": 68}}, 2)],
)
def test_the_nearest_gap(keys, gap):
    given = BASE | {"particles": [RING, ball(10, x=3)]} | keys
    scene = Sweep(read_template(given, None), None).scene()
    gaps = [nearest_gap(scene.structure, scene.shapes, scene.band, index) for index in (0, 1)]
    assert min(gaps) == pytest.approx(gap, rel=0.03)


def test_t_matrices_do_not_take_a_ball_in_a_ring():
    with pytest.raises(InputError, match=r"hollow.*'method: mesh'"):
        load_sweep(BASE | {"particles": [RING, ball(10)], "method": "tmatrix"})


def test_a_ball_in_a_ring_of_host_is_alone():
    sweep = BASE | {"beam": {"voltage": 200, "impact": [5, 14]}, "outputs": {"bulk": True}}
    inner = ball(10) | {"material": {"epsilon": "4+1j"}}
    found = eelsweep.run(sweep | {"particles": [RING | {"material": {"epsilon": 1.0001}}, inner]}, workers=0)
    assert (found.status == 1).all()
    assert (true_errors(found, eelsweep.run(sweep | {"particle": inner}, workers=0)) < 0.01).all()
