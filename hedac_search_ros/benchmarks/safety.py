"""Look for breaches of separation, area and zones in random crowded searches."""

import math
from dataclasses import replace
from typing import NamedTuple

import click
import numpy as np
import shapely

from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.results.run import simulate
from hedac_search_ros.scenario import load_scenario
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.disturbance import PX4_QUADCOPTER, Disturbance
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SafetyRules, SearchProblem
from hedac_search_ros.search.sensing.sensors import DiscSensor, GaussianSensor
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.simulation.variation import varied

SEPARATION_M = 30.0
GUSTY = replace(PX4_QUADCOPTER, wind_mps=(0.4, -0.3), gust_mps=0.2, position_noise_m=0.5)
KINDS = (
    Vehicle("", 8, 0, DiscSensor(25, 0.2), (0, 0)),
    Vehicle("", 12, 20, GaussianSensor(600, 15, 15), (0, 0)),
    Vehicle("", 20, 40, GaussianSensor(900, 15, 25, forward_m=20), (0, 0)),
)


class Closest(NamedTuple):
    """The least distances in a run, between the steps too. Zero means touched or crossed."""

    vehicles_m: float
    fence_m: float
    zones_m: float


def crowded_scenario(
    seed: int, disturbance: Disturbance = GUSTY, duration_s: float = 240
) -> Scenario:
    """Twelve vehicles of three kinds at one altitude, in a star-shaped area with three zones."""
    rng = np.random.default_rng(seed)
    corners = rng.uniform(550, 900, 9) * np.exp(1j * math.tau * np.arange(9) / 9) + 900 + 900j
    area = shapely.Polygon(np.column_stack([corners.real, corners.imag]))
    disc_at, wall_at, pocket_at = shapely.points(rng.uniform(550, 1250, (3, 2)))
    wall = shapely.LineString([wall_at, shapely.Point(rng.uniform(550, 1250, 2))]).buffer(
        4, quad_segs=1
    )
    pocket = pocket_at.buffer(130, cap_style="square") - shapely.box(
        pocket_at.x - 140, pocket_at.y - 110, pocket_at.x + 110, pocket_at.y + 110
    )
    zones = disc_at.buffer(rng.uniform(30, 100), quad_segs=4) | wall | pocket

    grid = Grid.covering(1800, 1800, 15)
    peak_x_m, peak_y_m = rng.uniform(400, 1400, 2)
    peak = np.exp(
        -((grid.x_m - peak_x_m) ** 2 + (grid.y_m[:, None] - peak_y_m) ** 2) / (2 * 200**2)
    )
    prior = grid.mask(area) * (peak + 0.01)
    vehicles = tuple(replace(KINDS[index % 3], name=f"uav{index + 1}") for index in range(12))
    rules = disturbance.safety_rules(SEPARATION_M, math.pi * 2)
    problem = SearchProblem(
        grid, Airspace(area, zones), prior / prior.sum(), vehicles, 0.5, duration_s, rules
    )
    return varied(
        Scenario(f"crowded-{seed}", problem, disturbance=disturbance), seed=seed, random_starts=True
    )


def closest(run: RunRecord) -> Closest:
    """Measured on the true tracks of airborne vehicles, taken as straight within a step."""
    airborne = run.duty[:-1] >= Duty.SEARCHING
    points = run.position_m @ (1, 1j)
    first, second = np.triu_indices(points.shape[1], 1)
    apart = points[:, first] - points[:, second]
    closing = np.diff(apart, axis=0) + 1e-12
    nearest_m = np.abs(apart[:-1] + closing * np.clip((-apart[:-1] / closing).real, 0, 1))
    airspace = run.scenario.problem.airspace
    steps = shapely.linestrings(
        np.stack([run.position_m[:-1], run.position_m[1:]], axis=2)[airborne]
    )
    tracks = shapely.multilinestrings(steps)
    return Closest(
        float(nearest_m[airborne[:, first] & airborne[:, second]].min(initial=math.inf)),
        tracks.distance(airspace.fence.envelope.buffer(1e5) - airspace.fence),
        math.inf if airspace.no_fly.is_empty else tracks.distance(airspace.no_fly),
    )


@click.command()
@click.option("--runs", default=100, show_default=True)
@click.option("--starts", default=20, show_default=True, help="Random starts of test1.")
def main(runs: int, starts: int) -> None:
    results = np.array(
        [closest(simulate(crowded_scenario(seed), seed=seed)) for seed in range(runs)]
    )
    breaches = (results < (SEPARATION_M, 1e-9, 1e-9)).any(axis=1)
    click.echo(f"{runs} runs, with a breach in {np.flatnonzero(breaches).tolist() or 'none'}")
    click.echo(Closest(*results.min(axis=0).round(1).tolist()))

    test1 = load_scenario("test1")
    for separation_m in (0.0, SEPARATION_M):
        scenario = replace(
            test1, problem=replace(test1.problem, safety=SafetyRules(separation_m)), target_count=0
        )
        flown = [
            simulate(scenario, seed=seed, random_starts=True, until_undetected=0.1)
            for seed in range(starts)
        ]
        t90_s = np.mean([run.t90_s or math.inf for run in flown])
        click.echo(
            f"test1, min_separation {separation_m:g} m: mean t90 {t90_s:.1f} s, "
            f"closest {min(closest(run).vehicles_m for run in flown):.1f} m"
        )


if __name__ == "__main__":
    main()
