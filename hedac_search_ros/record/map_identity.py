"""Which ground a stored search is of, so that no search of other ground takes it up."""

import hashlib
import math
from typing import Any, NamedTuple

import numpy as np

from hedac_search_ros.scenario.model import Scenario

_SAME_PLACE_DEG = 1e-6  # about 0.1 m: far above rounding, and far below any cell
_GROUND_SAMPLES = 256  # along each side


def ground_digest(scenario: Scenario) -> str | None:
    """Tells one terrain from another by its heights in the area, to 0.1 m. None if it is level."""
    problem = scenario.problem
    if problem.terrain is None:
        return None
    shares = np.linspace(0, 1, _GROUND_SAMPLES)
    z_m = problem.ground_z_m(problem.grid.width_m * shares, problem.grid.height_m * shares[:, None])
    return hashlib.sha256(np.rint(10 * z_m).astype("<i4").tobytes()).hexdigest()[:16]


class MapIdentity(NamedTuple):
    """`_asdict` gives the form in which checkpoints and journals keep it."""

    name: str
    grid: tuple[int, int, float]
    """Columns, rows, and the cell in metres."""
    corner_deg: tuple[float, float] | None
    """The latitude and longitude of its south-west corner; None if it is nowhere on Earth."""

    @classmethod
    def of(cls, scenario: Scenario) -> "MapIdentity":
        grid, corner_deg = scenario.problem.grid, None
        if scenario.georeference:
            lat_deg, lon_deg = scenario.georeference.to_earth(0.0, 0.0)
            corner_deg = float(lat_deg), float(lon_deg)
        return cls(scenario.name, (grid.columns, grid.rows, grid.cell_m), corner_deg)

    @classmethod
    def from_stored(cls, stored: Any) -> "MapIdentity":
        """A damaged one raises `KeyError`, `TypeError` or `ValueError`."""
        (columns, rows, cell_m), corner_deg = stored["grid"], None
        if stored["corner_deg"] is not None:
            lat_deg, lon_deg = stored["corner_deg"]
            corner_deg = float(lat_deg), float(lon_deg)
        return cls(str(stored["name"]), (columns, rows, float(cell_m)), corner_deg)

    def matches(self, other: "MapIdentity") -> bool:
        """The same grid in the same place. A name counts only where neither has a place."""
        if self.grid != other.grid:
            return False
        if self.corner_deg is None or other.corner_deg is None:
            return (self.corner_deg, self.name) == (other.corner_deg, other.name)
        north_deg = self.corner_deg[0] - other.corner_deg[0]
        east_deg = (self.corner_deg[1] - other.corner_deg[1] + 180) % 360 - 180
        return math.hypot(north_deg, east_deg) < _SAME_PLACE_DEG

    def __str__(self) -> str:
        columns, rows, cell_m = self.grid
        place = (
            "from {:.6f}, {:.6f}".format(*self.corner_deg) if self.corner_deg else "not on Earth"
        )
        return f"{self.name!r}, {columns} × {rows} cells of {cell_m:g} m, {place}"
