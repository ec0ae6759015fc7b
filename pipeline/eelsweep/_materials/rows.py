"""Finding the rows of numbers in a text table, whatever its separator and decimal mark."""

import cmath
import csv
import math
import re
from collections import Counter
from dataclasses import dataclass, field

from eelsweep._errors import InputError

SEPARATORS = (";", "\t", "|", ",", " ")  # where two fit equally well, the earlier one is taken

_COMMENT = re.compile(r"#(?!N/A)|%|!|//")
_NUMBER = re.compile(r"[-+]?(\d+(?:([.,])\d*)?|([.,])\d+)(?:[ed][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([,.' ])\d{3})+(?:(?!\1)([.,])\d+)")  # 1,239.84 or 1.239,84
_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?"
_COMPLEX = re.compile(
    rf"([-+]?{_UNSIGNED}(?=[-+]))?([-+]?)(?:({_UNSIGNED})\*?(?:im?|j)|[ij]\*?({_UNSIGNED}))"
)
_SPACED_COMPLEX = re.compile(
    rf"(?<=[\d.]) *([-+−]) *({_UNSIGNED}(?:\*| ?\* | )?[ij]|[ij]\*?{_UNSIGNED})\b", re.I
)
_FORTRAN_COMPLEX = re.compile(r"\( *([-+]?\d*\.[-+\ded]*) *, *([-+]?)(\d*\.[-+\ded]*) *\)", re.I)
_BLANKS = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null"}
# A line of units that has no letter, or that looks like a row with one cell.
_LONE_FACTOR = re.compile(
    r"(?i)[-\s,;|#]+(1(\.0*)?e-\d+|0[.,]00+1|.*([×*] ?10|10[\^⁻³⁶]|[(\[]1e).*)[-\s,;|]*"
)
_SAMPLED_LINES = 400
_LAYOUT = "A table has a wavelength or an energy, then n and k or eps1 and eps2, on each line."

Cell = tuple[complex, str] | None  # a number and its decimal mark; None for text


@dataclass
class Section:
    """An unbroken run of rows of numbers, with the lines of text above it."""

    text: list[str]
    lines: list[int] = field(default_factory=list)
    rows: list[list[complex]] = field(default_factory=list)  # NaN for an empty cell, inf for a remark
    footnotes: list[str] = field(default_factory=list)  # the text below the last section


