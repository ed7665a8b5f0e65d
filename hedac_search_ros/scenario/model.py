"""A validated scenario."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from shapely.geometry.base import BaseGeometry

from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.scenario.mission_settings import MissionSettings
from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.disturbance import Disturbance
from hedac_search_ros.search.fleet.altitudes import level_gap_m
from hedac_search_ros.search.problem import SearchProblem


class MapShape(NamedTuple):
    """A point, line or polygon from the team's own map, in the `map` frame."""

    name: str
    shape: BaseGeometry


class Region(NamedTuple):
    """A named polygon in the `map` frame."""

    name: str
    shape: BaseGeometry
    probability: float
    """How much of the prior, with all its layers, lies in it."""


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    problem: SearchProblem
    controller: ControllerChoice = field(default_factory=ControllerChoice)
    target_count: int = 0
    disturbance: Disturbance = field(default_factory=Disturbance)
    source: Path | None = None
    georeference: Georeference | None = None
    """Where the `map` frame is on Earth, if it is."""
    regions: tuple[Region, ...] = ()
    features: tuple[MapShape, ...] = ()
    prior_outside_area: float = 0.0
    """The share of the prior's layers that the area cuts off. E counts only the rest."""
    missions: MissionSettings = field(default_factory=MissionSettings)

    @property
    def level_gap_m(self) -> float:
        """How far apart stacked vehicles are."""
        return level_gap_m(self.problem.safety.min_separation_m, self.missions.altitude_gap_m)
