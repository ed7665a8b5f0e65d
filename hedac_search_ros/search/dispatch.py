"""Duties and orders for vehicles that fly on whether or not the coordinator keeps up."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.fleet.orders import Motion, Order, Status
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.fleet.vehicle_monitor import VehicleMonitor
from hedac_search_ros.search.safety.sortie_scheduler import DETOUR, USABLE_ENDURANCE
from hedac_search_ros.search.search import Search

_GIVE_UP_S = 120.0


class Stage(Enum):
    WAITING = "waiting"
    RUNNING = "running"
    PAUSED = "paused"
    ENDING = "ending"
    """The search is over, and vehicles are on their way home."""


@dataclass
class Memory:
    """What a restarted coordinator cannot learn from the reports. Lists run over the vehicles."""

    origin_s: float | None
    """The clock's time at the search's time zero, which comes when a vehicle first searches."""
    cleared: list[str]
    """The value of the order, CLIMB or LAND, for which each holds its column; else empty."""
    recalled: list[bool]
    took_off_s: list[float | None]
    landed_s: list[float | None]

    @classmethod
    def blank(cls, count: int) -> "Memory":
        return cls(None, [""] * count, [False] * count, [None] * count, [None] * count)


class Dispatcher:
    """Each step, call `assess`, give its fleet to the map, and then call `headings`."""

    def __init__(self, search: Search, timeout_s: float, memory: Memory | None = None) -> None:
        self._search, self._guard = search, search.guard
        self._vehicles = vehicles = search.problem.vehicles
        self.contacts = [
            VehicleMonitor(vehicle, timeout_s, search.problem.step_s) for vehicle in vehicles
        ]
        self.memory = memory or Memory.blank(len(vehicles))
        self._first_start_s = min(vehicle.start_time_s for vehicle in vehicles)

    def last_saw(self, fleet: FleetState) -> None:
        """After a restart: until a vehicle reports, it counts as lost from where it was."""
        for index, contact in enumerate(self.contacts):
            time_s = fleet.pose_time_s[index] + (self.memory.origin_s or 0.0)
            low_m, high_m = fleet.altitude_band_m[index]
            x_m, y_m = fleet.position_m[index]
            contact.motion = Motion(time_s, x_m, y_m, high_m, fleet.heading_rad[index])
            contact.status = Status(Duty(fleet.duty[index]), "not heard", lowest_m=low_m)

    def assess(self, now_s: float, stage: Stage) -> tuple[FleetState, list[Order]]:
        """The fleet as measured, on the search's clock, and each vehicle's order."""
        fleet, memory = FleetState.at_start(self._vehicles), self.memory
        for index, contact in enumerate(self.contacts):
            contact.describe(fleet, index, now_s)
            self._follow_progress(fleet, index, now_s)
        if memory.origin_s is None and stage is Stage.RUNNING and fleet.searching.any():
            memory.origin_s = now_s - self._first_start_s
        origin_s = now_s - self._first_start_s if memory.origin_s is None else memory.origin_s
        fleet.time_s = self._first_start_s if memory.origin_s is None else now_s - origin_s
        fleet.pose_time_s -= origin_s
        orders = [self._order(fleet, index, now_s, stage) for index in range(len(self.contacts))]
        fleet.sensing &= (fleet.duty >= Duty.SEARCHING.value) & (stage is not Stage.PAUSED)
        return fleet, orders

    def headings(self, fleet: FleetState, stage: Stage) -> FloatArray:
        """Safe headings, from where each vehicle will have got to since its pose was measured."""
        steered = fleet.duty >= Duty.SEARCHING.value
        ahead = fleet.copy()
        age_s = np.where(steered, np.maximum(fleet.time_s - fleet.pose_time_s, 0), 0)
        ahead.position_m += age_s[:, None] * fleet.velocity_mps
        if stage is Stage.RUNNING and fleet.searching.any():
            return self._search.steer(ahead)
        # Those still searching cannot hover, so they circle, with the guard looking after them.
        return self._guard.safe_headings(ahead, ahead.heading_rad + math.pi / 2)

    def all_are_down(self, now_s: float) -> bool:
        """Or so long unheard that there is nothing more to do for them."""
        return all(
            (contact.status.duty < Duty.UNSTEERED and not cleared)
            or contact.silence_s(now_s) > _GIVE_UP_S
            for contact, cleared in zip(self.contacts, self.memory.cleared, strict=True)
        )

    def _follow_progress(self, fleet: FleetState, index: int, now_s: float) -> None:
        """Note take-offs and landings, and keep the columns that are still in use."""
        memory, status = self.memory, self.contacts[index].status
        airborne = status.duty >= Duty.UNSTEERED
        if airborne and memory.took_off_s[index] is None:
            memory.took_off_s[index] = now_s
        elif not airborne and memory.took_off_s[index] is not None:
            memory.took_off_s[index], memory.landed_s[index] = None, now_s
            memory.recalled[index], memory.cleared[index] = False, ""
        using = Duty.WAITING if memory.cleared[index] == Order.CLIMB.value else Duty.HOMING
        if status.holding or status.duty not in (using, Duty.UNSTEERED):
            memory.cleared[index] = ""
        if memory.cleared[index]:
            self._reserve_column(fleet, index, in_use=status.duty == Duty.UNSTEERED)

    def _order(self, fleet: FleetState, index: int, now_s: float, stage: Stage) -> Order:
        contact, memory = self.contacts[index], self.memory
        status, trusted = contact.status, not contact.trouble(now_s)
        if status.duty == Duty.WAITING and contact.is_silent(now_s):
            return Order.WAIT  # it may have taken off unheard, so it keeps any column it has
        if status.duty == Duty.WAITING and not (trusted and stage is Stage.RUNNING):
            memory.cleared[index] = ""
        if memory.cleared[index] == Order.CLIMB.value and stage is Stage.ENDING:
            return Order.RETURN
        if memory.cleared[index]:
            return Order(memory.cleared[index])
        if not trusted or status.duty == Duty.GROUNDED:
            return Order.WAIT
        if status.duty == Duty.WAITING:
            return self._order_on_the_ground(fleet, index, now_s, stage)

        if stage is Stage.ENDING or status.duty == Duty.HOMING:
            memory.recalled[index] = True
        elif not memory.recalled[index]:
            memory.recalled[index] = self._must_turn_back(fleet, index, now_s)
        if memory.recalled[index]:
            return self._order_home(fleet, index)
        if status.duty == Duty.UNSTEERED:
            return Order.SEARCH if status.holding and stage is Stage.RUNNING else Order.WAIT
        if stage is Stage.RUNNING or self._vehicles[index].airframe == "fixed_wing":
            return Order.SEARCH
        fleet.duty[index] = Duty.UNSTEERED
        return Order.WAIT

    def _order_on_the_ground(
        self, fleet: FleetState, index: int, now_s: float, stage: Stage
    ) -> Order:
        vehicle, landed_s = self._vehicles[index], self.memory.landed_s[index]
        # With no turnaround given, a vehicle that is ready again has been made so by its crew.
        resting = landed_s is not None and now_s < landed_s + vehicle.turnaround_s < math.inf
        if stage is not Stage.RUNNING or fleet.time_s < vehicle.start_time_s or resting:
            fleet.duty[index] = Duty.GROUNDED
            return Order.WAIT
        fleet.altitude_band_m[index] = 0.0, vehicle.altitude_m
        return self._cleared_for(Order.CLIMB, fleet, index) or Order.WAIT

    def _order_home(self, fleet: FleetState, index: int) -> Order:
        if fleet.duty[index] == Duty.UNSTEERED:
            return Order.RETURN
        fleet.duty[index] = Duty.HOMING
        if self.contacts[index].status.duty == Duty.HOMING and self._guard.is_home(fleet, index):
            return self._cleared_for(Order.LAND, fleet, index) or Order.RETURN
        return Order.RETURN

    def _cleared_for(self, order: Order, fleet: FleetState, index: int) -> Order | None:
        # One that is cleared to land has yet to fly the last few metres to its home.
        landed = fleet.copy()
        for other, cleared in enumerate(self.memory.cleared):
            if cleared == Order.LAND.value:
                landed.position_m[other] = self._vehicles[other].start_m
                landed.velocity_mps[other] = 0.0
        if not all(self._guard.column_is_clear(each, index) for each in (fleet, landed)):
            return None
        self.memory.cleared[index] = order.value
        self._reserve_column(fleet, index, in_use=False)
        return order

    def _reserve_column(self, fleet: FleetState, index: int, in_use: bool) -> None:
        """Once it is under way, a vehicle's own report says which altitudes it still needs."""
        fleet.duty[index] = Duty.UNSTEERED
        status = self.contacts[index].status
        if not in_use or math.isnan(status.lowest_m + status.highest_m):
            fleet.altitude_band_m[index] = 0.0, self._vehicles[index].altitude_m

    def _must_turn_back(self, fleet: FleetState, index: int, now_s: float) -> bool:
        took_off_s = self.memory.took_off_s[index]
        flown_s = 0.0 if took_off_s is None else now_s - took_off_s
        left_s = USABLE_ENDURANCE * self._vehicles[index].endurance_s - flown_s
        return left_s < math.inf and left_s <= DETOUR * self._guard.time_to_home_s(fleet, index)
