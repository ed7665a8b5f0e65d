"""Orders and coverage for vehicles whose reports may be late, wrong or missing. No ROS."""

import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from builders import gaussian_density, make_problem, make_vehicle
from scipy.spatial.distance import pdist

from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.dispatch import Dispatcher
from hedac_search_ros.search.fleet.motion import fly
from hedac_search_ros.search.fleet.orders import Motion, Order, Status
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.fleet.vehicle_monitor import VehicleMonitor
from hedac_search_ros.search.problem import SafetyRules
from hedac_search_ros.search.search import Search
from hedac_search_ros.search.sortie_scheduler import Memory, Stage

STEP_S, TIMEOUT_S, SEPARATION_M = 0.5, 2.0, 20.0
EPOCH_S = 1.8e9
SEARCHING = Status(Duty.SEARCHING, sensing=True)
READY = Status(Duty.WAITING)


class Field:
    """Each vehicle reports `motions` and `statuses`, or nothing where one is None."""

    def __init__(self, *vehicles, status=SEARCHING, **changes):
        vehicles = vehicles or [make_vehicle(start_m=(100.0, 500.0))]
        vehicles = [replace(each, landing_mps=5.0) for each in vehicles]
        changes = {"size_m": (1000, 1000), "cell_m": 10.0} | changes
        problem = make_problem(vehicles, safety=SafetyRules(SEPARATION_M), **changes)
        self.search, self.vehicles = Search(problem, ControllerChoice()), vehicles
        self.dispatcher = Dispatcher(self.search, TIMEOUT_S)
        self.stage, self.now_s = Stage.RUNNING, EPOCH_S
        self.statuses = [status] * len(vehicles)
        self.position_m = np.array([each.start_m for each in vehicles])
        self.heading_rad = np.array([each.heading_rad for each in vehicles])
        self.faults = {}
        """By a vehicle's index: changes its motion, or withholds it by giving None."""

    def run(self, duration_s, steered=False):
        """Unless steered, those that are searching fly straight on. Gives the last orders."""
        for _ in range(round(duration_s / STEP_S)):
            self.now_s += STEP_S
            self._report()
            self.fleet, orders = self.dispatcher.assess(self.now_s, self.stage)
            self.search.observe(self.fleet)
            wanted_rad = self.heading_rad
            if steered:
                headings_rad = self.dispatcher.headings(self.fleet, self.stage)
                assert np.isfinite(headings_rad).all()
                follows = [order in (Order.SEARCH, Order.RETURN) for order in orders]
                wanted_rad = np.where(follows, headings_rad, wanted_rad)
            radii_m = np.array([each.turn_radius_m for each in self.vehicles])
            self.position_m, self.heading_rad = fly(
                self.position_m, self.heading_rad, wanted_rad, STEP_S * self._speeds_mps, radii_m
            )
        return orders

    @property
    def credited_s(self):
        return self.search.map.coverage.sum() * 100 / 600

    @property
    def _speeds_mps(self):
        moves = [not status or status.duty >= Duty.SEARCHING for status in self.statuses]
        return np.array(moves) * [each.speed_mps for each in self.vehicles]

    def _report(self):
        for index, monitor in enumerate(self.dispatcher.monitors):
            if (status := self.statuses[index]) is None:
                continue
            heading_rad, speed_mps = self.heading_rad[index], self._speeds_mps[index]
            z_m = self.vehicles[index].altitude_m * (status.duty >= Duty.UNSTEERED)
            velocity_mps = speed_mps * math.cos(heading_rad), speed_mps * math.sin(heading_rad)
            motion = Motion(self.now_s, *self.position_m[index], z_m, heading_rad, *velocity_mps)
            monitor.hear_status(status, self.now_s)
            if motion := self.faults.get(index, lambda motion: motion)(motion):
                monitor.hear_motion(motion, self.now_s)


def pair(apart_m, **changes):
    return [make_vehicle(str(x_m), (300.0 + x_m, 500.0), **changes) for x_m in (0, apart_m)]


FAULTS = {
    **{
        f"{name} is {value}": (lambda m, name=name, value=value: m._replace(**{name: value}))
        for name in Motion._fields[1:]
        for value in (math.nan, -math.inf, 1e300)
    },
    "missing": lambda _: None,
    "late": lambda motion: motion._replace(time_s=motion.time_s - 30),
    "from the future": lambda motion: motion._replace(time_s=motion.time_s + 30),
}


