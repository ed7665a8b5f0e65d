"""The `terrain` section."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from hedac_search_ros.geo.dem import sampled
from hedac_search_ros.scenario import vocabulary as v
from hedac_search_ros.scenario.entry import Entry
from hedac_search_ros.scenario.places import Places
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.lattice import Lattice
from hedac_search_ros.search.world.terrain import DEFAULT_CEILING_M, DEFAULT_CLEARANCE_M, Terrain

SCHEMA = v.record(
    "the ground's heights, and the band above it in which vehicles fly",
    {
        "file": v.FILE,
        "clearance": v.number("the least height above the ground, in metres", 1, 10_000),
        "ceiling": v.number("the most height above the ground, in metres", 1, 10_000),
    },
    ["file"],
)
COVER_SCHEMA = v.record(
    "land cover", {"file": v.FILE, "legend": {"enum": ["nlcd"]}}, ["file", "legend"]
)
_NLCD = {41: 0.35, 42: 0.25, 43: 0.3, 52: 0.7}


def nodes_over(airspace: Airspace, vehicles: Sequence[Vehicle]) -> Lattice:
    pads = shapely.MultiPoint([each.start_m for each in vehicles])
    border_m = 300 + 4 * max(each.turn_radius_m for each in vehicles)
    west, south, east, north = (airspace.fence | pads).buffer(border_m).bounds
    shape = math.ceil((north - south) / 5) + 1, math.ceil((east - west) / 5) + 1
    return Lattice(np.zeros(shape), west, south, 5.0)


def read_terrain(root: Entry, nodes: Lattice, places: Places) -> Terrain | None:
    if "terrain" not in root:
        return None
    entry = root["terrain"]
    with entry.blamed():
        heights_m = sampled(entry["file"].path, nodes, places.on_earth(entry), 1)
    return Terrain.sampled(
        nodes.holding(heights_m),
        float(entry.get("clearance", DEFAULT_CLEARANCE_M)),
        float(entry.get("ceiling", DEFAULT_CEILING_M)),
    )


def read_cover(root: Entry, nodes: Lattice, places: Places) -> Lattice | None:
    if "cover" not in root:
        return None
    entry = root["cover"]
    with entry.blamed():
        classes = sampled(entry["file"].path, nodes, places.on_earth(entry), 0)
    return nodes.holding(np.select([classes == c for c in _NLCD], list(_NLCD.values()), 1.0))
