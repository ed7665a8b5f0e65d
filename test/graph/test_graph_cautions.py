"""The graph is as loud about a bad run as `hedac-search simulate` is, under either starter."""

import os
import shutil
import subprocess
import sys

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from ament_index_python import get_packages_with_prefixes
from graph_operator import RUN, operating
from scenario_files import DRONE, write_scenario

CRASHING = """
class Crashing:
    def __init__(self, context):
        self.faults = []

    def headings(self, fleet):
        if fleet.time_s == 3:
            self.faults.append("the planner crashed")
        return fleet.heading_rad
"""
LABELS = ("Warning: ", "ALERT: ", "FAILURE: ")
HAS_LAUNCH = (
    shutil.which("ros2")
    and os.environ.get("AMENT_PREFIX_PATH")
    and "hedac_search_ros" in get_packages_with_prefixes()
)


@pytest.fixture
def bad_run(tmp_path):
    """A scenario, the variables that find its controller, and its cautions with no ROS.

    Its vehicle answers far too late to get home, and its prior is mostly outside the area.
    """
    (tmp_path / "crashing.py").write_text(CRASHING)
    (about := tmp_path / "crashing-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: crashing\nVersion: 1\n")
    (about / "entry_points.txt").write_text(
        "[hedac_search_ros.controllers]\ncrashing = crashing:Crashing\n"
    )
    variables = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *filter(None, sys.path)])}
    path = write_scenario(
        tmp_path,
        prior=[{"type": "gaussian", "center": [200, 150], "sigma": 2000}],
        vehicle_types={"drone": DRONE | {"endurance": 60}},
        controller={"type": "crashing"},
        simulator={"delay": 30},
        safety={"response_time": 0},
        time={"step": 1, "duration": 80},
    )
    offline = subprocess.run(
        [*RUN[:-1], "simulate", path, "--out", tmp_path / "offline"],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=False,
    )
    assert offline.returncode == 3, offline.stderr
    for words in "FAILURE: a was in the air", "ALERT: crashing did not", "ALERT: prior: 99":
        assert words in offline.stderr
    return path, variables, cautions_in(offline.stderr)


def cautions_in(output):
    return sorted(line for line in output.splitlines() if line.startswith(LABELS))


def test_run_prints_each_once_fails_and_never_gives_e_bare(bad_run, tmp_path):
    path, variables, cautions = bad_run
    command = [*RUN, path, "--speed-up", "40", "autostart:=false"]
    with operating(command, tmp_path / "run", **variables) as graph:
        graph.until(lambda: graph.progress["stage"] == "waiting")  # else it may end unheard
        assert graph.watch.call("/hedac/start").success
        graph.until(lambda: graph.progress["controller_faults"] == 1)
        assert graph.exit_status() == 3
        log, progress = graph.watch.log, graph.progress
    assert cautions_in(log) == cautions
    *under_way, closing = [line for line in log.splitlines() if " E 0." in line]
    assert under_way
    assert all("of the prior lies outside the area" in line for line in [*under_way, closing])
    assert "FAILED" in closing
    assert progress["prior_outside_area"] > 0.99


@pytest.mark.skipif(not HAS_LAUNCH, reason="needs this package built by colcon, and sourced")
def test_launch_prints_each_at_its_severity_and_fails(bad_run, tmp_path):
    path, variables, cautions = bad_run
    command = ["ros2", "launch", "hedac_search_ros", "search.launch.py", f"scenario:={path}"]
    with operating([*command, "speed_up:=0"], tmp_path / "run", **variables) as graph:
        assert graph.exit_status() != 0
        lines = [line for line in graph.watch.log.splitlines() if "[hedac.coordinator]" in line]
    for caution in cautions:
        (line,) = [line for line in lines if line.endswith(caution)]
        assert {"W": "[WARN]", "A": "[ERROR]", "F": "[FATAL]"}[caution[0]] in line
