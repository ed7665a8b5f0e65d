"""The state machine flies an autopilot that has none of PX4's words, and speaks in its own."""

from dataclasses import replace

import pytest
from airfield import quad
from builders import make_problem

from hedac_search_ros.flight.autopilot import (
    Action,
    AutopilotTraits,
    Heartbeat,
    Limits,
    MeasuredPose,
    Telemetry,
)
from hedac_search_ros.flight.machine import FlightMachine
from hedac_search_ros.search.fleet.orders import Order, Setpoint

NAMES = dict(zip(Action, ["MOTORS_ON", "GUIDED", "LAUNCH", "SET_DOWN"], strict=True))
TICK_S, PRIMING_S = 0.1, 3.0


class Rig:
    """A vehicle that is wherever it is told to be, in height."""

    def __init__(self):
        self.log, self.asked, self.is_deaf = [], [], False
        self.heartbeat, self.now_s, self.z_m = Heartbeat(0.0, False, None, "STABILIZE"), 0.0, 0.0
        self.machine = FlightMachine(
            make_problem([quad()]),
            0,
            AutopilotTraits(NAMES, priming_s=PRIMING_S),
            lambda text, _: self.log.append(text),
            may_arm=True,
        )

    def switch(self, mode_name, action=None):
        self.heartbeat = replace(self.heartbeat, action=action, mode_name=mode_name)

    def fly(self, order, duration_s):
        for _ in range(round(duration_s / TICK_S)):
            self.now_s += TICK_S
            self.machine.follow(Setpoint(self.now_s, order, 0.0), self.now_s)
            pose = MeasuredPose(self.now_s, 60 + 60j, self.z_m, 0.0, 0j)
            heartbeat = replace(self.heartbeat, time_s=self.now_s)
            commands = self.machine.tick(self.now_s, Telemetry(heartbeat, pose, Limits(8.0)))
            if commands.target and self.heartbeat.armed:
                self.z_m = commands.target.z_m
            if commands.action and not self.is_deaf:
                self.asked.append(commands.action)
                if commands.action is Action.ARM:
                    self.heartbeat = replace(self.heartbeat, armed=True)
                else:
                    self.switch(NAMES[commands.action], commands.action)
        return self.machine.status.phase


@pytest.fixture
def taken():
    rig = Rig()
    rig.fly(Order.CLIMB, 5)
    rig.switch("LOITER")
    assert (rig.fly(Order.SEARCH, 1), rig.log[-1]) == (
        "taken",
        "taken: a pilot switched it to LOITER",
    )
    assert rig.machine.arm()[0]
    return rig


def test_it_is_primed_for_as_long_as_it_needs_and_flown_from_the_ground_and_back():
    rig = Rig()
    assert (rig.fly(Order.CLIMB, PRIMING_S - 0.5), rig.asked) == ("arming", [])
    rig.fly(Order.CLIMB, 1)
    assert (rig.fly(Order.SEARCH, 1), rig.z_m) == ("searching", 15.0)
    assert rig.fly(Order.LAND, 1) == "landing"
    assert rig.asked == [Action.FOLLOW_TARGETS, Action.ARM, Action.LAND]


def test_a_refusal_names_its_own_mode(taken):
    taken.is_deaf = True
    taken.fly(Order.SEARCH, 12)
    assert "the autopilot has not granted GUIDED; try 2" in taken.log
    assert taken.log[-1] == "taken: the autopilot refused GUIDED"


def test_a_switch_between_two_of_a_pilots_modes_ends_the_taking_back(taken):
    taken.asked.clear()
    assert taken.fly(Order.SEARCH, 1) == "retaking"
    taken.switch("RTL")
    assert (taken.fly(Order.SEARCH, 5), taken.asked) == ("taken", [])
    assert taken.log[-1] == "taken: a pilot switched it to RTL"
