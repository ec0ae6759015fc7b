"""From text or a mapping to dimensions and values."""

import json
import pickle
from decimal import Decimal

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from eelsweep._load import load_sweep
from eelsweep._methods import choose_method
from tests.sweep.sweeps import BALL, BASE, changed, load, of_material

EVERYTHING = """
energy:
wavelength: {start: 400, stop: 800, num: 3}
beam: {voltage: [100, 80], y: [1, 2], x: [500, 400, 600]}
host: [1, 1.5]
particle:
particles:
  - {shape: sphere, radius: 10, material: [Au, Ag, {index: 2}]}
  - shape: sphere
    position: {x: [40, 50]}
    layers:
      - {radius: [5, 6], material: {epsilon: [2+1j, 3]}}
      - {radius: 9, material: {drude: {plasma: 9, damping: [0.1, 0.2]}}}
chain: {length: [3, inf], pitch: 200}
lmax: [2, 3]
outputs: {angular: {theta: 90}, multipoles: 2}
"""


def test_each_list_is_a_dimension_named_by_its_path():
    sweep = load(EVERYTHING)
    assert {d.name: d.values.tolist() for d in sweep.dimensions} == {
        "wavelength": [400, 600, 800],
        "beam_voltage": [100, 80],
        "beam_x": [500, 400, 600],
        "beam_y": [1, 2],
        "host": [1, 1.5],
        "particles_0_material": ["Au", "Ag", "index: 2.0"],
        "particles_1_position_x": [40, 50],
        "particles_1_layers_0_radius": [5, 6],
        "particles_1_layers_0_material_epsilon": [2 + 1j, 3],
        "particles_1_layers_1_material_drude_damping": [0.1, 0.2],
        "chain_length": [3, np.inf],
        "lmax": [2, 3],
    }
    assert all(d.attrs["units"] for d in sweep.dimensions + sweep.output_dimensions)
    assert sweep.dimensions[0].companions["energy"].values[0] == pytest.approx(3.09960496)
    assert sweep.dimensions[1].companions["beam_beta"].values[0] == pytest.approx(0.548221)


def test_a_scene_takes_each_value_from_its_own_dimension():
    sweep = pickle.loads(pickle.dumps(load(EVERYTHING)))
    scene = sweep.scene({d.name: 1 for d in sweep.dimensions if d.role == "scene"})
    assert scene.positions(slice(1, 3)).tolist() == [[400, 1], [400, 2], [600, 1], [600, 2]]
    assert (scene.band.host, scene.accuracy.order, scene.structure.periodic) == (1.5, 3, True)
    assert scene.shapes[0].material.dispersion.name == "main/Ag/Johnson"
    assert scene.structure.bodies[1].position == (50, 0, 0)
    layered = choose_method(scene).recipes[1].build({}, scene.band)
    energy = scene.band.energies[0]
    assert layered.radii.tolist() == [6, 9]
    assert layered.permittivity[0] == pytest.approx([3, 1 - 81 / (energy**2 + 0.2j * energy)])


def test_the_stored_document_reads_back_as_the_same_sweep():
    sweep = load(EVERYTHING)
    assert load_sweep(json.loads(json.dumps(sweep.document, allow_nan=False))).identity == sweep.identity


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("2", [2]),
        ("[3, 1e-1, '2', 010]", [3, 0.1, 2, 10]),
        ("{start: 1, stop: 1.3, step: 0.1}", [1, 1.1, 1.2, 1.3]),
        ("{start: 1, stop: 1.39, step: 0.1}", [1, 1.1, 1.2, 1.3]),
        ("{start: 3, stop: 1, step: -1}", [3, 2, 1]),
        ("{start: 0.1, stop: 0.4, num: 4}", [0.1, 0.2, 0.3, 0.4]),
        ("{Start: 0.01, STOP: 10, num: 4, log: yes}", [0.01, 0.1, 1, 10]),
        ("{start: 2, stop: 2, num: 1}", [2]),
    ],
)
def test_lists_and_ranges(text, values):
    assert load(f"energy: {text}").dimensions[0].values.tolist() == values