def test_a_pose_that_came_before_the_clock_is_good_when_repeated_while_time_stands_still():
    monitor, motion = (
        VehicleMonitor(make_vehicle(), TIMEOUT_S, STEP_S),
        Motion(34.0, 200, 200, 50, 0),
    )
    monitor.motion = motion  # as a restarted coordinator restores it
    monitor.hear_motion(motion, 0.0)
    monitor.hear_status(SEARCHING, 34.0)
    assert "future" in monitor.trouble(34.0)
    monitor.hear_motion(motion, 34.0)
    assert monitor.trouble(34.0) == ""


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_a_bad_pose_earns_nothing_and_the_vehicle_is_taken_back_afterwards(fault):
    field = Field(size_m=(400, 600))
    field.run(3)
    before_s = field.credited_s
    field.faults[0] = fault
    assert field.run(6) == [Order.WAIT]
    assert field.credited_s == before_s > 1
    assert field.fleet.duty[0] == Duty.UNSTEERED
    assert all(np.isfinite(value).all() for value in vars(field.fleet).values())

    del field.faults[0]
    assert field.run(4) == [Order.SEARCH]
    assert 3 - 0.1 < field.credited_s - before_s < 3.5 + 0.1


def test_a_pose_that_is_a_little_late_leaves_no_gap():
    field = Field()
    field.faults[0] = lambda motion: None if motion.time_s % 1.5 else motion
    assert field.run(6) == [Order.SEARCH]
    before_s = field.credited_s
    field.run(30)
    assert field.credited_s - before_s == pytest.approx(30, rel=0.01)


def test_the_ground_between_the_ends_of_a_jump_is_not_credited():
    field = Field()
    field.run(3)
    field.position_m[0, 0] += 400
    field.run(3)
    assert not field.search.map.coverage[:, 20:45].any()
    assert field.search.map.coverage[:, 50:].any()


@pytest.mark.parametrize(
    ("z_m", "sensing", "stage", "counts"),
    [
        (54, True, Stage.RUNNING, True),
        (44, True, Stage.RUNNING, False),
        (56, True, Stage.RUNNING, False),
        (50, False, Stage.RUNNING, False),
        (50, True, Stage.PAUSED, False),
    ],
)
def test_sensing_counts_only_at_search_altitude(z_m, sensing, stage, counts):
    field = Field(status=SEARCHING._replace(sensing=sensing))
    field.faults[0], field.stage = (lambda motion: motion._replace(z_m=z_m)), stage
    field.run(6)
    assert field.credited_s == pytest.approx(5 * counts, abs=0.05)


@pytest.mark.parametrize("seed", [*range(12), 17, 46, 63, 74, 130, 134])
def test_the_others_keep_clear_of_a_vehicle_that_flies_on_unheard(seed):
    rng = np.random.default_rng(seed)
    places = 500 + 500j + 130 * np.exp(1j * (np.arange(4) * math.pi / 2 + rng.uniform(0, 1, 4)))
    vehicles = [
        make_vehicle(str(at), (at.real, at.imag), heading_rad=np.angle(500 + 500j - at))
        for at in places
    ]
    field = Field(*vehicles, density=gaussian_density(500, 500, 40))
    field.run(rng.integers(2, 6), steered=True)
    field.faults[0] = lambda _: None
    for step in range(80):
        if step == 24:  # it has flown straight across the peak, and now holds
            field.statuses[0] = Status(Duty.UNSTEERED, holding=True)
        field.run(STEP_S, steered=True)
        assert pdist(field.position_m).min() >= SEPARATION_M


def test_the_search_s_clock_starts_when_a_vehicle_first_searches():
    field = Field(status=READY)
    field.run(20)
    assert field.fleet.time_s == 0
    field.statuses[0] = SEARCHING
    field.run(5.5)
    assert (field.fleet.time_s, field.fleet.pose_time_s[0]) == (5, 5)


