"""What a study is to fly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

from hedac_search_ros.errors import InputError
from hedac_search_ros.scenario.limits import MOST_STEPS, MOST_VEHICLE_STEPS
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.controllers import controller_class
from hedac_search_ros.search.fleet.altitudes import with_stacked_altitudes

MOST_STUDY_STEPS = 200_000_000
"""E is kept for every step of every run."""


@dataclass(frozen=True, eq=False)
class Series:
    """One controller on one scenario, flown once for each seed."""

    scenario: Scenario
    controller: str
    resized_from: str | None = None
    """For a point of the curve of efficiency against fleet size: the original scenario's name."""
    paper_t90_s: float | None = None


@dataclass(frozen=True, eq=False)
class Study:
    series: tuple[Series, ...]
    runs: int
    first_seed: int = 0
    random_starts: bool = True
    whole_duration: bool = False
    """Fly on after t90 is settled."""

    def __post_init__(self) -> None:
        for series in self.series:
            controller_class(series.controller)
        steps = self.runs * sum(series.scenario.problem.steps for series in self.series)
        if steps > MOST_STUDY_STEPS:
            raise InputError(
                f"the study has {steps:,} steps in all, and the limit is {MOST_STUDY_STEPS:,}; "
                "choose fewer --runs, or split it"
            )

    @property
    def seeds(self) -> range:
        """A seed gives every controller the same starts and the same targets."""
        return range(self.first_seed, self.first_seed + self.runs)


def series_of(
    scenarios: Sequence[Scenario],
    controllers: Sequence[str],
    also_kinematic: bool = False,
    fleet_sizes: Sequence[int] = (),
) -> list[Series]:
    """Every controller on every scenario and on each variant asked for."""
    series = []
    for scenario in scenarios:
        variants = [scenario, kinematic(scenario)] if also_kinematic else [scenario]
        series += [Series(variant, name) for variant in variants for name in controllers]
        series += scaling(scenario, controllers, fleet_sizes)
    return series


def scaling(scenario: Scenario, controllers: Sequence[str], sizes: Sequence[int]) -> list[Series]:
    """Every controller on the scenario, with each size of fleet."""
    fleets = [resized(scenario, size) for size in sorted(sizes)]
    return [Series(fleet, name, scenario.name) for name in controllers for fleet in fleets]


def kinematic(scenario: Scenario) -> Scenario:
    """The same scenario with vehicles that turn at once."""
    vehicles = tuple(replace(vehicle, turn_radius_m=0.0) for vehicle in scenario.problem.vehicles)
    problem = replace(scenario.problem, vehicles=vehicles)
    return replace(scenario, name=f"{scenario.name}, kinematic", problem=problem)


def resized(scenario: Scenario, size: int) -> Scenario:
    """The scenario's vehicles, taken in turn until there are `size`.

    A weaker fleet gets longer, so that it can spend the same effort.
    """
    problem = scenario.problem
    own = problem.vehicles[:size]
    copies = [
        replace(vehicle, name=f"{vehicle.name}+{number}", altitude_is_default=True)
        for number, vehicle in enumerate(islice(cycle(own), size - len(own)), 1)
    ]
    vehicles = (*own, *copies)
    if scenario.georeference or problem.safety.min_separation_m:
        vehicles = with_stacked_altitudes(vehicles, scenario.level_gap_m, problem.terrain)
    fleet = replace(problem, vehicles=vehicles)
    stretch = max(1.0, problem.intensity_m2ps / fleet.intensity_m2ps)
    fleet = replace(fleet, duration_s=problem.duration_s * stretch)
    if fleet.steps > min(MOST_STEPS, MOST_VEHICLE_STEPS / size):
        raise InputError(
            f"--fleet-sizes: a fleet of {size} for {fleet.steps:,} steps is too much for one run; "
            "leave that size out, or shorten time.duration"
        )
    return replace(scenario, name=f"{scenario.name}, N = {size}", problem=fleet)
