"""Each message names the key, the value and the remedy."""

import contextlib
import copy
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eelsweep import InputError
from eelsweep._load import load_sweep
from tests.sweep.sweeps import BALL, BASE, changed, load, of_material

WIRE = "{shape: wire, radius: 9, material: Au}"
MANY = "{start: 1, stop: 2, num: 2000}"
ROD = "method: tmatrix\nparticle: {shape: cylinder, radius: 30, height: 80, material: {epsilon: 4}}"
REFUSALS = {
    "enrgy: 2": "enrgy: unknown key. Did you mean 'energy'",
    "beam: {beta: 0.5, impakt: 70}": "beam.impakt … 'impact'",
    "nonlocal: true": "nonlocal: … Nonlocal metals are not supported",
    of_material("{drude: {plasma: 9, damping: 1, fermi_velocity: 1e6}}"): "fermi_velocity: … Nonlocal metals",
    of_material(
        "{epsilon: {x: 4.9, y: 4.9, z: 2.9}}"
    ): "epsilon.x: … Anisotropic materials are not supported",
    of_material("{ordinary: Au, extraordinary: Ag}"): "material.ordinary: … Anisotropic materials",
    "substrate: {material: Ag, thickness: 30, hole: 50}": "substrate.hole: … Holes in a layer are not",
    "particle: {shape: hole, radius: 5}": "particle.shape: hole … Holes in a layer … Choose from",
    "outputs: {pinem: true}": "outputs.pinem: … (PINEM) are not supported",
    "radius: 5": "radius: … under 'particle'",
    "particle: {shape: sphere, diameter: 5, material: Au}": "particle.diameter … 'radius'",
    "particle: {shape: spere}": "particle.shape: spere … 'sphere'",
    "particle: {shape: sphere, radius: 5}": "particle: needs 'material'",
    f"particle: [{{{BALL}}}]": "particle: … 'particles'",
    f"particle: {{{BALL}, position: [0, 0, 5]}}": "particle.position: … {x: ",
    f"particles: [{{{BALL}}}]": "both 'particle' and 'particles'",
    "particle: {shape: sphere, radius: 5 nm, material: Au}": "particle.radius: got '5 nm' … unit",
    "particle: {shape: sphere, radius: [5, -1], material: Au}": "particle.radius: got -1 … above 0",
    "energy: .nan": "energy: got .nan",
    "energy: [1, inf]": "energy: got inf",
    "energy: true": "energy: got True",
    "energy: 2,5": "energy: … decimal point",
    "energy: []": "energy: the list is empty",
    "energy: [2, 3, 2]": "energy: the value 2 is repeated",
    "energy: [[2]]": "energy: got [2]",
    "energy: {start: 1, stop: 2}": "energy: … {start, stop, num}",
    "energy: {start: 1, stop: 2, step: -1}": "energy.step: -1 … positive",
    "energy: {start: 1, stop: 2, step: 1e-12}": "energy.step: … larger step",
    "energy: {start: 1, stop: 2, num: 1e12}": "energy.num: … at most",
    "energy:": "needs 'energy' or 'wavelength'",
    "wavelength: 500": "both 'energy' and 'wavelength'",
    "beam: {beta: 1, impact: 70}": "beam.beta: got 1 … below 1",
    "beam: {beta: [0.5, 0], impact: 70}": "beam.beta: got 0",
    "beam: {beta: 0.5, voltage: 80, impact: 70}": "beam: has both 'beta' and 'voltage'",
    "beam: {beta: 0.5, impact: 70, y: 1}": "beam: has both 'impact' and 'y'",
    "beam: {beta: 0.5}": "beam: needs 'impact'",
    "beam: {voltage: [100, 300], impact: 70}\nhost: [1, 1.7689]": "beam.voltage: at 300 … Cherenkov … 264 kV",
    f"beam: {{beta: 0.5, impact: [0, 50]}}\n{ROD}": "no valid point … beam.impact: x above 50 nm",
    f"beam: {{beta: 0.5, y: 15}}\n{ROD}": "no valid point … beam.y: y above 50 nm",
    f"beam: {{beta: 0.5, gap: -15}}\n{ROD}": "no valid point … beam.gap: any gap above 0",
    "beam: {beta: 0.5, gap: 5, collection_mrad: 0}": "beam.collection_mrad: got 0 … in mrad",
    "chain: {length: 2, pitch: [60, 99]}": "no valid point … chain.pitch … 100 nm",
    "chain: {length: 2.5, pitch: 200}": "chain.length: got 2.5 … whole",
    "chain: {length: {start: 1, stop: 4, num: 3}, pitch: 200}": "chain.length: the range holds 2.5",
    "array: {size_x: 2, pitch: 200}": "array: needs … 'size_y'",
    "array: {size: 5000, pitch: 200}": "25,000,000 particles, past the limit",
    f"energy: {MANY}\nhost: {MANY}\nbeam: {{beta: 0.1, gap: {MANY}}}": "8,000,000,000 points … limit",
    "host: 2+1j": "host: got 2+1j … real",
    "lmax: 5000": "lmax: got 5000 … at most 2000",
    "lmax: 101\nchain: {length: 2, pitch: 200}": "lmax: got 101 … 100",
    "lmax: [4, auto]": "lmax: … sweep of its own",
    f"particle: {WIRE}\nchain: {{length: 2, pitch: 99}}": "chain: a wire is infinite",
    f"particle:\nparticles: [{WIRE}, {{{BALL}}}]": "particles: wires combine with other wires",
    "particle: {shape: wire, radius: 9, material: Au, rotation: {beta: [0, 90]}}": "rotation.beta is 90",
    "particle: {shape: sphere, layers: [{radius: 9, material: Au}, {radius: 2, material: Ag}]}": "core out",
    of_material("{epsilon: 4-1j}"): "particle.material: … 4-1j … other sign convention … gain: true",
    of_material("{index: [2, 2-1j]}"): "particle.material: … other sign convention",
    of_material("{drude: {plasma: 9, damping: -1}}"): "sign of the damping",
    of_material("{lorentz: [{strength: 1, energy: 2, damping: 0}]}"): "not finite at 2 eV",
    of_material("{epsilon: 4, index: 2}"): "both 'epsilon' and 'index'",
    of_material("[Al, Au]") + "\nenergy: 9": "particle.material[1]: 9 eV … main/Au/Johnson … to 6.598",
    of_material("{file: absent.csv}"): "particle.material: … absent.csv: there is no such file",
    "outputs: {orders: true}": "outputs.orders: only an infinite chain",
    "outputs: {angular: {theta: 9}}\nchain: {length: inf, pitch: 200}": "outputs.angular: … 'orders: true'",
    f"outputs: {{angular: {{theta: 9}}}}\nparticle: {WIRE}": "outputs.angular: infinite wires do not radiate",
    f"outputs: {{collection: {{}}}}\nparticle: {WIRE}": "outputs.collection: infinite wires",
    f"outputs: {{multipoles: 2}}\nparticle: {WIRE}": "outputs.multipoles: infinite wires",
    "outputs: {angular: {theta: 200}}": "outputs.angular.theta: got 200 … at most 180",
    "outputs: {multipoles: true}": "outputs.multipoles: … highest degree",
    "outputs: {collection: {theta_min: [0, 90], theta_max: 60}}": "outputs.collection: theta_min 90",
}


