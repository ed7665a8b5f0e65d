"""The descriptions by which the lines of our own overlays are known when they come back."""

import re

from hedac_search_ros.geo.features import Feature
from hedac_search_ros.scenario.searched.sources import ID_DIGITS, Track

_FLIGHT_ID = re.compile(rf"\(flight ([0-9a-f]{{{ID_DIGITS}}})\)")
_SORTIE = re.compile(r"(-?\d+ to )?-?[\d.]+ m above take-off, ")
# The first release named no flight, but its titles and descriptions had a fixed form.
_TRACK_TITLE, _TRACK_LENGTH = re.compile(r".* track \d+"), re.compile(r"\d+\.\d km")


def marked(description: str, flight_id: str) -> str:
    """For a run's track or sortie. Map programs keep descriptions, and drop other properties."""
    return f"{description} (flight {flight_id})"


def track_of(line: Feature, sweep_width_m: float) -> Track:
    """A line of any map file, with the run that it is of if we wrote it."""
    is_mission = bool(_SORTIE.match(line.description))
    if mark := _FLIGHT_ID.search(line.description):
        return Track(line.shape, sweep_width_m, mark[1], is_mission)
    is_track = _TRACK_TITLE.fullmatch(line.name) and _TRACK_LENGTH.fullmatch(line.description)
    return Track(line.shape, sweep_width_m, "" if is_track or is_mission else None, is_mission)
