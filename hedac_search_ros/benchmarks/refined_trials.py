"""One search of a benchmark, flown offline or on the ROS 2 graph, and kept once it is done."""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import yaml

from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.results.run import simulate
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.study.fingerprints import controller_fingerprint, digest

Figures = dict[str, float]

_VERSION = 1


class Ledger:
    """A line of JSON for each finished search. Those of other code or inputs are flown again."""

    def __init__(self, path: Path) -> None:
        self._path, self._code = path, controller_fingerprint("refined")
        self._known: dict[str, Figures] = {}
        text = path.read_text("utf-8") if path.exists() else ""
        for line in text.splitlines():
            try:
                entry = json.loads(line)
                if entry["version"] == _VERSION:
                    self._known[entry["key"]] = entry["figures"]
            except (ValueError, KeyError, TypeError):
                click.echo(f"{path}: skipped a line that is not a whole result", err=True)
        self._lead = "\n" if text and not text.endswith("\n") else ""

    def figures(self, label: str, inputs: Any, measure: Callable[[], Figures]) -> Figures:
        key = digest(self._code, label, inputs)
        if key not in self._known:
            self._known[key] = figures = measure()
            entry = {"version": _VERSION, "key": key, "label": label, "figures": figures}
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write(f"{self._lead}{json.dumps(entry)}\n")
            self._lead = ""
            click.echo(f"{label}: {json.dumps(figures)}", err=True)
        return self._known[key]


def flown(
    scenario: Scenario, seed: int, until_undetected: float | None
) -> tuple[RunRecord, Figures]:
    """`plan_s` is the processor time to the first step, and `cpu_s` that to the last."""
    clock_s = [time.process_time()]
    run = simulate(
        replace(scenario, target_count=0),
        seed=seed,
        until_undetected=until_undetected,
        progress=lambda *_: clock_s.append(time.process_time()),
    )
    return run, {
        "t90_s": run.t90_s or math.inf,
        "plan_s": clock_s[1] - clock_s[0],
        "cpu_s": clock_s[-1] - clock_s[0],
    }


def flown_on_graph(document: dict[str, Any], controller: str, *arguments: str) -> Figures:
    """By `hedac-search run`, up to 90 %."""
    with tempfile.TemporaryDirectory() as home:
        scenario, folder = Path(home, "scenario.yaml"), Path(home, "run")
        scenario.write_text(yaml.safe_dump(document), "utf-8")
        command = [sys.executable, "-m", "hedac_search_ros.cli.main", "run", str(scenario)]
        command += ["--out", str(folder), "--controller", controller, "until_e:=0.1", *arguments]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode:
            raise click.ClickException(f"hedac-search run failed:\n{result.stderr}")
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
    return {"t90_s": summary["t90"] or math.inf}
