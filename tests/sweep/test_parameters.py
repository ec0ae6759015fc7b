"""``parameters`` and ``together``."""

import json

import numpy as np
import pytest
import xarray as xr

import eelsweep
from eelsweep import InputError
from eelsweep._load import load_sweep
from eelsweep._methods.tmatrix.method import TMatrixMethod
from tests.graph.sweeps import no_unexpected_warning  # noqa: F401
from tests.sweep.by_hand import assert_as_by_hand, given, run, sphere
from tests.sweep.sweeps import load

DIMER = """
parameters: {radius: [20, 30], gap: {start: 4, stop: 16, num: 2, log: true}, centre: =radius + gap/2}
particles:
  - {shape: sphere, radius: =radius, material: GLASS, position: {x: =-centre}}
  - {shape: sphere, radius: =radius, material: GLASS, position: {x: =radius + gap/2}}
beam:
  voltage: 200
  points: {end: {x: =2*radius + gap/2 + 5, y: 0}, middle: {x: 0, y: 3}}
"""
BALL = "particle: {shape: sphere, radius: 30, material: GLASS}\n"
EVERYWHERE = """
parameters: {n: [1, 2], Loss: 0.5, kV: [80, 200], u: [=Loss, 1], size: 10}
energy: {start: =4*loss, stop: 2.6, num: =size/5}
beam: {voltage: =kv, x: =3*size + 10*u, collection_mrad: =size}
host: {index: =1 + n/10}
particle: {shape: sphere, radius: =2*size, material: {epsilon: =9 + n*loss*1j}}
chain: {length: =n, pitch: =10*size}
array: {size_x: 1, size_y: =0.1*n*10, pitch: 90}
substrate: {material: {epsilon: 2}, thickness: =5*n, gap: =size}
lmax: =n + 1
tolerance: =0.8 + n/20
"""


@pytest.fixture
def solves(monkeypatch):
    """The numbers of speeds and positions in each call."""
    calls, solve = [], TMatrixMethod.solve

    def counted(self, energies, beams, *rest):
        calls.append((len(beams.betas), len(beams.positions)))
        return solve(self, energies, beams, *rest)

    monkeypatch.setattr(TMatrixMethod, "solve", counted)
    return calls


def test_a_dimer_against_its_gap(solves):
    result = run(DIMER)
    assert solves == [(1, 2)] * 4
    assert result.eels.dims == ("energy", "beam_point", "radius", "gap")
    assert [result[name].attrs["units"] for name in ("radius", "gap", "centre")] == ["nm"] * 3
    assert result.centre.values.tolist() == [[22, 28], [32, 38]]

    def written_out(at):
        radius, centre = at["radius"], at["radius"] + at["gap"] / 2
        x, y = (centre + radius + 5, 0) if at["beam_point"] == "end" else (0, 3)
        particles = [sphere(radius, -centre), sphere(radius, centre)]
        return {"particles": particles, "beam": {"voltage": 200, "x": x, "y": y}}

    assert_as_by_hand(result, written_out)


def test_a_formula_stands_for_any_number(solves):
    result = run(EVERYWHERE)
    assert result.eels.dims == ("energy", "kV", "u", "n") and set(solves) == {(2, 2)}
    assert result.chain_length.values.tolist() == [1, 2] and result["size"] == 10

    def written_out(at):
        n = at["n"]
        return {
            "beam": {"voltage": at["kV"], "x": 30 + 10 * at["u"]},
            "host": {"index": 1 + n / 10},
            "particle": sphere(20, material={"epsilon": 9 + 0.5j * n}),
            "chain": {"length": n, "pitch": 100},
            "array": {"size_x": 1, "size_y": n, "pitch": 90},
            "substrate": {"material": {"epsilon": 2}, "thickness": 5 * n, "gap": 10},
            "lmax": n + 1,
            "tolerance": 0.8 + n / 20,
        }

    assert_as_by_hand(result.isel(kV=[1], u=[0]), written_out)


def test_parameters_that_only_move_the_beam_share_a_solve(solves):
    result = run(
        BALL + "parameters: {angle: [0, 30, 90], r: [40, 50]}\n"
        "beam: {beta: 0.6, x: =r*cos(angle), y: =r*sin(angle)}"
    )
    assert solves == [(1, 6)]
    assert (result.angle.attrs["units"], result.r.attrs["units"]) == ("degree", "nm")
    assert result.beam_x.sel(angle=90).values.tolist() == [0, 0]
    assert_as_by_hand(
        result.isel(angle=[1]),
        lambda at: {
            "particle": sphere(30),
            "beam": {"beta": 0.6, "x": at["r"] * 0.75**0.5, "y": at["r"] / 2},
        },
    )