def _unquoted(cell: str) -> str:
    """Quotes that only end a cell are primes, as in n''."""
    return cell[1:].removesuffix(cell[0]) if cell.startswith(("'", '"')) else cell


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [_unquoted(cell) for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [_unquoted(cell.strip()) for cell in cells]


def read_cell(text: str) -> Cell:
    text = text.lower().replace("−", "-").lstrip("'").strip('"').removesuffix("'")
    if found := _NUMBER.fullmatch(text):
        return float(text.replace(",", ".").replace("d", "e")), found[2] or found[3] or ""
    if found := _GROUPED.fullmatch(text):
        return float(text.replace(found[1], "").replace(",", ".")), found[2]
    if text.lstrip("+-") in ("inf", "infinity", "∞"):
        return math.inf, ""
    if found := re.fullmatch(r"([-+]?[\d.,]+) ?[x×*·] ?10\^\(?([-+]?\d+)\)?", text):
        return read_cell(f"{found[1]}e{found[2]}")
    if found := _COMPLEX.fullmatch(text.removeprefix("(").removesuffix(")").replace("+-", "-")):
        real, imaginary = read_cell(found[1] or "0"), read_cell(found[2] + (found[3] or found[4]))
        return real and imaginary and (complex(real[0], imaginary[0]), real[1] or imaginary[1])
    return (math.nan, "") if text in _BLANKS else None


def _cells(line: str, separator: str) -> list[Cell]:
    line = _COMMENT.split(line, 1)[0]
    if re.search("[ijIJ(]", line):
        line = _FORTRAN_COMPLEX.sub(lambda z: f"{z[1]}{z[2] or '+'}{z[3]}j", line)
        line = _SPACED_COMPLEX.sub(lambda z: z[1] + z[2].replace(" ", ""), line)
    return [read_cell(text) for text in split(line, separator)]


def _count(cells: list[Cell]) -> int:
    return sum(cell is not None and not cmath.isnan(cell[0]) for cell in cells)


def _has_complex(cells: list[Cell]) -> bool:
    return any(cell and isinstance(cell[0], complex) for cell in cells)


def _separator(lines: list[str]) -> str:
    sample = lines[:: 1 + len(lines) // _SAMPLED_LINES]

    def fit(separator: str) -> int:
        rows = (_cells(line, separator) for line in sample)
        return sum(_count(cells) + all(cells) for cells in rows if _count(cells) > 1)

    return max(SEPARATORS, key=fit)


def _text_columns(table: list[list[Cell]]) -> set[int]:
    """Those that hold remarks, or a sample's name."""
    votes = Counter[int]()
    for cells in table:
        if _count(cells) > 1:
            for column, cell in enumerate(cells):
                votes[column] += 1 if cell is None else -_count([cell])
    return {column for column, vote in votes.items() if vote > 0}


def read_sections(text: str, name: str, layout: str = _LAYOUT) -> tuple[list[Section], str]:
    """The sections, whose rows may differ in length, and the separator. ``layout`` ends a refusal."""
    lines = text.split("\n")
    separator = _separator([line for line in lines if line.strip()])
    sections, marks = [Section([])], dict[str, int]()
    table = [_cells(line, separator) for line in lines]
    remarks = _text_columns(table)
    for number, (line, cells, below) in enumerate(zip(lines, table, [*table[1:], []], strict=True), 1):
        if _count(cells) > 1:
            cells = [cell or ((math.inf, "") if i in remarks else None) for i, cell in enumerate(cells)]
        alike = _count(cells) > 1 or (_has_complex(cells) and _has_complex(below))
        almost = alike and len(cells) == len(below) == _count(below)
        numbers = [cell for cell in cells if cell]
        if len(numbers) == len(cells) and _count(cells) > 1:
            sections[-1].lines.append(number)
            sections[-1].rows.append([value for value, _ in numbers])
            marks = {mark: number for _, mark in numbers if mark} | marks
        elif almost or (sections[-1].rows and _is_damaged(line, cells)):
            raise InputError(
                f"{name}, line {number}: {line.strip()[:80]!r} is not a row of numbers like the others. "
                "Correct it, or put # before it."
            )
        elif _is_text(line, cells) or (not sections[-1].rows and _LONE_FACTOR.fullmatch(line)):
            if sections[-1].rows:
                sections.append(Section([]))
            sections[-1].text.append(line)
    if len(marks) > 1:
        raise InputError(
            f"{name}: line {marks['.']} has a point in a number and line {marks[',']} a comma, so either "
            "could separate thousands. Use one decimal mark, and no mark for thousands."
        )
    if not sections[0].rows:
        raise InputError(f"{name}: found no rows of numbers. {layout}")
    if not sections[-1].rows:
        footnotes = sections.pop().text
        sections[-1].footnotes = footnotes
    return sections, separator


def _is_text(line: str, cells: list[Cell]) -> bool:
    return bool(re.search(r"[^\W\d_]", line)) and not (all(cells) and _count(cells))


def _is_damaged(line: str, cells: list[Cell]) -> bool:
    """Whether a line that is no row was meant as one. A wavelength beside empty cells is only a gap."""
    if all(cells) and len(cells) != 1:
        return False
    return _count(cells) > 1 or bool(re.match(r'[\s"]*[-+]?[.,]?\d', line))


def rectangular(section: Section, separator: str, name: str) -> Section:
    filled = [[value for value in row if not cmath.isnan(value)] for row in section.rows]
    ragged = len(set(map(len, section.rows))) > 1
    if ragged and len(set(map(len, filled))) == 1 and (separator == "\t" or len(filled[0]) > 2):
        section.rows = filled  # the extra separators only line the columns up
    width = max(map(len, section.rows))
    needed = max((i + 1 for row in section.rows for i, x in enumerate(row) if cmath.isfinite(x)), default=0)
    for line, row in zip(section.lines, section.rows, strict=True):
        # Without its separators, a short row does not say which cell it lacks.
        if len(row) < needed:
            other = section.lines[[len(other) for other in section.rows].index(width)]
            raise InputError(
                f"{name}: line {line} has {len(row)} columns, but line {other} has {width}. "
                "Complete the row, or put # before it."
            )
        row += [math.nan] * (width - len(row))
    return section
