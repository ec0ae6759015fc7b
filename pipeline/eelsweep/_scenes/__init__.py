"""From a sweep file to its dimensions, and to the concrete scene at any point of them."""

from eelsweep._scenes.dimensions import Coordinate, Dimension
from eelsweep._scenes.outputs import VariableLabels
from eelsweep._scenes.scene import Scene
from eelsweep._scenes.sweep import Sweep
from eelsweep._sweep.grid import Grid

__all__ = ["Coordinate", "Dimension", "Grid", "Scene", "Sweep", "VariableLabels"]
