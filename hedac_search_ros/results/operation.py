"""A search under way, from its start to its results: its stages, its finds and its ending."""

import math
import time
from collections.abc import Callable
from typing import Protocol

from hedac_search_ros.cautions import cautions_of
from hedac_search_ros.cautions.caution import Severity, has_failure, log_cautions, rated
from hedac_search_ros.cautions.of_run import controller_alerts, run_cautions
from hedac_search_ros.formatting import percent
from hedac_search_ros.results.logbook import Logbook
from hedac_search_ros.results.stepping import Stepping
from hedac_search_ros.search.fleet.orders import Motion, Setpoint
from hedac_search_ros.search.sortie_scheduler import Stage

DETECTOR_PATIENCE_S = 20.0  # of wall time: an allowance for a busy machine

# The stages from which an operator may ask for each.
_REACHED_FROM = {
    Stage.RUNNING: {Stage.WAITING, Stage.PAUSED, Stage.RUNNING},
    Stage.PAUSED: {Stage.RUNNING, Stage.PAUSED},
    Stage.ENDING: set(Stage),
}
_STAMP_ROUNDING_S = 1e-3
_PROGRESS_LINES = 10


class OperatorLog(Protocol):
    """Where the lines for the operator go. A ROS logger fits, as does Python's."""

    def info(self, text: str, /) -> object: ...

    def warning(self, text: str, /) -> object: ...


