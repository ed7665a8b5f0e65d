"""Gives each vehicle a level of its own. Everything that stacks a fleet does it here."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from hedac_search_ros.search.fleet.vehicle import DEFAULT_ALTITUDE_M, Vehicle
from hedac_search_ros.search.world.terrain import Terrain

CEILING_M = 120.0
"""Above the ground: the limit of the EU's open category, and within the FAA's 400 ft."""
ALTITUDE_ERROR_M = 5.0
"""Between two vehicles' holding of their altitudes. An allowance, not a measurement."""

_ROUNDING_M = 1e-6


def level_gap_m(min_separation_m: float, least_gap_m: float = 0.0) -> float:
    """How far apart two levels must be for altitude alone to keep vehicles apart."""
    return max(least_gap_m, min_separation_m + ALTITUDE_ERROR_M)


def with_stacked_altitudes(
    vehicles: Sequence[Vehicle], gap_m: float, terrain: Terrain | None = None
) -> tuple[Vehicle, ...]:
    """Settle the altitude of each vehicle that has none of its own. Its sensor follows.

    It takes the lowest free level from the wanted height up to the ceiling; else the highest free
    one below, but not under the default altitude; else the level that the fewest share. Stacking
    the result again changes nothing. Over terrain, no vehicle is moved out of the band.
    """
    taken_m = Counter(each.altitude_m for each in vehicles if not each.altitude_is_default)
    stacked = []
    for vehicle in vehicles:
        if vehicle.altitude_is_default:
            wanted_m = vehicle.stacked_from_m or vehicle.altitude_m
            level_m = _best_level_m(wanted_m, taken_m, gap_m, terrain)
            taken_m[level_m] += 1
            vehicle = replace(
                vehicle.at_altitude(level_m),
                altitude_is_default=False,
                stacked_from_m=None if level_m == wanted_m else wanted_m,
            )
        stacked.append(vehicle)
    return tuple(stacked)


def sharing_a_level(vehicles: Collection[Vehicle], gap_m: float) -> list[Vehicle]:
    """Those that are less than the gap above or below another."""
    taken_m = Counter(each.altitude_m for each in vehicles)
    return [each for each in vehicles if _count_near(each.altitude_m, taken_m, gap_m) > 1]


def _best_level_m(
    wanted_m: float, taken_m: Counter[float], gap_m: float, terrain: Terrain | None
) -> float:
    lowest_m, highest_m = min(wanted_m, DEFAULT_ALTITUDE_M), max(wanted_m, CEILING_M)
    if terrain:
        highest_m = min(highest_m, terrain.ceiling_m)
        lowest_m = max(lowest_m, terrain.clearance_m)

    def allowed(*offsets_m: float) -> list[float]:
        levels_m = (round(other_m + offset_m, 7) for other_m in taken_m for offset_m in offsets_m)
        return [wanted_m, *(each for each in levels_m if lowest_m <= each <= highest_m)]

    def preference(level_m: float) -> tuple[int, bool, float]:
        return _count_near(level_m, taken_m, gap_m), level_m < wanted_m, abs(level_m - wanted_m)

    level_m = min(allowed(gap_m, -gap_m), key=preference)
    return min(allowed(0.0), key=preference) if _count_near(level_m, taken_m, gap_m) else level_m


def _count_near(level_m: float, taken_m: Counter[float], gap_m: float) -> int:
    return sum(n for other_m, n in taken_m.items() if abs(level_m - other_m) < gap_m - _ROUNDING_M)
