"""``eelsweep example``"""

import difflib
import shlex
from pathlib import Path
from typing import Annotated

import typer

from eelsweep._errors import InputError


def _workflows() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    # A wheel holds them inside the package, a checkout at its root.
    folder = package / "_workflows" if (package / "_workflows").is_dir() else package.parents[1] / "workflows"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _find(name: str, workflows: dict[str, Path]) -> Path:
    stem = Path(name).name.lower().removesuffix(".yaml")
    begun = [known for known in workflows if known.startswith(stem)]
    if stem in workflows or len(begun) == 1:
        return workflows[stem if stem in workflows else begun[0]]
    near = begun or difflib.get_close_matches(stem, workflows, 1)
    guess = f"Did you mean {' or '.join(near)}? " if near else ""
    raise InputError(f"there is no example {name!r}. {guess}`eelsweep example` lists them.")


def command(
    name: Annotated[str | None, typer.Argument(help="Which one. Without it, they are listed.")] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="Write it to this file, or into this folder.")
    ] = None,
) -> None:
    """List the example sweep files, or print or write out one of them."""
    from eelsweep._textfiles import read_text, read_yaml, write_text

    workflows = _workflows()
    if name is None and output is not None:
        raise InputError(f"name the example to write to {output}. `eelsweep example` lists them.")
    if name is None:
        for stem, path in workflows.items():
            print(f"{stem:{max(map(len, workflows))}}  {read_yaml(path).get('name', '')}")
        print("\nTo start from one: eelsweep example NAME -o my-sweep.yaml")
    elif output is None:
        print(read_text(_find(name, workflows)), end="")
    else:
        source = _find(name, workflows)
        target = Path(output)
        if target.is_dir() or output.endswith("/"):
            target /= source.name
        copies = {target: source}
        if (model := source.with_suffix(".obj")).exists():  # which it reads
            copies[target.with_name(model.name)] = model
        for copy, original in copies.items():
            write_text(copy, read_text(original))
        print(
            f"Wrote {' and '.join(map(str, copies))}. To compute it: eelsweep run {shlex.quote(str(target))}"
        )
