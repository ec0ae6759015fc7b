"""Each notebook runs from top to bottom in a real kernel."""

import shutil
from pathlib import Path

import pytest

from tests.clusters.slurm import needs_slurm, slurm  # noqa: F401

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _inline_pictures(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)


def execute(name, folder, settings=""):
    """All outputs. ``settings`` is code that follows the notebook's own in its cell of parameters."""
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source += f"\n{settings}"
    shutil.copytree(ROOT / "workflows", folder / "workflows")
    (folder / "notebooks").mkdir()
    nbclient.execute(notebook, cwd=folder / "notebooks")
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def count(outputs, kind):
    return sum(kind in output.get("data", ()) for output in outputs)


def test_first_sweep(tmp_path):
    assert count(execute("1-first-sweep", tmp_path), "image/png") == 2


def test_the_paper(tmp_path):
    pytest.importorskip("ngsolve")
    assert count(execute("2-the-paper", tmp_path, "QUICK = True"), "image/png") == 3


def test_explorer(tmp_path):
    pytest.importorskip("panel")
    outputs = execute("3-explorer", tmp_path)
    assert any("image data" in output.get("data", {}).get("text/html", "") for output in outputs)
    assert count(outputs, "image/png") == 1


def test_mode_maps(tmp_path):
    assert count(execute("5-mode-maps", tmp_path, "QUICK, SIDES = True, 4"), "image/png") == 5
    assert (tmp_path / "notebooks" / "platelet.pdf").exists()


@needs_slurm
def test_cluster(tmp_path, slurm):  # noqa: F811
    assert count(execute("4-cluster", tmp_path), "image/png") == 1
    slurm.assert_no_job_is_left()
