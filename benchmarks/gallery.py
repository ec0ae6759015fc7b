"""Makes docs/gallery.md and its pictures from workflows/ and gallery.yaml.

Run from the repository's root: python -m benchmarks.gallery STORES [WORKFLOW …] [--time]
STORES is a folder for the results. Those that it holds are reused, and so are pictures whose sweep and
options have not changed. --time needs Linux and two idle cores.
"""

import argparse
import contextlib
import hashlib
import json
import os
import re
import shlex
import tempfile
import textwrap
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from PIL import Image, PngImagePlugin

import eelsweep
from benchmarks.plan import WORKFLOWS, run_measured
from eelsweep._cli import build_app
from eelsweep._textfiles import read_yaml
from eelsweep._wording import duration

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "gallery.md"
PICTURES = PAGE.parent / "images" / "gallery"
TIMES = HERE / "gallery-times.json"
DPI = 85

INTRODUCTION = """\
# Gallery

Find the simulation nearest to your sample, write it out with `eelsweep example`, and change its numbers.
The [tutorial](tutorial.md) shows how, and [The sweep file](sweep-file.md) has every key. Where an
experiment is named, the simulation shows the same kind of modes; it is no fit to that experiment's data.

Circles, hatching and pink bands [mark](plots.md#marks) points that are short of the tolerance.
"""
CLOSING = """\
## How this page is made

`python -m benchmarks.gallery STORES --time` writes it from `workflows/` and `benchmarks/gallery.yaml`, and
keeps the results in the folder `STORES`. A time is the wall time of the whole `eelsweep run` from an empty
cache, held to two cores{machine}. The tests run each sweep on a few points, and check that the page and its
pictures match the files.
"""


@dataclass(frozen=True)
class Entry:
    section: str
    name: str
    options: str

    @property
    def file(self) -> Path:
        return WORKFLOWS / f"{self.name}.yaml"

    @property
    def picture(self) -> Path:
        return PICTURES / f"{self.name}.png"

    @property
    def sweep_text(self) -> str:
        """The file without its name and description, which the page gives as prose."""
        text = self.file.read_text(encoding="utf-8")
        return re.sub(r"^(name|description):.*\n( .*\n)*", "", text, flags=re.MULTILINE)

    @property
    def digest(self) -> str:
        """Changes with the sweep, but not with its words and comments."""
        return _digest(yaml.safe_load(self.sweep_text))

    @property
    def picture_digest(self) -> str:
        return _digest([self.digest, read_yaml(self.file)["name"], self.options])

    def has_its_picture(self) -> bool:
        if not self.picture.exists():
            return False
        with Image.open(self.picture) as image:
            return bool(image.info.get("Source") == self.picture_digest)

    def seconds(self, times: dict[str, Any]) -> float | None:
        timed = times["workflows"].get(self.name, {})
        return timed["seconds"] if timed.get("sweep") == self.digest else None


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12]


def entries() -> list[Entry]:
    sections = read_yaml(HERE / "gallery.yaml")
    return [Entry(title, *each) for title, section in sections.items() for each in section.items()]


def read_times() -> dict[str, Any]:
    return dict(json.loads(TIMES.read_text())) if TIMES.exists() else {"processor": "", "workflows": {}}


def page() -> str:
    times, section = read_times(), None
    index, body = ["| Subject | Simulation | Time on two cores |", "|---|---|---|"], []
    for entry in entries():
        sweep, seconds = read_yaml(entry.file), entry.seconds(times)
        title, time = sweep["name"], duration(seconds) if seconds else "not measured"
        anchor = re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-")
        index.append(f"| {entry.section * (entry.section != section)} | [{title}](#{anchor}) | {time} |")
        if entry.section != section:
            body.append(f"## {(section := entry.section)}\n")
        commands = [
            f"eelsweep example {entry.name} -o .",
            f"eelsweep run {entry.name}.yaml",
            f"eelsweep plot {entry.name}.zarr {entry.options}".strip(),
        ]
        body += [
            f"### {title}\n",
            f"![{title}]({entry.picture.relative_to(PAGE.parent).as_posix()})\n",
            textwrap.fill(sweep["description"], 115, break_on_hyphens=False) + "\n",
            f"```yaml\n{entry.sweep_text}```\n",
            "\n".join(["```sh", *commands, "```\n"]),
            f"Time on two cores: {time}.\n",
        ]
    machine = f" of an {times['processor']}" * bool(times["processor"])
    return "\n".join([INTRODUCTION, *index, "", *body, CLOSING.format(machine=machine)])


def measure(entry: Entry, store: Path) -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    run = run_measured(entry.file, store, record=store.with_name("runs.jsonl"))
    times = read_times()
    times["processor"] = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0].strip()
    times["workflows"][entry.name] = {"sweep": entry.digest, "seconds": round(run.wall, 1)}
    TIMES.write_text(json.dumps(times, indent=1, sort_keys=True) + "\n")


def draw(entry: Entry, store: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        whole = Path(folder, "whole.png")
        options = ["-o", str(whole), "--dpi", str(DPI), *shlex.split(entry.options)]
        with contextlib.redirect_stdout(None):
            build_app()(["plot", str(store), *options], standalone_mode=False)
        image = Image.open(whole).convert("RGB")
    text = PngImagePlugin.PngInfo()
    text.add_text("Source", entry.picture_digest)
    PICTURES.mkdir(exist_ok=True)
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(entry.picture, optimize=True, pnginfo=text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stores", type=Path, help="the folder that holds NAME.zarr")
    parser.add_argument("workflows", nargs="*", help="only these, whether or not they are up to date")
    parser.add_argument(
        "--time", action="store_true", help="compute anew those without a time, and time them"
    )
    parser.add_argument("--workers", type=int, help="for the runs that are not timed")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.workflows) - {entry.name for entry in entries()}:
        parser.error(f"gallery.yaml lacks {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", eelsweep.EelsweepWarning)  # the pictures mark such points
    arguments.stores.mkdir(parents=True, exist_ok=True)
    for entry in entries():
        if arguments.workflows and entry.name not in arguments.workflows:
            continue
        store, named = arguments.stores / f"{entry.name}.zarr", bool(arguments.workflows)
        if arguments.time and (named or not entry.seconds(read_times())):
            measure(entry, store)
        elif entry.has_its_picture() and not named:
            continue
        else:
            try:
                eelsweep.run(entry.file, store, workers=arguments.workers)
            except eelsweep.InputError as error:
                parser.exit(2, f"{error}\nRemove {store} to compute it anew.\n")
        draw(entry, store)
        print(f"{entry.name}: {entry.picture.stat().st_size // 1000} kB", flush=True)
        PAGE.write_text(page(), encoding="utf-8")
    PAGE.write_text(page(), encoding="utf-8")


if __name__ == "__main__":
    main()
