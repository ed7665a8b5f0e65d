"""PX4's names for what the flight state machine asks, and its ways in doing it."""

from hedac_search_ros.flight.autopilot import Action, AutopilotTraits

MODE_FOR_ACTION = {
    Action.FOLLOW_TARGETS: "OFFBOARD",
    Action.TAKE_OFF: "AUTO.TAKEOFF",
    Action.LAND: "AUTO.LAND",
}
ACTION_FOR_MODE = {mode: action for action, mode in MODE_FOR_ACTION.items()}

TRAITS = AutopilotTraits(
    action_names={Action.ARM: "ARM", **MODE_FOR_ACTION},
    priming_s=1.0,  # PX4 refuses OFFBOARD until setpoints are flowing
    runway_m=150.0,  # its simulated aeroplane has landed 139 m from its start
)
