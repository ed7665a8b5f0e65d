"""What a DEM leaves out, and where the ground keeps vehicles from flying."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hedac_search_ros.cautions.caution import Caution, Severity, naming, rated
from hedac_search_ros.formatting import percent
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.scenario.entry import listed
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.envelope import envelopes
from hedac_search_ros.search.safety.operating_space import has_room_over_its_pad

_COARSE_PIXEL_M = 45.0  # between the two kinds of global DEM, of about 30 and 90 m
_TOLERANCE_M = 1.0
_MOST_GROUPS = 5
_MENDS = {
    "multicopter": "too steep for the band, or too near the DEM's end. Widen the band",
    "fixed_wing": "too steep for the band or the climb rate, or too near the DEM's end. Widen the "
    "band, or use a multicopter",
}


def terrain_cautions(scenario: Scenario) -> Iterator[Caution]:
    problem, dem = scenario.problem, scenario.dem
    if problem.terrain is None:
        return
    yield Caution(
        Severity.WARNING,
        "A DEM knows nothing of trees, masts and wires. terrain.clearance, "
        f"{problem.terrain.clearance_m:g} m, must cover them, and the DEM's own error. Draw a "
        "no-fly zone round anything taller.",
    )
    if dem and dem.pixel_m > _COARSE_PIXEL_M:
        yield Caution(
            Severity.WARNING,
            f"terrain: pixels of {dem.pixel_m:.0f} m round off ridges and cliffs, which stand "
            "higher than the DEM says. Use a finer one, or more clearance.",
        )
    flying = [n for n in range(len(problem.vehicles)) if has_room_over_its_pad(problem, n)]
    grounded = (each for n, each in enumerate(problem.vehicles) if n not in flying)
    yield from rated(
        Severity.ALERT,
        naming(
            grounded,
            "terrain: {} will stay on the ground. No way within the band and the climb limits "
            "leads from the start to the area; start on gentler ground, or widen the band.",
        ),
    )
    yield from rated(Severity.WARNING, _of_closed_ground(problem, flying))


def _of_closed_ground(problem: SearchProblem, indices: list[int]) -> Iterator[str]:
    searched = problem.airspace.area - problem.airspace.no_fly
    groups: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    sizes: dict[bytes, tuple[str, str] | None] = {}
    for envelope in (envelopes(problem)[index] for index in indices):
        if (key := envelope.closed.wkb) not in sizes:
            closed, sizes[key] = envelope.closed & searched, None
            if closed.area > 0:
                share = float(problem.prior.sum(where=problem.grid.mask(closed)))
                sizes[key] = f"{closed.area / 1e6:.2g}", percent(share)
        if size := sizes[key]:
            groups[(*size, envelope.vehicle.airframe)].append(envelope.vehicle.name)
    for (area_km2, share_text, airframe), names in list(groups.items())[:_MOST_GROUPS]:
        yield (
            f"terrain: {listed(names)} cannot fly over {area_km2} km² of the area, with "
            f"{share_text} of the prior. It is {_MENDS[airframe]}."
        )
    if rest := [name for names in list(groups.values())[_MOST_GROUPS:] for name in names]:
        yield f"terrain: nor can {listed(rest)} fly over all of the area."


def band_cautions(run: RunRecord) -> Iterator[Caution]:
    """Of each vehicle that left the band while it was steered."""
    problem = run.scenario.problem
    if problem.terrain is None or run.z_m is None:
        return
    clearance_m, ceiling_m = problem.terrain.clearance_m, problem.terrain.ceiling_m
    for index, vehicle in enumerate(problem.vehicles):
        is_steered = run.duty[:, index] >= Duty.SEARCHING
        ground_m = problem.ground_z_m(*run.position_m[is_steered, index].T)
        above_ground_m = run.z_m[is_steered, index] - ground_m
        least_m = np.nanmin(above_ground_m, initial=clearance_m)
        if least_m < clearance_m - _TOLERANCE_M:
            yield Caution(
                Severity.ALERT if least_m > 0 else Severity.FAILURE,
                f"{vehicle.name} came down to {least_m:.0f} m above the DEM, under the clearance "
                f"of {clearance_m:g} m. Check its climb_rate, and safety.margin against the wind.",
            )
        if (most_m := np.nanmax(above_ground_m, initial=ceiling_m)) > ceiling_m + _TOLERANCE_M:
            yield Caution(
                Severity.ALERT,
                f"{vehicle.name} rose to {most_m:.0f} m above the DEM, over the ceiling of "
                f"{ceiling_m:g} m. Check its descent_rate, and safety.margin against the wind.",
            )
