"""The phases of a flight, and every way from one to another."""

from enum import Enum, auto

from hedac_search_ros.search.fleet.state import Duty


class Phase(Enum):
    CONNECTING = auto()
    PREFLIGHT = auto()
    """On the ground, until the checks pass and arming is permitted."""
    WAITING = auto()
    """For the coordinator to clear its climb."""
    ARMING = auto()
    LAUNCHING = auto()
    """A fixed-wing in its autopilot's own take-off."""
    CLIMBING = auto()
    SEARCHING = auto()
    HOLDING = auto()
    HOMING = auto()
    """Steered home by the coordinator."""
    RETURNING = auto()
    """Flying home by its own route."""
    OVER_HOME = auto()
    """Until the air below it is clear."""
    LANDING = auto()
    TAKEN = auto()
    """A pilot or a failsafe has it. Nothing is sent."""
    RETAKING = auto()


class Event(Enum):
    DONE = auto()
    LAUNCH = auto()
    GIVE_UP = auto()
    SEARCH = auto()
    HOLD = auto()
    HOME = auto()
    RETURN = auto()
    ARRIVED = auto()
    DISARMED = auto()
    LOST = auto()
    """Someone or something else has the vehicle, or may have."""
    OPERATOR = auto()


_IN_THE_AIR = {Event.LOST: Phase.TAKEN, Event.DISARMED: Phase.PREFLIGHT}
_AT_ALTITUDE = {
    **_IN_THE_AIR,
    Event.SEARCH: Phase.SEARCHING,
    Event.HOLD: Phase.HOLDING,
    Event.HOME: Phase.HOMING,
    Event.RETURN: Phase.RETURNING,
}

TRANSITIONS: dict[Phase, dict[Event, Phase]] = {
    Phase.CONNECTING: {Event.DONE: Phase.PREFLIGHT, Event.LOST: Phase.TAKEN},
    Phase.PREFLIGHT: {Event.DONE: Phase.WAITING, Event.LOST: Phase.TAKEN},
    Phase.WAITING: {
        Event.DONE: Phase.ARMING,
        Event.GIVE_UP: Phase.PREFLIGHT,
        Event.LOST: Phase.TAKEN,
    },
    Phase.ARMING: {
        Event.DONE: Phase.CLIMBING,
        Event.LAUNCH: Phase.LAUNCHING,
        Event.GIVE_UP: Phase.PREFLIGHT,
        Event.LOST: Phase.TAKEN,
    },
    Phase.LAUNCHING: {**_IN_THE_AIR, Event.DONE: Phase.CLIMBING},
    Phase.CLIMBING: {
        **_IN_THE_AIR,
        Event.DONE: Phase.HOLDING,
        Event.RETURN: Phase.RETURNING,
        Event.ARRIVED: Phase.LANDING,
    },
    Phase.SEARCHING: _AT_ALTITUDE,
    Phase.HOLDING: _AT_ALTITUDE,
    Phase.HOMING: _AT_ALTITUDE,
    Phase.RETURNING: {**_AT_ALTITUDE, Event.ARRIVED: Phase.OVER_HOME},
    Phase.OVER_HOME: {**_IN_THE_AIR, Event.DONE: Phase.LANDING},
    Phase.LANDING: _IN_THE_AIR,
    Phase.TAKEN: {Event.OPERATOR: Phase.RETAKING, Event.DISARMED: Phase.PREFLIGHT},
    Phase.RETAKING: {**_IN_THE_AIR, Event.DONE: Phase.CLIMBING},
}

DUTIES = dict.fromkeys(Phase, Duty.UNSTEERED) | {
    Phase.CONNECTING: Duty.GROUNDED,
    Phase.PREFLIGHT: Duty.GROUNDED,
    Phase.WAITING: Duty.WAITING,
    Phase.SEARCHING: Duty.SEARCHING,
    Phase.HOMING: Duty.HOMING,
}
