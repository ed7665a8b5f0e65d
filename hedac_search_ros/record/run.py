"""The record of a search, whether simulated or flown."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray, IntArray
from hedac_search_ros.record.finds import Detection
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.belief.floor import time_to_reach_s
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.world.grid import Grid, block_sum

_SNAPSHOT_SIDE_CELLS = 300
_MOST_SNAPSHOTS = 120


class Snapshot(NamedTuple):
    time_s: float
    probability: FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord:
    """A finished search. Arrays run over steps first, then vehicles."""

    scenario: Scenario
    seed: int
    time_s: FloatArray
    undetected: FloatArray
    """E at each time."""
    position_m: FloatArray
    heading_rad: FloatArray
    duty: IntArray
    targets_m: FloatArray
    detections: tuple[Detection, ...]
    coverage: FloatArray
    """c at the end, on the scenario's grid."""
    snapshots: tuple[Snapshot, ...]
    """m on `snapshot_grid`, from the first step to the last."""
    snapshot_grid: Grid
    step_ms: float
    """The mean time to update the map and steer every vehicle once."""

    @property
    def t90_s(self) -> float | None:
        """When E fell to 0.1; None if it never did."""
        return time_to_reach_s(self.time_s, self.undetected)

    @property
    def probability(self) -> FloatArray:
        """m at the end, on the scenario's grid."""
        return self.scenario.problem.prior * np.exp(-self.coverage)

    def __repr__(self) -> str:
        t90 = "not reached" if self.t90_s is None else f"{self.t90_s:.1f} s"
        return f"<Run of {self.scenario.name}: t90 {t90}, final E {self.undetected[-1]:.3g}>"


class Recorder:
    """Collects a `RunRecord`, step by step."""

    def __init__(self, scenario: Scenario, seed: int, probability_map: ProbabilityMap) -> None:
        self.detections: list[Detection] = []
        self._scenario, self._seed, self._map = scenario, seed, probability_map
        self._time_s: list[float] = []
        self._undetected: list[float] = []
        self._poses: list[FloatArray] = []
        self._duties: list[IntArray] = []
        self._work_s = 0.0
        self._snapshots: list[Snapshot] = []
        self._snapshot_factor = math.ceil(max(probability_map.grid.shape) / _SNAPSHOT_SIDE_CELLS)
        self._snapshot_every = math.ceil(scenario.problem.steps / _MOST_SNAPSHOTS)

    def record(self, fleet: FleetState, work_s: float) -> None:
        """Note a step, after the map has seen it. `work_s` is what observing and steering took."""
        if len(self._time_s) % self._snapshot_every == 0:
            self._snapshots.append(self._snapshot(fleet.time_s))
        self._time_s.append(fleet.time_s)
        self._undetected.append(self._map.undetected)
        self._poses.append(np.column_stack([fleet.position_m, fleet.heading_rad]))
        self._duties.append(fleet.duty.copy())
        self._work_s += work_s

    def finish(self, targets_m: FloatArray) -> RunRecord:
        """The run so far, of at least one step."""
        snapshots = [shot for shot in self._snapshots if shot.time_s < self._time_s[-1]]
        poses = np.array(self._poses)
        return RunRecord(
            scenario=self._scenario,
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
        )

    def _snapshot(self, time_s: float) -> Snapshot:
        coarse = block_sum(self._map.probability, self._snapshot_factor)
        return Snapshot(time_s, coarse.astype(np.float32))
