"""MkDocs hooks that bring the README, and whatever the manual links to outside docs/, into the site.

The pages keep links that work in a checkout. A link to something absent is left alone, for MkDocs to refuse.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

_OUTSIDE = "repository"  # the site's folder for them
_LANGUAGES = {".yaml": "yaml", ".py": "python", ".sh": "sh", ".sbatch": "sh", ".toml": "toml"}
_LANGUAGES |= dict.fromkeys(("", ".txt", ".cff"), "text")
# Code is matched first, so that nothing within it counts as a link.
_LINK = re.compile(r'(?s:```.*?```)|`[^`\n]*`|(\]\(|\b(?:src|href)=")(?![\w+]+:|/)([^\s)"#]+)')


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    files.append(File.generated(config, "index.md", abs_src_path=str(root / "README.md")))
    for page in files.documentation_pages():
        for match in _LINK.finditer(page.content_string):
            if match[2] and (target := _target(page, match[2], root)):
                _add(target, root, files, config)
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    root = Path(config.docs_dir).parent

    def moved(match: re.Match[str]) -> str:
        if not (match[2] and (target := _target(page.file, match[2], root))):
            return match[0]
        return match[1] + posixpath.relpath(_uri(target, root), posixpath.dirname(page.file.src_uri) or ".")

    return _LINK.sub(moved, markdown)


def _target(page: File, link: str, root: Path) -> Path | None:
    if page.abs_src_path is None:  # made here, with links that suit the site
        return None
    target = Path(posixpath.normpath(Path(page.abs_src_path).parent / link))
    return target if target.exists() and target.is_relative_to(root) else None


def _uri(target: Path, root: Path) -> str:
    if target == root / "README.md":
        return "index.md"
    if target.is_relative_to(root / "docs"):
        return target.relative_to(root / "docs").as_posix()
    uri = f"{_OUTSIDE}/{target.relative_to(root).as_posix()}".replace("/.", "/dot-")  # servers hide those
    if target.is_dir():
        return f"{uri}/index.md"
    return f"{uri}.md" if target.suffix in _LANGUAGES else uri


def _add(target: Path, root: Path, files: Files, config: MkDocsConfig) -> None:
    """A folder becomes a list of its files, and a text file a page that shows it and offers it."""
    uri, unlisted = _uri(target, root), InclusionLevel.NOT_IN_NAV
    if files.get_file_from_path(uri) or target.is_relative_to(root / "docs"):
        return
    heading = f"# `{target.relative_to(root).as_posix()}`\n\n"
    if target.is_dir():
        entries = sorted(each for each in target.iterdir() if each.is_file() and each.name[0] != ".")
        for entry in entries:
            _add(entry, root, files, config)
        text = "".join(f"- [`{each.name}`]({posixpath.basename(_uri(each, root))})\n" for each in entries)
        files.append(File.generated(config, uri, content=heading + text, inclusion=unlisted))
        return
    if target.suffix in _LANGUAGES:
        source = target.read_text(encoding="utf-8").rstrip()
        raw = posixpath.basename(uri).removesuffix(".md")
        text = f"````{_LANGUAGES[target.suffix]}\n{source}\n````\n\n[The file itself]({raw})\n"
        files.append(File.generated(config, uri, content=heading + text, inclusion=unlisted))
        uri = uri.removesuffix(".md")
    files.append(File.generated(config, uri, abs_src_path=str(target), inclusion=unlisted))
