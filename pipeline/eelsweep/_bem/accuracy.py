"""How wrong a result may be."""

import numpy as np

from eelsweep._bem.plane_wave import CrossSections
from eelsweep._bem.solver import Result
from eelsweep._physics.outputs import FAINT_ABSORPTION
from eelsweep._units import Floats

_FLOOR = 1e-3  # relative: what the quadratures leave, which all degrees share
_OF_REAL_PART = 0.5
_OF_CURVATURE = 0.3  # of the short waves' correction for it
_OF_CANCELLED = 0.03
_OF_CONTACT = 0.5
_PLASMONIC = (0.7, 0.85)  # of the closeness: short plasmons count in full from ε = −5.7, and not below −12


def _of_cross_sections(found: CrossSections, resonant: float) -> float:
    """The largest relative change from one level to the next; see ``relative_error`` for the real part."""
    response, scattering = found.response, found.scattering
    absorption = response.imag - scattering
    shift = _OF_REAL_PART * resonant * abs((response[0] - response[1]).real / response[0].imag.clip(1e-300))
    scales = np.array([scattering[0], np.abs(absorption[0]) + FAINT_ABSORPTION * scattering[0]])
    steps = np.diff([scattering, absorption], axis=1)[:, 0] / scales.clip(1e-300)
    return float(np.hypot(steps, shift).max())


def relative_error(result: Result, bulk: Floats, degree: int, exponent: float, nearest: float) -> Floats:
    """For each beam: of the loss, against the larger of its surface part and its whole, or of the light.

    With a plane wave, it is no less than that of the cross sections.

    ``exponent`` and ``nearest`` are the least of
    ``edge_exponents`` and of ``closeness``.
    """
    (loss, coarse_loss), (light, coarse_light) = result.loss, result.light
    # Across a plasmon that is slightly off, the loss's change passes through 0 where its real part peaks.
    resonant = np.interp(nearest, _PLASMONIC, (1, 0))
    step = np.hypot((loss - coarse_loss).imag, _OF_REAL_PART * resonant * (loss - coarse_loss).real)
    # An edge's error falls as degree^(−4ν), and may then be many times the last step.
    slowness = max(1.0, 1 / ((degree / (degree - 1)) ** (4 * max(exponent, 0.05)) - 1))
    scale = np.maximum(np.abs(loss.imag), np.abs(loss.imag + bulk)).clip(1e-300)
    short = np.hypot(_OF_CURVATURE * resonant * np.abs(result.curved), _OF_CANCELLED * result.cancelled)
    of_loss = np.hypot(slowness * step, np.hypot(short, _OF_CONTACT * result.contact)) / scale
    of_light = slowness * np.abs(light - coarse_light) / np.abs(light).clip(1e-300)
    if result.cross_sections:
        of_light = of_light.clip(slowness * _of_cross_sections(result.cross_sections, float(resonant)))
    return np.asarray(np.maximum(of_loss, of_light) + _FLOOR)
