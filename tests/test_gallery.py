"""The gallery matches the workflows, and each of them runs."""

import filecmp
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import eelsweep
from benchmarks import gallery
from eelsweep._textfiles import read_yaml
from tests.thinning import thinned
from tests.views.results import command

REMEDY = "python -m benchmarks.gallery STORES"
every_entry = pytest.mark.parametrize("entry", gallery.entries(), ids=lambda entry: entry.name)


def test_every_workflow_is_in_the_gallery():
    assert sorted(entry.file for entry in gallery.entries()) == sorted(gallery.WORKFLOWS.glob("*.yaml"))


def test_the_page_is_up_to_date():
    assert gallery.PAGE.read_text(encoding="utf-8") == gallery.page(), REMEDY


def test_the_pictures_are_up_to_date_and_small():
    assert [entry.name for entry in gallery.entries() if not entry.has_its_picture()] == [], REMEDY
    assert set(gallery.PICTURES.iterdir()) == {entry.picture for entry in gallery.entries()}
    assert np.mean([path.stat().st_size for path in gallery.PICTURES.iterdir()]) < 60_000


@every_entry
def test_the_page_shows_the_whole_sweep(entry):
    whole = read_yaml(entry.file)
    assert yaml.safe_load(entry.sweep_text).keys() == whole.keys() - {"name", "description"}


@every_entry
@pytest.mark.filterwarnings("ignore::eelsweep.EelsweepWarning")
def test_a_workflow_runs_on_few_points(entry, tmp_path, monkeypatch, capsys):
    if "eelsweep[shapes]" in entry.file.read_text(encoding="utf-8"):
        pytest.importorskip("ngsolve")
    monkeypatch.chdir(tmp_path)
    assert command(capsys, "example", entry.name, "-o", ".")[0] == 0
    whole = read_yaml(Path(entry.file.name))
    result = eelsweep.run(
        thinned(whole, 1) | {"beam": thinned(whole["beam"], 3), "tolerance": 0.1}, workers=0
    )
    assert result.status.isin([1, 4]).all() and (result.cl >= 0).all() and (result.eels + result.cl > 0).any()


def test_the_script_reuses_a_store_and_notices_a_changed_sweep(tmp_path, monkeypatch):
    entry = gallery.Entry("Spheres", "figure-2a-sphere", "-v cl")
    shutil.copy(entry.file, tmp_path)
    places = {"WORKFLOWS": ".", "PAGE": "page.md", "PICTURES": "pictures", "TIMES": "times.json"}
    for name, place in places.items():
        monkeypatch.setattr(gallery, name, tmp_path / place)
    monkeypatch.setattr(gallery, "entries", lambda: [entry])
    monkeypatch.setattr(sys, "argv", ["gallery", str(tmp_path), "--time"])
    monkeypatch.setattr("os.sched_setaffinity", lambda *_: None)
    gallery.main()
    assert entry.has_its_picture() and "not measured" not in gallery.PAGE.read_text()

    entry.picture.unlink()
    chunks = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.zarr/eels/c/*")}
    gallery.main()
    assert (
        entry.has_its_picture()
        and chunks
        and all(path.stat().st_mtime_ns == at for path, at in chunks.items())
    )

    entry.file.write_text(entry.file.read_text().replace("radius: 50", "radius: 51"))
    assert not entry.has_its_picture() and "not measured" in gallery.page()


def test_a_wheel_lists_and_holds_every_workflow(tmp_path):
    builders = pytest.importorskip("hatchling.builders.wheel")
    (wheel,) = builders.WheelBuilder(str(gallery.WORKFLOWS.parent)).build(
        directory=str(tmp_path), versions=["standard"]
    )
    shutil.unpack_archive(wheel, tmp_path, "zip")
    listed = subprocess.check_output([sys.executable, "-m", "eelsweep", "example"], cwd=tmp_path, text=True)
    assert {entry.name for entry in gallery.entries()} <= set(listed.split())
    assert not filecmp.dircmp(gallery.WORKFLOWS, tmp_path / "eelsweep" / "_workflows").left_only