@settings(max_examples=60)
@given(start=st.integers(1, 5000), step=st.integers(1, 99), count=st.integers(1, 300))
def test_steps_land_on_the_decimals_that_a_user_selects_by(start, step, count):
    exact = [float(Decimal(start + i * step) / 1000) for i in range(count)]
    sweep = load(f"energy: {{start: {exact[0]}, stop: {exact[-1]}, step: {step / 1000}}}")
    assert sweep.energies.tolist() == exact


@pytest.mark.parametrize(
    "values", [np.array([2, 3]), range(2, 4), (2, np.float32(3)), xr.DataArray([2.0, 3])]
)
def test_python_sequences(values):
    assert load_sweep(changed() | {"energy": values}).identity == load().identity


@pytest.mark.parametrize(
    "text", ["16+0.5j", "16 + 0.5i", "1.6e1+5E-1J", "(16+0.5j)", "16 + i0.5", "16+0.5*i"]
)
def test_complex_numbers(text):
    assert load(of_material(f"{{epsilon: {text}}}")).scene().shapes[0].material.epsilon == 16 + 0.5j


DRUDE, OSCILLATOR = "drude: {epsilon_inf: 3, plasma: 9, damping: 0.5}", "{strength: 2, energy: 4, damping: 1}"


@pytest.mark.parametrize(
    ("material", "epsilon"),
    [
        ("{index: 4+0.06j}", (4 + 0.06j) ** 2),
        ("{epsilon: -5}", -5),
        ("{epsilon: 4-1j, gain: true}", 4 - 1j),
        (f"{{{DRUDE}}}", 3 - 81 / (4 + 1j)),
        (f"{{lorentz: [{OSCILLATOR}, {OSCILLATOR}]}}", 1 + 64 / (12 - 2j)),
        (f"{{epsilon: 5, lorentz: [{OSCILLATOR}]}}", 5 + 32 / (12 - 2j)),
        (f"{{{DRUDE}, lorentz: [{OSCILLATOR}]}}", 3 - 81 / (4 + 1j) + 32 / (12 - 2j)),
    ],
)
def test_permittivity_at_2_ev(material, epsilon):
    found = load(of_material(material)).scene().shapes[0].material.permittivity(np.array([2.0]))
    assert found.dtype == complex
    assert found[0] == pytest.approx(epsilon, rel=1e-14)


@pytest.mark.parametrize(
    "data",
    [
        *(BASE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        BASE.replace("\n", "\r\n").encode(),
        BASE.upper().encode(),
        BASE.replace(" ", "\u00a0").encode(),
        ("# 5 µm\n---\n" + BASE + "...\n").encode("cp1252"),
        (BASE + "name: 1.10\nlmax: Auto\ntolerance: 1e-3\nhost: 1\n").encode(),
        BASE.replace(BALL, f"<<: {{{BALL}}}").encode(),
        json.dumps(changed(), indent="\t").encode(),
    ],
)
def test_untidy_files_read_like_clean_ones(tmp_path, data):
    (tmp_path / "sweep.yaml").write_bytes(data)
    assert load_sweep(tmp_path / "sweep.yaml").identity == load().identity


def test_identity_follows_the_physics():
    changes = [
        "",
        "energy: [3, 2]",
        "host: 1.1",
        "lmax: 3",
        "tolerance: 0.01",
        "beam: {beta: 0.5, gap: 500}",
        "beam: {beta: 0.5, y: 500}",
        "chain: {length: 1, pitch: 200}",
        "outputs: {angular: {theta: 10}}",
        "outputs: {angular: {theta: 20}}",
        "particle: {shape: wire, radius: 50, material: {epsilon: 4}}",
        *map(of_material, ["{index: 4}", "Au", "Ag", "[Au, Ag]", "[Ag, Au]"]),
    ]
    assert len({load(change).identity for change in changes}) == len(changes)


def test_tables_are_found_beside_the_sweep_and_count_by_content(tmp_path):
    def identity(folder, k):
        (tmp_path / folder / "data").mkdir(parents=True)
        (tmp_path / folder / "data/m.csv").write_text(f"eV,n,k\n1,2,0\n4,2,{k}")
        (tmp_path / folder / "s.yaml").write_text(BASE.replace("epsilon: 4", "file: data\\m.csv"))
        sweep = load_sweep(tmp_path / folder / "s.yaml")
        assert list(sweep.checksums) == ["data/m.csv"]
        return sweep.identity

    assert identity("a", 1) == identity("b", 1) != identity("c", 2)
