"""The words that must stand beside a probability, lest it be read as more than it is."""

from hedac_search_ros.formatting import clock, percent
from hedac_search_ros.missions.from_run import Missions
from hedac_search_ros.record.run import RunRecord

_NOTABLE_EXTRA_TIME = 0.05  # of the run's own; a judgement


def beside_found(run: RunRecord) -> str:
    """For 1 − E at the end of a run. Empty if there is nothing to say, as are the others."""
    scenario = run.scenario
    return scenario.outside_note(scenario.found_of_whole_prior(run.coverage))


def beside_exported(run: RunRecord, missions: Missions) -> str:
    """For the probability that the exported missions find."""
    notes = [run.scenario.outside_note(missions.pod_of_whole_prior)]
    if missions.end_s > (1 + _NOTABLE_EXTRA_TIME) * run.time_s[-1]:
        notes.append(
            f"they take {clock(missions.end_s)} and fly all the way home, where the run found "
            f"{percent(missions.simulated_pod)} in {clock(run.time_s[-1])}"
        )
    return "; ".join(filter(None, notes))
