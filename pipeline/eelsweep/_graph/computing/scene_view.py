"""One scene's part of a block: its masks, its unfinished points, and where their values go."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eelsweep._flags import Reason, Status
from eelsweep._graph.planning.tasks import scenes_in
from eelsweep._methods import Method, choose_method
from eelsweep._physics.problem import Beams, Spectra
from eelsweep._scenes import Sweep
from eelsweep._store.layout import Block, Region
from eelsweep._units import Booleans, Integers


class Points(NamedTuple):
    """Every energy with every speed and every position, by their places in a ``SceneView``."""

    energies: Integers
    speeds: Integers
    positions: Integers


@dataclass(frozen=True)
class SceneView:
    """It has the axes energy and speed, swept or not, and one or more of position."""

    block: Block
    index: tuple[Any, ...]  # into the block's arrays
    method: Method
    first_energy: int
    beams: Beams

    def view(self, array: NDArray[Any]) -> NDArray[Any]:
        return array[self.index]

    def put(self, array: NDArray[Any], points: Points, values: Any) -> None:
        own = self.view(array)
        places = np.unravel_index(points.positions, self.view(self.block.status).shape[2:])
        own[points.energies[:, None, None], points.speeds[:, None], *places] = values

    def unfinished(self) -> Booleans:
        """Shape (energies, speeds, positions)."""
        status = self.view(self.block.status)
        return (status == Status.PENDING).reshape(*status.shape[:2], -1)

    def renew_masks(self) -> None:
        """As the method has them today, whatever an earlier release masked. Finished points stay."""
        status, reason = self.view(self.block.status), self.view(self.block.arrays["reason"])
        mask = self.method.mask(self.beams.positions).reshape(status.shape[2:])
        without_value = (status == Status.PENDING) | (status == Status.MASKED)
        np.copyto(
            status, np.where(mask, np.uint8(Status.MASKED), np.uint8(Status.PENDING)), where=without_value
        )
        np.copyto(reason, mask, where=without_value)

    def fail(self, points: Points, message: str) -> None:
        self.put(self.block.status, points, Status.FAILED)
        self.put(self.block.failed_with(message), points, True)

    def store(self, points: Points, spectra: Spectra) -> None:
        spectra = self.method.scene.with_misfit(spectra, self.first_energy + points.energies)
        done = (spectra.reason == Reason.NONE) | (spectra.reason == Reason.ORDER_TOO_LOW)
        values = vars(spectra) | spectra.extras
        if (cells := self.method.scene.listed_cells) > 1:
            further = (name for name, each in self.method.scene.outputs.variables.items() if each.probability)
            values |= {name: values[name] / cells for name in ("eels", "cl", *further)}
        values["status"] = np.where(done, np.uint8(Status.DONE), np.uint8(Status.UNCONVERGED))
        for name, array in self.block.arrays.items():
            self.put(array, points, values[name])


def scene_views(sweep: Sweep, block: Block, region: Region) -> Iterator[SceneView]:
    """Of all the scenes in a region of the block."""
    count = 1 + len(sweep.beam_dimensions)
    first = 1 + sum(dimension.role == "speed" for dimension in sweep.beam_dimensions)  # of the positions
    local = block.local(region)
    index = [local[0], *(local[1:first] or [None]), *(local[first:count] or [None])]
    speeds, positions = region[1:first], region[first:count]
    for place in scenes_in(region, len(sweep.scene_dimensions)):
        own = (at - origin for at, origin in zip(place, block.origin[count:], strict=True))
        scene = sweep.scene_at(place)
        beams = Beams(scene.betas[speeds], scene.positions(*positions))
        yield SceneView(block, (*index, *own), choose_method(scene), region[0].start, beams)
