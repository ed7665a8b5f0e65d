"""Runs on Earth, for the tests of the exports."""

import numpy as np
import shapely
from builders import make_problem, make_scenario, make_vehicle
from geographiclib.geodesic import Geodesic

from hedac_search_ros.cautions import cautions_of
from hedac_search_ros.export.earth_files import earth_writers
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.missions.from_run import plan_missions
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.fleet.state import Duty

ORIGIN = Georeference(46.6, 8.0)


def earth_run(problem, georeference=ORIGIN, seed=0, **changes):
    return simulate(make_scenario(problem, georeference=georeference, **changes), seed=seed)


def run_along(corners_m, *, vehicle=None, georeference=ORIGIN, scenario=None, **problem):
    """One vehicle that flew through these corners, with a step every 5 m, and covered nothing."""
    vehicle = make_vehicle(**{"start_m": tuple(corners_m[0])} | (vehicle or {}))
    problem = make_problem([vehicle], **problem)
    track_m = shapely.get_coordinates(shapely.LineString(corners_m).segmentize(5))
    steps = len(track_m)
    return RunRecord(
        scenario=make_scenario(problem, georeference=georeference, **(scenario or {})),
        seed=0,
        time_s=np.arange(steps) * 5 / vehicle.speed_mps,
        undetected=np.ones(steps),
        position_m=track_m[:, None],
        heading_rad=np.zeros((steps, 1)),
        duty=np.full((steps, 1), Duty.SEARCHING),
        targets_m=np.empty((0, 2)),
        detections=(),
        coverage=np.zeros(problem.grid.shape),
        snapshots=(),
        snapshot_grid=problem.grid,
        step_ms=0.0,
    )


def on_map_m(lat_lon_deg, origin=ORIGIN):
    """Rows of (x, y) for rows of (latitude, longitude), by GeographicLib and not by the product."""
    lines = [Geodesic.WGS84.Inverse(origin.lat_deg, origin.lon_deg, *each) for each in lat_lon_deg]
    bearing_rad = np.radians([line["azi1"] for line in lines])
    range_m = np.array([line["s12"] for line in lines])
    return range_m[:, None] * np.column_stack([np.sin(bearing_rad), np.cos(bearing_rad)])


def write_earth_files(run, folder):
    """Only those of a run's files, which needs no snapshots. Returns the missions."""
    missions = plan_missions(run)
    for name, write in earth_writers(
        run, missions, cautions_of(run.scenario, run, missions)
    ).items():
        write(folder / name)
    return missions
