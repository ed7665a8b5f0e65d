"""The ROS 2 graph: how true and how fast it is, and what killing its coordinator costs. Linux."""

import csv
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import click
import numpy as np
import rclpy
import yaml
from geometry_msgs.msg import Point, PointStamped
from rclpy.node import Node

from hedac_search_ros.nodes import messages, topics
from hedac_search_ros.nodes.bridge import watch_vehicle
from hedac_search_ros.nodes.graph import PARAMETERS_FILE
from hedac_search_ros.nodes.network import keep_on_loopback
from hedac_search_ros.record.journal import JOURNAL_FILE, Step, read_journal
from hedac_search_ros.record.map_identity import MapIdentity
from hedac_search_ros.results.run import simulate
from hedac_search_ros.scenario import load_scenario
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.fleet.legs import LegTracker
from hedac_search_ros.search.fleet.orders import Motion
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.search import Search
from hedac_search_ros.simulation.targets import Targets
from hedac_search_ros.simulation.variation import varied

_KILLS = 8
_FLEET, _FLEET_WATCH_S = 50, 30.0
# No MAVROS and no bridge is started: `graph_bodies` takes their place.
_BY_WALL_CLOCK = ("backend:=mavros", "attach:=/{vehicle}/mavros", "bridges:=false", "arm:=true")


