"""The `searched` section: ground that tracks or an earlier run have already covered."""

import math

import numpy as np
import shapely
from scipy.ndimage import affine_transform
from scipy.optimize import brentq

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.scenario import vocabulary as v
from hedac_search_ros.scenario.coverage_file import FILE_NAME, StoredCoverage, read_coverage
from hedac_search_ros.scenario.entry import Entry
from hedac_search_ros.scenario.limits import MOST_LAYERS
from hedac_search_ros.scenario.places import Places
from hedac_search_ros.search.belief.priors.gaussian import share_in_cells
from hedac_search_ros.search.belief.priors.roads import spread_lines
from hedac_search_ros.search.world.grid import Grid, block_sum

SCHEMA = v.listing(
    "ground that has been searched already",
    v.record(
        "{file, name, sweep_width} for tracks, or {run}",
        {
            **v.FROM_MAP_FILE,
            "sweep_width": v.length("the searchers' effective sweep width"),
            "run": v.text("an earlier run's folder, relative to the scenario file"),
        },
    ),
    least=0,
    most=MOST_LAYERS,
)

_MOST_COVERAGE = 80.0  # exp(−c) still fits single precision


def read_searched(root: Entry, grid: Grid, places: Places) -> FloatArray | None:
    """The coverage c of all the earlier searches together."""
    if not root.get("searched"):
        return None
    coverage = np.zeros(grid.shape, dtype=np.float32)
    for entry in root["searched"]:
        add = _add_tracks if entry.one_of("file", "run") == "file" else _add_run
        before = coverage.sum(dtype=float)
        with entry.blamed():
            add(entry, coverage, grid, places)
        if coverage.sum(dtype=float) == before:
            raise entry.error("covers none of the area; check its place, or remove it")
    return np.minimum(coverage, _MOST_COVERAGE, out=coverage)


def _add_tracks(entry: Entry, coverage: FloatArray, grid: Grid, places: Places) -> None:
    if "sweep_width" not in entry:
        raise entry.error("'sweep_width' is missing; add the searchers' sweep width, in metres")
    width_m = entry.get("sweep_width")
    sigma_m = max(width_m, grid.cell_m) / 2
    # The sweep width is the area under the lateral range curve, 1 − exp(−c), of one pass.
    across_m, spacing_m = np.linspace(-8 * sigma_m, 8 * sigma_m, 321, retstep=True)
    profile_per_m = share_in_cells(across_m, sigma_m, grid.cell_m) / grid.cell_m
    effort_m = brentq(
        lambda guess_m: -np.expm1(-guess_m * profile_per_m).sum() * spacing_m - width_m,
        width_m / 2,
        width_m * 4,
    )
    tracks = shapely.get_parts([track.shape for track in places.shapes(entry, "line")])
    lines = shapely.multilinestrings(tracks)
    spread_lines(coverage, grid, lines, sigma_m, effort_m / grid.cell_area_m2)


def _add_run(entry: Entry, coverage: FloatArray, grid: Grid, places: Places) -> None:
    for key in {"sweep_width", "name"} & set(entry.value):
        raise entry[key].error("is for tracks; a run knows its own coverage, so remove it")
    path = entry["run"].path
    stored = read_coverage(path if path.suffix == ".npz" else path / FILE_NAME)
    if stored.georeference is not None:
        places.on_earth(entry)
    elif places.georeference is not None:
        raise entry.error("that run was not on Earth, and this area is; remove one or the other")
    coverage += _moved(stored, grid, places.georeference)


def _moved(stored: StoredCoverage, grid: Grid, georeference: Georeference | None) -> FloatArray:
    """The coverage on another grid. The chance of a miss is what is averaged, never c itself."""
    if (stored.grid, stored.georeference) == (grid, georeference):
        return stored.coverage
    factor = math.ceil(grid.cell_m / stored.grid.cell_m - 1e-9)
    found = block_sum(-np.expm1(-stored.coverage), factor) / factor**2
    old = stored.grid.coarsened(factor)

    # Two frames that overlap differ by a shift and a slight turn, which three points fix.
    old_m = np.array([[0, 0], [old.width_m, 0], [0, old.height_m]])
    new_m = old_m
    if stored.georeference and georeference:
        new_m = np.column_stack(georeference.to_map(*stored.georeference.to_earth(*old_m.T)))
    new_index, old_index = new_m[:, ::-1] / grid.cell_m - 0.5, old_m[:, ::-1] / old.cell_m - 0.5
    matrix = np.linalg.solve(np.column_stack([new_index, np.ones(3)]), old_index).T
    found = affine_transform(found, matrix, output_shape=grid.shape, order=1, mode="grid-constant")
    return -np.log1p(-np.minimum(found, 1 - 1e-7))
