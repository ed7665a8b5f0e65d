"""Bridges whose real flight state machines fly ideal bodies by the wall clock."""

import cmath
from collections.abc import Mapping
from dataclasses import replace

from hedac_search_ros.autopilots.direct import BodyVelocity, DirectAutopilot
from hedac_search_ros.flight.autopilot import MeasuredPose, Telemetry
from hedac_search_ros.nodes.backends.flight_link import FlightLink
from hedac_search_ros.nodes.bridge import Bridge
from hedac_search_ros.nodes.description import Value
from hedac_search_ros.nodes.launch_config import LaunchConfig
from hedac_search_ros.nodes.runtime import run_nodes
from hedac_search_ros.search.fleet.vehicle import Vehicle


class IdealBody(DirectAutopilot):
    """Moves by the velocity that it was last given."""

    def __init__(self, vehicle: Vehicle, now_s: float) -> None:
        super().__init__(vehicle.speed_mps)
        self.velocity = BodyVelocity()
        self._truth = MeasuredPose(now_s, complex(*vehicle.start_m), 0.0, vehicle.heading_rad, 0j)

    def telemetry(self, now_s: float) -> Telemetry:
        pose, (forward_mps, left_mps, up_mps, turn_radps) = self._truth, self.velocity
        span_s = now_s - pose.time_s
        facing = cmath.rect(1, pose.heading_rad + turn_radps * span_s / 2)
        ground_mps = complex(forward_mps, left_mps) * facing
        self.pose = self._truth = MeasuredPose(
            now_s,
            pose.position_m + ground_mps * span_s,
            pose.z_m + up_mps * span_s,
            pose.heading_rad + turn_radps * span_s,
            ground_mps,
        )
        return super().telemetry(now_s)


class BodyLink(FlightLink[BodyVelocity]):
    def __init__(self, bridge: Bridge) -> None:
        self._body = IdealBody(bridge.vehicle, bridge.now_s())
        super().__init__(bridge, self._body, simulated=True)

    def _send(self, output: BodyVelocity, now_s: float) -> None:
        self._body.velocity = output


def _bridges(given: Mapping[str, Value]) -> list[Bridge]:
    config = LaunchConfig.load(given)
    link = f"{__spec__.name}:{BodyLink.__name__}"
    config = replace(config, backend=replace(config.backend, link=link))
    return [Bridge(config, index) for index in range(len(config.vehicle_names))]


if __name__ == "__main__":
    run_nodes("bridge", _bridges)
