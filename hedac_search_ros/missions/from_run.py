"""Turns a run into missions that vehicles fly on their own, and finds what those would detect."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from types import EllipsisType
from typing import NamedTuple

from hedac_search_ros.arrays import BoolArray
from hedac_search_ros.missions.cautions import cautions, loss_caution
from hedac_search_ros.missions.sortie import Sortie
from hedac_search_ros.missions.vehicle_plan import plan_vehicle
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
    sorties: tuple[Sortie, ...]
    pod: float
    """The probability that the sorties detect a target that no earlier search has."""
    simulated_pod: float
    """The same for the run's own tracks."""
    pod_by_round: tuple[float, ...]
    """`pod` once every vehicle has flown its first sortie, its second, and so on."""
    regions: tuple[RegionPod, ...]
    warnings: tuple[str, ...]


def plan_missions(run: RunRecord) -> Missions:
    scenario, problem = run.scenario, run.scenario.problem
    vehicles = problem.vehicles
    plans = [
        plan_vehicle(scenario, vehicle, stem, flights_m(run, index, (Duty.SEARCHING,)))
        for index, (vehicle, stem) in enumerate(zip(vehicles, _file_stems(vehicles), strict=True))
    ]
    sorties = tuple(sortie for plan in plans for sortie in plan.sorties)

    left = ProbabilityMap(problem.grid, problem.prior, problem.searched)
    before, pod_by_round = left.probability.copy(), []
    for flown in zip_longest(*(plan.sorties for plan in plans)):
        for sortie in filter(None, flown):
            _fly(sortie, left)
        pod_by_round.append(float(1 - left.probability.sum() / before.sum()))
    afters = left.probability, run.probability

    def pods(cells: BoolArray | EllipsisType) -> list[float]:
        at_stake = before[cells].sum()
        return [float(1 - after[cells].sum() / at_stake) if at_stake else 0.0 for after in afters]

    regions = tuple(
        RegionPod(name, probability, *pods(problem.grid.mask(shape)))
        for name, shape, probability in scenario.regions
    )
    pod, simulated_pod = pods(...)
    warnings = (*cautions(plans, scenario, scenario.level_gap_m), *loss_caution(pod, simulated_pod))
    return Missions(sorties, pod, simulated_pod, tuple(pod_by_round), regions, warnings)


def _file_stems(vehicles: Sequence[Vehicle]) -> list[str]:
    """Names that any file system takes, numbered if two would be the same."""
    stems = [re.sub(r"\W+", "-", each.name)[:40].strip("-") or "vehicle" for each in vehicles]
    if len({stem.casefold() for stem in stems}) == len(stems):
        return stems
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]


def _fly(sortie: Sortie, left: ProbabilityMap) -> None:
    """Credit every leg at search altitude, flown straight and at cruise speed."""
    speed_mps = sortie.vehicle.speed_mps
    detection = DetectionModel(left.grid.cell_m)
    for (x0_m, y0_m), (x1_m, y1_m) in pairwise(sortie.level_path_m.tolist()):
        heading_rad = math.atan2(y1_m - y0_m, x1_m - x0_m)
        time_s = math.hypot(x1_m - x0_m, y1_m - y0_m) / speed_mps
        ends = Pose(0.0, x0_m, y0_m, heading_rad), Pose(time_s, x1_m, y1_m, heading_rad)
        left.observe(detection.looks(sortie.vehicle, Leg(*ends, curved=False)))
