"""What a pilot must know before flying the exported missions."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import shapely

from hedac_search_ros.missions.geofence import MOST_VERTICES, crosses_date_line
from hedac_search_ros.missions.sortie import Sortie
from hedac_search_ros.missions.vehicle_plan import VehiclePlan
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.fleet.altitudes import CEILING_M, sharing_a_level
from hedac_search_ros.search.fleet.vehicle import Vehicle

_PX4_TOP_SPEED_MPS = 12.0
_SAME_PAD_M = 10.0
_NOTABLE_LOSS = 0.1
_NOTABLE_OVERRUN = 0.05


def cautions(plans: Sequence[VehiclePlan], scenario: Scenario, gap_m: float) -> Iterator[str]:
    vehicles = [plan.vehicle for plan in plans if plan.sorties]
    yield (
        "Missions flown on their own keep apart only by altitude. Nothing separates a vehicle "
        "from the others while it climbs, lands or returns on a failsafe."
    )
    yield (
        "Altitudes are above each vehicle's take-off point and do not follow the terrain. Check "
        "them against hills, trees and wires, and take off from one height."
    )
    yield from _spacing(vehicles, gap_m)
    yield from _limits(vehicles)
    yield from _airspace([sortie for plan in plans for sortie in plan.sorties], scenario)
    yield from _shortfalls(plans)
    yield from _overrun(plans, scenario.problem.duration_s)


def loss_caution(pod: float, simulated_pod: float) -> Iterator[str]:
    if pod < (1 - _NOTABLE_LOSS) * simulated_pod:
        yield (
            f"The missions detect {pod:.1%}, against {simulated_pod:.1%} for the run's own tracks. "
            "They lose by thinning (see missions.max_waypoints), by keeping clear of edges, and by "
            "landing in time."
        )


def _spacing(vehicles: Sequence[Vehicle], gap_m: float) -> Iterator[str]:
    pairs = list(combinations(vehicles, 2))
    level = sharing_a_level(vehicles, gap_m)
    yield from _naming(
        level,
        f"Collision risk: less than {gap_m:g} m of altitude lies between {{}}. Give each its own "
        "altitude, or do not fly them at the same time.",
    )
    yield from _naming(
        [v for a, b in pairs if math.dist(a.start_m, b.start_m) < _SAME_PAD_M for v in (a, b)],
        "One take-off point serves {}. Launch the highest first, and let one land at a time.",
    )


def _limits(vehicles: Sequence[Vehicle]) -> Iterator[str]:
    yield from _naming(
        [v for v in vehicles if v.altitude_m > CEILING_M],
        f"Above {CEILING_M:g} m, the legal ceiling in many countries: {{}}.",
    )
    yield from _naming(
        [v for v in vehicles if v.airframe == "multicopter" and v.speed_mps > _PX4_TOP_SPEED_MPS],
        f"Faster than PX4's default limit of {_PX4_TOP_SPEED_MPS:g} m/s (MPC_XY_VEL_MAX): {{}}. "
        "Held to that limit, a sortie takes longer than stated.",
    )
    yield from _naming(
        [v for v in vehicles if math.isinf(v.endurance_s)],
        "No endurance is given for {}, so no battery limits the length of a sortie.",
    )
    yield from _naming(
        [v for v in vehicles if v.airframe == "fixed_wing"],
        "The take-off and landing lines of {} know nothing of the wind or the ground. Check both, "
        "and move them in the ground station.",
    )


def _airspace(sorties: Sequence[Sortie], scenario: Scenario) -> Iterator[str]:
    airspace, georeference = scenario.problem.airspace, scenario.georeference
    if airspace.flyable.area < 0.9999 * airspace.flyable.convex_hull.area:
        yield (
            "A return ordered by the pilot or a failsafe flies straight home. It may cross a "
            "no-fly zone or leave the area."
        )
    fence = airspace.fence.buffer(0.1)
    yield from _naming(
        [s.vehicle for s in sorties if not fence.covers(shapely.LineString(s.path_m))],
        "The way out and home lies partly outside the area for {}. The geofence has a lane for it.",
    )
    between = airspace.fence - airspace.area.buffer(0.1)
    yield from _naming(
        [s.vehicle for s in sorties if between.intersects(shapely.LineString(s.path_m))],
        "The legs of {} cross the ground between the area's pieces. Check that they may, and make "
        "a no-fly zone of any part where they may not.",
    )
    slack_m = max((sortie.geofence.slack_m for sortie in sorties), default=0.0)
    left_out = max((sortie.geofence.left_out for sortie in sorties), default=0)
    if slack_m > 2 or left_out:
        lacks = f", and lacks {left_out} of the zones" if left_out else ""
        yield (
            f"PX4 stores {MOST_VERTICES} geofence points, so the geofence lies up to "
            f"{slack_m:.0f} m beyond the true edges{lacks}. The waypoints keep to the true edges."
        )
    if georeference and any(crosses_date_line(s.geofence.inclusion, georeference) for s in sorties):
        yield "The plans have no geofence, because PX4 cannot hold one across the date line."


def _shortfalls(plans: Sequence[VehiclePlan]) -> Iterator[str]:
    for failure in dict.fromkeys(plan.failure for plan in plans if plan.failure):
        failed = [plan.vehicle for plan in plans if plan.failure == failure]
        yield from _naming(failed, f"There is no mission for {{}}: {failure}.")
    yield from _naming(
        [plan.vehicle for plan in plans if plan.is_cramped],
        "The area has narrow places, so the legs of {} have less room than they should. A vehicle "
        "that strays there may breach the geofence.",
    )
    yield from _naming(
        [plan.vehicle for plan in plans if len(plan.sorties) > plan.run_flights],
        "There are more sorties for {} than the run had flights, because an autopilot slows at "
        "each waypoint and holds only so many. The last sorties fly what the first could not.",
    )
    left_out_m = sum(plan.left_out_m for plan in plans)
    if left_out_m >= 100:
        yield (
            f"{left_out_m / 1e3:.1f} km of the run's tracks is in no mission: it is out of reach, "
            "or too little for another sortie."
        )


def _overrun(plans: Sequence[VehiclePlan], duration_s: float) -> Iterator[str]:
    late = [plan for plan in plans if plan.end_s > (1 + _NOTABLE_OVERRUN) * duration_s]
    if late:
        yield from _naming(
            [plan.vehicle for plan in late],
            f"The sorties of {{}} end after up to {max(plan.end_s for plan in late) / 60:.0f} min, "
            f"with any turnarounds, where time.duration is {duration_s / 60:.0f} min. To keep to "
            "that, call them home early, or plan a shorter duration.",
        )


def _naming(vehicles: Sequence[Vehicle], sentence: str) -> Iterator[str]:
    if vehicles:
        yield sentence.format(", ".join(dict.fromkeys(vehicle.name for vehicle in vehicles)))
