"""A model of PX4 behind MAVROS, with the habits that were measured on the real pair."""

import cmath
import math
from collections import deque
from functools import lru_cache

from hedac_search_ros.autopilots.px4.adapter import Query
from hedac_search_ros.flight.autopilot import MeasuredPose

PARAMETERS = {
    "COM_OBL_RC_ACT": 5,
    "COM_OF_LOSS_T": 1.0,
    "NAV_DLL_ACT": 0,
    "MPC_XY_VEL_MAX": 12.0,
    "FW_AIRSPD_TRIM": 14.0,
    "FW_R_LIM": 50.0,
    "MIS_TAKEOFF_ALT": 25.0,
    "NPFG_PERIOD": 10.0,
    "NPFG_DAMPING": 0.7,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "RTL_RETURN_ALT": 30.0,
    "RTL_TYPE": 0,
    "RTL_CONE_ANG": 45,
    "RTL_MIN_DIST": 10.0,
}
GROUND_M = 535.0
_SETPOINT_LASTS_S = 0.05
_TOUCHDOWN_S = 13.0  # with the descent, this gives the 31 s that the real one takes from 20 m
_IGNORE_XY, _IGNORE_Z, _IGNORE_VXY, _IGNORE_VZ, _IGNORE_YAW = 3, 4, 24, 32, 1024


def px4_local_m(lat_deg, lon_deg, origin_deg):
    """East and north, by the azimuthal equidistant projection of a sphere."""
    lat, lon, lat0, lon0 = map(math.radians, (lat_deg, lon_deg, *origin_deg))
    east = math.cos(lat) * math.sin(lon - lon0)
    north = math.cos(lat0) * math.sin(lat) - math.sin(lat0) * math.cos(lat) * math.cos(lon - lon0)
    sine = math.hypot(east, north)
    return complex(east, north) * 6_371_000 * (math.asin(sine) / sine if sine else 1)


@lru_cache(maxsize=16)
def _on_earth(earth, position_m):
    return earth.to_earth(position_m.real, position_m.imag)