def test_nothing_climbs_before_the_start_or_its_own_start_time():
    first, second = pair(400)
    field = Field(first, replace(second, start_time_s=10), status=READY)
    field.stage = Stage.WAITING
    assert field.run(2) == [Order.WAIT, Order.WAIT]
    field.stage = Stage.RUNNING
    assert field.run(2) == [Order.CLIMB, Order.WAIT]
    field.statuses[0] = SEARCHING
    assert field.run(10) == [Order.SEARCH, Order.WAIT]
    assert field.run(STEP_S) == [Order.SEARCH, Order.CLIMB]


def test_a_vehicle_joins_whenever_it_is_first_heard():
    field = Field(*pair(600))
    field.statuses[1] = None
    assert field.run(10) == [Order.SEARCH, Order.WAIT]
    assert field.fleet.duty[1] == Duty.GROUNDED
    field.statuses[1] = READY
    assert field.run(1) == [Order.SEARCH, Order.CLIMB]


def test_one_column_is_climbed_at_a_time_even_if_its_holder_falls_silent():
    field = Field(*pair(10), status=READY)
    assert field.run(2) == [Order.CLIMB, Order.WAIT]
    field.statuses[0] = None
    assert field.run(20) == [Order.WAIT, Order.WAIT]
    assert not field.dispatcher.all_are_down(field.now_s)
    field.statuses[0] = Status(Duty.GROUNDED)
    assert field.run(1) == [Order.WAIT, Order.CLIMB]


def test_a_vehicle_comes_home_in_time_rests_and_goes_again():
    vehicle = make_vehicle(start_m=(100.0, 500.0), endurance_s=95.0, turnaround_s=10.0)
    field = Field(vehicle, density=gaussian_density(900, 500, 50))
    orders, flown_s = [], 0.0
    while Order.LAND not in orders:
        duty = Duty.HOMING if Order.RETURN in orders else Duty.SEARCHING
        field.statuses[0] = Status(duty, sensing=True)
        orders += field.run(STEP_S, steered=True)
        flown_s += STEP_S
        assert flown_s < 55
    assert orders.count(Order.SEARCH) * STEP_S > 15
    assert math.dist(field.position_m[0], vehicle.start_m) < 50
    field.statuses[0] = READY
    assert field.run(10) == [Order.WAIT]
    assert field.run(1) == [Order.CLIMB]


def test_a_pause_holds_a_multicopter_and_circles_a_fixed_wing():
    quad, plane = pair(400)
    field = Field(quad, replace(plane, airframe="fixed_wing"))
    field.stage = Stage.PAUSED
    field.statuses[0] = Status(Duty.UNSTEERED, holding=True)
    assert field.run(30, steered=True) == [Order.WAIT, Order.SEARCH]
    assert math.dist(field.position_m[1], plane.start_m) < 2.1 * plane.turn_radius_m
    field.stage = Stage.RUNNING
    assert field.run(STEP_S) == [Order.SEARCH, Order.SEARCH]


def test_a_vehicle_that_a_pilot_has_is_not_asked_to_search_and_is_waited_for():
    field = Field(status=Status(Duty.UNSTEERED, "taken"))
    assert field.run(200) == [Order.WAIT]
    assert not field.dispatcher.all_are_down(field.now_s)
    field.statuses[0] = None
    field.run(119)
    assert not field.dispatcher.all_are_down(field.now_s)
    field.run(2)
    assert field.dispatcher.all_are_down(field.now_s)


def test_a_successor_keeps_the_clock_the_recalls_and_clear_of_those_not_yet_heard():
    field = Field(*pair(400))
    field.run(4)
    field.statuses[0] = Status(Duty.HOMING)
    field.run(STEP_S)
    last = field.fleet
    field.dispatcher = Dispatcher(
        field.search, TIMEOUT_S, Memory(**asdict(field.dispatcher.memory))
    )
    field.dispatcher.last_saw(last)
    field.now_s += 5
    field.statuses = [Status(Duty.UNSTEERED, holding=True), None]
    assert field.run(STEP_S) == [Order.RETURN, Order.WAIT]
    assert field.fleet.time_s == last.time_s + 5.5
    assert field.fleet.duty[1] == Duty.UNSTEERED
    assert field.fleet.position_m[1].tolist() == last.position_m[1].tolist()
    assert field.fleet.uncertainty_m[1] >= 5.5 * 10
