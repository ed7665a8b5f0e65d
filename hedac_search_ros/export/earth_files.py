"""What a run on Earth adds to its folder: missions, map overlays and the remaining probability."""

import textwrap
from pathlib import Path

import numpy as np

from hedac_search_ros.export.mission_files import plan_text, wpl_text
from hedac_search_ros.export.overlay_files import geojson_text, kml_text
from hedac_search_ros.export.overlays import overlays
from hedac_search_ros.formatting import percent
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.missions.from_run import Missions, plan_missions
from hedac_search_ros.missions.sortie import MISSIONS_FOLDER
from hedac_search_ros.record.run import RunRecord

_GEOJSON, _KML, _GEOTIFF = "search.geojson", "search.kml", "remaining.tif"
EARTH_FILES = (MISSIONS_FOLDER, _GEOJSON, _KML, _GEOTIFF)


def write_earth_files(run: RunRecord, folder: str | Path) -> Missions | None:
    """Write `EARTH_FILES`, none of which may exist yet. Off Earth, write nothing."""
    georeference, folder = run.scenario.georeference, Path(folder)
    if georeference is None:
        return None
    missions = plan_missions(run)
    drawn = overlays(run, missions.sorties, georeference)
    texts = {
        _GEOJSON: geojson_text(drawn),
        _KML: kml_text(drawn, run.scenario.name),
        f"{MISSIONS_FOLDER}/README.txt": _briefing(missions),
    }
    for sortie in missions.sorties:
        texts[sortie.plan_file] = plan_text(sortie, georeference)
        texts[sortie.wpl_file] = wpl_text(sortie, georeference)
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    files[_GEOTIFF] = _geotiff(run, georeference)
    # A mission left from another run could be flown by mistake, so the folder must be new.
    (folder / MISSIONS_FOLDER).mkdir(parents=True)
    for name, data in files.items():
        with (folder / name).open("xb") as file:
            file.write(data)
    return missions


def _briefing(missions: Missions) -> str:
    """Travels with the missions, for a pilot who never sees the report."""
    lines = ["READ BEFORE FLYING", ""]
    lines += [textwrap.fill(f"- {text}", 80, subsequent_indent="  ") for text in missions.warnings]
    lines += ["- The .waypoints files hold no geofence; the .plan files do.", ""]
    lines += [f"{sortie.file_stem}: {sortie.summary}" for sortie in missions.sorties]
    lines += ["", "Probability of detection, once every vehicle has flown"]
    lines += [f"  sortie {n}: {percent(pod)}" for n, pod in enumerate(missions.pod_by_round, 1)]
    return "\n".join(lines) + "\n"


def _geotiff(run: RunRecord, georeference: Georeference) -> bytes:
    """The grid as it is, in the `map` frame's own projection, so that nothing is resampled."""
    import rasterio

    problem, grid = run.scenario.problem, run.scenario.problem.grid
    has_data = grid.mask(problem.airspace.area) | (problem.prior > 0)
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=1,
            dtype="float32",
            nodata=-1.0,
            crs=georeference.crs,
            transform=rasterio.Affine(grid.cell_m, 0, 0, 0, -grid.cell_m, grid.height_m),
            compress="deflate",
        ) as dataset:
            dataset.write(np.where(has_data, run.probability, -1.0)[::-1].astype(np.float32), 1)
            dataset.set_band_description(1, "Probability that the target is in the cell, unseen")
        return bytes(memory.read())
