"""What passes between the flight state machine and an autopilot."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from hedac_search_ros.search.fleet.orders import Motion

Log = Callable[[str, bool], None]
"""Takes a line for the operator, and whether it is a warning."""


class Request(str, Enum):
    """Something to ask of the autopilot. All but ARM are PX4's names of modes."""

    ARM = "ARM"
    OFFBOARD = "OFFBOARD"
    TAKE_OFF = "AUTO.TAKEOFF"
    LAND = "AUTO.LAND"


@dataclass(frozen=True)
class Heartbeat:
    time_s: float
    """When it arrived. An autopilot's own stamps may be on another clock."""
    armed: bool
    mode: str
    failsafe: bool = False


@dataclass(frozen=True)
class Pose:
    time_s: float
    """When it arrived."""
    position_m: complex
    altitude_m: float
    heading_rad: float
    velocity_mps: complex

    def as_motion(self) -> Motion:
        place = self.position_m.real, self.position_m.imag, self.altitude_m, self.heading_rad
        return Motion(self.time_s, *place, self.velocity_mps.real, self.velocity_mps.imag)


@dataclass(frozen=True)
class Limits:
    """What an autopilot's settings mean for the flight."""

    speed_mps: float
    stream_timeout_s: float = math.inf
    """Setpoints that pause for this long set off its failsafe."""
    launch_height_m: float = 0.0
    """Where a fixed-wing's automatic take-off hands over."""
    refusals: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Telemetry:
    """The latest that is known. A part is None until it first arrives."""

    heartbeat: Heartbeat | None = None
    pose: Pose | None = None
    limits: Limits | None = None
    battery: float | None = None
    """The share of the charge that is left."""


@dataclass(frozen=True)
class Target:
    """One of the stream of setpoints that the autopilot follows."""

    velocity_mps: complex
    altitude_m: float
    heading_rad: float
    turn_radps: float = 0.0
    faces_an_edge: bool = False
    """If the stream broke off now, this velocity would take it over one before it had stopped."""


@dataclass(frozen=True)
class Commands:
    target: Target | None = None
    """None stops the stream."""
    request: Request | None = None
