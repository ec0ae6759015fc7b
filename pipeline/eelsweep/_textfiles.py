"""Users' text files, however their editor saved them."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from eelsweep._errors import InputError

_LARGEST_FILE = 50_000_000  # bytes
_MOST_VALUES = 2_000_000  # once aliases are expanded
_DEEPEST = 40

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NULLS = ("", "~", "null")
TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,99})")
_DECIMAL = re.compile(r"[-+]?(?!0[0-9])([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def read_bytes(path: Path, largest: int = _LARGEST_FILE) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a text file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from None
    if len(data) > largest:
        raise InputError(f"{path}: larger than {largest // 10**6} MB. Is this the right file?")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each ASCII character.
    for zeros, encoding in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return "utf-8"


def decode(data: bytes, name: object) -> str:
    """Text with plain spaces and line ends. What is not Unicode is taken as Windows-1252."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Save it as plain text.")
    text = re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a")
    return re.sub("\r+\n|\r", "\n", re.sub("[\u00a0\u2009\u202f]", " ", text))


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def write_text(path: Path, text: str, *, replace: bool = False) -> None:
    """A file that holds something else is kept, unless ``replace`` is set."""
    try:
        if not replace and path.is_file() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists already. Choose another name, or remove it first.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def read_yaml(path: Path, *, typed: bool = True) -> Any:
    """See ``parse_yaml``."""
    return parse_yaml(read_text(path), path, typed=typed)


def parse_yaml(text: str, name: object, *, typed: bool = True) -> Any:
    """Plain dicts, lists and scalars, with text for keys. A repeated key is refused.

    ``1e-3`` is a number, while ``1:30``, ``010`` and dates stay text. Without ``typed`` all scalars but
    null stay text, for a caller that knows which ones are numbers.
    """
    try:
        _check_depth(text, name)
        documents = [node for node in yaml.compose_all(text, _LOADER) if node.value != ""]
    except yaml.YAMLError as error:
        raise InputError(_describe(error, text, name)) from None
    if len(documents) > 1:
        line = documents[1].start_mark.line + 1
        raise InputError(f"{name}, line {line}: a second document starts here. Remove the '---' before it.")
    return _Builder(name, typed).build(documents[0], 0) if documents else None


_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def _check_depth(text: str, name: object) -> None:
    """The composer recurses, and in C it would overflow the stack."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > _DEEPEST:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise InputError(f"{name}, line {line}: nested too deeply. Check the brackets.")


def _describe(error: yaml.YAMLError, text: str, name: object) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        return f"{name}, line {line}: broken YAML: a control character. Remove it."
    lines = text.rstrip("\n").split("\n")
    number = min(error.problem_mark.line, len(lines) - 1)
    opened = error.context_mark
    since = f" ({error.context} from line {opened.line + 1})" if opened and opened.line != number else ""
    remedy = (
        "Indent with spaces, not tabs."
        if "\t" in lines[number]
        else "Check the indentation and the brackets, and put quotes around text that holds ': ' or '*'."
    )
    return (
        f"{name}, line {number + 1}: broken YAML: {error.problem}{since}.\n"
        f"    {lines[number].strip()[:100]}\n{remedy}"
    )


class _Builder:
    def __init__(self, name: object, typed: bool) -> None:
        self.name, self.typed, self.count = name, typed, 0
        self.built: dict[yaml.Node, tuple[Any, int]] = {}  # with the count of values in each

    def refuse(self, node: yaml.Node, problem: str) -> InputError:
        return InputError(f"{self.name}, line {node.start_mark.line + 1}: {problem}")

    def build(self, node: yaml.Node, depth: int) -> Any:
        """An alias is built once, but counts each time, since a reader will walk it each time."""
        before = self.count
        value, size = self.built.get(node, (None, 0))
        self.count += size or 1
        if self.count > _MOST_VALUES or depth > _DEEPEST:
            raise self.refuse(node, "the lists or aliases expand too far. Use ranges, and fewer aliases.")
        if not size:
            value = self.value(node, depth)
            self.built[node] = (value, self.count - before)
        return value

    def value(self, node: yaml.Node, depth: int) -> Any:
        if node.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|seq|map|int|float)", node.tag):
            raise self.refuse(node, f"the tag {node.tag!r} is not supported. Write a plain value.")
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else self.scalar(node.value)
        return self.mapping(node, depth)

    def scalar(self, text: str) -> Any:
        if text.lower() in _NULLS:
            return None
        if not self.typed:
            return text
        if _INTEGER.fullmatch(text):
            return int(text)
        return float(text) if _DECIMAL.fullmatch(text) else TRUTHS.get(text.lower(), text)

    def mapping(self, node: yaml.Node, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key, child in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.refuse(key, "a list or mapping stands where a key belongs. Check the brackets.")
            if key.value in lines:
                first = lines[key.value]
                raise self.refuse(key, f"the key {key.value!r} is repeated from line {first}. Keep one.")
            lines[key.value] = key.start_mark.line + 1
            value = self.build(child, depth + 1)
            if key.value != "<<":
                own[key.value] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise self.refuse(key, "'<<' merges mappings only. Point it at a mapping's anchor.")
                merged = source | merged
        return merged | own
