"""What the vehicles' altitudes mean for whoever flies them."""

from collections.abc import Iterator, Sequence

from hedac_search_ros.cautions.caution import Caution, Severity
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.fleet.altitudes import ALTITUDE_ERROR_M, CEILING_M, sharing_a_level
from hedac_search_ros.search.fleet.vehicle import Vehicle

_MOST_LISTED = 20


def altitude_cautions(scenario: Scenario) -> Iterator[Caution]:
    """None for a study off Earth that leaves its altitudes open: nobody flies that."""
    vehicles = scenario.problem.vehicles
    if scenario.georeference is None and any(each.altitude_is_default for each in vehicles):
        return
    # Stacking adds the error to the separation. Stated altitudes are not held to that.
    least_m = max(
        scenario.missions.altitude_gap_m, scenario.problem.safety.min_separation_m, ALTITUDE_ERROR_M
    )
    if sharing := sharing_a_level(vehicles, least_m):
        is_full = any(each.stacked_from_m for each in vehicles)
        yield Caution(
            Severity.ALERT,
            f"Collision risk: less than {least_m:g} m of altitude lies between {_listed(sharing)}. "
            "Nothing keeps them apart on exported missions, or if the coordinator falls silent. "
            + f"Stacking stops at {CEILING_M:g} m. " * is_full
            + "Give each its own altitude, or do not fly them at the same time.",
        )
    if high := [each for each in vehicles if each.altitude_m > CEILING_M]:
        yield Caution(
            Severity.WARNING,
            f"Above {CEILING_M:g} m, the legal ceiling in many countries: {_listed(high)}.",
        )
    if moved := [each for each in vehicles if each.stacked_from_m]:
        yield Caution(
            Severity.WARNING,
            f"Altitudes are stacked: {_listed(moved)}. A camera's swath and its chance of "
            "detection follow the height. To choose, give each vehicle an altitude.",
        )


def _listed(vehicles: Sequence[Vehicle]) -> str:
    more = len(vehicles) - _MOST_LISTED
    shown = ", ".join(f"{each.name} at {each.altitude_m:g} m" for each in vehicles[:_MOST_LISTED])
    return shown + f" and {more} more" * (more > 0)
