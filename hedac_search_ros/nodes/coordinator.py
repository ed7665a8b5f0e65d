"""Keeps the map from reported poses, steers the fleet, and writes the results."""

import math
import os
import time
from collections.abc import Sequence
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped
from std_srvs.srv import Trigger

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.nodes import messages, topics
from hedac_search_ros.nodes.bridge import watch_vehicle
from hedac_search_ros.nodes.graph import SECOND_GRAPH
from hedac_search_ros.nodes.launch_config import LaunchConfig
from hedac_search_ros.nodes.network import OPEN_GRAPH, is_open_to_anyone
from hedac_search_ros.nodes.pacing import Clocked, LockStep, Pacing
from hedac_search_ros.nodes.progress import ProgressReport
from hedac_search_ros.nodes.runtime import SearchNode, run_nodes
from hedac_search_ros.nodes.view import View
from hedac_search_ros.results.logbook import Logbook
from hedac_search_ros.results.run_folder import claim_run_folder
from hedac_search_ros.scenario.limits import MOST_DISTANCE_M
from hedac_search_ros.search.dispatch import Stage
from hedac_search_ros.search.fleet.motion import wrapped
from hedac_search_ros.search.fleet.orders import Order, Setpoint
from hedac_search_ros.simulation.vehicles import MESSAGE_DIGITS

_REVIEW_PERIOD_S = 0.25
_DETECTOR_PATIENCE_S = 20.0

# Each service: the stages in which it is accepted, and the stage that it leads to.
_CALLS = {
    topics.START: ({Stage.WAITING, Stage.PAUSED, Stage.RUNNING}, Stage.RUNNING),
    topics.PAUSE: ({Stage.RUNNING, Stage.PAUSED}, Stage.PAUSED),
    topics.STOP: (set(Stage), Stage.ENDING),
}


