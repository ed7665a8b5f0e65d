"""When the coordinator takes a step: as the simulator offers one, or by the clock."""

import math
import time
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import asdict
from typing import TYPE_CHECKING, Protocol

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.nodes import messages, topics
from hedac_search_ros.search.dispatch import Dispatcher, Memory, Stage
from hedac_search_ros.search.fleet.orders import Motion, Order, Status
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.safety.sortie_scheduler import SortieScheduler

if TYPE_CHECKING:
    from hedac_search_ros.nodes.coordinator import Coordinator

_ORDER_FOR_DUTY = {Duty.SEARCHING: Order.SEARCH, Duty.HOMING: Order.RETURN}
_LISTEN_FIRST_S = 1.5  # for reports, and for a coordinator that is there already
_LONGEST_SILENCE_S = 0.5


class Pacing(Protocol):
    @property
    def origin_s(self) -> float:
        """The clock's time at the search's time zero."""

    def hear_motion(self, index: int, motion: Motion) -> None: ...

    def hear_status(self, index: int, status: Status) -> None: ...

    def condition(self, index: int) -> tuple[Status, str]:
        """What a vehicle is doing, and what is wrong with it, if anything."""

    def all_are_down(self) -> bool: ...


class LockStep:
    """Steps once every pose of a moment is in. The simulator's clock waits for the answer.

    The simulator repeats itself until it has one, so a pause is simply no answer.
    """

    origin_s = 0.0

    def __init__(self, coordinator: "Coordinator") -> None:
        self._coordinator, self._book = coordinator, coordinator.logbook
        self._search = search = self._book.search
        self._roster = SortieScheduler(search.problem, search.guard)
        for fleet in self._book.replay():
            self._roster.assign_duties(fleet.copy())
            coordinator.view.note(fleet)
        self._template = FleetState.at_start(search.problem.vehicles)
        self._motions: dict[int, Motion] = {}
        self._headings_rad: FloatArray | None = None

    def hear_motion(self, index: int, motion: Motion) -> None:
        fleet, time_s = self._book.fleet, motion.time_s
        if not math.isfinite(sum(motion)) or (fleet and time_s < fleet.time_s):
            return
        self._motions[index] = motion
        if len(self._motions) < len(self._template.duty) or any(
            other.time_s != time_s for other in self._motions.values()
        ):
            return
        if fleet is None or fleet.time_s < time_s:
            if self._coordinator.stage is not Stage.RUNNING:
                return
            fleet = self._fleet(time_s)
            self._roster.assign_duties(fleet)
            self._headings_rad = self._book.step(fleet, self._search.steer)
            self._coordinator.view.note(fleet)
        elif self._headings_rad is None:  # the last step before a restart
            self._headings_rad = self._search.steer(fleet)
        self._motions = {}
        orders = [_ORDER_FOR_DUTY.get(duty, Order.WAIT) for duty in fleet.duty.tolist()]
        self._coordinator.command(fleet.time_s, orders, self._headings_rad)

    def hear_status(self, index: int, status: Status) -> None:
        """The roster decides the duties of simulated vehicles."""

    def condition(self, index: int) -> tuple[Status, str]:
        duty = Duty.GROUNDED if self._book.fleet is None else Duty(self._book.fleet.duty[index])
        return Status(duty, duty.name.lower(), sensing=duty >= Duty.SEARCHING), ""

    def all_are_down(self) -> bool:
        return True

    def _fleet(self, time_s: float) -> FleetState:
        rows = np.array([self._motions[index] for index in range(len(self._motions))])
        fleet = self._template.copy()
        fleet.time_s = fleet.pose_time_s[:] = time_s
        fleet.position_m[:], fleet.heading_rad[:] = rows[:, 1:3], rows[:, 4]
        fleet.velocity_mps[:] = rows[:, 5:7]
        return fleet


class Clocked:
    """Steps on a timer, with whatever the vehicles have reported by then."""

    def __init__(self, coordinator: "Coordinator") -> None:
        self._coordinator, self._book = coordinator, coordinator.logbook
        for fleet in self._book.replay():
            coordinator.view.note(fleet)
        notes, mission = self._book.notes, coordinator.mission
        memory = Memory(**deepcopy(notes["memory"])) if "memory" in notes else None
        self._dispatcher = Dispatcher(self._book.search, mission.options["pose_timeout"], memory)
        if self._book.fleet is not None:
            self._dispatcher.last_saw(self._book.fleet)
        self._sensor_poses = topics.SENSOR_POSES.publisher(coordinator)
        self._listen_until_s = time.monotonic() + _LISTEN_FIRST_S
        self._latest: tuple[Sequence[Order], FloatArray] | None = None
        # Setpoints are also the heartbeat, so those of a long step are repeated.
        step_s = mission.scenario.problem.step_s
        self._ticks, self._ticks_per_step = 0, math.ceil(step_s / _LONGEST_SILENCE_S)
        coordinator.create_timer(step_s / self._ticks_per_step, self._tick)

    @property
    def origin_s(self) -> float:
        origin_s = self._dispatcher.memory.origin_s
        return self._coordinator.now_s() if origin_s is None else origin_s

    def hear_motion(self, index: int, motion: Motion) -> None:
        self._dispatcher.contacts[index].hear_motion(motion, self._coordinator.now_s())

    def hear_status(self, index: int, status: Status) -> None:
        self._dispatcher.contacts[index].hear_status(status, self._coordinator.now_s())

    def condition(self, index: int) -> tuple[Status, str]:
        contact = self._dispatcher.contacts[index]
        return contact.status, contact.trouble(self._coordinator.now_s())

    def all_are_down(self) -> bool:
        return self._latest is not None and self._dispatcher.all_are_down(self._coordinator.now_s())

    def _tick(self) -> None:
        if time.monotonic() < self._listen_until_s:
            return
        now_s = self._coordinator.now_s()
        if self._latest is None or self._ticks % self._ticks_per_step == 0:
            self._latest = self._step(now_s)
        self._ticks += 1
        self._coordinator.command(now_s, *self._latest)

    def _step(self, now_s: float) -> tuple[Sequence[Order], FloatArray]:
        dispatcher, stage = self._dispatcher, self._coordinator.stage
        fleet, orders = dispatcher.assess(now_s, stage)
        self._coordinator.view.note(fleet)
        self._book.note(memory=asdict(dispatcher.memory))
        last = self._book.fleet
        if dispatcher.memory.origin_s is None or (last and fleet.time_s <= last.time_s):
            return orders, dispatcher.headings(fleet, stage)
        names = self._coordinator.mission.vehicle_names
        self._sensor_poses.publish(messages.sensor_poses_message(now_s, names, fleet))
        return orders, self._book.step(fleet, lambda seen: dispatcher.headings(seen, stage))
