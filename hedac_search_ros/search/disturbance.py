"""How the built-in simulator's vehicles depart from the ideal."""

import math
from dataclasses import dataclass

from hedac_search_ros.search.problem import SafetyRules

GUST_TIME_S = 2.0
"""How long a gust lasts. It is an assumption."""


@dataclass(frozen=True)
class Disturbance:
    delay_s: float = 0.0
    """Before a command begins to act."""
    lag_s: float = 0.0
    """The time constant with which velocity then follows it."""
    wind_mps: tuple[float, float] = (0.0, 0.0)
    """The drift, east and north, that the autopilot leaves uncorrected."""
    gust_mps: float = 0.0
    """The standard deviation of that drift, on each axis."""
    position_noise_m: float = 0.0
    """The standard deviation of the reported position, on each axis."""

    def safety_rules(self, min_separation_m: float, half_turn_s: float) -> SafetyRules:
        """Rules with room for all of this, for vehicles that turn about within `half_turn_s`."""
        response_s = self.delay_s + self.lag_s
        exposed_s = half_turn_s + response_s
        gusts_m = 3 * self.gust_mps * math.sqrt(2 * GUST_TIME_S * exposed_s)
        drift_m = math.hypot(*self.wind_mps) * exposed_s + gusts_m
        margin_m = drift_m + 4 * self.position_noise_m
        return SafetyRules(min_separation_m, response_s, margin_m, self.wind_mps)


PX4_QUADCOPTER = Disturbance(
    delay_s=0.39, lag_s=0.77, wind_mps=(-0.04, 0.04), gust_mps=0.05, position_noise_m=0.06
)
"""Fitted by `benchmarks.fit_lag` to a 90° turn at 12 m/s in PX4's SIH simulator, in calm air."""