class Operation:
    """Give it what the vehicles and detectors report, and send on the setpoints that it returns.

    Call `review` a few times a second until it is true, and then `conclude`.
    `stepping` must be of this logbook. The stage outlives a restart. Cautions go to Python's log,
    at their severities, and all else to `log`.
    """

    def __init__(
        self,
        logbook: Logbook,
        stepping: Stepping,
        log: OperatorLog,
        *,
        autostart: bool = True,
        until_undetected: float = 0.0,
        wall_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.logbook, self.stepping = logbook, stepping
        self._log, self._until_undetected, self._wall_s = log, until_undetected, wall_s
        first_stage = Stage.RUNNING if autostart else Stage.WAITING
        self.stage = Stage(logbook.notes.get("stage", first_stage))
        self._heard_finds: set[tuple[float, float]] = set()
        self._detected_until_s, self._detector_found = -math.inf, 0
        self._detector_deadline_s: float | None = None
        self._last_step_s = 0.0
        self._progress_lines = self._faults_told = 0

    def announce(self) -> None:
        """Say what stage the search is in, and where its results will go."""
        fleet = self.logbook.fleet
        if fleet is None:  # they can take seconds to work out, which a restart cannot spare
            log_cautions(cautions_of(self.logbook.scenario))
        since = f", restored to {fleet.time_s:.1f} s" if fleet else ""
        self._log.info(f"{self.stage.value}{since}; results go to {self.logbook.folder}")

    def request(self, stage: Stage, why: str) -> bool:
        """Change the stage if that is allowed, and say whether it was."""
        allowed = self.stage in _REACHED_FROM.get(stage, ())
        if allowed and stage is not self.stage:
            self.stage = stage
            self.logbook.note(stage=stage.value)
            self._log.info(f"{stage.value}: {why}")
        return allowed

    def hear_motion(self, index: int, motion: Motion) -> list[Setpoint]:
        """A setpoint for each vehicle if this report completes a step; else none."""
        return self._ending_if_done(self.stepping.hear_motion(index, motion, self.stage))

    def tick(self) -> list[Setpoint]:
        """Call it every `stepping.tick_s`, if that is set."""
        return self._ending_if_done(self.stepping.tick(self.stage))

    def hear_find(self, vehicle: str, x_m: float, y_m: float, stamp_s: float, now_s: float) -> None:
        """Its time is kept within the search so far, as a stamp may be 0 or of another clock."""
        fleet, origin_s = self.logbook.fleet, self.stepping.origin_s
        latest_s = max(now_s - origin_s, fleet.time_s if fleet else 0.0)
        time_s = min(max(stamp_s - origin_s, 0.0), latest_s) if stamp_s else latest_s
        self._heard_finds.add((x_m, y_m))
        find = self.logbook.detect(time_s, x_m, y_m, vehicle)
        if find and find.target is None:
            self._log.warning(f"{vehicle} has found something at {self._place(x_m, y_m)}")

    def hear_tally(self, time_s: float, found: int) -> None:
        """The simulated detector has looked up to this time of the clock, and found so many."""
        self._detected_until_s, self._detector_found = time_s, found

    def review(self) -> bool:
        """Write a checkpoint if one is due. True once nothing is left but to `conclude`."""
        self.logbook.checkpoint_if_due()
        self._tell_news()
        is_over = self.stage is Stage.ENDING and self.stepping.all_are_down()
        return is_over and self._has_every_find()

    def conclude(self) -> None:
        """Write the results so far, at whatever stage."""
        results = self.logbook.finish()
        if results is None:
            self._log.info("no step was flown, so there are no results")
            return
        run, folder = results
        t90 = "not reached" if run.t90_s is None else f"{run.t90_s:.1f} s"
        failed = "FAILED, as a flight outlasted its endurance; " * has_failure(run_cautions(run))
        self._log.info(
            f"{failed}t90 {t90}, final E {run.undetected[-1]:.3g}{self._beside_e()}, "
            f"{len(run.detections)} detections, steered by {run.controller_label}; "
            f"see {folder / 'report.html'}"
        )

    def _tell_news(self) -> None:
        book = self.logbook
        if len(faults := book.controller_faults) > self._faults_told:
            self._faults_told = len(faults)
            alerts = controller_alerts(book.scenario.controller.name, faults)
            log_cautions(rated(Severity.ALERT, alerts))
        time_s, duration_s = book.fleet.time_s if book.fleet else 0, book.search.problem.duration_s
        if (lines := int(_PROGRESS_LINES * time_s / duration_s)) > self._progress_lines:
            self._progress_lines = lines
            self._log.info(
                f"{time_s:.0f} of {duration_s:.0f} s: E {book.search.map.undetected:.3f}"
                f"{self._beside_e()}, {len(book.detections)} detections"
            )

    def _beside_e(self) -> str:
        """What must stand beside E, lest it be read as the chance of having missed the target."""
        scenario, belief = self.logbook.scenario, self.logbook.search.map
        if not scenario.is_prior_cut_off:
            return ""
        note = scenario.outside_note(scenario.found_of_whole_prior(belief.coverage))
        return f" ({percent(1 - belief.undetected)} found; {note})"

    def _ending_if_done(self, setpoints: list[Setpoint]) -> list[Setpoint]:
        fleet, search = self.logbook.fleet, self.logbook.search
        if setpoints and fleet is not None and self.stage is not Stage.ENDING:
            if self._until_undetected and search.map.undetected <= self._until_undetected:
                why = f"E has fallen to {self._until_undetected:g}{self._beside_e()}"
                self.request(Stage.ENDING, why)
            elif fleet.time_s > (search.problem.steps - 0.5) * search.problem.step_s:
                self.request(Stage.ENDING, "the time is up")
        return setpoints

    def _has_every_find(self) -> bool:
        """The simulated detector works a step or more behind."""
        fleet = self.logbook.fleet
        if fleet is None or not self.logbook.scenario.target_count:
            return True
        if self._detector_deadline_s is None:
            self._detector_deadline_s = self._wall_s() + DETECTOR_PATIENCE_S
            self._last_step_s = fleet.time_s + self.stepping.origin_s - _STAMP_ROUNDING_S
        if self._wall_s() > self._detector_deadline_s:
            self._log.warning("the detector is silent; its last finds may be missing")
            return True
        caught_up = self._detected_until_s >= self._last_step_s
        return caught_up and len(self._heard_finds) >= self._detector_found

    def _place(self, x_m: float, y_m: float) -> str:
        place = self.logbook.scenario.georeference
        on_earth = ", lat {:.6f}, lon {:.6f}".format(*place.to_earth(x_m, y_m)) if place else ""
        return f"x {x_m:.0f} m, y {y_m:.0f} m{on_earth}"
