"""A reference that differs from path to path: maps, or a 3-D model."""

from surfwave.forward.maps import Lateral, MapSource
from surfwave.measure.reference import Reference


class MapReference(Reference):
    """Maps or a 3-D model."""

    def __init__(self, given: Lateral, name: str = "the reference") -> None:
        super().__init__([], name)
        self.lateral = MapSource(given, name)
