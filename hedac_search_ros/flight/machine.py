"""The flight state machine. `phases.TRANSITIONS` is its table; each phase has a method here."""

import math
from dataclasses import replace

from hedac_search_ros.flight import preflight
from hedac_search_ros.flight.authority import Authority
from hedac_search_ros.flight.autopilot import (
    Action,
    AutopilotTraits,
    Commands,
    Heartbeat,
    Limits,
    Log,
    MeasuredPose,
    Target,
    Telemetry,
    search_z_m,
)
from hedac_search_ros.flight.guidance import FixedWing, Multicopter
from hedac_search_ros.flight.intent import LATE_S, Intent
from hedac_search_ros.flight.phases import DUTIES, TRANSITIONS, Phase, PhaseEvent
from hedac_search_ros.flight.sortie import SortieMonitor
from hedac_search_ros.flight.terrain_following import TerrainFollower
from hedac_search_ros.flight.traffic import Traffic
from hedac_search_ros.search.fleet.orders import Order, Setpoint, Status
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.fleet.vehicle_monitor import is_in_band
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.operating_space import operating_spaces
from hedac_search_ros.search.world.routes import Route

# These are allowances, not measurements, and have been tried on simulated flights only.
_AT_ALTITUDE_M, _SENSING_WITHIN_M = 2.0, 4.0
_ARMING_S, _LAUNCHING_S, _RETAKING_S = 60.0, 60.0, 10.0
_LIFTING_OFF_S, _SLOWEST_CLIMB_MPS = 10.0, 0.4
_LISTENING_S = 3.0  # to hear from every other vehicle
_UNFORESEEN_S = 3.0  # of a vehicle that is not ours, this much flight is kept clear all round

_ON_THE_GROUND = (Phase.CONNECTING, Phase.PREFLIGHT, Phase.WAITING, Phase.ARMING)
_STEERED = (Phase.SEARCHING, Phase.HOMING)
_ALONE = (Phase.RETURNING, Phase.OVER_HOME)
_AT_ALTITUDE = (*_STEERED, Phase.HOLDING, *_ALONE)

Outcome = tuple[PhaseEvent, str] | Commands
"""What a phase answers: an event and its reason, or the commands for this tick."""


