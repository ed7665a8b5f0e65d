"""What the terrain between a sortie and its pad means for a return, and for the pilot's radio."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hedac_search_ros.missions.profile import Profile
from hedac_search_ros.missions.thinning import distances_along_m
from hedac_search_ros.search.safety.envelope import Envelope
from hedac_search_ros.search.world.lattice import Lattice
from hedac_search_ros.search.world.relief import relief_of
from hedac_search_ros.search.world.terrain import Terrain

ANTENNA_ABOVE_GROUND_M = 2.0

_SIGHTINGS = 500  # along a sortie, so that a share is good to about a point


class SafeReturn(NamedTuple):
    above_takeoff_m: float
    """At this height, a straight line home from anywhere on the sortie keeps the clearance."""
    most_above_ground_m: float
    """On any such return. One that begins higher stays higher."""
    passes_ceiling: bool


def safe_return(profile: Profile, terrain: Terrain, envelope: Envelope) -> SafeReturn:
    path_m, ground = profile.path_m, terrain.ground
    homes_m = np.broadcast_to(path_m[0], path_m[1:].shape)
    fans = shapely.convex_hull(shapely.multipoints(np.stack([homes_m, path_m[:-1], path_m[1:]], 1)))
    # Wide enough to hold all four nodes round any point of it.
    swept = shapely.union_all(shapely.buffer(fans, 1.5 * ground.spacing_m, quad_segs=3))
    shapely.prepare(swept)
    is_under = shapely.intersects_xy(swept, ground.x_m, ground.y_m[:, None])
    height_m = math.ceil(envelope.floor.values[is_under].max() - profile.takeoff_z_m)
    top_z_m = profile.takeoff_z_m + max(height_m, profile.above_takeoff_m.max())
    most_m = float(top_z_m - ground.values[is_under].min())
    return SafeReturn(float(height_m), most_m, most_m > terrain.ceiling_m)


def hidden_share(profile: Profile, ground: Lattice) -> float:
    """Of the sortie's length: where the ground cuts the straight line to a pilot at the pad."""
    along_m = distances_along_m(profile.path_m)
    at_m = (np.arange(_SIGHTINGS) + 0.5) / _SIGHTINGS * along_m[-1]
    antenna_m = np.array([*profile.path_m[0], profile.takeoff_z_m + ANTENNA_ABOVE_GROUND_M])
    east_m, north_m, up_m = (
        np.interp(at_m, along_m, x) for x in (profile.waypoints_m - antenna_m).T
    )
    return float(relief_of(ground).hides(tuple(antenna_m), east_m, north_m, -up_m).mean())
