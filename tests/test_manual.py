"""The manual leaves out no public name, argument, key or flag, and its site leaves out no linked file."""

import ast
import dataclasses
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import eelsweep
from eelsweep._flags import Reason, Status
from eelsweep._sweep.schema import sweep_schema
from eelsweep._views.preview import Preview
from tests.test_docs import blocks_of

ROOT = Path(__file__).parents[1]
FUNCTIONS = [name for name in eelsweep.__all__ if name.islower()]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def python_sections():
    return dict(part.split("\n", 1) for part in page("python.md").split("\n## ")[1:])


def first_column(text):
    return set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|[^|]*", text, re.MULTILINE))))


def test_the_python_page_has_the_public_names_and_no_others():
    sections = python_sections()
    assert {*first_column(sections.pop("Errors and warnings")), *sections} == set(eelsweep.__all__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_signature_its_arguments_and_an_example(name):
    section, signature = python_sections()[name], inspect.signature(getattr(eelsweep, name))
    shown, *examples = blocks_of(section)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    written = ast.parse(f"def {shown.text.removeprefix('eelsweep.').strip()}: ...").body[0]
    assert f"{written.name}({ast.unparse(written.args)})" == f"{name}{inspect.Signature(bare)}"
    attributes = [field.name for field in dataclasses.fields(Preview)] if name == "plan" else []
    assert first_column(section) == {*signature.parameters, *attributes}
    assert any(each.language == "python" and f"eelsweep.{name}(" in each.text for each in examples)


def keys_of(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = list(schema.values())
    for part in schema if isinstance(schema, list) else ():
        yield from keys_of(part)


def test_every_key_of_a_sweep_is_in_the_manual():
    spans = re.findall(r"`([^`\n]+)`", " ".join(page(each.name) for each in ROOT.glob("docs/*.md")))
    assert set(keys_of(sweep_schema())) <= set(re.findall(r"\w+", " ".join(spans)))


def test_every_status_and_reason_is_explained():
    rows = set(re.findall(r"^\| (\d+) `?(\w+)", page("result.md"), re.MULTILINE))
    assert rows == {(str(flag.value), flag.name.lower()) for flag in (*Status, *list(Reason)[1:])}


def built(folder, text):
    """A manual of one page, with this project's settings."""
    (folder / "docs/images").mkdir(parents=True)
    (folder / "workflows").mkdir()
    for name in ("outside_links.py", "site.css"):
        shutil.copy(ROOT / "docs" / name, folder / "docs")
    files = {
        "mkdocs.yml": (ROOT / "mkdocs.yml").read_text().partition("\nnav:")[0],
        "README.md": '# Home\n\n<img src="docs/images/a.png">\n\n[One](docs/page.md#one) [Terms](LICENSE)',
        "LICENSE": "Terms",
        "a.ipynb": "{}",
        "docs/images/a.png": "",
        "docs/page.md": f"# One\n\n{text}",
        "workflows/a.yaml": "name: <b>[x](nowhere)",
    }
    for name, content in files.items():
        (folder / name).write_text(content)
    command = [sys.executable, "-m", "mkdocs", "build"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_links_out_of_the_docs_lead_to_files_of_the_site(tmp_path):
    done = built(tmp_path, "[a](../workflows) [b](../a.ipynb) [c](../README.md#home) `[d](../LICENSE)`")
    assert done.returncode == 0, done.stderr
    site = tmp_path / "site"
    for each in set(site.rglob("*.html")) - {site / "404.html"}:
        for link in re.findall(r'(?:href|src)="(?!\w+:)([^"#]+)', each.read_text()):
            assert (each.parent / link).exists(), (each, link)
    assert "[d](../LICENSE)" in (site / "page.html").read_text()
    assert "&lt;b&gt;" in (site / "repository/workflows/a.yaml.html").read_text()
    assert (site / "repository/workflows/a.yaml").read_text() == "name: <b>[x](nowhere)"


def test_a_broken_link_stops_the_build(tmp_path):
    done = built(tmp_path, "[a](../workflows/b.yaml) [b](../README.md#away)")
    assert done.returncode and "b.yaml" in done.stderr and "#away" in done.stderr
