"""The results beyond ``eels`` and ``cl``: one module for each key under ``outputs``."""

from pydantic import ConfigDict
from pydantic.fields import FieldInfo

from eelsweep._sweep.fields import Model
from eelsweep._sweep.outputs import (
    angular,
    background,
    bulk,
    collection,
    light,
    multipoles,
    orders,
    per_particle,
)
from eelsweep._sweep.outputs.base import Output

# In the order of the result's variables.
OUTPUTS: list[type[Output]] = [
    angular.AngularLight,
    collection.CollectedLight,
    orders.DiffractionOrders,
    multipoles.Multipoles,
    per_particle.ParticleLosses,
    bulk.BulkLoss,
    background.Background,
    light.CrossSections,
]


class Requests(Model):
    """Results beyond eels and cl."""

    model_config = ConfigDict(extra="allow")  # the reader has checked them against ``known_keys``

    @classmethod
    def known_keys(cls) -> dict[str, FieldInfo]:
        return {output.key: output.field() for output in OUTPUTS}
