"""The built-in simulator as a back end."""

from pathlib import Path

from hedac_search_ros.nodes.backends.protocol import Backend
from hedac_search_ros.nodes.description import Argument, Options, Process, own_node
from hedac_search_ros.scenario.model import Scenario


def _processes(scenario: Scenario, options: Options, folder: Path) -> list[Process]:
    return [own_node("simulator", options)]


BACKEND = Backend(
    link=f"{__package__}.sim_link:SimLink",
    clock="lock_step",
    arguments=[
        Argument("speed_up", 10.0, "Simulated seconds per second; 0 is as fast as it computes."),
        Argument("live", False, "Let the controller plan in the background, as for real vehicles."),
    ],
    processes=_processes,
)
