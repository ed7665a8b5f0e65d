"""Going on from an earlier run's checkpoint and journal."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hedac_search_ros.record.checkpoint import (
    CHECKPOINT_FILE,
    Checkpoint,
    map_of_checkpoint,
    read_checkpoint,
)
from hedac_search_ros.record.finds import Detection
from hedac_search_ros.record.journal import JOURNAL_FILE, Entry, Step, read_heading, read_journal
from hedac_search_ros.record.map_identity import ground_digest
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.search import Search

_LOG = logging.getLogger(__name__)


def earlier_search(path: str | Path, scenario: Scenario) -> Checkpoint:
    """From a run's folder or its checkpoint, with whatever only its journal holds."""
    path = Path(path)
    path = path / CHECKPOINT_FILE if path.is_dir() else path
    coverage, detections, time_s, run_id = read_checkpoint(path, scenario)
    finds, later = dict.fromkeys(detections), []
    for entry in _entries_beside(path, run_id, scenario):
        if isinstance(entry, Detection):
            finds[entry] = None
        elif isinstance(entry, Step) and entry.fleet.time_s >= time_s:
            later.append(entry.fleet)
    if later:
        search = Search(replace(scenario.problem, searched=coverage), ControllerChoice())
        for fleet in later:
            search.observe(fleet)
        coverage, time_s = search.map.coverage, later[-1].time_s
    return Checkpoint(coverage, list(finds), time_s)


def resumed(scenario: Scenario, earlier: Checkpoint | None) -> Scenario:
    """The scenario, with what the earlier search has covered."""
    return scenario if earlier is None else scenario.resumed(earlier.coverage)


def _entries_beside(checkpoint: Path, run_id: str | None, scenario: Scenario) -> Iterator[Entry]:
    """Of the checkpoint's own journal. Its steps are left out if fleet or terrain differ."""
    journal = checkpoint.with_name(JOURNAL_FILE)
    if not journal.is_file():
        return
    heading, searched_map = read_heading(journal), map_of_checkpoint(checkpoint)
    if not (heading and searched_map and heading.is_of(searched_map) and heading.run_id == run_id):
        _LOG.warning("%s is left out: it is damaged, or not of the run of %s", journal, checkpoint)
        return
    if heading.run_id is None:  # only the checkpoint that was written with it says where it was
        its_map = map_of_checkpoint(journal.with_name(CHECKPOINT_FILE))
        if its_map and not its_map.matches(searched_map):
            _LOG.warning("%s is left out: it is of another map (%s)", journal, its_map)
            return
    same_fleet = heading.vehicles == [vehicle.name for vehicle in scenario.problem.vehicles]
    if not same_fleet:
        _LOG.warning("the fleet is another, so steps that only %s has earn nothing", journal)
    if not (same_ground := heading.ground == ground_digest(scenario)):
        _LOG.warning("the terrain is another, so steps that only %s has earn nothing", journal)
    for entry in read_journal(journal, searched_map):
        if (same_fleet and same_ground) or not isinstance(entry, Step):
            yield entry
