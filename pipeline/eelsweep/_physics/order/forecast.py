"""Where the search for the order is likely to end. For estimates of time and memory only.

Fitted to 600 random dimers of silver, gold and aluminium, with gaps of 0.015 to 0.7 radii and tolerances of
1e-4 to 0.025. Nine in ten ended between 0.63 and 1.67 times the forecast.
"""

import math

import numpy as np

from eelsweep._physics.order.neighbours import proximity
from eelsweep._physics.problem import Structure
from eelsweep._units import Complexes, Floats


def ringing(permittivity: Complexes) -> Floats:
    """How strongly plasmons pile up in a gap: by the gain of a charge's image, over the loss.

    Zero for a dielectric. ``permittivity`` is relative to the host.
    """
    gain = np.abs(permittivity - 1) / np.abs(permittivity + 1).clip(1e-3)
    return np.asarray(np.log(gain.clip(1)) / permittivity.imag.clip(1e-3))


def likely_orders(structure: Structure, near_beam: Floats, tolerance: float, rings: float) -> Floats:
    """By body; zero for those that are not round. ``rings`` is from ``ringing``."""
    rate = -np.log(proximity(structure).image.clip(1e-18, 0.999))
    efolds = -0.86 * math.log(tolerance) + 0.95 * np.log1p(0.45 * rings / rate)
    orders = efolds / (rate + 0.27 * np.minimum(-np.log(near_beam), rate))
    return np.asarray(orders * [body.kind != "general" for body in structure.bodies])


def worst_excess(rings: float) -> float:
    """The most that a search went beyond ``likely_orders``, as a factor."""
    return 1.6 + 0.9 * rings / (1 + rings)
