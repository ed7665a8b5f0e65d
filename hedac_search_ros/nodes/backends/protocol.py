"""What a vehicle back end is given, and what it must do. Nothing here imports ROS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Protocol

from hedac_search_ros.nodes.description import Argument, Options, Process
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.fleet.orders import Setpoint

if TYPE_CHECKING:
    from hedac_search_ros.nodes.bridge import Bridge


class Link(Protocol):
    """Drives one vehicle, inside its bridge.

    It makes its own subscriptions, clients and timers on the bridge, and answers through
    `bridge.report_motion` and `bridge.report_status`. It may also have `close()`, which is
    called at shutdown while it can still publish.
    """

    def __init__(self, bridge: "Bridge") -> None: ...

    def follow(self, setpoint: Setpoint) -> None:
        """Take the coordinator's latest setpoint. Its heading is finite."""


@dataclass(frozen=True)
class Backend:
    """How a kind of vehicle joins the graph. The module that holds it must import without ROS."""

    link: str
    """`module:Class` of its `Link`, which only bridges import."""
    clock: Literal["wall", "simulated", "lock_step"]
    """A `simulated` /clock runs on regardless; a `lock_step` one waits for the coordinator."""
    arguments: Sequence[Argument] = ()
    prepare: Callable[[Scenario, Options], Scenario] = lambda scenario, _: scenario
    """Fits the scenario to the vehicles. Every node calls it, and must get the same answer."""
    processes: Callable[[Scenario, Options, Path], Sequence[Process]] = lambda *_: ()
    """The other programs to start. It is called once, with the prepared scenario and a folder
    for their files, and may raise `InputError`."""
    notices: Callable[[Scenario, Options], Sequence[str]] = lambda *_: ()
    """What to tell the operator at start-up, given the scenario before `prepare`."""
