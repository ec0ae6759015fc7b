"""Every example in README.md and docs/ runs, and every link leads somewhere.

A page's blocks run from top to bottom in a fresh folder that holds copies of workflows/ and cluster/:

- ``python`` blocks share one namespace.
- A ``yaml``, ``csv`` or ``text`` block whose first line is ``# NAME.ext`` is saved under that name.
- A ``yaml`` block that is a whole sweep is computed.
- In a ``console`` block, each ``$ eelsweep …`` must succeed. If the page shows it printing ``Error: …``, it
  must exit with 2 and print those words, where ``…`` stands for any.

The tutorial's sweeps are thinned. The gallery's, of which the README repeats one, are run by test_gallery.py.
"""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import yaml

import eelsweep
from eelsweep._cli import main
from tests.clusters.slurm import needs_slurm, slurm  # noqa: F401
from tests.thinning import thinned

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
TUTORIAL = ROOT / "docs" / "tutorial.md"
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclass
class Block:
    language: str
    text: str
    line: int


def blocks_of(text):
    return [
        Block(match[2], textwrap.dedent(match[3]), text.count("\n", 0, match.start(3)) + 1)
        for match in FENCE.finditer(text)
    ]


def commands_of(block):
    """Each command of ours, with the output shown under it."""
    for entry in re.split(r"^\$ ", block.text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        if command.startswith("eelsweep "):
            yield command, shown


def execute(command, capsys):
    """The exit status and the error output. A shell starts only where needed: it costs seconds of imports."""
    if re.search(r"[|<>&;*]", command):
        define = f'eelsweep() {{ {shlex.quote(sys.executable)} -m eelsweep "$@"; }}; '
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", define + command], capture_output=True, text=True
        )
        return done.returncode, done.stderr
    capsys.readouterr()
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", shlex.split(command, comments=True))
        main()
    return stop.value.code or 0, capsys.readouterr().err


def check_command(command, shown, capsys):
    status, errors = execute(command, capsys)
    refused = shown.startswith("Error:")
    assert status == (2 if refused else 0), f"$ {command}\n{errors}"
    if refused:
        words = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("…"))
        assert re.search(words, " ".join(errors.split())), f"$ {command}\n{errors}"


def check_file(block, page_text, thin):
    named = re.match(r"# ([\w./-]+\.\w+)\n", block.text)
    path = Path(named[1] if named else f"line-{block.line}.{block.language}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(block.text, encoding="utf-8")
    is_sweep = block.language == "yaml" and re.search(r"^(energy|wavelength):", block.text, re.MULTILINE)
    if is_sweep and thin:
        path.write_text(yaml.safe_dump(thinned(yaml.safe_load(block.text), 5)))
    if is_sweep and f"$ eelsweep run {path}" not in page_text:
        status = eelsweep.run(path, workers=0)["status"]
        assert not status.isin([0, 3]).any(), "some points are pending or failed"


def run_page(page, capsys):
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in blocks_of(text):
        try:
            if block.language == "python":
                exec(compile("\n" * (block.line - 1) + block.text, page, "exec"), namespace)
            elif block.language == "console":
                for command, shown in commands_of(block):
                    check_command(command, shown, capsys)
            elif block.language in ("yaml", "csv", "text") and page != README:
                check_file(block, text, thin=page == TUTORIAL)
        except Exception as error:
            error.add_note(f"in the example at {page.name}:{block.line}")
            raise


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture
def reader_folder(tmp_path, monkeypatch):
    for name in ("workflows", "cluster"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.zarr"))
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.stem != "gallery"], ids=lambda page: page.name
)
def test_examples_run(page, reader_folder, capsys):
    run_page(page, capsys)


def test_the_readme_s_sweep_is_that_of_its_picture():
    (shown,) = (each for each in blocks_of(README.read_text(encoding="utf-8")) if each.language == "yaml")
    whole = yaml.safe_load((ROOT / "workflows" / "silver-triangle.yaml").read_text(encoding="utf-8"))
    assert yaml.safe_load(shown.text) == {key: whole[key] for key in whole.keys() - {"name", "description"}}


@needs_slurm
def test_the_tutorial_s_command_for_slurm(reader_folder, capsys, slurm):  # noqa: F811
    """With its sphere in the cube's place, and jobs that fit one small machine."""
    blocks = {
        block.text.split("\n")[0]: block.text for block in blocks_of(TUTORIAL.read_text(encoding="utf-8"))
    }
    Path("cube.yaml").write_text(blocks["# sphere.yaml"])
    Path("slurm.yaml").write_text(
        yaml.safe_dump(yaml.safe_load(blocks["# slurm.yaml"]) | slurm.profile(jobs=1))
    )
    (command,) = [line for line in blocks if "--cluster" in line and line.startswith("eelsweep run")]
    check_command(command, "", capsys)
    assert (eelsweep.open("cluster.zarr").status == 1).all()
    slurm.assert_no_job_is_left()


@every_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor and target.suffix == ".md":
            assert anchor in anchors_of(target), link


@pytest.mark.parametrize(
    ("example", "failure"),
    [
        ("```python\n1 / 0\n```", ZeroDivisionError),
        ("- In a list:\n\n  ```yaml\n  energy: 2\n  ```", eelsweep.InputError),
        ("```console\n$ eelsweep plot absent.zarr\n```", AssertionError),
        ("```console\n$ eelsweep plot absent.zarr\nError: other words\n```", AssertionError),
        ("```console\n$ eelsweep nonsense | cat\n```", AssertionError),
    ],
)
def test_a_broken_example_is_noticed(example, failure, reader_folder, capsys):
    page = reader_folder / "page.md"
    page.write_text(example)
    with pytest.raises(failure):
        run_page(page, capsys)
