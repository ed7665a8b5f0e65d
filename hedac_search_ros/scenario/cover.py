"""The `cover` section, and a region's `cover`: how much coverage gets to the ground."""

import math
from collections import Counter

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.formatting import percent
from hedac_search_ros.geo.land_cover import DENSEST_FACTOR, LEGENDS, CoverClass, read_classes
from hedac_search_ros.scenario import vocabulary as v
from hedac_search_ros.scenario.entry import Entry, listed
from hedac_search_ros.scenario.limits import MOST_NODES
from hedac_search_ros.scenario.model import CoverShare
from hedac_search_ros.scenario.places import Places
from hedac_search_ros.scenario.priors import named_region
from hedac_search_ros.scenario.terrain import NODE_SPACING_M
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.search.world.lattice import Lattice

SCHEMA = v.record(
    "a raster of land-cover classes, each of which scales detection",
    {
        "file": v.TILES,
        "legend": {"description": "whose class codes it has", "enum": list(LEGENDS)},
        "classes": {
            "description": "your own factor for each of these class codes",
            "type": "object",
            "additionalProperties": v.COVER_FACTOR,
        },
    },
    ["file"],
)


def read_cover(
    root: Entry, area: BaseGeometry, grid: Grid, places: Places
) -> tuple[Lattice | None, tuple[CoverShare, ...]]:
    """The factors, and the kinds of cover in the area, commonest first.

    A region's own factor replaces the raster's. Where such regions overlap, the lowest counts.
    """
    regions = [
        (named_region(region, layer, places), float(region.get("cover")))
        for layer in root.each("prior")
        for region in layer.each("regions")
        if "cover" in region
    ]
    if "cover" not in root and not regions:
        return None, ()
    nodes = _nodes(grid)
    in_area = _within(area.buffer(nodes.spacing_m / 2), nodes)
    kinds, index = [CoverClass("open ground", 1.0)], np.zeros(nodes.values.shape, np.intp)
    if "cover" in root:
        kinds, index = _from_raster(root["cover"], nodes, in_area, places)
    for (name, shape), factor in sorted(regions, key=lambda each: -each[1]):
        index[_within(shape, nodes)] = len(kinds)
        kinds.append(CoverClass(name or "a region", factor))
    counts: Counter[CoverClass] = Counter()
    for kind, count in zip(kinds, np.bincount(index[in_area]).tolist(), strict=False):
        counts[kind] += count
    shares = (CoverShare(*kind, n / counts.total()) for kind, n in counts.most_common() if n)
    return nodes.holding(np.array([kind.factor for kind in kinds])[index]), tuple(shares)


def _nodes(grid: Grid) -> Lattice:
    """A node lies on each cell's centre, so that its factor is one class's and no blend."""
    finest_m = math.sqrt(grid.width_m * grid.height_m / MOST_NODES)
    per_cell = min(math.ceil(grid.cell_m / NODE_SPACING_M), math.floor(grid.cell_m / finest_m))
    spacing_m = grid.cell_m / per_cell if per_cell else finest_m
    first_m = grid.cell_m / 2 - spacing_m * math.ceil(grid.cell_m / 2 / spacing_m)
    shape = [
        math.ceil((side_m - first_m) / spacing_m) + 1 for side_m in (grid.height_m, grid.width_m)
    ]
    return Lattice(np.broadcast_to(1.0, shape), first_m, first_m, spacing_m)


def _within(shape: BaseGeometry, nodes: Lattice) -> BoolArray:
    west_m, south_m, east_m, north_m = shape.bounds
    columns = slice(*np.searchsorted(nodes.x_m, [west_m, east_m + nodes.spacing_m]))
    rows = slice(*np.searchsorted(nodes.y_m, [south_m, north_m + nodes.spacing_m]))
    inside = np.zeros(nodes.values.shape, bool)
    shapely.prepare(shape)
    inside[rows, columns] = shapely.intersects_xy(shape, nodes.x_m[columns], nodes.y_m[rows, None])
    return inside


def _from_raster(
    entry: Entry, nodes: Lattice, in_area: BoolArray, places: Places
) -> tuple[list[CoverClass], np.ndarray]:
    """The classes, and each node's index among them. The first is for what has no known class."""
    classes, georeference = _classes(entry), places.on_earth(entry)
    with entry["file"].blamed():
        codes = read_classes([each.path for each in entry.each("file")], nodes, georeference)
    worst = min(DENSEST_FACTOR, *(each.factor for each in classes.values()))
    index = np.zeros(codes.shape, np.intp)
    for number, code in enumerate(classes, start=1):
        index[codes == code] = number
    if (unknown := codes[in_area & (index == 0)]).size:
        _report_unknown(entry, unknown, int(in_area.sum()), worst, places)
    return [CoverClass("unknown", worst), *classes.values()], index


def _classes(entry: Entry) -> dict[int, CoverClass]:
    classes = dict(LEGENDS.get(entry.get("legend"), {}))
    for key in entry.get("classes", {}):
        factor = entry["classes"][key]
        if not (key.isascii() and key.isdigit() and len(key) < 10):
            raise factor.error("a class goes by its code in the raster, a whole number such as 42")
        name = classes[int(key)].name if int(key) in classes else f"class {int(key)}"
        classes[int(key)] = CoverClass(name, float(factor.value))
    if not classes:
        raise entry.error(f"needs a legend, {' or '.join(LEGENDS)}, or classes of your own")
    return classes


def _report_unknown(
    entry: Entry, codes: FloatArray, area_nodes: int, factor: float, places: Places
) -> None:
    is_blank = np.isnan(codes)
    if is_blank.sum() == area_nodes:
        raise entry["file"].error("has no data over the area; check that it is the right tile")
    strange = np.unique(codes[~is_blank]).tolist()
    named = listed([f"{code:g}" for code in strange])
    # Both legends leave 0 for no data, which a clipped raster may not declare.
    if (~is_blank & (codes != 0)).sum() > area_nodes / 2:
        fitting = [name for name, legend in LEGENDS.items() if set(strange) <= {0, *legend}]
        raise entry.error(
            f"most of the area has codes with no factor: {named}. "
            + (f"They fit legend: {fitting[0]}" if fitting else "Give each a factor in classes")
        )
    causes = ["no data"] * bool(is_blank.any()) + [f"an unknown class ({named})"] * bool(strange)
    places.note(
        f"cover: {percent(len(codes) / area_nodes)} of the area has {' or '.join(causes)}, and is "
        f"taken as the densest cover, with a factor of {factor:g}."
    )
