from itertools import permutations

import numpy as np
import pytest
import shapely

from hedac_search_ros.search.controllers.refined import tours
from hedac_search_ros.search.controllers.refined.distance_field import DistanceField


def in_the_open(places):
    return tours.Stops(places, np.zeros((0, len(places))))


def length_m(places):
    return np.linalg.norm(np.diff(places, axis=-2), axis=-1).sum(axis=-1)


@pytest.mark.parametrize("seed", range(8))
def test_a_shortened_tour_is_close_to_the_shortest_of_all(seed):
    places = np.random.default_rng(seed).uniform(0, 100, (8, 2))
    order = tours.shortened(in_the_open(places), np.arange(8), np.zeros(8))
    assert order[0] == 0
    assert sorted(order) == list(range(8))
    every_order = np.array([(0, *rest) for rest in permutations(range(1, 8))])
    assert length_m(places[order]) <= 1.1 * length_m(places[every_order]).min()


def test_pruning_drops_the_detour_that_is_worth_least():
    places = np.array([(0, 0), (10, 0), (15, 40), (20, 0), (25, 40), (30, 0), (40, 0)], float)
    values = np.array([0, 1, 0.1, 1, 5, 1, 1])
    kept = tours.pruned(in_the_open(places), np.arange(7), values, np.zeros(7), 115, np.inf)
    assert kept.tolist() == [0, 1, 3, 4, 5, 6]


def test_pruning_leaves_the_range_to_get_home():
    places = np.column_stack([np.arange(11.0) * 10, np.zeros(11)])
    kept = tours.pruned(in_the_open(places), np.arange(11), np.ones(11), places[:, 0], np.inf, 125)
    assert kept.tolist() == list(range(7))


def test_landmarks_see_the_way_round_a_wall_and_never_overstate_it():
    flyable = shapely.box(0, 0, 400, 400) - shapely.box(190, 0, 210, 300)
    landmarks = DistanceField(flyable, 10).landmarks
    start, goals = np.array([150 + 50j]), np.array([250 + 50j, 150 + 250j])
    across_m, along_m = landmarks.apart_m(start, goals)
    round_m = 2 * abs(40 + 250j) + 20
    assert 0.8 * round_m < across_m <= round_m
    assert along_m == pytest.approx(200)
