"""What terrain and cover cost a search, and what planning for them gains. It prints Markdown."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import click
import numpy as np

from hedac_search_ros.errors import InputError
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.scenario import load_scenario
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.belief.floor import time_to_reach_s
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.detection import DetectionModel
from hedac_search_ros.search.sensing.looks import Leg, Pose
from hedac_search_ros.simulation.offline import fly_offline
from hedac_search_ros.simulation.variation import varied

_GOAL = 0.1


class CoverGain(NamedTuple):
    """The probabilities found by `time_s`, both under the cover."""

    time_s: float
    """When the search that knew nothing of the cover took itself to be at its goal, or ended."""
    without: float
    with_cover: float


def cover_gain(scenario: Scenario, seed: int = 0) -> CoverGain:
    """Fly it blind to the cover and then knowing it, for the same time."""
    problem = scenario.problem
    blind = fly_offline(_changed(scenario, cover=None), seed, _GOAL)
    time_s = float(blind.time_s[-1])
    aware = fly_offline(_changed(scenario, duration_s=time_s), seed)
    return CoverGain(time_s, found_by(blind, problem), found_by(aware, problem))


def found_by(run: RunRecord, problem: SearchProblem) -> float:
    """What a run's tracks find on this problem's ground, whatever the run itself assumed."""
    belief = ProbabilityMap(problem.grid, problem.prior, problem.searched)
    detection = DetectionModel(problem, problem.grid.cell_m)
    z_m = np.full(run.heading_rad.shape, np.nan) if run.z_m is None else run.z_m
    for index, vehicle in enumerate(problem.vehicles):
        columns = run.time_s, *run.position_m[:, index].T, run.heading_rad[:, index], z_m[:, index]
        poses = [Pose(*row) for row in np.column_stack(columns).tolist()]
        is_sensing = run.duty[:, index] >= Duty.SEARCHING
        for step in np.flatnonzero(is_sensing[:-1] & is_sensing[1:]).tolist():
            leg = Leg(poses[step], poses[step + 1], vehicle.turn_radius_m > 0)
            belief.observe(detection.looks(vehicle, leg))
    return 1 - belief.undetected


def _changed(scenario: Scenario, **changes: Any) -> Scenario:
    return replace(scenario, problem=replace(scenario.problem, **changes))


def _timed(scenario: Scenario, seed: int) -> tuple[RunRecord, float]:
    """A run to the goal, and its processor time."""
    started_s = time.process_time()
    run = fly_offline(scenario, seed, _GOAL)
    return run, time.process_time() - started_s


def _slope_rows(scenarios: list[Scenario], seed: int) -> Iterator[list[str]]:
    yield ["With no cover", "Level floor, s", "Level", "Terrain", "CPU, s", "Over level"]
    for scenario in scenarios:
        level = _changed(scenario, terrain=None, cover=None)
        floor_s = level.problem.t90_floor_s
        on_level, level_s = _timed(level, seed)
        on_terrain, terrain_s = _timed(_changed(scenario, cover=None), seed)
        runs = on_level, on_terrain
        times_s = [time_to_reach_s(run.time_s, run.undetected, _GOAL) for run in runs]
        shares = ["not reached" if each is None else f"{each / floor_s:.3f}" for each in times_s]
        costs = f"{terrain_s:.1f}", f"{terrain_s / level_s:.2f}"
        yield [_label(scenario), f"{floor_s:.0f}", *shares, *costs]


def _cover_rows(scenarios: list[Scenario], seed: int) -> Iterator[list[str]]:
    yield ["Found under cover", "By, s", "Planned without it", "Planned with it"]
    for scenario in scenarios:
        time_s, without, with_cover = cover_gain(scenario, seed)
        yield [_label(scenario), f"{time_s:.0f}", f"{without:.1%}", f"{with_cover:.1%}"]


def _label(scenario: Scenario) -> str:
    return f"{scenario.name}, {scenario.controller.name}"


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="SCENARIO...")
@click.option("--controllers", default="refined,hedac", show_default=True)
@click.option("--only", type=click.Choice(["slopes", "cover"]), help="Print one of the tables.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def main(paths: tuple[str, ...], controllers: str, only: str | None, seed: int) -> None:
    """Fly each scenario over its terrain and on level ground, and with and without its cover.

    "Level" and "Terrain" are t90 over the floor on level ground. "CPU" is that of the run over
    terrain, to its t90, and "Over level" divides it by that of the level run.
    """
    try:
        loaded = [load_scenario(path) for path in paths]
        flown = [
            varied(each, controller=name) for each in loaded for name in controllers.split(",")
        ]
    except InputError as error:
        raise click.ClickException(str(error)) from error
    if plain := [each.name for each in loaded if not (each.problem.terrain or each.problem.cover)]:
        raise click.ClickException(f"there is no terrain or cover in {', '.join(plain)}")
    for name, rows, scenarios in (
        ("slopes", _slope_rows, [each for each in flown if each.problem.terrain]),
        ("cover", _cover_rows, [each for each in flown if each.problem.cover]),
    ):
        if scenarios and only in (None, name):
            for number, row in enumerate(rows(scenarios, seed)):
                click.echo(f"| {' | '.join(row)} |")
                if number == 0:
                    click.echo("|---" * len(row) + "|")
            click.echo()


if __name__ == "__main__":
    main()
