"""A substrate behind the bodies. It belongs to the host, whose Green's function gains the reflection.

d is the distance to the first face. A body that touches is the limit of a vanishing gap.
"""
