"""Rings of ever thinner elements where a body touches the layers, or comes close to them.

Each edge that leaves a marked vertex is cut near it. Unlike the cuts of ``meshing``, these stay local.
"""

from typing import NamedTuple

import numpy as np

from eelsweep._bem.elements import EDGE_ENDS, EDGE_STARTS, NODES, Elements, components, norm
from eelsweep._bem.meshing import sharp_vertices
from eelsweep._bem.polynomials import powers
from eelsweep._units import Booleans, Floats, Integers

_GRADING = 0.27  # the part of an edge that a cut takes off
# Where a body rests on a point or a line, a plasmon that runs into the gap shapes the whole spectrum. It gets
# ever shorter on its way, so it needs closer rings, and further in.
_NARROW_GRADING, _NARROW_SLOPE = 0.5, 0.25
_MOST_ROUNDS = 10
_AROUND = [0, 2, 3, 1]  # the corners, anticlockwise
_SQUARE = np.array([(-1.0, -1), (1, -1), (1, 1), (-1, 1)])


class ContactSizes(NamedTuple):
    """With a value for each element."""

    at_edges: Floats  # the width beside a sharp edge or tip
    slope: Floats  # of the surface against the face, beside a smooth line or point of contact
    least: Floats  # width, whatever the slope
    gap_ratio: Floats  # of the greatest to the least distance from the face, from which these apply
    plasmon: Floats  # 1 where the gap has one


def _marked(elements: Elements, face: float, sizes: ContactSizes) -> Booleans:
    """For each element's corners. The lowest places count whole, or their sharp vertices if they have any."""
    vertices, corners = elements.topology()[0], elements.corners()
    count, level = vertices.max() + 1, 1e-6 * elements.lengths().min()
    gap, sharp = np.zeros(count), np.zeros(count, bool)
    gap[vertices], sharp[vertices] = (face - corners[2]).clip(0), sharp_vertices(elements, vertices)
    first, second = EDGE_STARTS + EDGE_ENDS, EDGE_ENDS + EDGE_STARTS
    starts, ends, lengths = (
        vertices[:, first],
        vertices[:, second],
        norm(corners[..., first] - corners[..., second]),
    )
    flat = np.abs(gap[ends] - gap[starts]) <= level
    place = components(starts[flat], ends[flat], count)
    lowest, has_edge, wanted = np.ones(count, bool), np.zeros(count, bool), np.zeros(count, bool)
    lowest[place[starts[gap[ends] < gap[starts] - level]]] = False
    has_edge[place[sharp]] = True
    chosen = lowest[place] & (sharp | ~has_edge[place])
    steep = chosen[starts] & (gap[ends] > sizes.gap_ratio[:, None] * gap[starts] + level)
    wedge = (gap[ends] - gap[starts] > sizes.slope[:, None] * lengths) & (lengths > sizes.least[:, None])
    wanted[place[starts[steep & np.where(sharp[starts], lengths > sizes.at_edges[:, None], wedge)]]] = True
    return np.asarray((chosen & wanted[place])[vertices])


def _pieces(marked: list[bool], grading: float) -> list[Floats]:
    """Quadrilaterals in the square, with their corners anticlockwise, as ``marked`` has them."""
    count = sum(marked)
    if count in (0, 4):
        return [_SQUARE]
    # Turn it so that the first corner is the odd one, or is marked and follows one that is not.
    turn = next(at for at in range(4) if marked[at] != marked[at - 1] and marked[at] == (count < 3))
    a, b, c, d = np.roll(_SQUARE, -turn, axis=0)

    def at(u: float, v: float) -> Floats:
        return np.asarray(a + u * (b - a) + v * (d - a))

    near, far = grading, 1 - grading
    if count != 2:
        t = near if count == 1 else far
        found = [(a, at(t, 0), at(t, t), at(0, t)), (at(t, 0), b, c, at(t, t)), (at(0, t), at(t, t), c, d)]
    elif marked[(turn + 1) % 4]:
        found = [(a, b, at(1, near), at(0, near)), (at(0, near), at(1, near), c, d)]
    else:
        middle = at(0.5, 0.5)
        found = [
            (a, at(near, 0), middle, at(0, near)),
            (at(near, 0), b, at(1, far), middle),
            (middle, at(1, far), c, at(far, 1)),
            (at(0, near), middle, at(far, 1), d),
        ]
    return list(np.array(found))


def _split(elements: Elements, marked: Booleans, grading: float) -> tuple[Elements, Integers]:
    pieces = [_pieces(each, grading) for each in marked[:, _AROUND].tolist()]
    origins = np.repeat(np.arange(len(elements)), [len(each) for each in pieces])
    low, high = (1 - NODES) / 2, (1 + NODES) / 2
    blend = [np.outer(u, v) for u, v in ((low, low), (high, low), (high, high), (low, high))]
    u, v = powers(np.einsum("eca,cij->aeij", np.concatenate(pieces), blend), len(NODES))
    nodes = np.einsum("xeab,eija,eijb->xeij", elements[origins].coefficients, u, v, optimize=True)
    return Elements.through(nodes), origins


class Graded(NamedTuple):
    elements: Elements
    origins: Integers  # the old element that each lies in
    in_gap: Booleans  # whether it carries the plasmon of a narrow contact


def _is_narrow(elements: Elements, marked: Booleans) -> bool:
    sharp = sharp_vertices(elements, elements.topology()[0])
    return not marked.all(axis=1).any() and not (marked & sharp).any()


def graded_towards(face: float, elements: Elements, sizes: ContactSizes) -> Graded:
    origins, marked = np.arange(len(elements)), _marked(elements, face, sizes)
    in_gap = marked.any(axis=1) & (sizes.plasmon > 0) & _is_narrow(elements, marked)
    grading = _NARROW_GRADING if in_gap.any() else _GRADING
    if in_gap.any():
        sizes = sizes._replace(slope=_NARROW_SLOPE * sizes.slope)
    for _ in range(_MOST_ROUNDS):
        marked = _marked(elements, face, ContactSizes(*(each[origins] for each in sizes)))
        if not marked.any():
            break
        elements, within = _split(elements, marked, grading)
        origins = origins[within]
    return Graded(elements, origins, in_gap[origins])
