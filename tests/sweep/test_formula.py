"""The formula reader, against Python's own arithmetic, and on text that is no formula."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from eelsweep import InputError
from eelsweep._load import load_sweep
from eelsweep._sweep.formula import FormulaError, evaluate, parse
from tests.sweep.sweeps import changed, load

VALUES = {"a": 2.5, "gap": -3.0, "lambda": 7.0}
SEEDED = settings(max_examples=300, derandomize=True, deadline=None, database=None)
PYTHON = {
    "pi": math.pi,
    "sqrt": math.sqrt,
    "sin": lambda x: math.sin(math.radians(x)),
    "cos": lambda x: math.cos(math.radians(x)),
    **{name.replace("lambda", "wave"): value for name, value in VALUES.items()},
}


def value(text, **values):
    return evaluate(parse(text), {name: np.asarray(x) for name, x in (VALUES | values).items()})


def _longer(parts):
    """Joined without brackets as well, so that the order of operations is the reader's to find."""
    return st.one_of(
        st.tuples(parts, st.sampled_from(["+", " - ", "*", " / ", "-"]), parts).map("".join),
        st.tuples(parts, st.sampled_from(["**2", "**-1", "**2**-1"])).map("{0[0]}{0[1]}".format),
        st.tuples(st.sampled_from(["", "-", "abs", "sqrt", "sin", "cos"]), parts).map(
            "{0[0]}({0[1]})".format
        ),
        st.tuples(st.sampled_from(["min", "max"]), parts, parts).map("{0[0]}({0[1]}, {0[2]})".format),
        parts.map("-{}".format),
    )


FORMULAS = st.recursive(st.sampled_from([*VALUES, "pi", "2.", "0.3", ".7e1", "13."]), _longer, max_leaves=8)


@SEEDED
@given(FORMULAS)
def test_a_formula_means_what_it_does_in_python(text):
    try:
        found = value(f"={text}")
    except FormulaError as error:
        assert error.where is not None  # its arithmetic was refused, not its grammar
        assume(False)
    expected = eval(text.replace("lambda", "wave"), dict(PYTHON))
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-7)


@SEEDED
@given(FORMULAS)
def test_a_whole_sweep_at_once_is_each_point_on_its_own(text):
    points, single = [1.5, -2.0, 0.0], []
    for a in points:
        with suppress(FormulaError):
            single.append(value(f"={text}", a=a))
    if len(single) < len(points):
        with pytest.raises(FormulaError):
            value(f"={text}", a=points)
    else:
        np.testing.assert_allclose(np.broadcast_to(value(f"={text}", a=points), 3), single, rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("=-2**2", -4),
        ("=2**3**2", 512),
        ("=8/4/2", 1),
        (" = A − 2×Gap", 8.5),
        ("=cos(90) + sin(180) + cos(3600000000000090)", 0),
        ("=tan(45)", 1),
        ("=max(1, a, 2)", 2.5),
        ("=abs(3 + 4i) - 1e-1j", 5 - 0.1j),
    ],
)
def test_exact_values(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("=", "ends where a number"),
        ("=a^2", r"Write a power as \*\*"),
        ("=2a", "has 'a' where an operator belongs"),
        ("=a(2)", r"write \* before the bracket"),
        ("=sqr(a)", "Did you mean sqrt"),
        ("=min(a)", "two values or more"),
        ("=sin", "without brackets"),
        ("=a.real", r"has '\.' where"),
        ("=__import__('os')", "is no function"),
        ("=gapp", "uses gapp, which is no parameter. Did you mean gap"),
        ("=1/(a - 2) + gap", "divides by zero at a = 2, gap = 1"),
        ("=min(1/(a - 2), 1)", "divides by zero at a = 2"),
        ("=sqrt(2.5 - a)", "root of a negative number at a = 3"),
        ("=tan(30*a)", "is not finite at a = 3"),
        ("=9**9**9**9", "is not finite"),
        ("=1e999", "not finite"),
        ("=max(1j, 2)", "max of a complex number"),
        ("=2 - a", "gives 0 at a = 2, but needs a real number in nm, above 0"),
        ("=a + 1j", "but needs a real number"),
        ("=" + "(" * 40 + "1" + ")" * 40, "nested more than 30 deep"),
        ("=" + "-" * 400 + "1", "nested more than 30 deep"),
        ("=" + "1+" * 300 + "1", "longer than 500"),
        ("2*gap", "A formula starts with '='"),
    ],
)
def test_a_bad_formula_is_refused_with_its_key_and_point(formula, message):
    given = changed("parameters: {a: [1, 2, 3], gap: [1, 5]}")
    given["particle"]["radius"] = formula
    with pytest.raises(InputError, match=rf"^particle\.radius: .*{message}"):
        load_sweep(given)


def test_the_longest_formula_is_read():
    assert load("parameters: {a: =" + "1+" * 249 + "1}").parameters[0].value.grid.values == 250


def test_fuzz():
    """Any text gives a sweep or a message."""
    pieces = [
        *"()+-*/,.=^ \t\n\0'\"[]{}\\%_",
        "**",
        "a",
        "b",
        "c",
        "pi",
        "sqrt(",
        "min(",
        "tan(",
        "é",
        "²",
        "٣",
    ]
    pieces += ["0", "1", "90", "1e308", "1e-320", "2j", "inf", "nan", "\ud800", "9" * 400]
    chance, read = random.Random(0), 0
    for _ in range(1500):
        if chance.random() < 0.5:
            text = "=" + "".join(chance.choices(pieces, k=chance.randint(0, 8)))
        else:
            numbers = chance.choices(
                ["a", "b", "c", "0", "2", "1e308", "1e-320", "2j", "tan(a)", "(a-b)"], k=3
            )
            text = "={}{}{}{}{}".format(
                numbers[0], *(x for n in numbers[1:] for x in (chance.choice(["+", "-", "*", "/", "**"]), n))
            )
        given = changed("parameters: {a: [0, 90], b: 3, c: =b}")
        place, key = chance.choice(
            [
                (given["parameters"], "c"),
                (given["beam"], "impact"),
                (given["particle"]["material"], "epsilon"),
            ]
        )
        place[key] = chance.choice([text, text, [text, 7], {"start": 1, "stop": text, "num": 2}])
        with suppress(InputError):
            load_sweep(given)
            read += 1
    assert 100 < read < 1000
