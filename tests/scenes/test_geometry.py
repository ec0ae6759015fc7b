"""Masks and contacts, against a plain look at every particle."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from eelsweep import InputError
from eelsweep._flags import Reason
from eelsweep._methods import choose_method
from eelsweep._physics.problem import Body, Structure
from eelsweep._scenes import convex, geometry
from eelsweep._sweep.shapes.base import Shape
from tests.sweep.sweeps import BALL, load


def mask_of(scene):
    return choose_method(scene).mask(scene.positions()).tolist()


class Unknown(Shape):
    """A particle with no known outline."""

    def body(self):
        raise NotImplementedError

    def recipe(self, band, accuracy):
        raise NotImplementedError


@settings(max_examples=150)
@given(seed=st.integers(0, 10**6), bodies=st.integers(1, 3), grid=st.tuples(*[st.integers(1, 4)] * 3))
def test_the_shortcuts_agree_with_every_pair(seed, bodies, grid):
    random = np.random.default_rng(seed)
    cell = tuple(
        Body("sphere", random.uniform(2, 15), tuple(random.uniform(-60, 60, 3))) for _ in range(bodies)
    )
    structure = Structure(cell, grid[0], random.uniform(15, 70), grid[1:], random.uniform(15, 70))
    centres = structure.centres().reshape(-1, 3)
    radii = np.tile([body.radius for body in cell], math.prod(grid))

    beams = random.uniform(-150, 150, (30, 2))
    gaps = np.linalg.norm(beams[:, None] - centres[:, :2], axis=-1) - radii
    np.testing.assert_allclose(geometry.clearance(structure, beams), gaps.min(axis=1), atol=1e-10)
    assert geometry.reach(structure) == pytest.approx((centres[:, 0] + radii).max())

    collide = (pdist(centres) < np.add.outer(radii, radii)[np.triu_indices(len(radii), 1)]).any()
    assert (
        geometry.contact(structure, [Unknown()] * bodies, None)[0] is geometry.Contact.COLLISION
    ) == collide


@settings(max_examples=60, deadline=None)
@given(seed=st.integers(0, 10**6))
def test_boxes_meet_when_a_point_lies_in_both(seed):
    random = np.random.default_rng(seed)
    halves, offset = random.uniform(0.1, 1, (2, 3)), random.normal(0, 0.8, 3)
    turns = Rotation.random(2, rng=random).as_matrix()
    supports = [lambda d, h=h, t=t: (np.sign(d @ t) * h) @ t.T for h, t in zip(halves, turns, strict=True)]
    normals = np.vstack([turns[0].T, -turns[0].T, turns[1].T, -turns[1].T])
    limits = np.r_[halves[0], halves[0], halves[1] + offset @ turns[1], halves[1] - offset @ turns[1]]
    common = linprog(np.zeros(3), normals, limits, bounds=(None, None))
    assert convex.meet(*supports, offset, 3.0) == common.success


def test_rotations_are_active_zyz():
    expected = Rotation.from_euler("ZYZ", [20, 50, 110], degrees=True).as_matrix()
    np.testing.assert_allclose(convex.rotation_matrix((20, 50, 110)), expected, atol=1e-15)


@pytest.mark.usefixtures("closed_spheres")
def test_masks_give_their_reason():
    sweep = load("beam: {beta: 0.5, impact: [0, 50, 50.001, -51]}\nchain: {length: inf, pitch: [99, 100]}")
    assert mask_of(sweep.scene({"chain_pitch": 0})) == [Reason.PARTICLES_COLLIDE] * 4
    assert mask_of(sweep.scene({"chain_pitch": 1})) == [Reason.BEAM_HITS_PARTICLE] * 2 + [0, 0]
    sweep = load(
        "particle: {shape: sphere, layers: [{radius: [9, 5], material: Au}, {radius: 8, material: Ag}]}"
    )
    assert [sweep.scene({"particle_layers_0_radius": i}).obstacle for i in (0, 1)] == [
        Reason.IMPOSSIBLE_SHAPE,
        0,
    ]


def test_wires_collide_whatever_their_z():
    wire = "shape: wire, radius: 9, material: Au"
    sweep = load(f"particle:\nparticles: [{{{wire}}}, {{{wire}, position: {{x: [17, 19], z: 500}}}}]")
    assert [bool(sweep.scene({"particles_1_position_x": i}).obstacle) for i in (0, 1)] == [True, False]


def test_gap_follows_the_structure():
    sweep = load(f"""
        beam: {{beta: 0.5, gap: [1, 2]}}
        particle: {{{BALL}, position: {{x: 7, y: 30}}}}
        array: {{size_x: [1, 3], size_y: 2, pitch: 200}}
    """)
    assert sweep.scene({"array_size_x": 1}).positions().tolist() == [[258, 0], [259, 0]]
    assert sweep.outlines == []


def test_an_absurd_pitch_is_judged_at_once():
    cell = (Body("general", 40), Body("general", 40, (1, 2, 3.3333333)))
    assert geometry.contact(Structure(cell, math.inf, 1e-7, (999, 999), 1e-7), [Unknown()] * 2, None)[0]


ROD = "shape: cylinder, radius: 10, height: 100, material: {epsilon: 4}"


def rods(second):
    pytest.importorskip("ngsolve")
    return load(f"lmax: 2\nparticle:\nparticles: [{{{ROD}}}, {{{ROD}, {second}}}]")


def test_bodies_that_meet_are_masked_and_spheres_that_overlap_are_warned_of():
    sweep = rods("position: {x: [19, 21, 200]}")
    assert [bool(sweep.scene({"particles_1_position_x": i}).obstacle) for i in range(3)] == [
        True,
        False,
        False,
    ]
    assert any("particles[0] and particles[1] overlap" in w and "= 21" in w for w in sweep.warnings)
    assert not any("overlap" in warning for warning in rods("position: {x: 200}").warnings)
    with pytest.raises(InputError, match="no valid point"):
        rods("position: {x: 55}, rotation: {beta: 90}")


def test_an_overlap_at_the_far_end_of_a_long_range_is_found():
    assert any("overlap" in w for w in rods("position: {x: {start: 9000, stop: 100, num: 3000}}").warnings)
