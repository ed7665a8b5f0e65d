"""Builds the record of a search as it goes."""

import math
from dataclasses import replace

import numpy as np

from hedac_search_ros.arrays import FloatArray, IntArray
from hedac_search_ros.record.finds import Detection
from hedac_search_ros.record.run import RunRecord, Snapshot
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.search import Search
from hedac_search_ros.search.world.grid import block_sum

_SNAPSHOT_SIDE_CELLS = 300
_MOST_SNAPSHOTS = 120


class Recorder:
    """Collects a `RunRecord`, step by step."""

    def __init__(self, scenario: Scenario, seed: int, search: Search) -> None:
        self.detections: list[Detection] = []
        self._scenario, self._seed, self._map = scenario, seed, search.map
        self._search = search
        self._time_s: list[float] = []
        self._undetected: list[float] = []
        self._poses: list[FloatArray] = []
        self._duties: list[IntArray] = []
        self._work_s = 0.0
        self._snapshots: list[Snapshot] = []
        self._snapshot_factor = math.ceil(max(search.map.grid.shape) / _SNAPSHOT_SIDE_CELLS)
        self._snapshot_every = math.ceil(scenario.problem.steps / _MOST_SNAPSHOTS)

    def record(self, fleet: FleetState, work_s: float) -> None:
        """Note a step, after the map has seen it. `work_s` is what observing and steering took."""
        if len(self._time_s) % self._snapshot_every == 0:
            self._snapshots.append(self._snapshot(fleet.time_s))
        self._time_s.append(fleet.time_s)
        self._undetected.append(self._map.undetected)
        self._poses.append(np.column_stack([fleet.position_m, fleet.heading_rad, fleet.z_m]))
        self._duties.append(fleet.duty.copy())
        self._work_s += work_s

    def finish(self, targets_m: FloatArray) -> RunRecord:
        """The run so far, of at least one step."""
        snapshots = [shot for shot in self._snapshots if shot.time_s < self._time_s[-1]]
        poses = np.array(self._poses)
        return RunRecord(
            scenario=replace(self._scenario, problem=self._search.problem),
            seed=self._seed,
            time_s=np.array(self._time_s),
            undetected=np.array(self._undetected),
            position_m=poses[..., :2],
            heading_rad=poses[..., 2],
            duty=np.array(self._duties),
            targets_m=targets_m,
            detections=tuple(self.detections),
            coverage=self._map.coverage.copy(),
            snapshots=(*snapshots, self._snapshot(self._time_s[-1])),
            snapshot_grid=self._map.grid.coarsened(self._snapshot_factor),
            step_ms=1e3 * self._work_s / len(self._time_s),
            z_m=poses[..., 3] if self._search.problem.terrain else None,
            controller_faults=self._search.controller_faults,
        )

    def _snapshot(self, time_s: float) -> Snapshot:
        coarse = block_sum(self._map.probability, self._snapshot_factor)
        return Snapshot(time_s, coarse.astype(np.float32))
