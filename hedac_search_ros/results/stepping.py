"""When a search takes a step: as the simulator offers one, or by the clock."""

import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import asdict
from typing import Protocol

import numpy as np

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.results.logbook import Logbook
from hedac_search_ros.search.dispatch import Dispatcher
from hedac_search_ros.search.fleet.motion import wrapped
from hedac_search_ros.search.fleet.orders import Motion, Order, Setpoint, Status
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.sortie_scheduler import Memory, SortieScheduler, Stage
from hedac_search_ros.simulation.vehicles import MESSAGE_DIGITS

_LONGEST_SILENCE_S = 0.5  # well inside the time after which a vehicle stops following a setpoint

FleetListener = Callable[[FleetState], None]


class Stepping(Protocol):
    """Turns the vehicles' reports into steps of the logbook, and answers with setpoints.

    Making one replays the logbook. A list of setpoints has one for each vehicle, or is empty.
    """

    tick_s: float | None
    """How often to call `tick`; None if the reports alone bring on the steps."""

    @property
    def origin_s(self) -> float:
        """The clock's time at the search's time zero."""

    def hear_motion(self, index: int, motion: Motion, stage: Stage) -> list[Setpoint]:
        """The motion may be late, repeated or not finite."""

    def hear_status(self, index: int, status: Status) -> None: ...

    def tick(self, stage: Stage) -> list[Setpoint]: ...

    def condition(self, index: int) -> tuple[Status, str]:
        """What a vehicle is doing, and what is wrong with it, if anything."""

    def all_are_down(self) -> bool:
        """Whether the search may end without leaving a vehicle that needs it."""


class LockStep:
    """Steps once every pose of a moment is in. The simulator's clock waits for the answer.

    The simulator repeats itself until it has one, so a pause is simply no answer.
    `on_fleet` gets the fleet at each step, replayed ones too.
    """

    tick_s: float | None = None
    origin_s = 0.0

    def __init__(self, logbook: Logbook, on_fleet: FleetListener) -> None:
        self._book, self._on_fleet = logbook, on_fleet
        self._search = search = logbook.search
        self._scheduler = SortieScheduler(search)
        for fleet in logbook.replay():
            self._scheduler.replay(fleet)
            on_fleet(fleet)
        self._template = FleetState.at_start(search.problem.vehicles)
        self._motions: dict[int, Motion] = {}
        self._orders: list[Order] = []
        self._headings_rad: FloatArray | None = None

    def hear_motion(self, index: int, motion: Motion, stage: Stage) -> list[Setpoint]:
        fleet, time_s = self._book.fleet, motion.time_s
        if not math.isfinite(sum(motion)) or (fleet and time_s < fleet.time_s):
            return []
        self._motions[index] = motion
        if len(self._motions) < len(self._template.duty) or any(
            other.time_s != time_s for other in self._motions.values()
        ):
            return []
        if fleet is None or fleet.time_s < time_s:
            if stage is not Stage.RUNNING:
                return []
            fleet = self._fleet(time_s)
            self._orders = self._scheduler.simulated_orders(fleet, self._airborne())
            self._headings_rad = self._book.step(fleet, self._search.steer)
            self._on_fleet(fleet)
        elif self._headings_rad is None:  # the last step before a restart
            self._orders = self._scheduler.simulated_orders(fleet.copy(), fleet.sensing)
            self._headings_rad = self._search.steer(fleet)
        self._motions = {}
        return _setpoints(fleet.time_s, self._orders, self._headings_rad)

    def hear_status(self, index: int, status: Status) -> None:
        """The scheduler decides the duties of simulated vehicles."""

    def tick(self, stage: Stage) -> list[Setpoint]:
        return []

    def condition(self, index: int) -> tuple[Status, str]:
        duty = Duty.GROUNDED if self._book.fleet is None else Duty(self._book.fleet.duty[index])
        return Status(duty, duty.name.lower(), sensing=duty >= Duty.SEARCHING), ""

    def all_are_down(self) -> bool:
        return True

    def _airborne(self) -> BoolArray:
        return np.array([self._motions[index].z_m > 0 for index in range(len(self._motions))])

    def _fleet(self, time_s: float) -> FleetState:
        rows = np.array([self._motions[index] for index in range(len(self._motions))])
        fleet = self._template.copy()
        fleet.time_s = fleet.pose_time_s[:] = time_s
        fleet.position_m[:], fleet.heading_rad[:] = rows[:, 1:3], rows[:, 4]
        fleet.velocity_mps[:] = rows[:, 5:7]
        return fleet


