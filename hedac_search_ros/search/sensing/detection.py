"""The one way from a pose and a sensor to coverage.

The flight, the planners, the missions and the simulated detector all come here, so whatever
hides or dims the ground is added here, once.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Protocol

from hedac_search_ros.search.sensing.looks import Leg, Look, cut_into_looks
from hedac_search_ros.search.sensing.sensors import Sensor
from hedac_search_ros.search.sensing.sweep_width import resolved_on_grid

_resolved = lru_cache(maxsize=1024)(resolved_on_grid)


class Searcher(Protocol):
    """Whatever carries a sensor. Neither value changes during a search."""

    @property
    def sensor(self) -> Sensor:
        """As it sees from the height at which it searches."""

    @property
    def speed_mps(self) -> float: ...


class DetectionModel:
    """Give `cell_m` if coverage is to be sampled at cell centres, which a narrow swath could miss.

    Without it the model is exact at any point.
    """

    def __init__(self, cell_m: float | None = None) -> None:
        self._cell_m = cell_m

    def looks(self, searcher: Searcher, leg: Leg) -> Iterator[Look]:
        """What is seen along a leg. The looks' coverages add up to the leg's."""
        return cut_into_looks(self._sensor(searcher), leg)

    def _sensor(self, searcher: Searcher) -> Sensor:
        if self._cell_m is None:
            return searcher.sensor
        return _resolved(searcher.sensor, searcher.speed_mps, self._cell_m)
