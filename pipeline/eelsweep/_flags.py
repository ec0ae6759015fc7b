"""The codes that the result's ``status`` and ``reason`` variables hold."""

from enum import IntEnum


class Status(IntEnum):
    PENDING = 0
    DONE = 1
    MASKED = 2
    FAILED = 3
    UNCONVERGED = 4


class Reason(IntEnum):
    """Why a point is masked or may miss the tolerance."""

    NONE = 0
    BEAM_HITS_PARTICLE = 1
    PARTICLES_COLLIDE = 2
    ORDER_LIMIT = 3
    MEMORY_LIMIT = 4
    COARSE_TMATRIX = 5
    RAYLEIGH_ANOMALY = 6
    ITERATION_STALLED = 7
    IMPOSSIBLE_SHAPE = 8
    ORDER_TOO_LOW = 9  # the one reason that goes with status 1, since the user chose the order
    GRAZING_BEAM = 10
    NARROW_APERTURE = 11
    BODY_CUTS_SUBSTRATE = 12
    SPHERE_CUTS_SUBSTRATE = 13
    SINGULAR_LAYER = 14
    COARSE_MESH = 15
    SHARP_EDGE = 16
    MODEL_MISFIT = 17
    PARTICLES_NESTED = 18


EXPLANATIONS = {
    Reason.BEAM_HITS_PARTICLE: "the beam crosses a particle or its circumscribing sphere",
    Reason.PARTICLES_COLLIDE: "particles overlap",
    Reason.ORDER_LIMIT: "the multipole order cannot rise further; widen the gaps around the particles",
    Reason.MEMORY_LIMIT: "a higher multipole order does not fit in a worker's memory",
    Reason.COARSE_TMATRIX: "a T-matrix is too coarse here (a file's energy steps, or a shape's mesh)",
    Reason.RAYLEIGH_ANOMALY: "the energy lies on a Rayleigh anomaly, where the chain's sum diverges",
    Reason.ITERATION_STALLED: "the iterative solver stalled and a direct solve does not fit in memory",
    Reason.IMPOSSIBLE_SHAPE: "a particle's dimensions conflict, such as a core larger than its shell",
    Reason.ORDER_TOO_LOW: "the fixed lmax looks too low for the tolerance",
    Reason.GRAZING_BEAM: "the beam grazes a surface, or crosses a particle too large for its series",
    Reason.NARROW_APERTURE: "the loss is negative, as the collection angle cuts off only its bulk part",
    Reason.BODY_CUTS_SUBSTRATE: "a particle reaches into the substrate, or lies behind it",
    Reason.SPHERE_CUTS_SUBSTRATE: "a particle's circumscribing sphere cuts the substrate",
    Reason.SINGULAR_LAYER: "a layer's own loss or light is uncertain, as near a lossless ε of 0 or −1",
    Reason.COARSE_MESH: "the mesh is too coarse here; a lower tolerance makes a finer one",
    Reason.SHARP_EDGE: "a sharp edge has plasmons of every wavelength here; give an edge_radius",
    Reason.MODEL_MISFIT: "the mesh does not follow a model closely enough for the tolerance",
    Reason.PARTICLES_NESTED: "a particle lies in another's hollow, which needs 'method: mesh'",
}