class Clocked:
    """Steps on a timer, with whatever the vehicles have reported by then.

    `on_fleet` gets the fleet whenever it is assessed or replayed, and `on_step` gets the clock's
    time and the fleet of each new step that counts towards the search.
    """

    def __init__(
        self,
        logbook: Logbook,
        now_s: Callable[[], float],
        pose_timeout_s: float,
        on_fleet: FleetListener,
        on_step: Callable[[float, FleetState], None],
    ) -> None:
        self._book, self._now_s = logbook, now_s
        self._on_fleet, self._on_step = on_fleet, on_step
        for fleet in logbook.replay():
            on_fleet(fleet)
        memory = Memory(**deepcopy(logbook.notes["memory"])) if "memory" in logbook.notes else None
        self._dispatcher = Dispatcher(logbook.search, pose_timeout_s, memory)
        if logbook.fleet is not None:
            self._dispatcher.last_saw(logbook.fleet)
        self._latest: tuple[Sequence[Order], FloatArray] | None = None
        # Setpoints are also the heartbeat, so those of a long step are repeated.
        step_s = logbook.search.problem.step_s
        self._ticks, self._ticks_per_step = 0, math.ceil(step_s / _LONGEST_SILENCE_S)
        self.tick_s: float | None = step_s / self._ticks_per_step

    @property
    def origin_s(self) -> float:
        origin_s = self._dispatcher.memory.origin_s
        return self._now_s() if origin_s is None else origin_s

    def hear_motion(self, index: int, motion: Motion, stage: Stage) -> list[Setpoint]:
        self._dispatcher.monitors[index].hear_motion(motion, self._now_s())
        return []

    def hear_status(self, index: int, status: Status) -> None:
        self._dispatcher.monitors[index].hear_status(status, self._now_s())

    def tick(self, stage: Stage) -> list[Setpoint]:
        now_s = self._now_s()
        if self._latest is None or self._ticks % self._ticks_per_step == 0:
            self._latest = self._step(now_s, stage)
        self._ticks += 1
        return _setpoints(now_s, *self._latest)

    def condition(self, index: int) -> tuple[Status, str]:
        monitor = self._dispatcher.monitors[index]
        return monitor.status, monitor.trouble(self._now_s())

    def all_are_down(self) -> bool:
        return self._latest is not None and self._dispatcher.all_are_down(self._now_s())

    def _step(self, now_s: float, stage: Stage) -> tuple[Sequence[Order], FloatArray]:
        dispatcher = self._dispatcher
        fleet, orders = dispatcher.assess(now_s, stage)
        self._on_fleet(fleet)
        self._book.note(memory=asdict(dispatcher.memory))
        last = self._book.fleet
        if dispatcher.memory.origin_s is None or (last and fleet.time_s <= last.time_s):
            return orders, dispatcher.headings(fleet, stage)
        self._on_step(now_s, fleet)
        return orders, self._book.step(fleet, lambda seen: dispatcher.headings(seen, stage))


def _setpoints(time_s: float, orders: Sequence[Order], headings_rad: FloatArray) -> list[Setpoint]:
    headings = wrapped(headings_rad).round(MESSAGE_DIGITS).tolist()
    return [Setpoint(time_s, *each) for each in zip(orders, headings, strict=True)]
