"""What a user sees through the documented interface alone, so that any release can be asked.

Each function takes a copy of `files`, and returns plain values.
"""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from ros_domain import ros_environment

COMMAND = [sys.executable, "-m", "hedac_search_ros.cli.main"]
NODE = [sys.executable, "-m", "hedac_search_ros.nodes"]
COMMANDS = ("init", "check", "simulate", "run", "compare", "schema")
GRAPHS = {
    "sim": ("autostart:=false", "resume:=lock_step", "until_e:=0.99", "--controller", "greedy"),
    "gazebo": ("backend:=gazebo", "start_gazebo:=false", "resume:=clocked"),
}
PATIENCE_S = 180
_ROS_OWN = ("/rosout", "/parameter_events", "/tf_static")


def with_plugin(files, environment):
    """As `pip install` would leave it: the modules, and the entry points beside them."""
    paths = [str(files / "plugin"), *filter(None, sys.path)]
    return {**environment, "PYTHONPATH": os.pathsep.join(paths)}


def output_of(files, command):
    environment = with_plugin(files, os.environ)
    done = subprocess.run(
        command, cwd=files, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def until(condition, process):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert process.poll() is None, "the process has ended"
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


@contextmanager
def started(files, command, environment, log="process.log"):
    with (files / log).open("w") as output:
        process = subprocess.Popen(
            command, cwd=files, env=with_plugin(files, environment), stdout=output, stderr=output
        )
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        process.wait(PATIENCE_S)
        print((files / log).read_text("utf-8"))


@contextmanager
def listening(environment):
    import rclpy

    context = rclpy.Context()
    rclpy.init(context=context, domain_id=int(environment["ROS_DOMAIN_ID"]))
    try:
        yield rclpy.create_node("observer", context=context)
    finally:
        rclpy.shutdown(context=context)


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def summary(folder, *keys):
    facts = json.loads((folder / "summary.json").read_text("utf-8"))
    return {key: facts[key] for key in keys}


def api(files):
    """In a process of its own, which finds the plug-ins by their entry points."""
    return json.loads(output_of(files, [sys.executable, Path(__file__).with_name("api_user.py")]))


def commands(files):
    """Each command's flags, and the graph's arguments with their defaults."""
    helps = {name: output_of(files, [*COMMAND, name, "--help"]) for name in COMMANDS}
    flags = {name: re.findall(r"^  (?:-\w, )?(--[\w-]+)", helps[name], re.M) for name in COMMANDS}
    return {
        "flags": {name: dict.fromkeys(flags[name], True) for name in COMMANDS},
        "arguments": dict(re.findall(r"^  (\w+):=(\S*)", helps["run"], re.M)),
    }


def restart(files, name):
    """The coordinator, started by hand on an unfinished run and then stopped."""
    words = ["--ros-args", "--params-file", f"{name}/parameters.yaml", "-p", "use_sim_time:=true"]
    log = files / "process.log"
    with (
        ros_environment() as environment,
        started(files, [*NODE, "coordinator", *words], environment) as coordinator,
    ):
        until(lambda: "results go to" in log.read_text("utf-8"), coordinator)
    tracks = table(files / name / "trajectories.csv")
    return {
        "stage": re.search(r"(\w+), restored to", log.read_text("utf-8"))[1],
        "summary": summary(files / name, "duration", "initial_E", "final_E", "detected"),
        "tracks": [[float(row[key]) for key in "txy"] for row in tracks[::3]],
        "finds": [
            [float(row["t"]), row["vehicle"], float(row["x"]), row["target"]]
            for row in table(files / name / "detections.csv")
        ],
    }


def interface(node):
    """Each topic's type and its publishers' qualities of service, and each service's type."""
    facts = [f"{name} {kinds[0]}" for name, kinds in node.get_service_names_and_types()]
    facts = [fact for fact in facts if "std_srvs" in fact]
    for topic, (kind, *_) in node.get_topic_names_and_types():
        if topic not in _ROS_OWN:
            offers = [each.qos_profile for each in node.get_publishers_info_by_topic(topic)]
            facts.append(f"{topic} {kind}")
            facts += [f"{topic} {qos.reliability.name} {qos.durability.name}" for qos in offers]
    return sorted(set(facts))


@contextmanager
def graph(files, backend):
    """`hedac-search run`, and a node on its domain."""
    command = [*COMMAND, "run", "search.yaml", "--out", "next", *GRAPHS[backend]]
    with (
        ros_environment() as environment,
        listening(environment) as node,
        started(files, command, environment) as starter,
    ):
        yield node, starter


def start_and_finish(files, node, starter):
    """Call /hedac/start on the simulator's graph, whose first step reaches its goal."""
    from std_srvs.srv import Trigger

    client = node.create_client(Trigger, "/hedac/start")

    def has_started():
        if client.service_is_ready():
            client.call_async(Trigger.Request())  # again, as ROS may lose a new client's first call
        return "running: /hedac/start" in (files / "process.log").read_text("utf-8")

    until(has_started, starter)
    assert starter.wait(PATIENCE_S) == 0
    return summary(files / "next", "controller", "initial_E")


def resumed(files, name, earlier_search):
    """What `resume:=` starts from: with the checkpoint alone, and with its journal too."""
    from hedac_search_ros import load_scenario

    scenario = load_scenario(files / "search.yaml")
    (files / "alone.npz").write_bytes((files / name / "checkpoint.npz").read_bytes())
    return [
        {
            "rows": earlier.coverage.sum(axis=1).tolist(),
            "columns": earlier.coverage.sum(axis=0).tolist(),
            "finds": [list(find) for find in earlier.detections],
        }
        for earlier in (earlier_search(files / each, scenario) for each in ("alone.npz", name))
    ]
