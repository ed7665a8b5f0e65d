"""Look for overruns, breaches and stalls on random ground, under every controller."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import click
import numpy as np
import yaml

from hedac_search_ros.benchmarks.faults import faults
from hedac_search_ros.benchmarks.mission_faults import mission_faults
from hedac_search_ros.benchmarks.random_scenarios import random_keys, random_scenario
from hedac_search_ros.benchmarks.rough_ground import rough_scenario
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.simulation.offline import fly_offline


class Verdict(NamedTuple):
    faults: list[str]
    landings: int
    never_flew: int
    searching_s: float
    endurance_s: float
    """Of the first flights, as is `searching_s`."""


def verdict(seed: int, rough: bool) -> Verdict:
    run = fly_offline((rough_scenario if rough else random_scenario)(seed), seed)
    airborne = run.duty >= Duty.UNSTEERED
    landed = airborne[:-1] & ~airborne[1:]
    is_first = np.cumsum(landed, axis=0) == 0
    problem = run.scenario.problem
    return Verdict(
        [
            *faults(run),
            *mission_faults(run),
            *(f"crash: {fault}" for fault in run.controller_faults),
        ],
        int(landed.sum()),
        int((~airborne.any(axis=0)).sum()),
        float(((run.duty[:-1] == Duty.SEARCHING) & is_first).sum() * problem.step_s),
        sum(vehicle.endurance_s for vehicle in problem.vehicles),
    )


@click.command()
@click.option("--runs", default=1000, show_default=True)
@click.option("--first-seed", default=0, show_default=True)
@click.option("--jobs", default=1, show_default=True, help="Processes.")
@click.option("--rough", is_flag=True, help="Over hills and cliffs.")
@click.option("--show", type=int, help="Only print this seed's scenario file.")
def main(runs: int, first_seed: int, jobs: int, rough: bool, show: int | None) -> None:
    if show is not None:
        click.echo(yaml.safe_dump(random_keys(show), default_flow_style=None))
        return
    seeds, verdicts = range(first_seed, first_seed + runs), []
    with ProcessPoolExecutor(jobs) as pool:
        for seed, each in zip(seeds, pool.map(partial(verdict, rough=rough), seeds), strict=True):
            verdicts.append(each)
            for fault in each.faults:
                click.echo(f"seed {seed}: {fault}")
    kinds = Counter(fault.partition(":")[0] for each in verdicts for fault in each.faults)
    landings, never_flew, searching_s, endurance_s = np.sum([each[1:] for each in verdicts], axis=0)
    click.echo(f"{runs} runs, {landings:.0f} landings; faults: {dict(kinds) or 'none'}")
    click.echo(
        f"{searching_s / endurance_s:.0%} of the endurance was spent searching; "
        f"{never_flew:.0f} vehicles never took off"
    )
    raise SystemExit(bool(kinds))


if __name__ == "__main__":
    main()
