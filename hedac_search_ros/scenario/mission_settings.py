"""What a scenario may say about its exported missions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MissionSettings:
    max_waypoints: int = 500
    """The most items in one mission, counting take-off, speed and landing."""
    altitude_gap_m: float = 10.0
    """The least gap between stacked vehicles; see `Scenario.level_gap_m`."""