class FlightMachine:
    """Flies one vehicle. Call `tick` at a steady rate, whatever the coordinator does.

    A `simulated` vehicle has nobody standing by it: it keeps its permission through a failed
    check, takes off again after its turnaround, and lands by itself even if it is a fixed-wing.
    """

    def __init__(
        self,
        problem: SearchProblem,
        index: int,
        traits: AutopilotTraits,
        log: Log,
        *,
        may_arm: bool = False,
        simulated: bool = False,
    ) -> None:
        self.phase, self.reason = Phase.CONNECTING, ""
        self.traffic = Traffic(problem)
        self.listening_since_s = math.inf
        """Since when `traffic` has needed the others' reports."""
        self._problem, self._index, self._vehicle = problem, index, problem.vehicles[index]
        self._log, self._simulated = log, simulated
        self._is_fixed_wing = self._vehicle.airframe == "fixed_wing"
        guidance = FixedWing if self._is_fixed_wing else Multicopter
        self._guidance = guidance(problem, self._vehicle, operating_spaces(problem)[index].airspace)
        self._follower = TerrainFollower(problem, index) if problem.terrain else None
        self._authority, self._intent = Authority(traits, log), Intent(problem.step_s)
        self._traits, self._runway_m = traits, traits.runway_m if self._is_fixed_wing else 0.0
        self._may_arm, self._checks = may_arm, preflight.Checks(problem, index, self._runway_m)
        self._now_s = self._entered_s = 0.0
        self._telemetry = Telemetry()
        self._heartbeat, self._limits = Heartbeat(0.0, False), Limits(self._vehicle.speed_mps)
        pad_z_m = float(problem.ground_z_m(*self._vehicle.start_m))
        self._pose = MeasuredPose(0.0, complex(*self._vehicle.start_m), pad_z_m, 0.0, 0j)
        self._last_on_ground, self._entered_z_m = self._pose, pad_z_m
        self._sortie = self._new_sortie()
        self._route: Route | None = None
        self._behaviours = {
            Phase.CONNECTING: self._connecting,
            Phase.PREFLIGHT: self._preflight,
            Phase.WAITING: self._waiting,
            Phase.ARMING: self._arming,
            Phase.LAUNCHING: self._launching,
            Phase.CLIMBING: self._climbing,
            Phase.SEARCHING: self._steered,
            Phase.HOLDING: self._holding,
            Phase.HOMING: self._steered,
            Phase.RETURNING: self._returning,
            Phase.OVER_HOME: self._over_home,
            Phase.LANDING: self._landing,
            Phase.TAKEN: self._taken,
            Phase.RETAKING: self._retaking,
        }

    def follow(self, setpoint: Setpoint, now_s: float) -> None:
        """Take the coordinator's latest word, which the next `tick` acts on."""
        self._intent.hear(setpoint, now_s)

    def arm(self) -> tuple[bool, str]:
        """The operator permits one take-off, or hands back a vehicle that was taken."""
        if self.phase not in (*_ON_THE_GROUND, Phase.TAKEN):
            return False, "it is flying already"
        if fault := self._fault():
            return False, fault
        if self.phase in _ON_THE_GROUND:
            self._may_arm = True
            return True, "it will take off as soon as the coordinator clears it"
        self._authority.begin(self._heartbeat.action, self._heartbeat.mode_name)
        self._enter(PhaseEvent.OPERATOR, "the operator handed it back")
        return True, "taking it back"

    def recall(self) -> tuple[bool, str]:
        """The operator wants it on the ground."""
        if self.phase is Phase.TAKEN:
            return False, f"it is not ours to fly: {self.reason}"
        self._may_arm = False
        self._sortie.recall, self._sortie.is_last = "the operator recalled it", True
        return True, "it stays on the ground" if self.phase in _ON_THE_GROUND else "coming home"

    def tick(self, now_s: float, telemetry: Telemetry) -> Commands:
        """Go through as many phases as the news allows, and say what to send."""
        elapsed_s = min(max(now_s - self._now_s, 0.0), LATE_S)
        self._now_s, self._telemetry = now_s, telemetry
        self._heartbeat = telemetry.heartbeat or self._heartbeat
        self._pose, known = telemetry.pose or self._pose, self._limits.warnings
        self._limits = telemetry.limits or self._limits
        for warning in self._limits.warnings:
            if warning not in known:
                self._log(warning, True)
        if telemetry.heartbeat and not self._heartbeat.armed and self.phase is not Phase.ARMING:
            self._last_on_ground = self._pose
        self._guidance.advance(self._pose, elapsed_s, self._limits)
        if DUTIES[self.phase] >= Duty.UNSTEERED and self.phase is not Phase.ARMING:
            self._watch(elapsed_s)
        while not isinstance(outcome := self._behaviours[self.phase](), Commands):
            self._enter(*outcome)
        self._authority.note_stream(now_s, outcome.target is not None)
        if self._follower and outcome.target:
            self._follower.advance(self._pose, elapsed_s, self._limits.stream_timeout_s)
            return replace(outcome, target=self._lifted(self._follower, outcome.target))
        return outcome

    @property
    def status(self) -> Status:
        phase, sortie, battery = self.phase, self._sortie, self._telemetry.battery
        heights_z_m = [self._pose.z_m]
        is_following = self._follower and phase in _AT_ALTITUDE
        if phase not in (Phase.TAKEN, Phase.LANDING) and not is_following:
            heights_z_m.append(self._search_z_m)
        if phase in (Phase.TAKEN, Phase.LANDING) or self._is_cleared():
            heights_z_m.append(sortie.ground_m)
        return Status(
            duty=DUTIES[phase],
            phase=phase.name.lower(),
            reason=self.reason,
            sensing=phase in _STEERED and self._can_sense(),
            holding=phase in (Phase.HOLDING, Phase.RETURNING) and not self._is_cleared(),
            cruise_mps=sortie.cruise_mps,
            lowest_m=min(heights_z_m),
            highest_m=max(heights_z_m),
            uncertainty_m=self._roaming_m(),
            battery=math.nan if battery is None else battery,
        )

    def _connecting(self) -> Outcome:
        if self._heartbeat.armed:
            return PhaseEvent.LOST, "it was armed before this bridge started"
        if lack := preflight.lacking(self._telemetry, self._now_s):
            return self._because(lack)
        return PhaseEvent.DONE, ""

    def _preflight(self) -> Outcome:
        if self._heartbeat.armed:
            return PhaseEvent.LOST, "something else armed it"
        if refusal := self._refusal():
            return self._because(refusal)
        return PhaseEvent.DONE, "for the coordinator to clear its climb"

    def _waiting(self) -> Outcome:
        if self._heartbeat.armed:
            return PhaseEvent.LOST, "something else armed it"
        if refusal := self._refusal():
            return PhaseEvent.GIVE_UP, refusal
        if self._order() is not Order.CLIMB:
            return Commands()
        self._authority.begin(None)
        return PhaseEvent.DONE, ""

    def _arming(self) -> Outcome:
        action = Action.TAKE_OFF if self._is_fixed_wing else Action.FOLLOW_TARGETS
        if self._heartbeat.armed:
            self._may_arm = False
            self._authority.begin(action)
            if loss := self._loss():
                return PhaseEvent.LOST, loss
            return PhaseEvent.LAUNCH if self._is_fixed_wing else PhaseEvent.DONE, ""
        self._guidance.restart()
        if refusal := self._end_of_arming(action):
            if self._authority.may_yet_be_granted(self._heartbeat):
                return Commands(self._guidance.hold())
            return PhaseEvent.GIVE_UP, refusal
        # The mode alone proves nothing while disarmed: it may be left over from a landing.
        request = Action.ARM if self._heartbeat.action is action else action
        return Commands(self._guidance.hold(), self._ask(request, after_s=self._traits.priming_s))

    def _end_of_arming(self, action: Action) -> str:
        if self._authority.has_asked_to_arm and self._heartbeat.action is not action:
            self._may_arm = False
            return f"a pilot switched it to {self._heartbeat.mode_name}"
        if self._phase_s > _ARMING_S:
            self._may_arm = False
            return f"the autopilot would not arm within {_ARMING_S:.0f} s"
        is_cleared = self._order() in (Order.CLIMB, Order.SEARCH)
        return self._refusal() or ("" if is_cleared else "its clearance has ended")

    def _launching(self) -> Outcome:
        if self._authority.action is Action.FOLLOW_TARGETS:
            return PhaseEvent.DONE, ""
        if self._phase_s > _LAUNCHING_S:
            return PhaseEvent.LOST, f"its take-off did not end within {_LAUNCHING_S:.0f} s"
        self._guidance.restart()
        is_up = self._pose.z_m - self._sortie.ground_m > self._limits.handover_above_takeoff_m
        return Commands(self._guidance.hold(), self._ask(Action.FOLLOW_TARGETS) if is_up else None)

    def _climbing(self) -> Outcome:
        sortie = self._sortie
        # A fixed-wing that is short of thrust settles a few metres low.
        if self._is_at_altitude(_SENSING_WITHIN_M if self._is_fixed_wing else _AT_ALTITUDE_M):
            return PhaseEvent.DONE, "at its altitude"
        climb_m, slowest_mps = self._search_z_m - sortie.ground_m, _SLOWEST_CLIMB_MPS
        if self._follower:  # one that is handed back may be anywhere
            climb_m = abs(self._search_z_m - self._entered_z_m)
            slowest_mps = min(slowest_mps, self._vehicle.climb_mps, self._vehicle.descent_mps)
        if is_stuck := self._phase_s > _LIFTING_OFF_S + climb_m / slowest_mps:
            sortie.recall = "it cannot reach its altitude"
        is_unwanted = sortie.recall or self._order() is Order.RETURN
        if is_unwanted and not self._is_fixed_wing and self._guidance.has_reached(sortie.home_m):
            return PhaseEvent.ARRIVED, sortie.recall or "the search has ended"
        if is_stuck:
            return PhaseEvent.RETURN, sortie.recall
        return Commands(self._guidance.hold(self._vehicle.heading_rad))

    def _steered(self) -> Outcome:
        if change := self._change():
            return change
        if self._order() in (Order.SEARCH, Order.RETURN):
            return Commands(self._guidance.steer(self._intent.heading_rad))
        return Commands(self._guidance.hold())

    def _holding(self) -> Outcome:
        return self._change() or Commands(self._guidance.hold())

    def _returning(self) -> Outcome:
        if change := self._change():
            return change
        guidance, sortie = self._guidance, self._sortie
        if guidance.has_reached(sortie.home_m):
            return PhaseEvent.ARRIVED, ""
        if self._route is None:
            return self._because("no way home keeps clear of the zones and edges", hold=True)
        if not self._is_cleared():
            if not self._has_heard_the_others():
                return Commands(guidance.hold())
            radius_m, speed_mps = guidance.holding_m, guidance.speed_mps
            if other := self.traffic.ahead(self._pose, self._route, radius_m, speed_mps):
                return self._because(f"giving way to {other}", hold=True)
        return Commands(guidance.follow(self._route))

    def _over_home(self) -> Outcome:
        if self._is_fixed_wing and not self._simulated:
            return self._because("circling until its pilot lands it", hold=True)
        if self._is_cleared():
            return PhaseEvent.DONE, ""
        if not self._has_heard_the_others():
            return Commands(self._guidance.hold())
        if other := self.traffic.below(self._pose, self._runway_m):
            return self._because(f"{other} is below it", hold=True)
        return PhaseEvent.DONE, ""

    def _landing(self) -> Outcome:
        if self._authority.action is Action.LAND:
            return Commands()
        return Commands(self._guidance.hold(), self._ask(Action.LAND))

    def _taken(self) -> Outcome:
        self._may_arm = False
        return Commands()

    def _retaking(self) -> Outcome:
        follow = Action.FOLLOW_TARGETS
        self._guidance.restart()
        if self._authority.action is follow:
            return PhaseEvent.DONE, ""
        if self._phase_s > _RETAKING_S:
            return PhaseEvent.LOST, f"the autopilot refused {self._traits.action_names[follow]}"
        self._authority.expect(follow)
        return Commands(self._guidance.hold(), self._ask(follow, after_s=self._traits.priming_s))

    def _watch(self, elapsed_s: float) -> None:
        """What holds in every phase in the air."""
        if not self._heartbeat.armed:
            if self.phase is Phase.LANDING and self._simulated and not self._sortie.is_last:
                self._may_arm = self._vehicle.turnaround_s < math.inf
            self._enter(PhaseEvent.DISARMED, "it has disarmed")
        elif self.phase is not Phase.TAKEN:
            if loss := self._loss():
                self._enter(PhaseEvent.LOST, loss)
            is_cruising = self.phase in _STEERED and self._guidance.turn_share == 1
            self._sortie.measure_speed(self._pose, elapsed_s, is_cruising)
            self._sortie.review(self._pose, self._telemetry.battery)

    def _lifted(self, follower: TerrainFollower, level: Target) -> Target:
        asked = self._intent.climb(self._now_s) if self.phase in _STEERED else None
        free_z_m = -math.inf, math.inf
        if self.phase in _ALONE and not self._is_cleared():
            free_z_m = self.traffic.free_z_m(self._vehicle.name, self._pose, self._limits.speed_mps)
        target = follower.lifted(level, self.phase, asked, free_z_m)
        self._guidance.turn_share = follower.speed_share
        return target

    def _change(self) -> tuple[PhaseEvent, str] | None:
        event, reason = self._intent.wanted(self._now_s, self.phase, self._pose, self._sortie)
        return None if TRANSITIONS[self.phase][event] is self.phase else (event, reason)

    def _has_heard_the_others(self) -> bool:
        self.listening_since_s = min(self.listening_since_s, self._now_s)
        return self._now_s - self.listening_since_s >= _LISTENING_S

    def _refusal(self) -> str:
        """A fault ends the permission, or it would arm in the hands of whoever mends that."""
        fault = self._fault()
        if fault and self._may_arm and not self._simulated:
            self._may_arm = False
            self._log("a check failed, so it now arms only on a call to its `arm` service", True)
        return fault or ("" if self._may_arm else "it awaits a call to its `arm` service")

    def _fault(self) -> str:
        if lack := preflight.lacking(self._telemetry, self._now_s):
            return lack
        if self.phase is Phase.TAKEN:
            reasons = self._checks.in_the_air(self._telemetry, self._sortie.ground_m)
        else:
            reasons = self._checks.on_the_ground(self._telemetry)
        return "; ".join([*self._limits.refusals, *reasons])

    def _enter(self, event: PhaseEvent, reason: str) -> None:
        if self.phase in (Phase.CONNECTING, Phase.PREFLIGHT, Phase.WAITING):
            self._intent.begin_sortie()
            self._sortie = self._new_sortie()
        self.phase, self._entered_s = TRANSITIONS[self.phase][event], self._now_s
        self._entered_z_m = self._pose.z_m
        if self.phase is Phase.RETURNING:
            self._route = self._sortie.route_home(self._pose)
        self._explain(reason, event in (PhaseEvent.LOST, PhaseEvent.GIVE_UP))

    def _explain(self, reason: str, is_warning: bool) -> None:
        self.reason = reason
        self._log(self.phase.name.lower() + (f": {reason}" if reason else ""), is_warning)

    def _because(self, reason: str, hold: bool = False) -> Commands:
        if reason != self.reason:
            self._explain(reason, self.phase is Phase.PREFLIGHT)
        return Commands(self._guidance.hold() if hold else None)

    def _ask(self, action: Action, after_s: float = 0.0) -> Action | None:
        is_due = self._phase_s >= after_s
        return self._authority.ask(action, self._heartbeat, self._now_s) if is_due else None

    def _loss(self) -> str:
        timeout_s = self._limits.stream_timeout_s
        return self._authority.loss(self._heartbeat, self._pose, timeout_s, self._now_s)

    def _new_sortie(self) -> SortieMonitor:
        start = replace(self._last_on_ground, time_s=self._now_s)
        return SortieMonitor(self._problem, self._index, start, self._guidance)

    def _order(self) -> Order | None:
        return self._intent.order(self._now_s)

    def _is_cleared(self) -> bool:
        return self._intent.is_cleared_to_land(self._now_s, self.phase)

    def _is_at_altitude(self, tolerance_m: float) -> bool:
        return abs(self._pose.z_m - self._search_z_m) <= tolerance_m

    def _can_sense(self) -> bool:
        if terrain := self._problem.terrain:
            return is_in_band(terrain, self._pose.position_m, self._pose.z_m)
        return self._is_at_altitude(_SENSING_WITHIN_M)

    @property
    def _search_z_m(self) -> float:
        follower = self._follower
        return follower.search_z_m(self._pose.position_m) if follower else search_z_m(self._vehicle)

    def _roaming_m(self) -> float:
        if self.phase is Phase.TAKEN:
            return _UNFORESEEN_S * abs(self._pose.velocity_mps)
        is_rolling = self.phase in (Phase.WAITING, Phase.ARMING, Phase.LAUNCHING, Phase.LANDING)
        return self._runway_m if is_rolling else 0.0

    @property
    def _phase_s(self) -> float:
        return self._now_s - self._entered_s
