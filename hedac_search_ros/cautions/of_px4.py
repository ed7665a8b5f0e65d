"""How PX4 vehicles will differ from a scenario's, as far as is known before any is connected."""

from collections.abc import Iterator, Sequence

from hedac_search_ros.autopilots.px4.limits import STOCK_MULTICOPTER_MPS, fitted_to_px4
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem


def px4_notes(problem: SearchProblem) -> list[str]:
    """For `Scenario.notes`, given the problem before it is fitted."""
    notes = list(too_fast_for_px4(problem.vehicles))
    pairs = zip(problem.vehicles, fitted_to_px4(problem).vehicles, strict=True)
    if widened := [new for old, new in pairs if new.turn_radius_m > old.turn_radius_m]:
        listed = ", ".join(f"{each.name} {each.turn_radius_m:.0f} m" for each in widened)
        notes.append(f"Turn radii are widened to what can be flown: {listed}.")
    return notes


def too_fast_for_px4(vehicles: Sequence[Vehicle]) -> Iterator[str]:
    """One sentence on the multicopters that PX4's default settings would slow, if any."""
    multicopters = [each for each in vehicles if each.airframe == "multicopter"]
    if fast := [each for each in multicopters if each.speed_mps > STOCK_MULTICOPTER_MPS]:
        listed = ", ".join(f"{each.name} {each.speed_mps:g} m/s" for each in fast)
        yield (
            f"Beyond a stock PX4 multicopter's {STOCK_MULTICOPTER_MPS:g} m/s: {listed}. Held to "
            "that limit (MPC_XY_VEL_MAX), each takes longer than stated."
        )
