"""What a tolerance asks of the elements."""

from typing import NamedTuple

import numpy as np

from eelsweep._bem.bodies import Interface
from eelsweep._bem.contact import ContactSizes
from eelsweep._bem.meshing import Sizes
from eelsweep._bem.surfaces.fitted import LUMPY_TURN
from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import Complexes, Floats

_LEAST_GAP_RATIO = 3.0
_AT_CONTACT = 0.1  # the width at a sharp metal edge that touches, over that at a free one


class Row(NamedTuple):
    tolerance: float  # the least that it serves
    degree: int
    phase: float  # the longest element, times the largest wavenumber
    sizes: float  # the longest element, in half-widths of its body
    turn: float
    growth: float
    gap_ratio: float
    at_edges: tuple[float, float]  # in half-widths: of a dielectric, and of a metal
    slopes: tuple[float, float]  # beside a smooth contact: without a plasmon that runs into it, and with one
    cut: float  # times the usual one, of the layers' plane waves


_ROWS = (
    Row(4e-2, 3, 3.0, 8.0, 1.15, 12.0, 12.0, (1.5, 0.5), (0.5, 0.15), 1.0),
    Row(1.5e-2, 4, 3.6, 8.0, 1.15, 9.0, 8.0, (0.8, 0.2), (0.2, 0.04), 1.0),
    Row(3e-3, 4, 2.6, 3.0, 0.7, 4.0, 4.0, (0.3, 0.06), (0.1, 0.012), 1.3),
    Row(0.0, 5, 2.6, 2.0, 0.7, 3.0, 3.0, (0.1, 0.02), (0.05, 0.004), 1.6),
)


def row_for(tolerance: float) -> Row:
    return next(row for row in _ROWS if tolerance >= row.tolerance)


def element_sizes(row: Row, interface: Interface, outside: Complexes, k: Floats, q: float) -> Sizes:
    largest = max(q, (k * np.sqrt(np.maximum(np.abs(interface.permittivity), np.abs(outside)))).max())
    metal = bool((interface.permittivity * outside.conj()).real.min() < 0)
    gap_ratio = max(row.gap_ratio / 2, _LEAST_GAP_RATIO) if metal else row.gap_ratio  # for the gap's plasmons
    longest = min(row.phase / largest, row.sizes * interface.size)
    if interface.geometry.lumpy:  # a kink between its patches is no edge
        return Sizes(longest, longest, LUMPY_TURN * row.turn, row.growth, gap_ratio)
    return Sizes(longest, row.at_edges[metal] * interface.size, row.turn, row.growth, gap_ratio)


def contact_sizes(row: Row, interface: Interface, stack: Stack) -> ContactSizes:
    """A gap has a plasmon where its two sides' images feed each other."""
    body, layer = interface.permittivity, stack.permittivity[:, 0]
    metal = bool(min(body.real.min(), layer.real.min()) < 0)
    feedback = np.abs((body - 1) * (layer - 1)) > 0.8 * np.abs((body + 1) * (layer + 1))
    at_edges = row.at_edges[metal] * (_AT_CONTACT if metal else 1) * interface.size
    plasmon = metal and bool(feedback.any())
    sizes = at_edges, row.slopes[plasmon], 2e-3 * interface.size, row.gap_ratio / 2, float(plasmon)
    return ContactSizes(*map(np.array, sizes))