def processes_of(folder: Path, node: str = "") -> list[int]:
    """The ids of the nodes that have this run's folder in their arguments."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            words = (process / "cmdline").read_text(errors="replace").split("\0")
            is_node = "--ros-args" in words and words[words.index("--ros-args") - 1].endswith(node)
            if is_node and any(str(folder) in word for word in words):
                found.append(int(process.name))
    return found


class _Search:
    """A running `hedac-search run`, as an operator sees it."""

    def __init__(self, folder: Path, starter: "subprocess.Popen[bytes]", node: Node) -> None:
        self.folder, self.starter, self.node = folder, starter, node
        self.progress: dict[str, Any] = {"time_s": 0.0, "searching": 0, "started_unix_s": 0.0}
        topics.PROGRESS.subscribe(
            self.node, lambda heard: self.progress.update(messages.read_values(heard))
        )

    def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            if self.starter.poll() is not None:
                raise click.ClickException((self.folder / "graph.log").read_text("utf-8"))
            rclpy.spin_once(self.node, timeout_sec=0.02)

    def until_time(self, time_s: float) -> None:
        self.until(lambda: self.progress["time_s"] >= time_s)

    def wait(self, duration_s: float) -> None:
        end_s = time.monotonic() + duration_s
        self.until(lambda: time.monotonic() > end_s)

    def kill_the_coordinator(self) -> float:
        """How long its successor took to report."""
        started_s, killed_s = self.progress["started_unix_s"], time.monotonic()
        (coordinator,) = processes_of(self.folder, "coordinator")
        os.kill(coordinator, signal.SIGKILL)
        self.until(lambda: self.progress["started_unix_s"] > started_s)
        return time.monotonic() - killed_s

    def cpu_s(self, node: str = "") -> float:
        stats = [Path(f"/proc/{each}/stat").read_text() for each in processes_of(self.folder, node)]
        ticks = sum(int(field) for stat in stats for field in stat.split()[13:15])
        return ticks / os.sysconf("SC_CLK_TCK")

    def summary(self) -> dict[str, Any]:
        self.starter.wait()
        return json.loads((self.folder / "summary.json").read_text("utf-8"))


@contextmanager
def _running(scenario: str | dict[str, Any], *arguments: str) -> Iterator[_Search]:
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory())).resolve()
        node = rclpy.create_node("benchmark")
        stack.callback(node.destroy_node)

        def start(module: str, *words: str | Path) -> "subprocess.Popen[bytes]":
            command = [sys.executable, "-m", f"hedac_search_ros.{module}", *words]
            silent = subprocess.DEVNULL
            process = stack.enter_context(subprocess.Popen(command, stdout=silent, stderr=silent))
            stack.callback(process.terminate)
            return process

        if isinstance(scenario, dict):
            (home / "scenario.yaml").write_text(yaml.safe_dump(scenario), "utf-8")
            scenario = str(home / "scenario.yaml")
        folder = home / "run"
        starter = start("cli.main", "run", scenario, "--out", folder, *arguments)
        search = _Search(folder, starter, node)
        if "bridges:=false" in arguments:
            search.until((folder / JOURNAL_FILE).exists)
            start(
                "benchmarks.graph_bodies", "--ros-args", "--params-file", folder / PARAMETERS_FILE
            )
        yield search


def _scenario(count: int) -> dict[str, Any]:
    """On test2's grid, with its step, at one low altitude."""
    sensor = {"type": "gaussian", "intensity": 1600, "sigma": 20}
    starts_m = [[375 + 250 * (index % 10), 700 + 400 * (index // 10)] for index in range(count)]
    return {
        "version": 1,
        "area": {"size": [3000, 3000], "cell": 5},
        "prior": [{"type": "gaussian", "center": [1500, 1500], "sigma": 600}],
        "vehicle_types": {"quad": {"speed": 12, "turn_radius": 25, "sensor": sensor}},
        "vehicles": [{"start": start_m, "altitude": 10} for start_m in starts_m],
        "safety": {"min_separation": 30},
        "time": {"step": 0.5, "duration": 3600},
        "targets": 1000,
    }


def test2() -> None:
    started_s, before = time.monotonic(), os.times()
    with _running("test2", "--speed-up", "200") as search:
        flown = search.summary()
    wall_s, cpu_s = time.monotonic() - started_s, sum(os.times()[2:4]) - sum(before[2:4])
    offline = simulate(load_scenario("test2"))
    click.echo(
        f"test2 on the graph: t90 {flown['t90']:.2f} s and {flown['detected']} detections, "
        f"in {wall_s:.0f} s ({cpu_s:.0f} s of CPU); "
        f"offline: {offline.t90_s:.2f} s and {len(offline.detections)}"
    )


def pace() -> None:
    tracks = []
    for speed_up in "1", "0":
        with _running("test1", "until_e:=0.5", "--speed-up", speed_up) as search:
            flown = search.summary()
            tracks.append((search.folder / "trajectories.csv").read_bytes())
        click.echo(
            f"test1 to E = 0.5 at --speed-up {speed_up}: {flown['duration']} s, "
            f"E {flown['final_E']:.9f} and {flown['detected']} detections"
        )
    click.echo(f"the tracks {'are identical' if tracks[0] == tracks[1] else 'differ'}")


def baselines() -> None:
    for controller in "lawnmower", "smc":
        with _running("test1", "until_e:=0.09", "--controller", controller) as search:
            flown = search.summary()
        scenario = varied(
            load_scenario("test1"), seed=0, controller=controller, random_starts=False
        )
        offline = simulate(scenario, until_undetected=0.09)
        click.echo(
            f"test1 by {controller} on the graph: t90 {flown['t90']:.2f} s; "
            f"offline: {offline.t90_s:.2f} s"
        )


def fleet() -> None:
    for label, arguments in (("sim", ("--speed-up", "1")), ("state machines", _BY_WALL_CLOCK)):
        with _running(_scenario(_FLEET), *arguments) as search:
            click.echo(f"{_FLEET} vehicles, {label}: {_keeping_up(search)}")


def _keeping_up(search: _Search) -> str:
    search.until(lambda: search.progress["searching"] == _FLEET)
    search.wait(2)
    heard: list[tuple[float, float, int]] = []

    def hear(setpoint: Any) -> None:
        time_s = messages.seconds(setpoint.header.stamp)
        if not heard or time_s > heard[-1][1]:  # the simulator may have it repeated
            heard.append((time.monotonic(), time_s, search.progress["searching"]))

    topics.SETPOINT.subscribe(search.node, hear, f"uav{_FLEET}")
    all_s, coordinator_s = search.cpu_s(), search.cpu_s("coordinator")
    search.wait(_FLEET_WATCH_S)
    wall_s, _, searching = np.transpose(heard)
    return (
        f"a step every {np.diff(wall_s).mean():.3f} s, at worst {np.diff(wall_s).max():.2f} s; "
        f"never fewer than {searching.min():.0f} searching; "
        f"{(search.cpu_s() - all_s) / _FLEET_WATCH_S:.2f} cores, of which the coordinator "
        f"{(search.cpu_s('coordinator') - coordinator_s) / _FLEET_WATCH_S:.2f}"
    )


def kill_sim() -> None:
    rng, restarts_s = random.Random(0), []
    with _running("test2", "respawn:=true", "until_e:=0.3", "--speed-up", "100") as search:
        for time_s in sorted(rng.uniform(0, 400) for _ in range(_KILLS)):
            search.until_time(time_s)
            search.wait(rng.uniform(0, 0.1))
            restarts_s.append(search.kill_the_coordinator())
        flown = search.summary()
        undetected, found = _earned_by_tracks(load_scenario("test2"), search.folder)
    click.echo(
        f"test2 to E = 0.3, killed {_KILLS} times: E {flown['final_E']:.6f} and "
        f"{flown['detected']} detections; its tracks earn {undetected:.6f} and {found}; "
        f"a restart took at most {max(restarts_s):.1f} s"
    )


def _earned_by_tracks(scenario: Scenario, folder: Path) -> tuple[float, int]:
    """E and the number of finds, from one unbroken pass over the run's tracks."""
    problem = scenario.problem
    search, legs = Search(problem, scenario.controller), LegTracker(problem.vehicles)
    targets = Targets(problem, scenario.target_count, seed=0)
    rows = np.loadtxt(folder / "trajectories.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3, 4))
    for step in rows.reshape(-1, len(problem.vehicles), 4):
        fleet = FleetState.at_start(problem.vehicles)
        fleet.time_s = fleet.pose_time_s[:] = step[0, 0]
        fleet.position_m[:], fleet.heading_rad[:] = step[:, 1:3], np.radians(step[:, 3])
        search.observe(fleet)
        for index, leg in legs.legs_to(fleet):
            targets.sense(problem.vehicles[index], leg)
    return search.map.undetected, int(targets.found.sum())


def kill_flying() -> None:
    rng, restarts_s = random.Random(0), []
    with _running(_scenario(2), *_BY_WALL_CLOCK, "respawn:=true", "detector:=false") as search:
        motions: list[Motion] = []
        watch_vehicle(search.node, "uav1", motions.append, lambda _: None)
        detector = topics.DETECTIONS.publisher(search.node, "uav1")
        sent: list[float] = []

        def find() -> None:
            sent.append(float(len(sent)))
            detector.publish(PointStamped(point=Point(x=sent[-1])))

        search.until(lambda: search.progress["searching"] == 2)
        finding = search.node.create_timer(0.2, find)
        for _ in range(_KILLS):
            search.wait(rng.uniform(5, 7))
            restarts_s.append(search.kill_the_coordinator())
        finding.cancel()
        search.wait(6)
        lost_s = _uncredited_flight_s(search.folder, motions)
        search.starter.terminate()
        search.summary()
        with (search.folder / "detections.csv").open(encoding="utf-8") as table:
            recorded = {float(row["x"]) for row in csv.DictReader(table)}
    click.echo(
        f"in flight, killed {_KILLS} times: {len(set(sent) - recorded)} of {len(sent)} detections "
        f"lost; {len(lost_s)} gaps in the coverage, of {np.mean(lost_s):.1f} s on average and "
        f"{max(lost_s):.1f} s at worst; a restart took at most {max(restarts_s):.1f} s"
    )


def _uncredited_flight_s(folder: Path, motions: list[Motion]) -> list[float]:
    """For each gap in the first vehicle's coverage, what it flew meanwhile, in time at cruise."""
    flown_map = MapIdentity.of(load_scenario(folder.with_name("scenario.yaml")))
    entries = list(read_journal(folder / JOURNAL_FILE, flown_map))
    notes = [entry for entry in entries if isinstance(entry, dict) and "memory" in entry]
    fleets = [entry.fleet for entry in entries if isinstance(entry, Step)]
    time_s, x_m, y_m = np.array(motions).T[:3]
    flown_m = np.cumsum(np.hypot(np.diff(x_m, prepend=x_m[0]), np.diff(y_m, prepend=y_m[0])))
    time_s -= notes[-1]["memory"]["origin_s"]
    credited_s = [
        (one.pose_time_s[0], other.pose_time_s[0])
        for one, other in pairwise(fleets)
        if one.sensing[0] and other.sensing[0]
    ]
    return [
        np.ptp(np.interp([end_s, start_s], time_s, flown_m)) / fleets[-1].cruise_mps[0]
        for (_, end_s), (start_s, _) in pairwise(credited_s)
        if start_s > end_s
    ]


_PARTS = {part.__name__: part for part in (test2, pace, baselines, fleet, kill_sim, kill_flying)}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
def main(parts: tuple[str, ...]) -> None:
    """Run the named PARTS, or all."""
    keep_on_loopback(os.environ)
    rclpy.init(args=[])
    for name in parts or _PARTS:
        _PARTS[name]()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
