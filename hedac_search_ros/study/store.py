"""A study's folder: what it is a study of, and the runs flown so far."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from hedac_search_ros.errors import InputError
from hedac_search_ros.study.fingerprints import controller_fingerprint, digest, scenario_fingerprint
from hedac_search_ros.study.plan import Series, Study
from hedac_search_ros.study.trial import Outcome, Trial
from hedac_search_ros.whole_files import PARTIAL_SUFFIX, whole_file, write_whole

FORMAT_VERSION = 1
_MEND = "choose another --out"


class Store:
    """Opens a new folder, or one whose study this one repeats or extends."""

    def __init__(self, folder: Path, study: Study) -> None:
        self._runs = folder / "runs"
        self._random_starts, self._first_seed = study.random_starts, study.first_seed
        scenarios = dict.fromkeys(series.scenario for series in study.series)
        self._scenarios = {each.name: scenario_fingerprint(each) for each in scenarios}
        if len(self._scenarios) < len(scenarios):
            raise InputError("two scenarios of the study have one name; give each its own `name`")
        names = dict.fromkeys(series.controller for series in study.series)
        self._controllers = {name: controller_fingerprint(name) for name in names}
        manifest = {
            "version": FORMAT_VERSION,
            "runs": study.runs,
            "settings": {
                "--seed": study.first_seed,
                "--given-starts": not study.random_starts,
                "--whole-duration": study.whole_duration,
                "hedac_search_ros": version("hedac_search_ros"),
            },
            "series": [f"{each.controller} on {each.scenario.name}" for each in study.series],
            "scenarios": self._scenarios,
            "controllers": self._controllers,
        }
        path = folder / "study.json"
        if path.exists():
            _check_extends(manifest, path)
        elif folder.exists() and (not folder.is_dir() or _holds_files(folder)):
            raise InputError(f"{folder} holds something other than a study; {_MEND}")
        folder.mkdir(parents=True, exist_ok=True)
        write_whole(path, json.dumps(manifest, indent=2) + "\n")
        self._runs.mkdir(exist_ok=True)

    def trial(self, series: Series, seed: int, until_undetected: float) -> Trial:
        return Trial(
            self._scenarios[series.scenario.name],
            series.controller,
            self._controllers[series.controller],
            seed,
            self._random_starts,
            until_undetected,
            keep_tracks=seed == self._first_seed,
        )

    def load(self, trial: Trial) -> Outcome | None:
        """None if it is yet to be flown, or its file is damaged."""
        try:
            with self._path(trial).open("rb") as file, np.load(file) as arrays:
                return Outcome(*(arrays[name][()] for name in Outcome._fields))
        except (FileNotFoundError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error):
            return None

    def save(self, trial: Trial, outcome: Outcome) -> None:
        with whole_file(self._path(trial)) as file:
            np.savez_compressed(file, **outcome._asdict())

    def _path(self, trial: Trial) -> Path:
        return self._runs / f"{digest(trial)}.npz"


def _check_extends(manifest: dict[str, Any], path: Path) -> None:
    try:
        earlier = json.loads(path.read_bytes())
        if earlier["version"] != FORMAT_VERSION:
            differences = [f"its format is version {earlier['version']}, not {FORMAT_VERSION}"]
        else:
            differences = list(_differences(earlier, manifest))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is damaged or is not a study's; {_MEND}") from error
    if differences:
        raise InputError(
            f"{path.parent} holds a different study: {'; '.join(differences[:3])}. "
            f"Repeat its command to resume it, or {_MEND}"
        )


def _differences(earlier: dict[str, Any], manifest: dict[str, Any]) -> Iterator[str]:
    """More runs, scenarios or controllers are no difference: no earlier result is lost by them."""
    if earlier["runs"] > manifest["runs"]:
        yield f"it has {earlier['runs']} runs"
    for name, value in manifest["settings"].items():
        if earlier["settings"][name] != value:
            yield f"{name} was {earlier['settings'][name]}"
    for series in earlier["series"]:
        if series not in manifest["series"]:
            yield f"it also has {series}"
    # Other code may give an unchanged scenario another fingerprint, so only the first is named.
    for kind, subject in (("controllers", "the code that flies"), ("scenarios", "the scenario")):
        now = manifest[kind]
        if changed := [name for name, then in earlier[kind].items() if now.get(name, then) != then]:
            yield from (f"{subject} {name!r} has changed since" for name in changed)
            return


def _holds_files(folder: Path) -> bool:
    return any(path.suffix != PARTIAL_SUFFIX for path in folder.iterdir())
