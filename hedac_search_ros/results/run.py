"""The public `Run` and `simulate`: a record that can also write its own folder."""

from collections.abc import Callable
from pathlib import Path

from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.simulation.offline import fly_offline
from hedac_search_ros.simulation.variation import varied


class Run(RunRecord):
    """A finished search. docs/api.md lists its public attributes."""

    def save(self, folder: str | Path) -> Path:
        """Write the run's folder, which must not hold earlier results."""
        from hedac_search_ros.results.run_folder import write_run_folder  # slow to import

        return write_run_folder(self, Path(folder))


def simulate(
    scenario: Scenario,
    *,
    seed: int = 0,
    controller: str | None = None,
    random_starts: bool = False,
    until_undetected: float | None = None,
    progress: Callable[[float, float], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Run:
    """Fly the scenario for its duration, or until E falls to `until_undetected`.

    `controller` replaces the scenario's own. `progress` is called each step with the time and E.
    Once `should_stop` returns true, the run so far is returned.
    """
    scenario = varied(scenario, seed=seed, controller=controller, random_starts=random_starts)
    return Run(**vars(fly_offline(scenario, seed, until_undetected, progress, should_stop)))
