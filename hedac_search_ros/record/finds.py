"""A sighting of a target, simulated or real."""

from typing import NamedTuple


class Detection(NamedTuple):
    time_s: float
    x_m: float
    y_m: float
    vehicle: str
    target: int | None
    """The index of a simulated target; None for a real find."""
