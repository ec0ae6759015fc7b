"""Comparing a sweep with the same scenes, each written out on its own."""

import itertools

import numpy as np

import eelsweep
from eelsweep._textfiles import parse_yaml

COMMON = {"energy": [2.0, 2.6], "lmax": 3, "tolerance": 0.9}
GLASS = {"epsilon": "9+1j"}


def given(text, **changes):
    merged = COMMON | parse_yaml(text.replace("GLASS", "{epsilon: 9+1j}"), "sweep", typed=False) | changes
    return {key: value for key, value in merged.items() if value is not None}


def run(text, store=None, **options):
    return eelsweep.run(given(text), store, **{"workers": 0} | options).load()


def sphere(radius, x=0.0, y=0.0, z=0.0, material=GLASS):
    return {"shape": "sphere", "radius": radius, "material": material, "position": {"x": x, "y": y, "z": z}}


def assert_as_by_hand(result, written_out, rtol=1e-9, common=COMMON):
    """``written_out`` gets a point's coordinates, and returns a sweep with nothing swept but the energy."""
    names = [name for name in result.status.dims if name != "energy"]
    for place in itertools.product(*(range(result.sizes[name]) for name in names)):
        point = result.isel(dict(zip(names, place, strict=True)))
        labels = {name: each.item() for name, each in point.coords.items() if not each.ndim}
        expected = eelsweep.run(common | written_out(labels), workers=0)
        assert expected.status.dims == ("energy",) and (expected.eels > 0).all()
        for name in (
            *expected.data_vars.keys() - {"error", "reason"},
            "beam_x",
            "beam_y",
            "beam_beta",
            "host",
        ):
            floor = rtol * 1e-3 * abs(expected[name]).max().item()
            np.testing.assert_allclose(point[name], expected[name], rtol=rtol, atol=floor, err_msg=name)