def test_a_speed_that_follows_several_parameters():
    result = run(BALL + "parameters: {a: [50, 100], b: [1, 3]}\nbeam: {voltage: =a*b, x: =40 + b}")
    assert result.beam_voltage.values.tolist() == [[50, 150], [100, 300]]
    assert_as_by_hand(
        result, lambda at: {"particle": sphere(30), "beam": {"voltage": at["a"] * at["b"], "x": 40 + at["b"]}}
    )


@pytest.mark.parametrize(
    ("formula", "units"),
    [("=a/2 + 40", "nm"), ("=40*a", "1"), ("=max(a, 3)", "nm"), ("=40*cos(a)", "degree")],
)
def test_a_parameter_has_a_unit_only_where_its_use_shows_one(formula, units):
    sweep = load(f"parameters: {{a: [1, 2]}}\nbeam: {{beta: 0.5, x: '{formula}'}}")
    assert sweep.dimensions[1].attrs["units"] == units


TOGETHER = """
together: [[particle.radius, beam_voltage, particle_material], [beam_y, beam_x, W]]
parameters: {w: [1, 1, 2]}
beam: {voltage: [80, 200], x: [40, 40, 50], y: [0, 5, 9]}
particle: {shape: sphere, radius: [20, 30], material: [Au, Ag], position: {y: =1/(w - 3)}}
"""


def test_together():
    result = run(TOGETHER)
    assert result.eels.dims == ("energy", "beam_y", "particle_radius")
    assert result.beam_beta.dims == result.particle_material.dims == ("particle_radius",)

    def written_out(at):
        voltage, material = {20: (80, "Au"), 30: (200, "Ag")}[at["particle_radius"]]
        x, y = {0: (40, -0.5), 5: (40, -0.5), 9: (50, -1)}[at["beam_y"]]
        particle = sphere(at["particle_radius"], y=y, material=material)
        return {"particle": particle, "beam": {"voltage": voltage, "x": x, "y": at["beam_y"]}}

    assert_as_by_hand(result, written_out)


def test_two_particles_change_their_material_in_step():
    result = run(
        "together: [[particles_0_material, particles_1_material]]\nbeam: {voltage: 200, x: 0}\nparticles:\n"
        "  - &left {shape: sphere, radius: 20, material: [Au, Ag], position: {x: -30}}\n"
        "  - {<<: *left, position: {x: 30}}"
    )
    assert result.eels.dims == ("energy", "particles_0_material")
    assert_as_by_hand(
        result,
        lambda at: {
            "particles": [sphere(20, x, material=at["particles_0_material"]) for x in (-30, 30)],
            "beam": {"voltage": 200, "x": 0},
        },
    )


def test_the_keys_on_the_mesh_and_on_a_film():
    common = {"energy": [2.0], "method": "mesh", "tolerance": 0.2}
    result = eelsweep.run(
        given(
            "parameters: {r: [10, 12], t: [5, 8]}\ntogether: [[r, t]]\n"
            "particle: {shape: sphere, radius: =r, material: GLASS}\n"
            "substrate: {material: {table: {energy: [1.5, 2.5], epsilon: [2, 2]}}, thickness: =t, gap: 4}\n"
            "beam: {voltage: 200, points: {through: {x: =r/2}, beside: {y: =r + 3}}}",
            lmax=None,
            **common,
        ),
        workers=0,
    )

    def written_out(at):
        place = {"x": at["r"] / 2} if at["beam_point"] == "through" else {"y": at["r"] + 3}
        film = {"material": {"epsilon": 2}, "thickness": at["t"], "gap": 4}
        return {"particle": sphere(at["r"]), "substrate": film, "beam": {"voltage": 200} | place}

    assert_as_by_hand(result.isel(r=[1]), written_out, 1e-5, common)


def test_positions_in_step_share_a_solve(solves):
    run(BALL + "together: [beam_x, beam_y]\nbeam: {beta: 0.6, x: [40, 50, 60], y: [1, 2, 3]}")
    assert solves == [(1, 3)]


def test_a_formula_is_not_asked_at_combinations_that_never_occur():
    sweep = load("parameters: {a: [1, 2], b: [2, 3]}\ntogether: [[a, b]]\nbeam: {beta: 0.5, x: =90/(b - a)}")
    assert sweep.scene().positions().tolist() == [[90, 0], [90, 0]]


