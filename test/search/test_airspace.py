import math

import numpy as np
import pytest
import shapely

from hedac_search_ros.search.safety.edges import Edges
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.free_space import FreeSpace
from hedac_search_ros.search.world.grid import Grid, block_sum
from hedac_search_ros.search.world.routing import path_length_m


def test_separate_pieces_are_joined_but_holes_and_far_bays_stay_shut():
    bay, hole = shapely.box(0, 400, 300, 600), shapely.box(850, 450, 950, 550)
    area = (shapely.box(0, 0, 1000, 1000) - bay - hole) | shapely.box(1500, 450, 1700, 550)
    fence = Airspace(area).fence
    assert fence.geom_type == "Polygon"
    assert fence.buffer(1e-6).covers(area | shapely.LineString([(1000, 500), (1500, 500)]))
    assert (fence & (bay | hole)).area == 0


def test_a_dent_that_faces_the_gap_is_no_wall():
    dented = shapely.Polygon([(0, 0), (1000, 0), (998, 2000), (1000, 4000), (0, 4000), (2, 2000)])
    pond = shapely.box(980, 500, 990, 510)
    fence = Airspace((dented - pond) | shapely.box(1200, 3000, 2000, 4000)).fence
    assert fence.covers(shapely.LineString([(900, 1000), (1100, 1000)]))
    assert not fence.intersects(shapely.MultiPoint([(1, 2000), (985, 505)]))


def test_an_island_in_a_hole_can_be_reached():
    area = (shapely.box(0, 0, 3000, 3000) - shapely.box(500, 500, 2500, 2500)) | shapely.box(
        1400, 1400, 1600, 1600
    )
    assert FreeSpace(Airspace(area).fence, 50).path((100, 100), (1500, 1500)) is not None


def test_the_shortest_way_round_a_wall():
    router = FreeSpace(shapely.box(0, 0, 100, 100) - shapely.box(40, 0, 60, 50))
    assert path_length_m(router.path((10, 10), (90, 10))) == pytest.approx(50 + 20 + 50)


def test_there_is_no_way_through_a_gap_narrower_than_the_clearance():
    region = shapely.box(0, 0, 100, 100) - shapely.box(40, 0, 60, 85)
    assert FreeSpace(region, 5).path((10, 10), (90, 10)) is not None
    assert FreeSpace(region, 10).path((10, 10), (90, 10)) is None


@pytest.mark.parametrize("seed", range(10))
def test_routes_keep_their_clearance_and_edges_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    zones = shapely.buffer(shapely.points(rng.uniform(200, 800, (5, 2))), rng.uniform(20, 90, 5))
    region = shapely.box(0, 0, 1000, 1000) - shapely.union_all(zones)
    path_m = FreeSpace(region, 15).path((30, rng.uniform(0, 1000)), (970, rng.uniform(0, 1000)))
    assert shapely.LineString(path_m).distance(region.boundary) >= 15

    cluster_m = rng.uniform(0, 1000, 2) + rng.normal(0, 60, (30, 2))
    points = shapely.points(cluster_m)
    expected_m = shapely.distance(points, region.boundary) * np.where(
        shapely.covers(region, points), 1, -1
    )
    assert Edges(region, keep_inside=True).clearance_m(cluster_m @ (1, 1j)) == pytest.approx(
        expected_m
    )


def test_masks_and_blocks_keep_area_and_probability():
    grid = Grid.covering(101, 70, 1.0)
    assert grid.mask(shapely.Point(50, 35).buffer(30)).sum() == pytest.approx(
        math.pi * 900, rel=0.01
    )
    blocks = block_sum(np.ones(grid.shape), 8)
    assert blocks.shape == grid.coarsened(8).shape
    assert (blocks[0, 0], blocks[-1, -1], blocks.sum()) == (64, 30, 7070)
