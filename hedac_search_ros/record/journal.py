"""All that a coordinator learns, written as it learns it, so that its successor loses nothing.

Each line is JSON: [kind, content]. The first gives the version and says which search this is.
"""

import fcntl
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hedac_search_ros.errors import InputError
from hedac_search_ros.record.finds import Detection
from hedac_search_ros.search.fleet.state import FleetState

JOURNAL_FILE = "journal.jsonl"
VERSION = 1


class Step(NamedTuple):
    fleet: FleetState
    work_s: float


Entry = Step | Detection | dict[str, Any]
"""A dict holds notes, which replace earlier ones of the same name."""


class Journal:
    """Open for appending, by one process at a time."""

    def __init__(self, path: Path, identity: Mapping[str, Any]) -> None:
        self.path = path
        self._heading = ["journal", {"version": VERSION, **identity}]
        self._unwritten = bytearray()
        self._file = path.open("ab", buffering=0)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise InputError(
                f"{path.parent}: another coordinator is using this folder; stop it first"
            ) from None

    def replay(self) -> Iterator[Entry]:
        """The earlier entries, which must be read before any is added."""
        with self.path.open("rb") as file:
            first = file.readline()
            if not first.endswith(b"\n"):
                self._file.truncate(0)
                self._write(self._heading)
                return
            if _parsed(first) != self._heading:
                self.close()
                raise InputError(
                    f"{self.path}: this unfinished run had another scenario, seed or release; "
                    f"restart it as it was, or start afresh with resume:={self.path.parent}"
                )
            yield from _entries(file)
            file.seek(-1, os.SEEK_END)
            if file.read() != b"\n":
                self._unwritten += b"\n"  # ends the line that a crash cut short

    def add(self, entry: Entry) -> None:
        """What a full disk refuses is kept, and written with the next entry."""
        if isinstance(entry, Step):
            self._write(["step", {**vars(entry.fleet), "work_s": entry.work_s}])
        else:
            self._write(["detection" if isinstance(entry, Detection) else "notes", entry])

    def sync(self) -> None:
        """Entries outlive the process at once, but a power cut only after this."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _write(self, line: list[Any]) -> None:
        text = json.dumps(line, separators=(",", ":"), default=np.ndarray.tolist)
        self._unwritten += f"{text}\n".encode()
        while self._unwritten:
            del self._unwritten[: self._file.write(self._unwritten)]


def read_journal(path: Path, vehicles: list[str]) -> Iterator[Entry]:
    """The entries of a journal, if there is one. Its steps are left out if the fleet is another."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        match _parsed(file.readline()):
            case ["journal", {"version": version, "vehicles": names}] if version == VERSION:
                for entry in _entries(file):
                    if names == vehicles or not isinstance(entry, Step):
                        yield entry


def detection_from(row: list[Any]) -> Detection:
    time_s, x_m, y_m, vehicle, target = row
    if not math.isfinite(time_s + x_m + y_m):
        raise ValueError("a detection is not finite")
    return Detection(time_s, x_m, y_m, str(vehicle), None if target is None else int(target))


def _entries(lines: Iterable[bytes]) -> Iterator[Entry]:
    """A damaged line is passed over, and no path is credited across it."""
    after_damage = False
    for line in lines:
        try:
            entry = _entry(*_parsed(line))
        except (KeyError, TypeError, ValueError):
            after_damage = True
            continue
        if after_damage and isinstance(entry, Step):
            entry.fleet.sensing[:] = after_damage = False
        yield entry


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None


def _entry(kind: str, content: Any) -> Entry:
    if kind == "step":
        arrays = {name: np.array(value) for name, value in dict(content).items()}
        time_s, work_s = float(arrays.pop("time_s")), float(arrays.pop("work_s"))
        arrays["duty"] = arrays["duty"].astype(np.int8)
        return Step(FleetState(time_s, **arrays), work_s)
    return detection_from(content) if kind == "detection" else dict(content)
