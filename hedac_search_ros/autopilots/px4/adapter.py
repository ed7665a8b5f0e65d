"""PX4 as MAVROS shows it: its messages become `Telemetry`, and a `Target` becomes its setpoint."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum

from hedac_search_ros.autopilots.px4.download import Download
from hedac_search_ros.autopilots.px4.frames import Earth, LocalFrame
from hedac_search_ros.autopilots.px4.limits import (
    RETURN_ALTITUDE,
    SIMULATED_BATTERY_FLOOR,
    course_gain_per_s,
    limits_of,
    needed_parameters,
)
from hedac_search_ros.autopilots.px4.modes import ACTION_FOR_MODE, MODE_FOR_ACTION, TRAITS
from hedac_search_ros.flight.autopilot import (
    Action,
    Commands,
    Heartbeat,
    MeasuredPose,
    Target,
    Telemetry,
)
from hedac_search_ros.flight.guidance import clamped
from hedac_search_ros.flight.sortie import BATTERY_RESERVE
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.world.lattice import Lattice

# A set bit of the mask has PX4 ignore that field.
_XY, _VZ, _ACCELERATION, _YAW, _YAW_RATE = 1 + 2, 32, 64 + 128 + 256, 1024, 2048
_LOCAL_FRAME = 1  # named NED, yet MAVROS takes east, north and up
_MAV_STATE_CRITICAL = 5
_FASTEST_YAW_RADPS = 1.5  # an allowance; a faster turn is sent as a yaw alone
_ASK_AGAIN_S = 2.0
_LEAST_LATENCY_S, _LONGEST_GUESS_S = 0.025, 0.3  # allowances: how far ahead a pose is carried


class Query(Enum):
    """What PX4 does not send unasked."""

    ORIGIN = "origin"
    PARAMETERS = "parameters"


@dataclass(frozen=True)
class RawSetpoint:
    """A PositionTarget: east, north and up in the vehicle's own frame."""

    type_mask: int
    position_m: tuple[float, float, float]
    velocity_mps: complex
    yaw_rad: float = 0.0
    yaw_radps: float = 0.0
    coordinate_frame: int = _LOCAL_FRAME
    up_mps: float = 0.0


@dataclass(frozen=True)
class Px4Output:
    """What to send to MAVROS at one tick."""

    setpoint: RawSetpoint | None = None
    arm: bool = False
    mode: str = ""
    queries: tuple[Query, ...] = ()
    return_above_takeoff_m: float | None = None
    """To be set as its `RETURN_ALTITUDE`, where there is a way to."""


@dataclass(frozen=True)
class TerrainSite:
    """What one vehicle needs to know of the terrain."""

    ground: Lattice
    zero_above_ellipsoid_m: float
    """Of the DEM's heights, which usually count from sea level."""
    return_above_takeoff_m: float
    """The least at which PX4's own return clears the ground."""


