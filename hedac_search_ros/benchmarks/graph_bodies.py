"""Bridges whose real flight state machines fly ideal bodies by the wall clock."""

import cmath
from collections.abc import Mapping
from dataclasses import replace

from hedac_search_ros.autopilots.direct import BodyVelocity, DirectAutopilot
from hedac_search_ros.flight.autopilot import Commands, Pose, Telemetry
from hedac_search_ros.nodes.backends.flight_link import FlightLink
from hedac_search_ros.nodes.bridge import Bridge
from hedac_search_ros.nodes.description import Value
from hedac_search_ros.nodes.launch_config import LaunchConfig
from hedac_search_ros.nodes.runtime import run_nodes


class BodyLink(FlightLink):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__(bridge, simulated=True)
        bridge.suits_lean_executor = True  # the whole fleet shares this process
        vehicle = bridge.vehicle
        self._autopilot, self._velocity = DirectAutopilot(vehicle.speed_mps), BodyVelocity()
        self._pose = Pose(bridge.now_s(), complex(*vehicle.start_m), 0.0, vehicle.heading_rad, 0j)

    def _telemetry(self, now_s: float) -> Telemetry:
        pose, (forward_mps, left_mps, up_mps, turn_radps) = self._pose, self._velocity
        span_s = now_s - pose.time_s
        facing = cmath.rect(1, pose.heading_rad + turn_radps * span_s / 2)
        ground_mps = complex(forward_mps, left_mps) * facing
        self._autopilot.pose = self._pose = Pose(
            now_s,
            pose.position_m + ground_mps * span_s,
            pose.altitude_m + up_mps * span_s,
            pose.heading_rad + turn_radps * span_s,
            ground_mps,
        )
        return self._autopilot.telemetry(now_s)

    def _send(self, commands: Commands, now_s: float) -> None:
        self._velocity = self._autopilot.obey(commands, now_s)


def _bridges(given: Mapping[str, Value]) -> list[Bridge]:
    mission = LaunchConfig.load(given)
    link = f"{__spec__.name}:{BodyLink.__name__}"
    mission = replace(mission, backend=replace(mission.backend, link=link))
    return [Bridge(mission, index) for index in range(len(mission.vehicle_names))]


if __name__ == "__main__":
    run_nodes("bridge", _bridges)
