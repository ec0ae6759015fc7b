"""A medium's matrices over a spectrum, from those at a few of its wavenumbers.

They are analytic in k for the host, and in k² for a bounded medium, however the permittivity varies. So
Newton's polynomial serves, with each new node where the last ones leave the widest gap (Leja's order).
The lower levels go without the last term, so that the error estimate sees what it is worth.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise, starmap
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import caxpy

from eelsweep._bem.media import Medium, Response
from eelsweep._bem.mesh import HOST
from eelsweep._bem.model import Model
from eelsweep._units import Complexes, Floats

TABLE_ACCURACY = 0.02  # of the tolerance, for all but the last node
MOST_NODES = 16
FEWEST_NODES = 4
MOST_BYTES = 8e8
_ENERGIES_PER_NODE = 2.5  # with fewer, it does not pay
_OF_NORM = 0.1  # a norm sums over all fields, and was 40 times the effect on a spectrum
_TRIAL_NODES = 6  # from these on, a pace that is too slow means a resonance of the closed body


class Table(NamedTuple):
    # Each holds the matrices of all parities and levels, end to end. All but the first have single
    # precision: what they add is of order k², so they lose nothing to the static part.
    terms: list[Complexes]
    factors: Complexes  # (energies, terms)
    orders: list[list[int]]  # of the forms
    rows: int  # of the emission that follows each

    def parts(self) -> Iterator[list[slice]]:
        """Of a term, by parity and level."""
        ends = accumulate(order * (order + self.rows) for orders in self.orders for order in orders)
        parts = starmap(slice, pairwise([0, *ends]))
        return ([next(parts) for _ in orders] for orders in self.orders)

    def responses(self, energy: int) -> Iterator[list[Response]]:
        """For one parity after another, at each level."""
        for orders, parts in zip(self.orders, self.parts(), strict=True):
            found = []
            for order, part in zip(orders, parts, strict=True):
                both = _combine(self.terms, self.factors[energy], part).reshape(-1, order)
                found.append(Response(both[:order], both[order:]))
            yield found


def _combine(terms: list[Complexes], factors: Complexes, part: slice = slice(None)) -> Complexes:
    change = np.zeros(len(terms[0][part]), np.complex64)
    for term, factor in zip(terms[1:], factors[1:], strict=True):
        caxpy(term[part], change, a=factor)
    return terms[0][part] + change


def most_nodes(energies: int, entries: float) -> int:
    """0 where no table is tried."""
    most = int(min(MOST_NODES, energies / _ENERGIES_PER_NODE, MOST_BYTES / (8 * entries) - 1))
    return most if most >= FEWEST_NODES else 0


def _scales(model: Model, medium: int) -> list[list[Floats]]:
    """By parity and level, the factors that give each unknown a unit norm."""
    spaces = model.spaces
    own, scales = (
        model.mesh.sides(medium)[spaces.currents.interface] != 0,
        spaces.current_mass.diagonal() ** -0.5,
    )
    return [
        [scales[own & spaces.magnetic(parity, level)] for level in model.levels]
        for parity in model.mesh.images
    ]


def _norms(term: Complexes, scales: list[Floats], rows: int) -> Floats:
    """Of all its forms, of their imaginary parts, and of its emissions, for unknowns of unit norm."""
    squares, start = np.zeros(3), 0
    for each in scales:
        both = term[start : (start := start + len(each) * (len(each) + rows))].reshape(-1, len(each)) * each
        form = both[: len(each)] * each[:, None]
        squares += [np.linalg.norm(part) ** 2 for part in (form, form.imag, both[len(each) :])]
    return np.sqrt(squares)


def tabulate(medium: Medium, accuracy: float) -> Table | None:
    """None where it would take too many nodes. ``accuracy`` is relative to the smooth fields' response."""
    scales, wavenumbers = _scales(medium.model, medium.index), medium.wavenumbers
    orders, rows = [[len(each) for each in row] for row in scales], len(medium.emission or ())
    most = most_nodes(len(wavenumbers), float(np.multiply(orders, np.add(orders, rows)).sum()))
    variable = wavenumbers if medium.index == HOST else wavenumbers**2
    variable, usual = variable / np.abs(variable).max(), np.abs(wavenumbers) ** 2 * medium.model.size
    growth = np.abs(variable) / np.abs(variable).min()
    unfollowed = medium.reflection.dispersion() if medium.reflection else 0 * variable[:, None]
    nodes, factors, misfits = _leja(variable, unfollowed, most)
    if not most or misfits[-1] > accuracy:
        return None
    terms: list[Complexes] = []
    norms, errors = [], []
    for at, node in enumerate(nodes):
        term = np.concatenate(
            [part.ravel() for row in medium.responses(node) for each in row for part in each]
        )
        if terms:
            term -= _combine(terms, factors[node, :at])
        terms.append(term.astype(np.complex64) if terms else term)
        norms.append(_norms(term, [each for row in scales for each in row], rows))
        relative = _OF_NORM * norms[at][0] / usual
        if medium.index == HOST:  # its imaginary part is the light, however weak that is
            relative = np.maximum(relative, norms[at][1] / (norms[0][1] * growth**3))
        if rows:
            relative = np.maximum(relative, norms[at][2] / (norms[0][2] * growth))
        errors.append((relative * np.abs(factors[:, at])).max())
        table = Table(terms, factors[:, : len(terms)], orders, rows)
        if most > len(nodes) == len(terms):  # it is exact
            return table
        if max(errors[at], misfits[at]) < accuracy and len(terms) >= FEWEST_NODES:
            for part in (part for levels in table.parts() for part in levels[1:]):
                terms[-1][part] = 0
            return table
        if len(terms) >= _TRIAL_NODES:
            pace = (min(errors[-2:]) / errors[1]) ** (1 / (at - 1))
            if min(errors[-2:]) * pace ** (most - len(terms)) > 10 * accuracy:
                break
    return None


def _leja(variable: Complexes, values: Complexes, most: int) -> tuple[list[int], Complexes, list[float]]:
    """The nodes, Newton's polynomials (energies, nodes), and how far off ``values`` are after each node.

    There are fewer than the ``most`` only if the variable takes no more values.
    """
    nodes, factors, misfits = [int(np.abs(variable).argmin())], [np.ones(len(variable), complex)], []
    while True:
        values = values - np.outer(factors[-1], values[nodes[-1]])
        misfits.append(float(np.abs(values).max()))
        following = factors[-1] * (variable - variable[nodes[-1]])
        if len(nodes) >= most or not following.any():
            return nodes, np.transpose(factors), misfits
        nodes.append(int(np.abs(following).argmax()))
        factors.append(following / following[nodes[-1]])
