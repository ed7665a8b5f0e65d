"""The study's logic, with the runs flown in this process."""

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import make_problem, make_scenario, make_vehicle

from hedac_search_ros.errors import InputError
from hedac_search_ros.results.run import simulate
from hedac_search_ros.scenario import load_scenario
from hedac_search_ros.search.problem import SafetyRules
from hedac_search_ros.search.sensing.sensors import GaussianSensor
from hedac_search_ros.study import runner
from hedac_search_ros.study.paper import paper_series
from hedac_search_ros.study.plan import Series, Study, resized, series_of
from hedac_search_ros.study.results import Result, scalings
from hedac_search_ros.study.store import Store
from hedac_search_ros.study.trial import Outcome, fly


@pytest.fixture
def scenario(scenario_file):
    return load_scenario(scenario_file)


def study_of(scenario, controllers=("hedac",), runs=3, sizes=(), **options):
    return Study(tuple(series_of([scenario], controllers, fleet_sizes=sizes)), runs, **options)


def flown(study, folder, stop_after=None):
    """The results, and the trials that had to be flown for them."""
    trials = []

    def workers(to_fly):
        for trial in reversed(to_fly):
            if len(trials) == stop_after:
                raise KeyboardInterrupt
            trials.append(trial)
            yield trial, fly(trial, to_fly[trial])

    return runner.run_study(study, Store(folder, study), workers), trials


def test_stopping_early_changes_no_figure(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "_FIRST_STOP", 0.1)  # so that the quicker runs end too soon
    (early,), trials = flown(study_of(scenario, runs=4, first_seed=7), tmp_path / "early")
    (whole,), _ = flown(
        study_of(scenario, runs=4, first_seed=7, whole_duration=True), tmp_path / "w"
    )
    assert len(trials) > 4
    assert max(len(outcome.undetected) for outcome in early.outcomes) < 150
    assert early.t90_s == pytest.approx(whole.t90_s, rel=1e-12)

    runs = [simulate(scenario, seed=seed, random_starts=True) for seed in range(7, 11)]
    mean = np.mean([run.undetected for run in runs], axis=0)
    assert np.interp(early.t90_s.value, runs[0].time_s, mean) == pytest.approx(0.1)
    assert early.run_t90_s == [run.t90_s for run in runs]


def test_controllers_get_the_same_starts_and_targets(scenario, tmp_path):
    results, _ = flown(study_of(scenario, ("hedac", "smc"), runs=1), tmp_path / "out")
    hedac, smc = (result.outcomes[0] for result in results)
    np.testing.assert_array_equal(hedac.tracks_m[0], smc.tracks_m[0])
    np.testing.assert_array_equal(hedac.targets_m, smc.targets_m)
    assert not np.allclose(hedac.tracks_m[0], [[50, 50], [150, 150]])
    assert not np.allclose(hedac.tracks_m[20], smc.tracks_m[20])


def test_runs_that_fall_short_are_counted(scenario, tmp_path):
    short = replace(scenario, problem=replace(scenario.problem, duration_s=10.0))
    (result,), _ = flown(study_of(short), tmp_path / "out")
    assert (result.reached, result.run_t90_s) == (0, [None] * 3)
    assert result.t90_s.value is None
    assert result.floor_ratio is None


def test_an_interrupted_study_resumes_even_past_a_damaged_file(scenario, tmp_path):
    study = study_of(scenario, runs=4)
    (straight,), all_trials = flown(study, tmp_path / "straight")
    with pytest.raises(KeyboardInterrupt):
        flown(study, tmp_path / "out", stop_after=3)
    damaged = next((tmp_path / "out" / "runs").iterdir())
    damaged.write_bytes(damaged.read_bytes()[:300])

    (resumed,), trials = flown(study, tmp_path / "out")
    assert len(trials) == len(all_trials) - 2
    assert (resumed.t90_s, resumed.run_t90_s) == (straight.t90_s, straight.run_t90_s)
    assert flown(study, tmp_path / "out")[1] == []


def test_a_study_can_grow(scenario, scenario_file, tmp_path):
    flown(study_of(scenario, runs=1), tmp_path / "out")
    scenario_file.write_text("# the same, reloaded\n" + scenario_file.read_text())
    grown = study_of(load_scenario(scenario_file), ("smc", "hedac"), runs=2)
    _, trials = flown(grown, tmp_path / "out")
    first = {(trial.controller, trial.seed) for trial in trials if trial.until_undetected == 0.07}
    assert first == {("smc", 0), ("smc", 1), ("hedac", 1)}


FAULTY = """
class Faulty:
    def __init__(self, context): ...
    def headings(self, fleet): return 1 / 0
"""