class Coordinator(SearchNode):
    def __init__(self, mission: LaunchConfig) -> None:
        super().__init__("coordinator", mission)
        options, names = mission.options, mission.vehicle_names
        self.logbook = Logbook(
            mission.scenario,
            options["seed"],
            claim_run_folder(mission.out, mission.scenario.name),
            live=not mission.lock_step or options["live"],
            earlier=mission.earlier_search(),
        )
        self.view = View(self, self.logbook)
        self.pacing: Pacing = LockStep(self) if mission.lock_step else Clocked(self)
        first_stage = Stage.RUNNING if options["autostart"] else Stage.WAITING
        self.stage = Stage(self.logbook.notes.get("stage", first_stage))
        self._progress = ProgressReport(self)
        self._setpoints = [
            topics.SETPOINT.publisher(self, name, mission.lock_step) for name in names
        ]
        self._heard_finds: set[tuple[float, float]] = set()
        self._tally: dict[str, float] = {}
        self._detector_deadline_s: float | None = None
        self._last_step_s = 0.0

        for index, name in enumerate(names):
            hear_motion, hear_status = self.pacing.hear_motion, self.pacing.hear_status
            watch_vehicle(self, name, partial(hear_motion, index), partial(hear_status, index))
            for topic in topics.DETECTIONS_OF_ANY_QOS:
                topic.subscribe(self, partial(self._on_detection, name), name)
        topics.DETECTOR_TALLY.subscribe(self, self._on_tally)
        for service in _CALLS:
            self.create_service(Trigger, service, partial(self._on_call, service))
        self.every_wall(_REVIEW_PERIOD_S, self._review)

        for notice in mission.notices:
            self.get_logger().warning(notice)
        if mission.backend.clock == "wall" and is_open_to_anyone(os.environ):
            self.get_logger().warning(OPEN_GRAPH)
        fleet = self.logbook.fleet
        since = f", restored to {fleet.time_s:.1f} s" if fleet else ""
        self.get_logger().info(f"{self.stage.value}{since}; results go to {self.logbook.folder}")

    def command(self, time_s: float, orders: Sequence[Order], headings_rad: FloatArray) -> None:
        """Send every vehicle its setpoint, and end the search if that was its last step."""
        headings = wrapped(headings_rad).round(MESSAGE_DIGITS).tolist()
        for publisher, order, heading_rad in zip(self._setpoints, orders, headings, strict=True):
            publisher.publish(messages.setpoint_message(Setpoint(time_s, order, heading_rad)))
        fleet, search = self.logbook.fleet, self.logbook.search
        if fleet is None or self.stage is Stage.ENDING:
            return
        goal = self.mission.options["until_e"]
        if goal and search.map.undetected <= goal:
            self._enter(Stage.ENDING, f"E has fallen to {goal:g}")
        elif fleet.time_s > (search.problem.steps - 0.5) * search.problem.step_s:
            self._enter(Stage.ENDING, "the time is up")

    def conclude(self) -> None:
        self._progress.publish(final=True)
        if results := self.logbook.finish():
            run, folder = results
            t90 = "not reached" if run.t90_s is None else f"{run.t90_s:.1f} s"
            self.get_logger().info(
                f"t90 {t90}, final E {run.undetected[-1]:.3g}, {len(run.detections)} detections; "
                f"see {folder / 'report.html'}"
            )
        else:
            self.get_logger().info("no step was flown, so there are no results")

    def close(self) -> None:
        self.logbook.close()

    def _enter(self, stage: Stage, why: str) -> None:
        if stage is not self.stage:
            self.stage = stage
            self.logbook.note(stage=stage.value)
            self.get_logger().info(f"{stage.value}: {why}")

    def _on_call(
        self, service: str, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        accepted_in, stage = _CALLS[service]
        response.success = self.stage in accepted_in
        if response.success:
            self._enter(stage, f"{service} was called")
        response.message = f"the search is {self.stage.value}"
        return response

    def _on_detection(self, vehicle: str, message: PointStamped) -> None:
        x_m, y_m, frame = message.point.x, message.point.y, message.header.frame_id
        if frame not in ("", topics.MAP_FRAME) or not math.hypot(x_m, y_m) < 2 * MOST_DISTANCE_M:
            self.get_logger().error(
                f"{vehicle} reports a find at ({x_m}, {y_m}) in frame {frame!r}; "
                f"to be recorded it must be in metres, in {topics.MAP_FRAME!r}"
            )
            return
        self._heard_finds.add((x_m, y_m))
        find = self.logbook.detect(self._search_time_s(message), x_m, y_m, vehicle)
        if find and find.target is None:
            self.get_logger().warning(f"{vehicle} has found something at {self._place(x_m, y_m)}")

    def _search_time_s(self, find: PointStamped) -> float:
        """Kept within the search so far, as its stamp may be missing or from another clock."""
        fleet, origin_s = self.logbook.fleet, self.pacing.origin_s
        latest_s = max(self.now_s() - origin_s, fleet.time_s if fleet else 0.0)
        stamp_s = messages.seconds(find.header.stamp)
        return min(max(stamp_s - origin_s, 0.0), latest_s) if stamp_s else latest_s

    def _place(self, x_m: float, y_m: float) -> str:
        place = self.mission.scenario.georeference
        on_earth = ", lat {:.6f}, lon {:.6f}".format(*place.to_earth(x_m, y_m)) if place else ""
        return f"x {x_m:.0f} m, y {y_m:.0f} m{on_earth}"

    def _review(self) -> None:
        if self._progress.has_an_older_rival:
            raise InputError(SECOND_GRAPH)
        self.logbook.checkpoint_if_due()
        self._progress.publish()
        self.view.publish_if_due()
        if self.stage is Stage.ENDING and self.pacing.all_are_down():
            self.finished = self._has_every_find()

    def _has_every_find(self) -> bool:
        """The simulated detector works a step or more behind."""
        fleet = self.logbook.fleet
        if fleet is None or not self.mission.simulates_targets:
            return True
        if self._detector_deadline_s is None:
            self._detector_deadline_s = time.monotonic() + _DETECTOR_PATIENCE_S
            self._last_step_s = fleet.time_s + self.pacing.origin_s - 1e-3
        if time.monotonic() > self._detector_deadline_s:
            self.get_logger().warning("the detector is silent; its last finds may be missing")
            return True
        caught_up = self._tally.get("time_s", -math.inf) >= self._last_step_s
        return caught_up and len(self._heard_finds) >= self._tally["found"]

    def _on_tally(self, message: DiagnosticArray) -> None:
        self._tally = messages.read_values(message)


def main() -> None:
    run_nodes("coordinator", lambda given: [Coordinator(LaunchConfig.load(given))])