def saying(words):
    return pytest.raises(InputError, match="(?s)" + ".*".join(map(re.escape, words.split(" … "))))


@pytest.mark.parametrize("change", REFUSALS)
def test_refusals(change):
    with saying(REFUSALS[change]):
        load(change)


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(30))
FILES = {
    "repeated": (BASE + "energy: 4", "line 4: the key 'energy' is repeated from line 1"),
    "repeated in capitals": (BASE + "Energy: 4", "energy: the key is repeated"),
    "open bracket": (BASE + "lmax: [1, 2\nhost: 1", "line 5: broken YAML"),
    "tab": (BASE + "chain:\n\tlength: 2", "line 5 … spaces, not tabs"),
    "two documents": (BASE + "---\n" + BASE, "line 5: a second document"),
    "tag": (BASE + "name: !!python/name:os.getcwd", "line 4: the tag"),
    "deep": ("a: " + "[" * 50 + "]" * 50, "nested too deeply"),
    "bottomless": ("a: " + "[" * 10**5, "line 1"),
    "endless alias": ("a: &a [*a]", "expand too far"),
    "growing aliases": (BOMB, "expand too far"),
    "empty": ("# nothing", "is empty"),
}


@pytest.mark.parametrize("case", FILES)
def test_broken_files(tmp_path, case):
    text, words = FILES[case]
    (tmp_path / "s.yaml").write_text(text)
    with saying(f"s.yaml … {words}"):
        load_sweep(tmp_path / "s.yaml")


def test_what_is_no_file(tmp_path):
    for source, words in [
        (tmp_path, "folder"),
        (tmp_path / "x", "no such file"),
        (BASE, "path"),
        (3, "path"),
    ]:
        with saying(words):
            load_sweep(source)


def test_the_voltage_that_the_cherenkov_message_names_works():
    assert not load("beam: {voltage: 264, impact: 70}\nhost: 1.7689").warnings


def test_warnings():
    assert "kV, not V" in load("beam: {voltage: 200000, impact: 70}").warnings[0]
    assert "not small" in load("beam: {voltage: 0.01, impact: 70}").warnings[0]
    assert "lossless" in load(of_material("main/SiO2/Malitson")).warnings[0]


FULL = changed("""
energy: {start: 1, stop: 2, step: 0.5}
particle: {shape: sphere, position: {x: 1}, layers: [{radius: 5, material: [Au, {index: 2}]}]}
chain: {length: [2, inf], pitch: 200}
array: {size: 2, pitch: 200}
host: 1
lmax: 3
outputs: {angular: {theta: 9, phi: 1, stokes: true}, orders: true, multipoles: 2, collection: {theta_min: 1}}
""")


def places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        yield (*path, key)
        yield from places(item, (*path, key))


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.complex_numbers()
    | st.text("a1.-j/\0", max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["start", "stop", "num", "file", "x", 1]), inner, max_size=3)
    ),
    max_leaves=3,
)


@settings(max_examples=200, deadline=None)
@given(path=st.sampled_from(list(places(FULL))), value=ANYTHING)
def test_any_value_anywhere_is_read_or_refused_without_a_traceback(path, value):
    parent = sweep = copy.deepcopy(FULL)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    with contextlib.suppress(InputError):
        assert load_sweep(sweep).points > 0
