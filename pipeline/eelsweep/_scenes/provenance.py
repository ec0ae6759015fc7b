"""The files and libraries that a sweep's numbers come from, and whom they owe."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

from eelsweep._errors import InputError
from eelsweep._sweep.material import Material
from eelsweep._sweep.shapes.base import Shape
from eelsweep._sweep.template import Node, flat_name


@dataclass
class Sources:
    files: dict[Path, str] = field(default_factory=dict)  # those that workers have to see, with checksums
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by file or database entry
    citations: list[str] = field(default_factory=list)
    libraries: list[str] = field(default_factory=list)  # beyond those that every sweep uses
    contents: dict[str, list[str]] = field(default_factory=dict)  # checksums, by the shape that reads them


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check the name and the folder."
        ) from None


def sources_of(template: Node, folder: Path) -> Sources:
    sources, known = Sources(), dict[Path, str]()
    for node in template.find(Material):
        material = node.build({})
        if table := material.dispersion:
            sources.checksums[table.name] = table.file_checksum or table.checksum
            sources.citations.append(table.citation)
    for node in template.find(Shape):
        shape = node.build({})
        if template.values.get("method") != "mesh":  # these concern a shape's T-matrices
            sources.citations += shape.citations()
            sources.libraries += shape.libraries
        if files := shape.files():
            known |= {path: _checksum(path) for path in files if path not in known}
            sources.contents[flat_name((*node.path, "files"))] = sorted(known[path] for path in files)
    sources.files = known
    sources.checksums |= {os.path.relpath(path, folder): checksum for path, checksum in known.items()}
    sources.citations = list(filter(None, dict.fromkeys(sources.citations)))
    return sources
