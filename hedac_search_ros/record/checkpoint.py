"""A search's coverage and detections in one file, from which another sortie can go on."""

import json
import math
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.record.finds import Detection
from hedac_search_ros.record.journal import detection_from
from hedac_search_ros.scenario.model import Scenario

CHECKPOINT_FILE = "checkpoint.npz"
VERSION = 1

_MOST_ABOUT_BYTES = 200_000_000
_ARRAY_HEADER_BYTES = 4096
_SAME_PLACE_DEG = 1e-6


class Checkpoint(NamedTuple):
    coverage: FloatArray
    """The c that all sorties so far have added to the scenario's own."""
    detections: Sequence[Detection]
    time_s: float = 0.0
    """Of the last step that the coverage includes, on its own sortie's clock."""


def write_checkpoint(path: Path, scenario: Scenario, checkpoint: Checkpoint) -> None:
    """Whenever the process or the power dies, the file is either the old one or the new one."""
    about = {
        "version": VERSION,
        "map": _map_of(scenario),
        "time_s": checkpoint.time_s,
        "detections": checkpoint.detections,
    }
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        text = np.frombuffer(json.dumps(about).encode(), dtype=np.uint8)
        np.savez(file, about=text, coverage=checkpoint.coverage.astype(np.float32, copy=False))
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def read_checkpoint(path: Path, scenario: Scenario) -> Checkpoint:
    """Refuses one of another map. The fleet and the prior may have changed."""
    shape = scenario.problem.grid.shape
    try:
        with zipfile.ZipFile(path) as archive:
            about = json.loads(_array(archive, "about", _MOST_ABOUT_BYTES).tobytes())
            if about["version"] != VERSION:
                raise InputError(
                    f"{path}: this checkpoint has version {about['version']}, not {VERSION}; "
                    "resume it with the release that wrote it"
                )
            if not _same_map(about["map"], _map_of(scenario)):
                raise InputError(
                    f"{path}: this checkpoint is of another map ({_in_words(about['map'])}) than "
                    f"the scenario's ({_in_words(_map_of(scenario))}); use the same area and cell"
                )
            coverage = _array(archive, "coverage", 4 * math.prod(shape))
        fits = (coverage.shape, coverage.dtype) == (shape, np.float32)
        if not (fits and 0 <= coverage.min() <= coverage.max() < math.inf):
            raise ValueError("its coverage is not valid")
        detections = [detection_from(row) for row in about["detections"]]
        return Checkpoint(coverage, detections, float(about["time_s"]))
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read: {error.strerror}; "
            "resume needs the folder of an earlier run on the ROS graph"
        ) from None
    except Exception as error:  # the readers of ZIP files and of NumPy's headers raise many kinds
        raise InputError(
            f"{path}: this is no checkpoint, or a damaged one ({error}); "
            f"name the {CHECKPOINT_FILE} of an earlier run"
        ) from None


def _array(archive: zipfile.ZipFile, name: str, most_bytes: int) -> np.ndarray:
    if archive.getinfo(f"{name}.npy").file_size > most_bytes + _ARRAY_HEADER_BYTES:
        raise ValueError(f"its {name} is too large")
    with archive.open(f"{name}.npy") as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def _map_of(scenario: Scenario) -> dict[str, Any]:
    grid, place = scenario.problem.grid, scenario.georeference
    return {
        "name": scenario.name,
        "grid": [grid.columns, grid.rows, grid.cell_m],
        "corner_deg": place and [float(degrees) for degrees in place.to_earth(0.0, 0.0)],
    }


def _same_map(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """A map is known by its grid and its place on Earth or, if it has none, its name."""
    if one["grid"] != other["grid"]:
        return False
    if one["corner_deg"] and other["corner_deg"]:
        return math.dist(one["corner_deg"], other["corner_deg"]) < _SAME_PLACE_DEG
    return one["name"] == other["name"]


def _in_words(identity: dict[str, Any]) -> str:
    columns, rows, cell_m = identity["grid"]
    corner = (
        " from {:.6f}, {:.6f}".format(*identity["corner_deg"]) if identity["corner_deg"] else ""
    )
    return f"{identity['name']!r}, {columns} × {rows} cells of {cell_m:g} m{corner}"
