"""How long PX4, with its default settings, takes to fly a mission in still air."""

import math

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.missions.airfield import APPROACH_ABOVE_TAKEOFF_M, CLIMB_MPS
from hedac_search_ros.missions.clearance import orbit_radius_m
from hedac_search_ros.missions.profile import Profile
from hedac_search_ros.missions.sortie import ACCEPTANCE_RADIUS_M
from hedac_search_ros.search.fleet.motion import wrapped
from hedac_search_ros.search.fleet.vehicle import Vehicle

# PX4's defaults: MPC_Z_V_AUTO_DN here, and MPC_ACC_HOR and MPC_JERK_AUTO for the braking.
_DESCENT_MPS = 1.5
_CORNER_M2PS2 = 0.5 * 3.0 * ACCEPTANCE_RADIUS_M  # MPC_XY_TRAJ_P × MPC_ACC_HOR × the radius
_BRAKING_MPS2, _JERK_MPS3 = 3.0, 4.0

# Fitted, on the slow side, to a quadcopter in PX4's simulator.
_LIFT_OFF_AND_TOUCHDOWN_S = 30.0
_MEAN_ACCELERATION_MPS2 = 1.0


def flight_time_s(vehicle: Vehicle, path_m: FloatArray) -> float:
    """From lift-off to touchdown, over level ground."""
    if vehicle.airframe == "fixed_wing":
        vertical_s = max(0.0, vehicle.altitude_m - APPROACH_ABOVE_TAKEOFF_M) / _DESCENT_MPS
    else:
        vertical_s = vehicle.altitude_m * (1 / CLIMB_MPS + 1 / _DESCENT_MPS)
    return _total_s(vehicle, path_m, np.full(len(path_m) - 1, vehicle.speed_mps), vertical_s)


def flight_time_over_terrain_s(vehicle: Vehicle, profile: Profile) -> float:
    """The same with slopes. The autopilot is taken to be set to the vehicle's climb limits."""
    heights_m, descent_mps = profile.above_takeoff_m, min(vehicle.descent_mps, _DESCENT_MPS)
    if profile.approach_above_takeoff_m is None:
        vertical_s = heights_m[0] / min(vehicle.climb_mps, CLIMB_MPS) + heights_m[-1] / descent_mps
    else:
        vertical_s = (heights_m[-2] - profile.approach_above_takeoff_m) / descent_mps
    return _total_s(vehicle, profile.path_m, profile.speeds_mps, float(vertical_s))


def _total_s(
    vehicle: Vehicle, path_m: FloatArray, speeds_mps: FloatArray, vertical_s: float
) -> float:
    east_m, north_m = np.diff(path_m, axis=0).T
    legs_m = np.maximum(np.hypot(east_m, north_m), 1e-3)
    turns_rad = np.abs(wrapped(np.diff(np.arctan2(north_m, east_m))))
    if vehicle.airframe == "fixed_wing":
        flying_s = _fixed_wing_s(vehicle, legs_m, turns_rad)
    else:
        flying_s = _multicopter_s(speeds_mps, legs_m, turns_rad)
    return flying_s + vertical_s + _LIFT_OFF_AND_TOUCHDOWN_S


def _multicopter_s(speeds_mps: FloatArray, legs_m: FloatArray, turns_rad: FloatArray) -> float:
    """It slows for each corner, and so that it could stop at the waypoint after."""
    turning_mps = np.sqrt(_CORNER_M2PS2 / np.tan(np.maximum(turns_rad, 1e-6) / 2))
    ramp_mps = 2 * _BRAKING_MPS2**2 / _JERK_MPS3
    stopping_mps = np.sqrt(ramp_mps**2 + 2 * _BRAKING_MPS2 * legs_m[1:]) - ramp_mps
    slower_mps = np.minimum(speeds_mps[:-1], speeds_mps[1:])
    corner_mps = np.pad(np.minimum(turning_mps, stopping_mps).clip(max=slower_mps), 1)
    ends_mps = np.stack([corner_mps[:-1], corner_mps[1:]])
    peak_mps = np.sqrt(_MEAN_ACCELERATION_MPS2 * legs_m + np.square(ends_mps).mean(axis=0))
    peak_mps = peak_mps.clip(max=speeds_mps)
    lost_m = np.square(peak_mps - ends_mps).sum(axis=0) / (2 * _MEAN_ACCELERATION_MPS2)
    return float(((legs_m + lost_m) / peak_mps).sum())


def _fixed_wing_s(vehicle: Vehicle, legs_m: FloatArray, turns_rad: FloatArray) -> float:
    """It swings wide of sharp corners, and circles down before it lands."""
    swings_m = vehicle.turn_radius_m * (turns_rad - np.sin(turns_rad)).sum()
    circling_m = 2 * math.tau * orbit_radius_m(vehicle)
    return float((legs_m.sum() + swings_m + circling_m) / vehicle.speed_mps)