@pytest.mark.parametrize("text", [DIMER, EVERYWHERE, TOGETHER], ids=["dimer", "everywhere", "together"])
def test_the_stored_sweep_reads_back_and_fits_the_schema(text):
    from jsonschema import validate

    from eelsweep._sweep.schema import sweep_schema

    sweep = load_sweep(given(text))
    again = load_sweep(json.loads(json.dumps(sweep.document)))
    assert (again.identity, again.document, again.warnings) == (sweep.identity, sweep.document, [])
    validate(sweep.document, sweep_schema())


def test_workers_and_a_store_give_the_same(tmp_path):
    stored = run(DIMER, tmp_path, workers=2, chunks={"beam_point": 1, "GAP": 1})
    for result in (stored, xr.open_zarr(tmp_path)):
        xr.testing.assert_allclose(result.drop_vars("error"), run(DIMER).drop_vars("error"), rtol=1e-9)


def test_a_parameter_that_nothing_uses_gets_a_warning():
    text = "parameters: {a: 1, b: =a, c: [1, 2], d: 60, e: =d}\nbeam: {beta: 0.5, x: [=e, 70]}"
    assert [warning.partition(": nothing uses")[0] for warning in load(text).warnings] == [
        f"parameters.{name}" for name in "abc"
    ]
    with pytest.warns(eelsweep.EelsweepWarning, match="nothing uses"):
        result = run(BALL + text)
    np.testing.assert_array_equal(*result.eels.transpose("c", ...))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("parameters: [1, 2]", "parameters: got .* needs a mapping"),
        (
            "parameters: {a: =b, b: =c + 1, c: [=a]}",
            "parameters.a: it depends on itself: a needs b needs c needs a",
        ),
        ("parameters: {a: =a}", "a needs a"),
        ("parameters: {a: }", "parameters.a: has no value"),
        ("parameters: {a: Au}", "parameters.a: got Au, but needs a number. .* under 'together'"),
        (
            "parameters: {a: 4}\nparticle: {shape: sphere, radius: 9, material: =a}",
            "a number, not a material",
        ),
        ("parameters: {a: [1, inf]}", "parameters.a: got inf"),
        ("parameters: {my-gap: 1}", "cannot be a name"),
        ("parameters: {_eelsweep: 1}", "cannot be a name"),
        ("parameters: {pi: 3}", "has a meaning in formulas"),
        ("parameters: {r: 1, R: 2}", "differs from r in letter case"),
        ("parameters: {energy: [1, 2]}", "parameters.energy: .* names another dimension"),
        *(
            (f"parameters: {{{name}: 1}}", "variable of this name")
            for name in ("Eels", "status", "beam_x", "host")
        ),
        ("parameters: {wavelength: [1, 2]}", "variable of this name"),
        (
            "parameters: {order: [1, 2]}\nchain: {length: inf, pitch: 400}\noutputs: {orders: true}",
            "of this name",
        ),
        ("parameters: {a: [1, 2]}\nenergy: =a", "energy: '=a' follows a, which is swept"),
        (
            "parameters: {a: [1, 2]}\nhost: {start: 1, stop: =a, num: 3}",
            "host.stop: .* fixed parameters only",
        ),
        (
            "parameters: {a: [1, 2]}\nchain: {length: =3/a, pitch: 200}",
            "gives 1.5 at a = 2, but needs a whole",
        ),
        ("parameters: {a: [1, 9]}\nhost: =a", "outruns light"),
        ("parameters: {a: 1}\nbeam: {beta: 0.5, x: =max(a, b)}", "Put quotes around a formula"),
        (
            "parameters: {a: &n {start: 1, stop: 2, num: 1000}, b: *n, c: *n}\nhost: =a*b*c",
            "host: it has a value for each of 1,000 a × 1,000 b × 1,000 c",
        ),
        ("together: host", "needs groups of two"),
        ("together: [[host]]", "needs groups of two"),
        ("together: [[host, lmx]]\nhost: [1, 2]\nlmax: [1, 2]", "lmx is no dimension. Did you mean lmax"),
        ("together: [[host, lmax]]\nhost: [1, 2]\nlmax: [1, 2, 3]", "host has 2 values and lmax has 3"),
        ("together: [[host, lmax], [lmax, tolerance]]", "lmax is named twice"),
        ("together: [[energy, host]]\nhost: [1, 2]", "energy is always a dimension of its own"),
        ("together: [[host, lmax]]\nhost: [1, 1]\nlmax: [1, 2]", "host: the value 1 is repeated"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        load(text)
