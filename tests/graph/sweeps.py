"""Small sweeps, and a sphere that misbehaves on request."""

import os
import signal
import time
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
import xarray as xr

from eelsweep import EelsweepWarning
from eelsweep._jobs import Job
from eelsweep._load import load_sweep
from eelsweep._methods import choose_method
from eelsweep._physics.outputs import Outputs
from eelsweep._physics.problem import Band, Beams
from eelsweep._physics.simulate import simulate
from eelsweep._sweep.shapes import base
from eelsweep._sweep.shapes.round import SphereShape

SPHERE = {"shape": "sphere", "radius": 50, "material": {"epsilon": "16+0.5j"}}


def sweep(**changes):
    """At a fixed order, whose error is within the tolerance."""
    given = {
        "energy": [1.5, 2.0, 2.5, 3.0],
        "beam": {"voltage": 200, "impact": [10, 90, 120]},
        "particle": SPHERE,
        "lmax": 3,
        "tolerance": 0.5,
    }
    return {key: value for key, value in (given | changes).items() if value is not None}


def assert_same_values(result, expected):
    result, expected = result.compute(scheduler="sync"), expected.compute(scheduler="sync")
    xr.testing.assert_allclose(result, expected, rtol=1e-10, atol=1e-20)


def one_point(given):
    """The EELS of a sweep without lists, straight from the physics; NaN if it is masked."""
    scene = load_sweep(given | {"beam": given["beam"] | {"x": [given["beam"]["x"], 1e4]}}).scene()
    method, positions = choose_method(scene), scene.positions()[:1]
    if method.mask(positions)[0]:
        return np.nan
    band = Band(np.array([given["energy"]]), scene.band.host)
    scatterers = method.scatterers(band, {})
    beams = Beams(scene.betas, positions)
    return simulate(scene.structure, scatterers, band, beams, scene.accuracy, Outputs()).eels.item()


def _obey(folder, event):
    """Log the event, and do as the file of its name says."""
    with Path(folder, "log").open("a") as log:
        log.write(f"{event}\n")
    order = Path(folder, event)
    action = order.read_text() if order.exists() else ""
    if action.endswith("once"):
        order.unlink()
    if action.startswith("kill"):
        os.kill(os.getpid(), signal.SIGKILL)
    if action.startswith("interrupt"):
        os.kill(os.getpid(), signal.SIGINT)
    if action.startswith("hang"):
        time.sleep(600)
    if action.startswith("dawdle"):
        time.sleep(0.7)
    if action.startswith("raise"):
        raise ArithmeticError(f"no luck at {event}")
    return event


@dataclass
class PuppetRecipe(base.Recipe):
    key: str
    inner: base.Recipe
    folder: str
    steps: tuple

    def jobs(self):
        return tuple(
            Job(step, 0.01, 1e6, partial(_obey, self.folder, step), base.TMATRIX) for step in self.steps
        )

    def build(self, results, band):
        assert dict(results) == {step: step for step in self.steps}
        for energy in band.energies:
            _obey(self.folder, f"energy-{energy:g}")
        return self.inner.build({}, band)


class PuppetShape(SphereShape):
    has_jobs: ClassVar[bool] = True

    folder: str

    def recipe(self, band, accuracy):
        inner = super().recipe(band, accuracy)
        return PuppetRecipe(inner.key, inner, self.folder, tuple(f"job-{self.radius:g}{x}" for x in "ab"))

    def files(self):
        return tuple(Path(self.folder).glob("*.input"))


class Puppet:
    """Gives orders to the sphere, in whichever process it is, and tells what it has done."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.particle = SPHERE | {"shape": "puppet", "folder": str(folder)}

    def at(self, event, action):
        (self.folder / event).write_text(action)

    def take_log(self, kind):
        log = self.folder / "log"
        events = log.read_text().split() if log.exists() else []
        log.write_text("")
        return sorted(event.removeprefix(f"{kind}-") for event in events if event.startswith(kind))


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    """Points that fail only warn, and two results full of failures would agree."""
    with warnings.catch_warnings(action="error", category=EelsweepWarning):
        yield


@pytest.fixture
def puppet(tmp_path, monkeypatch):
    monkeypatch.setitem(base.shape_models(), "puppet", PuppetShape)
    return Puppet(tmp_path / "puppet")
