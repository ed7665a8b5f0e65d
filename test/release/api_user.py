"""Uses every name that the release's docs call public, and prints what it got as JSON."""

import csv
import inspect
import json
from pathlib import Path

import numpy as np
import probe

import hedac_search_ros
from hedac_search_ros import InputError, Run, Scenario, load_scenario, simulate


def of_scenario(scenario):
    problem, grid = scenario.problem, scenario.problem.grid
    return {
        "name": scenario.name,
        "is_a_scenario": isinstance(scenario, Scenario),
        "grid": [grid.rows, grid.columns, grid.cell_m, grid.x_m[-1], grid.y_m[-1]],
        "mean_m": [(problem.prior * grid.x_m).sum(), (problem.prior.T * grid.y_m).sum()],
        "peak": problem.prior.max(),
        "vehicles": [
            [each.name, each.speed_mps, each.turn_radius_m, *each.start_m]
            for each in problem.vehicles
        ],
        "time_s": [problem.step_s, problem.duration_s],
    }


def of_run(run):
    return {
        "is_a_run": isinstance(run, Run),
        "time_s": run.time_s,
        "undetected": run.undetected,
        "t90_s": run.t90_s,
        "position_m": run.position_m[-1],
        "heading_rad": run.heading_rad[-1],
        "shapes": [run.position_m.shape, run.heading_rad.shape, run.probability.shape],
        "sums": [run.probability.sum(), run.coverage.sum()],
        "targets_m": run.targets_m[:3],
        "detections": [
            [each.time_s, each.x_m, each.y_m, each.vehicle, each.target] for each in run.detections
        ],
        "has_step_ms": run.step_ms > 0,
    }


def of_folder(folder):
    columns = {}
    for name in "trajectories.csv", "detections.csv":
        with (folder / name).open(encoding="utf-8") as file:
            columns[name] = dict(enumerate(next(csv.reader(file))))
    facts = json.loads((folder / "summary.json").read_text("utf-8"))
    return {
        "files": {path.name: True for path in sorted(folder.iterdir())},
        "columns": columns,
        "summary": {key: type(value).__name__ for key, value in facts.items()},
    }


def refusal():
    try:
        load_scenario("absent.yaml")
    except InputError as error:
        return isinstance(error, ValueError) and "absent.yaml" in str(error)


search, next_day, steps = load_scenario("search.yaml"), load_scenario(Path("next_day.yaml")), []
straight = simulate(
    search,
    seed=3,
    controller="probe",
    progress=lambda time_s, undetected: steps.append([time_s, undetected]),
    should_stop=lambda: len(steps) >= 6,
)
test1 = load_scenario("test1")
scattered = simulate(test1, seed=1, random_starts=True, until_undetected=0.99)
keywords = list(inspect.signature(simulate).parameters.values())[1:]
seen = {
    "names": {name: getattr(hedac_search_ros, name).__name__ for name in hedac_search_ros.__all__},
    "keywords": {each.name: each.default for each in keywords},
    "refusal": refusal(),
    "scenarios": {
        name: of_scenario(load_scenario(name))
        for name in ("search.yaml", "init.yaml", "test1", "test2", "test3", "meadow")
    },
    "altitudes_m": [each.altitude_m for each in search.problem.vehicles],
    "t90_floors_s": [search.problem.t90_floor_s, test1.problem.t90_floor_s],
    "run": of_run(straight),
    "progress": steps,
    "random_starts": {"at_m": scattered.position_m[0], "stop_s": scattered.time_s[-1]},
    "folder": of_folder(straight.save("saved")),
    "controller_protocol": probe.SEEN,
    "plugin_on_searched_ground": of_run(simulate(next_day)),
}
print(json.dumps(seen, default=lambda value: np.asarray(value).tolist()))
