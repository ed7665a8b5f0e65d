"""The folder that holds a run's results."""

import json
import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path

from hedac_search_ros.errors import InputError
from hedac_search_ros.export.earth_files import EARTH_FILES, write_earth_files
from hedac_search_ros.export.run_tables import write_detections, write_trajectories
from hedac_search_ros.formatting import percent
from hedac_search_ros.missions.sortie import MISSIONS_FOLDER
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.report.page import write_report
from hedac_search_ros.scenario import coverage_file

SUMMARY_VERSION = 1
RUNS_FOLDER = Path("runs")

_LOG = logging.getLogger(__name__)
_ROUNDING = 1e-5
_RESULTS = (
    "summary.json",
    "trajectories.csv",
    "detections.csv",
    coverage_file.FILE_NAME,
    "report.html",
    "results.csv",
    *EARTH_FILES,
)


def claim_run_folder(folder: Path | None, name: str) -> Path:
    """Make sure, before a long run, that its results can be written, and return where.

    With no folder, this makes a new one in `runs/`, named after the scenario and the time.
    """
    try:
        if folder is None:
            slug = re.sub(r"\W+", "-", name)[:40].strip("-") or "search"
            return _new_folder(RUNS_FOLDER / f"{slug}-{datetime.now():%Y%m%d-%H%M%S}")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder or RUNS_FOLDER}: results cannot be written there ({cause}); "
            "choose another folder with --out"
        ) from None
    if earlier := _earlier_results(folder):
        raise InputError(
            f"{folder}: it holds earlier results ({earlier[0]}); "
            "choose another folder with --out, or move them away"
        )
    return folder


def write_run_folder(run: RunRecord, folder: Path) -> Path:
    """Write all of a run's results, and return where they went.

    If the folder has come to hold other results, they stay, and these go in a new one beside it.
    An output that fails does not stop the others: `OSError` names it once they are written.
    """
    folder, scenario = _reserved(folder), run.scenario
    failures: list[str] = []

    @contextmanager
    def attempt(name: str) -> Iterator[Path]:
        try:
            yield folder / name
        except Exception as error:
            _LOG.debug("%s failed", name, exc_info=True)
            failures.append(f"{name} ({type(error).__name__}: {error})")

    with attempt("summary.json") as path:
        _write_json(summary(run), path)
    with attempt("detections.csv") as path:
        write_detections(run, path)
    with attempt("trajectories.csv") as path:
        write_trajectories(run, path)
    with attempt(coverage_file.FILE_NAME) as path:
        stored = run.coverage, scenario.problem.grid, scenario.georeference
        coverage_file.write_coverage(path, coverage_file.StoredCoverage(*stored))
    missions = None
    with attempt("the missions and maps"):
        missions = write_earth_files(run, folder)
    if missions:
        for warning in missions.warnings:
            _LOG.warning("%s", warning)
        with attempt("summary.json") as path:
            exported = {"sorties": len(missions.sorties), "exported_pod": missions.pod}
            _write_json(summary(run) | exported, path)
    with attempt("report.html") as path:
        write_report(run, path, missions)
    if failures:
        raise OSError(f"{folder}: everything was written except {'; '.join(failures)}")
    return folder


def summary(run: RunRecord) -> dict[str, object]:
    scenario = run.scenario
    return {
        "version": SUMMARY_VERSION,
        "scenario": scenario.name,
        "controller": scenario.controller.name,
        "seed": run.seed,
        "duration": float(run.time_s[-1]),
        "t90": run.t90_s,
        "t90_floor": scenario.problem.t90_floor_s,
        "initial_E": float(run.undetected[0]),
        "final_E": float(run.undetected[-1]),
        "targets": len(run.targets_m),
        "detected": len(run.detections),
        "step_ms": run.step_ms,
    }


def describe_results(folder: Path) -> str:
    """A few lines on the run in this folder, for the terminal."""
    facts = json.loads((folder / "summary.json").read_text("utf-8"))
    t90 = "not reached" if facts["t90"] is None else f"{facts['t90']:.1f} s"
    rows = {
        "t90": f"{t90} (the floor is {facts['t90_floor']:.1f} s)",
        "Found": f"{percent(1 - facts['final_E'])} of the probability in {facts['duration']:.0f} s",
    }
    at_stake = "the probability"
    if (earlier := 1 - facts["initial_E"]) > _ROUNDING:
        rows["Found"] += f", counting the {percent(earlier)} of earlier searches"
        at_stake = "what those left"
    if facts["targets"] or facts["detected"]:
        rows["Detections"] = f"{facts['detected']}, with {facts['targets']} simulated targets"
    if "sorties" in facts:
        count, pod = facts["sorties"], percent(facts["exported_pod"])
        rows["Exported"] = f"{count} sortie{'s' * (count != 1)}, finding {pod} of {at_stake}"
    for label, name in (("Missions", MISSIONS_FOLDER), ("Report", "report.html")):
        if (folder / name).exists():
            rows[label] = str(folder / name)
    lines = [f"  {label:<12}{text}" for label, text in rows.items()]
    return "\n".join([f"{facts['scenario']}, steered by {facts['controller']}", *lines])


def _write_json(facts: dict[str, object], path: Path) -> None:
    path.write_text(json.dumps(facts, indent=2, allow_nan=False) + "\n", "utf-8")


def _reserved(folder: Path) -> Path:
    """The folder, or a new one beside it. Of two runs that end at once, only one gets it."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        if not _earlier_results(folder):
            (folder / "summary.json").touch(exist_ok=False)
            return folder
    except FileExistsError:
        pass
    beside = _new_folder(folder.resolve())
    _LOG.warning("%s holds other results, so these go in %s", folder, beside)
    return beside


def _earlier_results(folder: Path) -> list[str]:
    return [name for name in _RESULTS if (folder / name).exists()]


def _new_folder(wanted: Path) -> Path:
    wanted.parent.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = wanted if number == 1 else wanted.with_name(f"{wanted.name}-{number}")
        try:
            folder.mkdir()
            break
        except FileExistsError:
            continue
    return folder
