"""Look for late landings in random fleets that share one launch site and one altitude."""

import math
from dataclasses import replace

import click
import numpy as np
import shapely

from hedac_search_ros.benchmarks.safety import GUSTY, KINDS, SEPARATION_M, closest
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.results.run import simulate
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.disturbance import Disturbance
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.grid import Grid

ENDURANCE_S = 600.0
_SIDE_M = 1200.0
_SITES_M = ((130.0, 130.0), (600.0, 130.0), (600.0, 600.0), (-150.0, 600.0))


def shared_site_scenario(seed: int) -> Scenario:
    """Two to six vehicles, from a corner, an edge, the middle or outside; in calm air or gusts."""
    rng = np.random.default_rng(seed)
    count, site_m = rng.integers(2, 7), rng.choice(_SITES_M).tolist()
    kinds = rng.integers(len(KINDS), size=count if rng.random() < 0.5 else 1)
    spacing_m = int(rng.choice([0, 10]))
    disturbance = GUSTY if rng.random() < 0.5 else Disturbance()
    vehicles = tuple(
        replace(
            KINDS[kinds[index % len(kinds)]],
            name=f"uav{index + 1}",
            start_m=(site_m[0], site_m[1] + spacing_m * index),
            endurance_s=ENDURANCE_S,
        )
        for index in range(count)
    )
    area, grid = shapely.box(0, 0, _SIDE_M, _SIDE_M), Grid.covering(_SIDE_M, _SIDE_M, 30)
    prior = grid.mask(area) / grid.mask(area).sum()
    rules = disturbance.safety_rules(SEPARATION_M, math.tau)
    problem = SearchProblem(grid, Airspace(area), prior, vehicles, 0.5, 2 * ENDURANCE_S, rules)
    return Scenario(f"shared-site-{seed}", problem, disturbance=disturbance, target_count=0)


def longest_flight_s(run: RunRecord) -> float:
    """Infinite if a vehicle never took off, or never landed."""
    airborne = run.duty >= Duty.SEARCHING
    if airborne[-1].any() or not airborne.any(axis=0).all():
        return math.inf
    return float(airborne.sum(axis=0).max() * run.scenario.problem.step_s)


@click.command()
@click.option("--runs", default=200, show_default=True)
@click.option("--first-seed", default=0, show_default=True)
def main(runs: int, first_seed: int) -> None:
    flights_s, shares, apart_m = {}, [], math.inf
    for seed in range(first_seed, first_seed + runs):
        run = simulate(shared_site_scenario(seed), seed=seed)
        flights_s[seed] = longest_flight_s(run)
        searching_s = (run.duty == Duty.SEARCHING).sum(axis=0) * run.scenario.problem.step_s
        shares.append(searching_s.mean() / ENDURANCE_S)
        apart_m = min(apart_m, closest(run).vehicles_m)
    late = {seed: each_s for seed, each_s in flights_s.items() if each_s > ENDURANCE_S}
    click.echo(f"{runs} runs; flights of over {ENDURANCE_S:g} s, by seed: {late or 'none'}")
    click.echo(f"longest {max(flights_s.values()):.0f} s, closest {apart_m:.1f} m")
    click.echo(f"{np.mean(shares):.0%} of the endurance was spent searching")


if __name__ == "__main__":
    main()
