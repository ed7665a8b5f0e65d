"""Has the release write the stored files, and say in `expected.json` what it makes of them.

    PYTHONPATH=CHECKOUT_OF_4a5e497:test python test/release/make_files.py

It needs ROS 2. The files are a record of that release: never remake them with a later one.
"""

import json
import os
import shutil
import signal
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from geometry_msgs.msg import Point, PointStamped
from release import observations as seen
from ros_domain import ros_environment

from hedac_search_ros.benchmarks.graph import processes_of
from hedac_search_ros.nodes import topics

FILES = Path(__file__).with_name("files").resolve()
UNFINISHED = {
    "lock_step": ["--speed-up", "4"],
    "clocked": ["backend:=mavros", "attach:=/{vehicle}/mavros", "bridges:=false", "arm:=true"],
}


@contextmanager
def copy():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(shutil.copytree(FILES, Path(folder, "files")))


def keep(files, *names):
    for name in names:
        (FILES / name).parent.mkdir(exist_ok=True)
        content = (files / name).read_bytes()
        is_text = name.endswith(".yaml")
        (FILES / name).write_bytes(
            content.replace(bytes(files) + b"/", b"") if is_text else content
        )


def write_unfinished(files, name):
    """Kill the coordinator when its journal is a few steps, and a real find, past a checkpoint."""
    folder = files / name
    journal = folder / "journal.jsonl"

    def count(kind):
        return journal.read_text("utf-8").count(f'["{kind}"') if journal.exists() else 0

    with ExitStack() as stack:
        environment = stack.enter_context(ros_environment())
        node = stack.enter_context(seen.listening(environment))
        command = [*seen.COMMAND, "run", "search.yaml", "--out", name, *UNFINISHED[name]]
        starter = stack.enter_context(seen.started(files, command, environment))
        detector = topics.DETECTIONS.publisher(node, "owl")
        seen.until(journal.exists, starter)
        if name == "clocked":
            bodies = [sys.executable, "-m", "hedac_search_ros.benchmarks.graph_bodies"]
            bodies += ["--ros-args", "--params-file", folder / "parameters.yaml"]
            stack.enter_context(seen.started(files, bodies, environment, "bodies.log"))
        seen.until(lambda: count("step") >= 12, starter)
        early = shutil.copy(folder / "checkpoint.npz", files)
        detector.publish(PointStamped(point=Point(x=123.0, y=234.0)))
        seen.until(lambda: count("step") >= 16 and "123.0,234.0" in journal.read_text(), starter)
        os.kill(*processes_of(folder, "coordinator"), signal.SIGKILL)
    shutil.copy(early, folder)
    keep(
        files,
        *(f"{name}/{each}" for each in ("journal.jsonl", "checkpoint.npz", "parameters.yaml")),
    )


def resumed(files, name):
    """The checkpoint alone, and then with its journal."""
    from hedac_search_ros.simulation.logbook import earlier_search

    return seen.resumed(files, name, earlier_search)


def main():
    with copy() as files:
        (files / "init.yaml").unlink(missing_ok=True)
        for name in "run", *UNFINISHED:
            shutil.rmtree(files / name, ignore_errors=True)
        seen.output_of(files, [*seen.COMMAND, "init", "map.geojson", "--out", "init.yaml"])
        seen.output_of(files, [*seen.COMMAND, "simulate", "search.yaml", "--out", "run"])
        keep(files, "init.yaml", "run/summary.json", "run/coverage.npz")
        for name in UNFINISHED:
            write_unfinished(files, name)
    expected = {}
    with copy() as files:
        expected |= seen.api(files) | {"commands": seen.commands(files)}
        for name in UNFINISHED:
            expected[f"resume {name}"] = resumed(files, name)
            expected[f"restart {name}"] = seen.restart(files, name)
    for backend in seen.GRAPHS:
        with copy() as files, seen.graph(files, backend) as (node, starter):
            time.sleep(30)  # for every node to start
            expected[f"graph {backend}"] = seen.interface(node)
            if backend == "sim":
                expected["resumed graph"] = seen.start_and_finish(files, node, starter)
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items()]
    FILES.with_name("expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
