"""The two promises to users of the release at 4a5e497: what it documents still works, and what
it stored still opens whole.

That release wrote `expected.json` and the runs in `files`, through `make_files.py`.
"""

import json
import shutil
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import pytest
from release import observations as seen

from hedac_search_ros import InputError, load_scenario
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.nodes.launch_config import LaunchConfig, all_arguments
from hedac_search_ros.results.logbook import Logbook
from hedac_search_ros.results.resuming import earlier_search
from hedac_search_ros.results.stepping import Clocked
from hedac_search_ros.search.dispatch import Stage
from hedac_search_ros.search.fleet.orders import Motion, Order, Status
from hedac_search_ros.search.fleet.state import Duty

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "expected.json").read_text("utf-8"))
API_PARTS = list(EXPECTED)[: list(EXPECTED).index("commands")]
UNFINISHED = ("lock_step", "clocked")


def differences(now, then, where=""):
    """A mapping may have gained keys. Numbers may differ by single precision's rounding."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from differences(now.get(key, "absent"), value, f"{where}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        for index, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, f"{where}[{index}]")
    elif now != (pytest.approx(then, rel=1e-4, abs=1e-6) if isinstance(then, float) else then):
        yield f"{where}: {now!r}, but the release gave {then!r}"


def assert_as_released(now, part):
    assert list(differences(now, EXPECTED[part], part)) == []


@pytest.fixture
def files(tmp_path):
    return Path(shutil.copytree(HERE / "files", tmp_path / "files"))


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    return seen.api(Path(shutil.copytree(HERE / "files", tmp_path_factory.mktemp("api") / "files")))


@pytest.mark.parametrize("now", [{"a": [1.01]}, {"a": []}, {"a": [1.0, 1.0]}, {"b": [1.0]}, None])
def test_the_comparison_sees_each_kind_of_change(now):
    assert list(differences(now, {"a": [1.0]}))


@pytest.mark.parametrize("part", API_PARTS)
def test_the_api_gives_what_it_gave_with_the_stored_scenarios_coverage_and_plugins(api, part):
    now = api[part]
    if part == "plugin_on_searched_ground":
        # The release interpolated coverage onto the new grid, and began at E = 0.672116. Sampling
        # each new cell at 40 × 40 points gives 0.671931.
        assert now["undetected"][0] == pytest.approx(0.671931, abs=2e-6)
        for key, rel in (("undetected", 4e-4), ("sums", 5e-3)):
            assert now[key] == pytest.approx(EXPECTED[part][key], rel=rel)
            now = now | {key: EXPECTED[part][key]}
    assert_as_released(now, part)


def test_the_commands_have_their_flags_and_the_graph_its_arguments(files):
    assert_as_released(seen.commands(files), "commands")
    of_launch_files = EXPECTED["commands"]["arguments"] | {"scenario": "", "speed_up": "10.0"}
    defaults = {each.name: each.default_text for each in all_arguments()}
    assert list(differences(defaults, of_launch_files)) == []


def test_the_launch_files_and_executables_keep_their_names():
    root = HERE.parents[1]
    for name in "search", "test1", "test2", "test3":
        assert (root / "launch" / f"{name}.launch.py").is_file()
    for name in "-search", "_coordinator", "_bridge", "_detector", "_simulator":
        assert f'"hedac{name} = ' in (root / "setup.py").read_text("utf-8")


@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_run_resumes_with_all_its_coverage_and_finds(files, name, caplog):
    alone, with_journal = EXPECTED[f"resume {name}"]
    assert sum(with_journal["rows"]) > 1.1 * sum(alone["rows"]) > 0
    assert_as_released(seen.resumed(files, name, earlier_search), f"resume {name}")
    assert not caplog.text


@pytest.mark.parametrize("name", UNFINISHED)
def test_a_coordinator_restarts_on_an_unfinished_run(files, name):
    pytest.importorskip("rclpy", reason="needs ROS 2")
    assert_as_released(seen.restart(files, name), f"restart {name}")


def test_a_restarted_coordinator_keeps_the_flights_clock_and_steers_on(files):
    config = LaunchConfig.load({"scenario": str(files / "search.yaml"), "backend": "mavros"})
    with closing(Logbook(config.scenario, 0, files / "clocked")) as book:
        stepping = Clocked(book, lambda: now_s, 2.0, lambda _: None, lambda *_: None)
        before = book.fleet
        now_s = stepping.origin_s + before.time_s + 3
        for index, (x_m, y_m) in enumerate(before.position_m):
            z_m = config.scenario.problem.vehicles[index].altitude_m
            stepping.hear_motion(index, Motion(now_s, x_m, y_m, z_m, 0.0), Stage.RUNNING)
            stepping.hear_status(index, Status(Duty.SEARCHING, "searching", sensing=True))
        assert [each.order for each in stepping.tick(Stage.RUNNING)] == [Order.SEARCH] * 2
        stored_s = EXPECTED["restart clocked"]["summary"]["duration"]
        assert book.fleet.time_s == pytest.approx(stored_s + 3)


@pytest.mark.parametrize("elsewhere", [Georeference(-33.0, 151.0), None])
def test_its_journal_names_no_place_yet_no_search_of_another_takes_it_up(files, elsewhere):
    scenario = replace(load_scenario(files / "search.yaml"), georeference=elsewhere)
    with pytest.raises(InputError, match="of another map"):
        list(Logbook(scenario, 0, files / "lock_step").replay())
    with pytest.raises(InputError, match="of another map"):
        earlier_search(files / "lock_step", scenario)


def test_its_journal_opens_with_a_warning_if_the_checkpoint_that_places_it_is_lost(files, caplog):
    (files / "lock_step" / "checkpoint.npz").unlink()
    with closing(Logbook(load_scenario(files / "search.yaml"), 0, files / "lock_step")) as book:
        list(book.replay())
    final_e = EXPECTED["restart lock_step"]["summary"]["final_E"]
    assert book.search.map.undetected == pytest.approx(final_e, rel=1e-4)
    assert "names no place and has no checkpoint" in caplog.text


@pytest.mark.parametrize("backend", seen.GRAPHS)
def test_the_graph_has_its_topics_and_services_and_resumes_with_a_plugin(files, backend):
    pytest.importorskip("rclpy", reason="needs ROS 2")
    with seen.graph(files, backend) as (node, starter):

        def missing():
            return sorted(set(EXPECTED[f"graph {backend}"]) - set(seen.interface(node)))

        with suppress(AssertionError):
            seen.until(lambda: not missing(), starter)
        assert missing() == []
        if backend == "sim":
            assert_as_released(seen.start_and_finish(files, node, starter), "resumed graph")
