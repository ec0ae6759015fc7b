"""STL and OBJ files as programs and people save them, up to the checked surface."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from eelsweep import InputError
from eelsweep._models.body import load_body
from eelsweep._models.files.obj import read_obj
from eelsweep._models.files.stl import read_stl
from eelsweep._models.repair import repaired
from tests.models import bodies
from tests.models.bodies import binary_stl, box, inside_out, joined, moved, obj, sphere, text_stl, volume

BALL = sphere()
POINTS, TRIANGLES = BALL
TEXT, BINARY, OBJ = text_stl(BALL), binary_stl(BALL), obj(*BALL)
CUBE = box(10, 10, 10)


def surface(data, read=read_stl):
    """Its volume, and all that is said of it."""
    said = []
    facets = repaired(read(data.encode() if isinstance(data, str) else data).facets, said, said)
    return facets.volumes.sum(), " ".join(said)


def places(error):
    return np.array([each.split(",") for each in re.findall(r"\(([-\d., e]+)\)", str(error.value))], float)


def flipped(which):
    triangles = TRIANGLES.copy()
    triangles[which] = triangles[which, ::-1]
    return POINTS, triangles


def shaken(by):
    corners = POINTS[TRIANGLES].reshape(-1, 3)
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, corners.shape)
    return corners + 20 * by * noise, np.arange(len(corners)).reshape(-1, 3)


def with_t_junction():
    a, b, c = TRIANGLES[0]
    halves = [[a, len(POINTS), c], [len(POINTS), b, c]]
    return np.vstack([POINTS, (POINTS[a] + POINTS[b]) / 2]), np.vstack([TRIANGLES[1:], halves])


SAME_BALL = {
    "text": TEXT,
    "CRLF": TEXT.replace("\n", "\r\n"),
    "no name": text_stl(BALL, ""),
    "capitals": TEXT.upper(),
    "BOM": "\ufeff" + TEXT,
    "UTF-16": TEXT.encode("utf-16"),
    "name in UTF-8": text_stl(BALL, "Würfel 金"),
    "name in Latin-1": text_stl(BALL, "Würfel").encode("latin-1"),
    "keywords in the name": text_stl(BALL, "normal vertex facet"),
    "decimal commas": TEXT.replace(".", ","),
    "end loop": TEXT.replace("endloop", "end loop").replace("endfacet", "end facet"),
    "NaN normals in text": TEXT.replace("normal 0 0 0", "normal -nan(ind) 1.#QNAN nan"),
    "binary": BINARY,
    "colour header": binary_stl(BALL, b"COLOR=\xff\x80\x00\xff"),
    "trailing bytes": BINARY + b"\r\nend",
    "binary that begins with solid": binary_stl(BALL, b"solid ball".ljust(80)),
    "and has trailing bytes": binary_stl(BALL, b"solid ball".ljust(80)) + b"\n",
    "count of 0": binary_stl(BALL, count=0),
    "NaN normals": binary_stl(BALL, normal=[np.nan] * 3),
    "wrong normals": binary_stl(BALL, normal=(0, 0, -1)),
    "inside out": binary_stl(inside_out(BALL)),
    "one flipped": binary_stl(flipped([7])),
    "a tenth flipped": binary_stl(flipped(slice(None, None, 10))),
    "copies 2e-7 apart": binary_stl(shaken(2e-7)),
    "copies 5e-5 apart": binary_stl(shaken(5e-5)),
    "no area": binary_stl((POINTS, np.vstack([TRIANGLES, [[0, 0, 1], [2, 2, 2]]]))),
    "three twice": binary_stl((POINTS, np.vstack([TRIANGLES, TRIANGLES[:3]]))),
    "all twice": binary_stl(joined(BALL, BALL)),
    "T-junction": binary_stl(with_t_junction()),
    "far off": binary_stl(moved(BALL, (1e5, 0, 0))),
}


@pytest.mark.parametrize("name", SAME_BALL)
def test_an_stl_is_read_in_silence(name):
    assert surface(SAME_BALL[name]) == (pytest.approx(volume(BALL), rel=1e-4), "")


@pytest.mark.parametrize("scale", [1e-9, 1e-6, 1e-3, 1e6])
def test_the_scale_does_not_matter(scale):
    assert surface(text_stl(moved(BALL, scale=scale)))[0] / scale**3 == pytest.approx(volume(BALL))


@pytest.mark.parametrize(
    "body",
    [bodies.rod(2, 400), bodies.rod(10, 20), bodies.torus(), box(100, 100, 0.5)],
    ids=["slivers", "UV sphere", "torus", "plate"],
)
def test_awkward_facets_are_read(body):
    assert surface(binary_stl(body)) == (pytest.approx(volume(body)), "")


@pytest.mark.parametrize(
    ("data", "expected", "words"),
    [
        (binary_stl((POINTS, TRIANGLES[1:])), volume(BALL), "filled in 1 missing facet"),
        (binary_stl(joined(CUBE, moved(CUBE, (20, 0, 0)))), 2000, "2 bodies"),
        (text_stl(CUBE) + text_stl(moved(CUBE, (20, 0, 0))), 2000, "2 bodies"),
        (binary_stl(joined(CUBE, moved(CUBE, (10, 10, 10)))), 2000, "touch in a point at (5, 5, 5)"),
        (binary_stl(joined(BALL, inside_out(CUBE))), volume(BALL) - 1000, "a cavity filled with the host"),
        (binary_stl(joined(inside_out(BALL), CUBE)), volume(BALL) - 1000, "a cavity filled with the host"),
        (binary_stl(joined(BALL, moved(CUBE, (900, 0, 0), 0.02))), volume(BALL), "left out 1 speck"),
    ],
    ids=["hole", "two", "two solids", "corner", "cavity", "cavity inside out", "speck"],
)
def test_what_was_taken_is_said(data, expected, words):
    found, said = surface(data)
    assert found == pytest.approx(expected)
    assert words in said


def test_cubes_that_share_a_face_are_united():
    mirrored = inside_out((CUBE[0] * (-1, 1, 1) + (10, 0, 0), CUBE[1]))
    assert surface(binary_stl(joined(CUBE, mirrored))) == (pytest.approx(2000), "")


@pytest.mark.parametrize(
    ("body", "words", "axis", "at"),
    [
        (bodies.revolved(bodies.arc(0, 3, 20, -90, 0, 8)), "open: it has 1 hole, the largest 40 wide", 2, 3),
        (joined(BALL, moved(BALL, (30, 0.1, 0.2))), "crosses or touches itself", 0, 15),
        (joined(CUBE, moved(CUBE, (10, 10, 0))), "4 facets meet at the edge", 0, 5),
        (joined(CUBE, moved(CUBE, (10, 3, 2))), "crosses or touches itself", 0, 5),
        (joined(BALL, CUBE), "as a core in a shell would", 0, 0),
    ],
    ids=["half", "overlap", "shared edge", "face on face", "core and shell"],
)
def test_a_refusal_says_where(body, words, axis, at):
    with pytest.raises(InputError, match=words) as error:
        surface(binary_stl(body))
    assert places(error)[0, axis] == pytest.approx(at, abs=5.1 if "core" in words else 0.5)


def distances(count=16):
    return np.linalg.norm(np.indices([count] * 3) - count // 2, axis=0)


def test_a_level_that_equals_voxel_values_is_cleaned():
    found, said = surface(binary_stl(bodies.level_surface(distances() - 5)))
    assert (found, said) == (pytest.approx(4 / 3 * np.pi * 125, rel=0.03), "")


def test_a_cropped_or_noisy_tomogram_is_refused():
    with pytest.raises(InputError, match=r"open.*pad the volume") as error:
        surface(binary_stl(bodies.level_surface(distances()[:11] - 5.2)))
    assert places(error)[0] == pytest.approx([10, 8, 8])
    noise = gaussian_filter(np.random.default_rng(0).normal(0, 25, [16] * 3), 1)
    with pytest.raises(InputError, match=r"open.*keep only the largest body"):
        surface(binary_stl(bodies.level_surface(distances() - 5.2 + noise)))


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.stl", b"", "it is empty"),
        ("a.STL", BINARY[:5000], "incomplete: it ends after 98 facets of 320"),
        ("a.stl", TEXT[:5000].encode(), "incomplete"),
        ("a.stl", TEXT[: TEXT.index("facet normal", 5000)].encode(), "open"),
        ("a.stl", OBJ.encode(), "no STL facets"),
        ("a.stl", binary_stl((POINTS * [1, 1, np.nan], TRIANGLES)), "NaN"),
        ("a.obj", obj(POINTS, []).encode(), "no faces"),
        ("a.obj", (OBJ + "f 1 2 999\n").encode(), "face 321 uses a vertex"),
        ("a.obj", BINARY, "not text"),
        ("a.ply", TEXT.encode(), "ends in .stl, .obj"),
        ("a.step", TEXT.encode(), "ISO-10303-21"),
    ],
    ids=range(11),
)
def test_a_broken_file_is_refused_by_name(name, data, words, tmp_path):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}: .*{words}"):
        load_body(tmp_path / name)


QUADS = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
CUBE_OBJ = obj(CUBE[0], QUADS)


def counted_back(points):
    return obj(points, np.array(QUADS) - 9)


def concave():
    outline = [(10, 0), (10, 4), (4, 4), (4, 10), (0, 10), (0, 0)]
    walls = [[at, (at + 1) % 6, (at + 1) % 6 + 6, at + 6] for at in range(6)]
    return obj([(x, y, z) for z in (0, 1) for x, y in outline], [*walls, range(5, -1, -1), range(6, 12)])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (CUBE_OBJ, 1000),
        ("\ufeff" + CUBE_OBJ.replace("\n", "\r\n"), 1000),
        (re.sub(r"(?m)^(v .*)", r"\1 0.5 0.5 0.5", CUBE_OBJ), 1000),
        (CUBE_OBJ + "v 1e6 0 0\nl 1 9\n", 1000),
        ("mtllib no.mtl\nvt 0 0\nvn 0 0 1\ns off\n" + re.sub(r" (\d)(?=\s)", r" \1/1/1", CUBE_OBJ), 1000),
        (counted_back(CUBE[0]), 1000),
        ("o a\n" + counted_back(CUBE[0]) + "o b\n" + counted_back(2 * CUBE[0] + 30), 9000),
        (concave(), 64),
    ],
    ids=["quads", "BOM", "colours", "loose line", "Blender", "negative", "two objects", "concave"],
)
def test_an_obj_is_read(text, expected):
    assert surface(text, read_obj)[0] == pytest.approx(expected)


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_order_and_direction_of_facets_do_not_matter(seed):
    random = np.random.default_rng(seed)
    points, triangles = body = bodies.pebble(divisions=1, seed=seed)
    mixed = random.permuted(random.permutation(triangles), axis=1)
    assert surface(binary_stl((points, mixed))) == (pytest.approx(volume(body)), "")


@settings(max_examples=150)
@given(st.sampled_from([binary_stl(CUBE), text_stl(CUBE).encode(), CUBE_OBJ.encode()]), st.data())
def test_damage_gives_a_body_or_a_message(data, draw):
    at, removed = draw.draw(st.integers(0, len(data))), draw.draw(st.integers(0, 9))
    damaged = data[:at] + draw.draw(st.binary(max_size=9)) + data[at + removed :]
    try:
        assert surface(damaged, read_obj if data.startswith(b"v") else read_stl)[0] > 0
    except InputError as error:
        assert str(error).endswith((".", "?"))
