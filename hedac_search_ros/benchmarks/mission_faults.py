"""What is wrong with a run's exported missions over terrain, judged from the files' own text."""

import json
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.export.mission_files import plan_text, wpl_text
from hedac_search_ros.missions.from_run import Missions, plan_missions
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.fleet.vehicle import Vehicle

Ground = Callable[[FloatArray, FloatArray], FloatArray]
"""Its z at (x, y) in the `map` frame."""

_WAYPOINT, _LAND, _TAKEOFF, _LOITER_TO_ALT, _CHANGE_SPEED, _LAND_START = 16, 21, 22, 31, 178, 189
_RELATIVE = 3  # MAV_FRAME_GLOBAL_RELATIVE_ALT
_SAMPLE_M = 1.0
_ROUNDING = 0.01
_CORNER_CUT_M = 5.0  # the acceptance radius of a multicopter's waypoints
_AROUND = np.append(0, np.exp(1j * math.tau * np.arange(8) / 8))[:, None]


class _Row(NamedTuple):
    frame: int
    command: int
    settings: list[float]
    """Parameters 1 to 7."""


class _Leg(NamedTuple):
    item: int
    start_m: complex
    end_m: complex
    heights_m: tuple[float, float]
    """Above take-off."""
    speed_mps: float
    """Zero for a way straight up or down, which is flown at the vehicle's own rate."""
    stray_m: float
    touches_down: bool = False
    """Whether one end is on the ground, so that it need only keep above that."""


def mission_faults(
    run: RunRecord, missions: Missions | None = None, ground: Ground | None = None
) -> list[str]:
    """Each leg that leaves the band or beats a climb limit. None off Earth or on level ground.

    The missions are planned if they are not given, and `ground` is by default the scenario's.
    """
    scenario, earth = run.scenario, run.scenario.georeference
    if earth is None or scenario.problem.terrain is None:
        return []
    return [
        f"breach: {name} {fault}"
        for sortie in (missions or plan_missions(run)).sorties
        for name, text in (
            (sortie.plan_file, plan_text(sortie, earth)),
            (sortie.wpl_file, wpl_text(sortie, earth)),
        )
        for fault in text_faults(text, scenario, sortie.vehicle, ground)
    ]


def text_faults(
    text: str, scenario: Scenario, vehicle: Vehicle, ground: Ground | None = None
) -> Iterator[str]:
    """Of one .plan or .waypoints file, as this vehicle would fly it from its start."""
    terrain = scenario.problem.terrain
    assert terrain
    ground = ground or terrain.ground.at
    rows = _wpl_rows(text) if text.startswith("QGC WPL") else _plan_rows(text)
    for item, (frame, command, _) in enumerate(rows, 1):
        is_placed = frame == _RELATIVE and command in (_WAYPOINT, _LAND, _TAKEOFF, _LOITER_TO_ALT)
        if not is_placed and command not in (_CHANGE_SPEED, _LAND_START):
            yield f"item {item} is flown at heights that the file does not give"
            return
    pad_z_m = ground(*np.array(vehicle.start_m)[:, None])[0]
    is_winged = vehicle.airframe == "fixed_wing"
    wind_mps = math.hypot(*scenario.problem.safety.wind_mps) * is_winged
    for leg in _legs(rows, scenario, vehicle):
        length_m, (from_m, to_m) = abs(leg.end_m - leg.start_m), leg.heights_m
        shares = np.linspace(0, 1, math.ceil(length_m / _SAMPLE_M) + 2)
        under_m = leg.start_m + shares * (leg.end_m - leg.start_m) + leg.stray_m * _AROUND
        ground_m = ground(under_m.real, under_m.imag) - pad_z_m
        above_ground_m = from_m + shares * (to_m - from_m) - ground_m
        if is_winged and leg.speed_mps and not leg.touches_down:  # it may take its height at once
            above_ground_m = np.vstack([above_ground_m, to_m - ground_m])
        up_mps = (to_m - from_m) / max(length_m, 1e-3) * (leg.speed_mps + wind_mps)
        least_m = 0.0 if leg.touches_down else terrain.clearance_m
        for what, excess in {
            "is too near the ground": least_m - above_ground_m.min(),
            "is over its ceiling": above_ground_m.max() - terrain.ceiling_m,
            "climbs too fast": (up_mps - vehicle.climb_mps) * bool(leg.speed_mps),
            "sinks too fast": (-up_mps - vehicle.descent_mps) * bool(leg.speed_mps),
        }.items():
            if not excess <= _ROUNDING:
                yield f"item {leg.item} {what}, by up to {excess:.2f}"


def _legs(rows: list[_Row], scenario: Scenario, vehicle: Vehicle) -> Iterator[_Leg]:
    assert scenario.georeference
    is_winged = vehicle.airframe == "fixed_wing"
    stray_m = 2 * vehicle.turn_radius_m if is_winged else _CORNER_CUT_M
    here_m, height_m, speed_mps = complex(*vehicle.start_m), 0.0, vehicle.speed_mps
    for item, (_, command, settings) in enumerate(rows, 1):
        if command == _CHANGE_SPEED:
            speed_mps = settings[1]
        if command in (_CHANGE_SPEED, _LAND_START):
            continue
        place_m = complex(*map(float, scenario.georeference.to_map(settings[4], settings[5])))
        leg = _Leg(item, here_m, place_m, (height_m, settings[6]), speed_mps, stray_m)
        if command == _LOITER_TO_ALT:
            yield leg._replace(speed_mps=0.0, stray_m=abs(settings[1]))
        elif command == _WAYPOINT:
            yield leg
        elif is_winged or abs(place_m - here_m) > 0.1:
            yield leg._replace(stray_m=0.0, touches_down=True)
        else:
            yield leg._replace(end_m=here_m, speed_mps=0.0, stray_m=0.0, touches_down=True)
        here_m, height_m = place_m, settings[6]


def _plan_rows(text: str) -> list[_Row]:
    items = json.loads(text)["mission"]["items"]
    return [_Row(each["frame"], each["command"], each["params"]) for each in items]


def _wpl_rows(text: str) -> list[_Row]:
    """Without the header and the home position."""
    rows = [line.split("\t") for line in text.splitlines()[2:]]
    return [_Row(int(row[2]), int(row[3]), [float(each) for each in row[4:11]]) for row in rows]
