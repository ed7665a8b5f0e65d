"""Turns a run into missions that vehicles fly on their own, and finds what those would detect."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, zip_longest
from types import EllipsisType
from typing import NamedTuple

from hedac_search_ros.arrays import BoolArray
from hedac_search_ros.missions.crossings import Crossing, OccupiedAir, crossing
from hedac_search_ros.missions.sortie import Sortie
from hedac_search_ros.missions.vehicle_plan import VehiclePlan, plan_vehicle
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.record.tracks import flights_m
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.sensing.detection import DetectionModel
from hedac_search_ros.search.sensing.looks import Leg, Pose


class RegionPod(NamedTuple):
    name: str
    probability: float
    pod: float
    simulated_pod: float


@dataclass(frozen=True, eq=False)
class Missions:
    plans: tuple[VehiclePlan, ...]
    pod: float
    """The probability that the sorties detect a target that no earlier search has."""
    simulated_pod: float
    """The same for the run's own tracks."""
    pod_by_round: tuple[float, ...]
    """`pod` once every vehicle has flown its first sortie, its second, and so on."""
    whole_prior_pod_by_round: tuple[float, ...]
    """The same for a target that may also be outside the area."""
    regions: tuple[RegionPod, ...]
    crossings: tuple[Crossing, ...] = ()
    """Over terrain: the pairs of vehicles that the band had no room to keep apart."""

    @property
    def sorties(self) -> tuple[Sortie, ...]:
        return tuple(sortie for plan in self.plans for sortie in plan.sorties)

    @property
    def pod_of_whole_prior(self) -> float:
        return max(self.whole_prior_pod_by_round, default=0.0)

    @property
    def end_s(self) -> float:
        """When the last vehicle lands."""
        return max(plan.end_s for plan in self.plans)


def plan_missions(run: RunRecord) -> Missions:
    """Sorties along the run's tracks, at the vehicles' altitudes or over terrain in the band."""
    scenario, problem = run.scenario, run.scenario.problem
    plans, crossings = _plan_fleet(run)

    left = ProbabilityMap(problem.grid, problem.prior, problem.searched)
    before, pod_by_round, of_whole = left.probability.copy(), [], []
    earlier = scenario.found_of_whole_prior(problem.searched)
    for flown in zip_longest(*(plan.sorties for plan in plans)):
        for sortie in filter(None, flown):
            _fly(sortie, left, DetectionModel(problem, problem.grid.cell_m))
        pod_by_round.append(float(1 - left.probability.sum() / before.sum()))
        added = scenario.found_of_whole_prior(left.coverage) - earlier
        of_whole.append(added / (1 - earlier) if earlier < 1 else 0.0)
    afters = left.probability, run.probability

    def pods(cells: BoolArray | EllipsisType) -> list[float]:
        at_stake = before[cells].sum()
        return [float(1 - after[cells].sum() / at_stake) if at_stake else 0.0 for after in afters]

    regions = tuple(
        RegionPod(name, probability, *pods(problem.grid.mask(shape)))
        for name, shape, probability in scenario.regions
    )
    pod, simulated_pod = pods(...)
    return Missions(
        tuple(plans), pod, simulated_pod, tuple(pod_by_round), tuple(of_whole), regions, crossings
    )


def _plan_fleet(run: RunRecord) -> tuple[list[VehiclePlan], tuple[Crossing, ...]]:
    """Over terrain each passes over or under those before it. If one cannot, they make room."""
    scenario, problem = run.scenario, run.scenario.problem
    stems = _file_stems(problem.vehicles)
    occupied: dict[int, OccupiedAir] = {}

    def planned(index: int) -> VehiclePlan:
        tracks_m = flights_m(run, index, (Duty.SEARCHING,))
        others = [air for number, air in occupied.items() if number != index]
        return plan_vehicle(scenario, problem.vehicles[index], stems[index], tracks_m, others)

    def crossings(pairs: Iterable[tuple[OccupiedAir, OccupiedAir]]) -> tuple[Crossing, ...]:
        apart_m = problem.safety.min_separation_m, scenario.level_gap_m
        return tuple(filter(None, (crossing(*pair, *apart_m) for pair in pairs)))

    def places(index: int, own: OccupiedAir) -> int:
        pairs = [(own, air) for number, air in occupied.items() if number != index]
        return sum(each.places for each in crossings(pairs))

    plans = []
    for index in range(len(stems)):
        plans.append(planned(index))
        if problem.terrain and plans[index].sorties:
            occupied[index] = OccupiedAir(problem, plans[index].sorties)
    for index in list(occupied)[:-1]:
        if (before := places(index, occupied[index])) and (plan := planned(index)).sorties:
            air = OccupiedAir(problem, plan.sorties)
            if places(index, air) < before:
                plans[index], occupied[index] = plan, air
    return plans, crossings(combinations(occupied.values(), 2))


def _file_stems(vehicles: Sequence[Vehicle]) -> list[str]:
    """Names that any file system takes, numbered if two would be the same."""
    stems = [re.sub(r"\W+", "-", each.name)[:40].strip("-") or "vehicle" for each in vehicles]
    if len({stem.casefold() for stem in stems}) == len(stems):
        return stems
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]


def _fly(sortie: Sortie, left: ProbabilityMap, detection: DetectionModel) -> None:
    """Credit every leg from take-off to landing at its own heights. Slowing down finds no more."""
    speed_mps = sortie.vehicle.speed_mps
    level_m = [[*point_m, math.nan] for point_m in sortie.level_path_m.tolist()]
    points_m = sortie.profile.in_band_m.tolist() if sortie.profile else level_m
    for (x0_m, y0_m, z0_m), (x1_m, y1_m, z1_m) in pairwise(points_m):
        heading_rad = math.atan2(y1_m - y0_m, x1_m - x0_m)
        time_s = math.hypot(x1_m - x0_m, y1_m - y0_m) / speed_mps
        ends = Pose(0.0, x0_m, y0_m, heading_rad, z0_m), Pose(time_s, x1_m, y1_m, heading_rad, z1_m)
        left.observe(detection.looks(sortie.vehicle, Leg(*ends, curved=False)))