def test_a_controller_that_fails_is_named_and_an_edit_anywhere_in_it_is_noticed(
    scenario, tmp_path, install
):
    files = {"faulty/__init__.py": "", "faulty/steer.py": FAULTY, "faulty/parts/gain.py": "G = 1"}
    site = install("[hedac_search_ros.controllers]\nfaulty = faulty.steer:Faulty", files)
    study = study_of(scenario, ("faulty",), runs=1, first_seed=4)
    with pytest.raises(RuntimeError, match="faulty failed on =pond <b> with seed 4: ZeroDivision"):
        flown(study, tmp_path / "out")

    trial = Store(tmp_path / "out", study).trial(study.series[0], 4, 0.1)
    (site / "faulty/parts/gain.py").write_text("G = 2")
    with pytest.raises(InputError, match="the code that flies 'faulty' has changed"):
        Store(tmp_path / "out", study)
    with pytest.raises(InputError, match="a worker has other code"):
        fly(trial, b"")
    with pytest.raises(InputError, match="install it on every worker"):
        fly(trial._replace(controller="absent"), b"")


def test_only_a_sure_difference_changes_the_rank():
    series = Series(make_scenario(), "hedac")

    def result(*scales_s):
        curves = (np.exp(-np.arange(400) / scale_s) for scale_s in scales_s)
        return Result(series, tuple(Outcome(curve, *[None] * 6) for curve in curves))

    slow, never = result(60, 80, 62, 82), result(1e4, 1e4, 1e4, 1e4)
    rivals = [slow, result(30, 40, 31, 41), never, result(39, 30, 40, 32)]
    assert [each.rank_among(rivals) for each in rivals] == [3, 1, None, 1]
    single = [result(31), result(30)]
    assert [each.rank_among(single) for each in single] == [2, 1]


def changed(scenario, **problem):
    return replace(scenario, problem=replace(scenario.problem, **problem))


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda s: study_of(s, first_seed=1), "--seed was 0"),
        (lambda s: study_of(s, runs=2), "it has 3 runs"),
        (lambda s: study_of(s, random_starts=False), "--given-starts was False"),
        (lambda s: study_of(s, ("smc",)), "it also has hedac on"),
        (lambda s: study_of(changed(s, step_s=0.5)), "has changed since"),
        (lambda s: study_of(changed(s, prior=np.roll(s.problem.prior, 1))), "has changed since"),
        (lambda s: study_of(replace(s, target_count=51)), "has changed since"),
    ],
)
def test_a_different_study_is_refused_and_nothing_is_lost(scenario, tmp_path, other, cause):
    Store(tmp_path / "out", study_of(scenario))
    before = (tmp_path / "out" / "study.json").read_bytes()
    with pytest.raises(InputError, match=cause):
        Store(tmp_path / "out", other(scenario))
    assert (tmp_path / "out" / "study.json").read_bytes() == before


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("study.json", json.dumps({"version": 2}), "format is version 2"),
        ("study.json", '{"version": 1, "runs"', "damaged"),
        ("study.json", "[]", "damaged"),
        ("summary.json", "{}", "something other than a study"),
    ],
)
def test_other_folders_are_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        Store(tmp_path, study_of(make_scenario()))
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_efficiency_is_the_papers_for_like_vehicles(scenario, tmp_path):
    results, _ = flown(study_of(scenario, runs=2, sizes=(4, 1)), tmp_path / "out")
    ((one, four),) = scalings(results).values()
    assert four.efficiency(one).value == pytest.approx(one.t90_s.value / (4 * four.t90_s.value))


def test_a_resized_fleet_takes_the_vehicles_in_turn():
    strong = make_vehicle("strong", sensor=GaussianSensor(1800.0, 12.0, 12.0), altitude_m=60.0)
    scenario = make_scenario(make_problem([make_vehicle(), strong], safety=SafetyRules(10.0)))
    five = resized(scenario, 5).problem
    assert [vehicle.sensor.intensity_m2ps for vehicle in five.vehicles] == [600, 1800] * 2 + [600]
    assert len({vehicle.name for vehicle in five.vehicles}) == 5
    assert np.diff(sorted(vehicle.altitude_m for vehicle in five.vehicles)).min() >= 10
    assert (five.duration_s, resized(scenario, 1).problem.duration_s) == (100, 400)


def test_a_study_past_the_limits_is_refused():
    long = make_scenario(make_problem(duration_s=100_000.0))
    with pytest.raises(InputError, match="fewer --runs"):
        study_of(long, runs=10_000)
    with pytest.raises(InputError, match="a fleet of 500"):
        resized(long, 500)


def test_the_papers_study_has_all_its_experiments():
    series = paper_series(["hedac", "rhc"])
    compared = {(each.scenario.name, each.controller): each for each in series}
    assert compared["test1, kinematic", "rhc"].paper_t90_s == 204.7
    assert compared["test3", "hedac"].paper_t90_s == 865.9
    fleet = compared["test1, kinematic", "hedac"].scenario.problem.vehicles
    assert {vehicle.turn_radius_m for vehicle in fleet} == {0}
    sizes = [len(each.scenario.problem.vehicles) for each in series if each.resized_from]
    assert sizes == [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20]
