"""Whether the vehicle is still ours, and the patient asking for modes and arming."""

import math

from hedac_search_ros.flight.autopilot import Action, AutopilotTraits, Heartbeat, Log, MeasuredPose

_RETRY_S = 1.5  # by then a heartbeat, at 1 Hz, has shown what came of the last try
_JUST_HEARD_S = 0.25  # a few ticks
_SILENT_S = 5.0  # several heartbeats in a row
_TRIES_LOGGED = (2, 5, 10, 20, 40)


class Authority:
    def __init__(self, traits: AutopilotTraits, log: Log) -> None:
        self.action: Action | None = None
        """What we have it doing, as a heartbeat has confirmed."""
        self._mode_name = ""
        self._names, self._log, self._tries = traits.action_names, log, 0
        self._asked: Action | None = None
        self._asked_s = -math.inf
        self._streamed_s: float | None = None

    def begin(self, action: Action | None, mode_name: str = "") -> None:
        """It is ours while it does this or, with no action, while it stays in this mode."""
        self.action, self._mode_name, self._asked = action, mode_name, None

    def expect(self, action: Action) -> None:
        """From now on, a change to this is our own doing."""
        if action is not self._asked:
            self._asked, self._asked_s, self._tries = action, -math.inf, 0

    def ask(self, action: Action, heartbeat: Heartbeat, now_s: float) -> Action | None:
        """The action, when it is time to send it. Only a heartbeat shows that it was granted.

        It is sent only on the heels of a heartbeat, lest it undo a pilot's switch that is unseen.
        """
        self.expect(action)
        if now_s - self._asked_s < _RETRY_S or now_s - heartbeat.time_s > _JUST_HEARD_S:
            return None
        self._asked_s = now_s
        self._tries += 1
        if self._tries in _TRIES_LOGGED:
            name = self._names[action]
            self._log(f"the autopilot has not granted {name}; try {self._tries}", True)
        return action

    @property
    def has_asked_to_arm(self) -> bool:
        return self._asked is Action.ARM

    def may_yet_be_granted(self, heartbeat: Heartbeat) -> bool:
        """Whether a request to arm is too recent for the heartbeat to show its outcome."""
        return self.has_asked_to_arm and heartbeat.time_s < self._asked_s + _RETRY_S

    def note_stream(self, now_s: float, streaming: bool) -> None:
        """Call it each tick, with whether a target was sent."""
        self._streamed_s = now_s if streaming else None

    def loss(self, heartbeat: Heartbeat, pose: MeasuredPose, timeout_s: float, now_s: float) -> str:
        """Why the vehicle is no longer ours; else nothing.

        After any break that may have set off its failsafe, the stream must not start again: an
        autopilot may go back to following it unasked, before a heartbeat showed that it had left.
        """
        if self._asked and heartbeat.action is self._asked:
            self.begin(heartbeat.action)
        if heartbeat.action is not self.action or (
            self.action is None and heartbeat.mode_name != self._mode_name
        ):
            who = "a failsafe" if heartbeat.failsafe else "a pilot"
            return f"{who} switched it to {heartbeat.mode_name}"
        if self._streamed_s is None:
            return ""
        if now_s - self._streamed_s > timeout_s:
            return f"setpoints paused for {now_s - self._streamed_s:.1f} s"
        if now_s - pose.time_s > timeout_s or now_s - heartbeat.time_s > timeout_s + _SILENT_S:
            return "its telemetry stopped"
        return ""