class Px4Model:
    """Its attributes are the truth, in the `map` frame, and the faults that a test may set."""

    def __init__(self, vehicle, earth, **parameters):
        self.parameters = PARAMETERS | parameters
        self.position_m, self.altitude_m = complex(*vehicle.start_m), 0.0
        self.velocity_mps, self.heading_rad = 0j, math.pi / 2
        self.armed, self.intended_mode, self.failsafe_mode = False, "CMODE(1234)", ""
        self.ground_m, self.lag_s, self.top_speed_mps, self.climb_mps = GROUND_M, 0.6, math.inf, 3.0
        self.battery, self.drain_per_s = 1.0, 0.0
        self.refuses_arming = self.drops_modes = 0
        self.linked, self.pose_is_finite = True, True
        self.streamed_s, self.requests, self.download_s = -math.inf, [], 0.0
        self.not_downloaded, self.forced_download_s = set(), 0.0
        self.latency_s, self.sag_m, self._on_the_way = 0.0, 0.0, deque()
        self._earth, self._is_fixed_wing = earth, vehicle.airframe == "fixed_wing"
        self._origin_deg = tuple(map(float, earth.to_earth(*vehicle.start_m)))
        self._raw, self._now_s, self._turn_radps, self._down_s = None, 0.0, 0.0, 0.0
        self._origin_is_asked = self._parameters_are_asked = False
        self.up_mps, self.up_lag_s, self.takes_parameters = 0.0, 0.0, True
        self.ground_above_pad_m, self._home_m = lambda _: 0.0, self.position_m

    @property
    def mode(self):
        if self.failsafe_mode:
            return self.failsafe_mode
        if self.armed and self.intended_mode == "OFFBOARD" and not self._has_stream:
            # The intention stays, so a stream that resumes puts it back in OFFBOARD.
            return "AUTO.LOITER" if self.parameters["COM_OBL_RC_ACT"] == 5 else "POSCTL"
        return self.intended_mode

    @property
    def _local_m(self):
        return px4_local_m(*_on_earth(self._earth, self.position_m), self._origin_deg)

    @property
    def _has_stream(self):
        return self._now_s - self.streamed_s <= self.parameters["COM_OF_LOSS_T"]

    def receive(self, output):
        if self.linked:
            if output.return_above_takeoff_m is not None and self.takes_parameters:
                self.parameters["RTL_RETURN_ALT"] = output.return_above_takeoff_m
            request = "ARM" if output.arm else output.mode
            arrival_s = self._now_s + self.latency_s
            self._on_the_way.append((arrival_s, output.setpoint, request, output.queries))
        while self._on_the_way and self._on_the_way[0][0] < self._now_s + 1e-6:
            self._obey(*self._on_the_way.popleft()[1:])

    def _obey(self, raw, request, queries):
        if raw and raw.coordinate_frame == 1:
            self._raw, self.streamed_s = raw, self._now_s
        self._origin_is_asked |= Query.ORIGIN in queries
        self._parameters_are_asked |= Query.PARAMETERS in queries
        if request:
            self.requests.append(request)
        if request == "ARM":
            self.refuses_arming -= 1
            can_run = self.intended_mode != "OFFBOARD" or self._has_stream
            self.armed |= self.refuses_arming < 0 and can_run
        elif request:
            self.drops_modes -= 1
            can_run = request != "OFFBOARD" or self._has_stream or not self.armed
            if self.drops_modes < 0 and can_run:
                self.intended_mode = request

    def send(self, px4):
        """The state comes once a second, the pose at every step, and the rest only if asked."""
        if not self.linked:
            return
        if abs(self._now_s - round(self._now_s)) < 1e-6:
            status = 5 if self.mode != self.intended_mode else 4
            px4.hear_state(self._now_s, armed=self.armed, mode=self.mode, system_status=status)
            px4.hear_battery(round(self.battery, 2))
        if self._origin_is_asked:
            px4.hear_origin(*self._origin_deg, self.ground_m)
        if self._parameters_are_asked:
            self._answer_for_parameters(px4, px4.download)
        self._origin_is_asked = self._parameters_are_asked = False
        local_m = self._local_m if self.pose_is_finite else cmath.nan
        px4.hear_pose(
            MeasuredPose(
                self._now_s,
                local_m,
                self.altitude_m,
                self.heading_rad,
                self.velocity_mps,
                self.up_mps,
            )
        )

    def _answer_for_parameters(self, px4, download):
        if download.names:
            known = self.parameters.keys() - self.not_downloaded
            px4.hear_parameters({n: self.parameters[n] for n in download.names if n in known})
            return
        if download.force_pull:
            self.not_downloaded, self.download_s = set(), self._now_s + self.forced_download_s
        download.hear_pull(self._now_s >= self.download_s)

    def advance(self, now_s):
        step_s, self._now_s = now_s - self._now_s, now_s
        if not self.armed:
            return
        self.battery -= self.drain_per_s * step_s
        (self._fly_fixed_wing if self._is_fixed_wing else self._fly_multicopter)(step_s)
        if self._down_s:
            self.velocity_mps = 0j
        self.position_m += self.velocity_mps * step_s
        kept = math.exp(-step_s / self.up_lag_s) if self.up_lag_s else 0.0
        self.up_mps = kept * self.up_mps + (1 - kept) * self._rise_mps()
        ground_m = self.ground_above_pad_m(self.position_m)
        self.altitude_m = max(self.altitude_m + self.up_mps * step_s, ground_m)
        if self.mode == "AUTO.TAKEOFF" and self.altitude_m >= self.parameters["MIS_TAKEOFF_ALT"]:
            self.intended_mode = "AUTO.LOITER"
        is_down = self.mode == "AUTO.LAND" and self.altitude_m == ground_m
        self._down_s = self._down_s + step_s if is_down else 0.0
        if self._down_s > _TOUCHDOWN_S:
            self.armed, self.intended_mode, self.failsafe_mode = False, "OFFBOARD", ""

    def _rise_mps(self):
        if self.mode == "AUTO.LAND":
            return -min(max(0.7 + 0.16 * (self.altitude_m - 5), 0.7), 1.5)
        if self.mode == "AUTO.RTL":
            return min(max(self.parameters["RTL_RETURN_ALT"] - self.altitude_m, 0.0), 3.0)
        if self.mode != "OFFBOARD":
            return {"POSCTL": -0.7, "AUTO.TAKEOFF": 3.0}.get(self.mode, 0.0)
        if self._raw.type_mask & (_IGNORE_Z | self._is_fixed_wing * _IGNORE_XY):
            return -0.3
        wanted_mps = self._raw.position_m[2] - self.sag_m - self.altitude_m
        wanted_mps += 0.0 if self._raw.type_mask & _IGNORE_VZ else self._raw.up_mps
        most_mps = min(self.climb_mps, self.parameters["MPC_Z_VEL_MAX_UP"])
        return min(max(wanted_mps, -self.parameters["MPC_Z_VEL_MAX_DN"]), most_mps)

    def _fly_multicopter(self, step_s):
        wanted_mps = 0j
        if self.mode == "AUTO.RTL" and self.altitude_m > self.parameters["RTL_RETURN_ALT"] - 0.8:
            gap_m = self._home_m - self.position_m  # it climbs first, and then flies straight
            wanted_mps = gap_m / max(2.0, abs(gap_m) / 5)
        if self.mode == "OFFBOARD" and not self._raw.type_mask & _IGNORE_VXY:
            most_mps = min(self.parameters["MPC_XY_VEL_MAX"], self.top_speed_mps)
            wanted_mps = self._raw.velocity_mps
            if not self._raw.type_mask & _IGNORE_XY:
                midway_m = self._local_m + self.velocity_mps * _SETPOINT_LASTS_S / 2
                wanted_mps += 0.95 * (complex(*self._raw.position_m[:2]) - midway_m)
            wanted_mps /= max(1, abs(wanted_mps) / most_mps)
            if not self._raw.type_mask & _IGNORE_YAW:
                self.heading_rad = self._raw.yaw_rad
        self.velocity_mps += (wanted_mps - self.velocity_mps) * -math.expm1(-step_s / self.lag_s)

    def _fly_fixed_wing(self, step_s):
        speed_mps = self.parameters["FW_AIRSPD_TRIM"]
        wanted_radps = 0.0 if self.mode == "AUTO.TAKEOFF" else 0.3
        if self.mode == "OFFBOARD" and not self._raw.type_mask & (_IGNORE_XY | _IGNORE_Z):
            off_rad = cmath.phase(self._raw.velocity_mps) - self.heading_rad
            pull = (
                math.sin(off_rad) if math.cos(off_rad) > 0 else math.copysign(1, math.sin(off_rad))
            )
            damping, period_s = self.parameters["NPFG_DAMPING"], self.parameters["NPFG_PERIOD"]
            wanted_radps = 4 * math.pi * damping / period_s * pull
        wanted_radps = min(max(wanted_radps, -speed_mps / 24), speed_mps / 24)
        self._turn_radps += (wanted_radps - self._turn_radps) * -math.expm1(-step_s / self.lag_s)
        self.heading_rad += self._turn_radps * step_s
        self.velocity_mps = cmath.rect(speed_mps, self.heading_rad)