class Px4:
    """An `Autopilot`, fed through its `hear_` methods.

    `datum_m` is the height above the ellipsoid of the map's z = 0. With None, z is tied to the
    ground where the vehicle stands, and over terrain its own height only checks that.
    """

    traits = TRAITS

    def __init__(
        self,
        vehicle: Vehicle,
        earth: Earth,
        datum_m: float | None = None,
        site: TerrainSite | None = None,
    ) -> None:
        self._vehicle, self._earth, self._datum_m, self._site = vehicle, earth, datum_m, site
        self._needed = needed_parameters(vehicle, over_terrain=site is not None)
        self.download = Download(self._needed)
        self._telemetry = Telemetry()
        self._frame: LocalFrame | None = None
        self._parameters: Mapping[str, float] | None = None
        self._local: MeasuredPose | None = None
        self._local_is_new = False
        self._may_have_armed, self._is_tied = True, False
        self._east_rad = self._rise_m = self._origin_z_m = 0.0
        self._queried_s = -math.inf

    def hear_state(self, now_s: float, *, armed: bool, mode: str, system_status: int) -> None:
        failsafe = system_status == _MAV_STATE_CRITICAL
        heartbeat = Heartbeat(now_s, armed, ACTION_FOR_MODE.get(mode), mode, failsafe)
        limits, self._may_have_armed = self._telemetry.limits, armed
        if self._parameters is not None and not (armed and limits):
            return_m = self._site.return_above_takeoff_m if self._site else None
            limits = limits_of(self._vehicle, self._parameters, return_m)
        self._telemetry = replace(self._telemetry, heartbeat=heartbeat, limits=limits)

    def hear_disconnection(self) -> None:
        """On the ground it may be a reboot, after which it has another origin."""
        self.download = Download(self._needed)  # MAVROS has dropped its copy
        if not self._is_armed:
            self._telemetry, self._frame, self._parameters = Telemetry(), None, None
            self._is_tied = False

    def hear_origin(self, lat_deg: float, lon_deg: float, above_ellipsoid_m: float) -> None:
        """Where PX4's own frame has its zero. Until then, no pose is reported."""
        if abs(lat_deg) <= 90 and math.isfinite(lon_deg + above_ellipsoid_m):
            self._frame = LocalFrame(self._earth, lat_deg, lon_deg)
            if self._datum_m is not None:
                self._rise_m = above_ellipsoid_m - self._datum_m
            elif self._site:
                self._origin_z_m = above_ellipsoid_m - self._site.zero_above_ellipsoid_m
                if not self._is_tied:  # found in the air, it is taken to have started on the ground
                    self._rise_m = self._ground_z_m(self._frame.to_map(0j)[0])

    def hear_pose(self, local: MeasuredPose) -> None:
        """In PX4's own frame. One that is not finite is dropped, so the last one goes stale."""
        parts = local.position_m, local.z_m, local.heading_rad, local.velocity_mps, local.up_mps
        if all(map(cmath.isfinite, parts)):
            self._local, self._local_is_new = local, True

    def hear_battery(self, share: float) -> None:
        # PX4's simulated battery plunges to a floor in its first half minute, and stays there.
        floor = (self._parameters or {}).get(SIMULATED_BATTERY_FLOOR, 0) / 100
        is_known = 0 <= share <= 1 and floor <= BATTERY_RESERVE
        self._telemetry = replace(self._telemetry, battery=share if is_known else None)

    def hear_parameters(self, parameters: Mapping[str, float]) -> None:
        if self.download.believes(parameters):
            self._parameters = parameters

    def _queries(self, now_s: float) -> list[Query]:
        """What to ask for now. Parameters that were refused are read again, as they get mended."""
        if not self._telemetry.heartbeat or abs(now_s - self._queried_s) < _ASK_AGAIN_S:
            return []
        self._queried_s = now_s
        wanted = {
            Query.ORIGIN: self._frame is None or not self._is_armed,
            Query.PARAMETERS: self._parameters is None or not self._is_armed,
        }
        return [query for query in Query if wanted[query]]

    def telemetry(self, now_s: float) -> Telemetry:
        if self._frame and self._local and self._local_is_new:
            pose = self._on_map(self._frame, self._local)
            error_m = self._origin_z_m - self._rise_m if self._site and self._datum_m is None else 0
            self._telemetry = replace(self._telemetry, pose=pose, z_error_m=error_m)
            self._local_is_new = False
        return self._telemetry

    def translate(self, commands: Commands, now_s: float) -> Px4Output:
        target, action = commands.target, commands.action
        queries = tuple(self._queries(now_s))
        return Px4Output(
            setpoint=self.raw_setpoint(target, now_s) if target else None,
            arm=action is Action.ARM,
            mode=MODE_FOR_ACTION.get(action, "") if action else "",
            queries=queries,
            return_above_takeoff_m=self._higher_return_m() if queries else None,
        )

    def _higher_return_m(self) -> float | None:
        """It is only ever raised, and only on the ground."""
        if not self._site or not self._parameters or self._is_armed:
            return None
        needed_m = self._site.return_above_takeoff_m
        return needed_m if self._parameters.get(RETURN_ALTITUDE, math.inf) < needed_m else None

    def raw_setpoint(self, target: Target, now_s: float) -> RawSetpoint:
        """A velocity and an altitude, and where it is needed the place where the vehicle is.

        PX4 follows its last setpoint until its failsafe acts. That place then pulls a multicopter
        to a stop. It is sent only before an edge, as each 0.1 s of latency makes it cost a tenth
        of the speed.
        """
        assert self._local, "there is no target without a pose"
        self._may_have_armed = True
        age_s = min(now_s - self._local.time_s + _LEAST_LATENCY_S, _LONGEST_GUESS_S)
        place_m = self._local.position_m + age_s * self._local.velocity_mps
        position_m = place_m.real, place_m.imag, target.z_m - self._rise_m
        velocity_mps = target.velocity_mps * cmath.rect(1, -self._east_rad)
        if self._vehicle.airframe == "multicopter":
            # With a vertical speed in place of the altitude, it would drift in height.
            yaw_radps = target.turn_radps if abs(target.turn_radps) < _FASTEST_YAW_RADPS else 0.0
            yaw_rad = target.heading_rad - self._east_rad
            mask = _ACCELERATION | (0 if target.faces_an_edge else _XY)
            mask |= _VZ if target.up_mps is None else 0
            up_mps = target.up_mps or 0.0
            return RawSetpoint(mask, position_m, velocity_mps, yaw_rad, yaw_radps, up_mps=up_mps)
        # A fixed-wing ignores a velocity alone. With a position it is a line to follow, which is
        # laid as far off its course as gives the turn. An acceleration would bend the line
        # instead, but which way depends on the version of PX4.
        gain_per_s = course_gain_per_s(self._parameters or {})
        aside = cmath.rect(1, math.asin(clamped(target.turn_radps / gain_per_s, 1.0)))
        return RawSetpoint(_ACCELERATION | _YAW | _YAW_RATE, position_m, velocity_mps * aside)

    @property
    def _is_armed(self) -> bool:
        return bool(self._telemetry.heartbeat and self._telemetry.heartbeat.armed)

    def _ground_z_m(self, position_m: complex) -> float:
        return float(self._site.ground.under(position_m)) if self._site else 0.0

    def _on_map(self, frame: LocalFrame, local: MeasuredPose) -> MeasuredPose:
        position_m, self._east_rad = frame.to_map(local.position_m)
        if self._datum_m is None and not self._may_have_armed:
            self._rise_m, self._is_tied = self._ground_z_m(position_m) - local.z_m, True
        heading_rad = local.heading_rad
        if self._vehicle.airframe == "fixed_wing" and abs(local.velocity_mps) > 3:
            heading_rad = cmath.phase(local.velocity_mps)  # in a wind, its nose points elsewhere
        return MeasuredPose(
            local.time_s,
            position_m,
            local.z_m + self._rise_m,
            math.remainder(heading_rad + self._east_rad, math.tau),
            local.velocity_mps * cmath.rect(1, self._east_rad),
            local.up_mps if self._site else 0.0,
        )
