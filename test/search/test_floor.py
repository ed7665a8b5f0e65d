import math

import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_vehicle
from scipy.optimize import brentq

from hedac_search_ros.search.belief.floor import time_to_reach_s
from hedac_search_ros.search.best_case import most_found
from hedac_search_ros.search.safety.reachability import unreachable_probability


def test_a_uniform_prior_decays_exponentially():
    problem = make_problem()
    time_constant_s = 400**2 / 600
    assert problem.t90_floor_s == pytest.approx(time_constant_s * math.log(10))
    assert problem.floor.undetected_at(np.array([0, time_constant_s])) == pytest.approx(
        [1, 1 / math.e]
    )


def test_a_gaussian_prior_matches_koopmans_closed_form():
    problem = make_problem(size_m=(800, 800), density=gaussian_density(400, 400, 60))
    depth = brentq(lambda depth: (1 + depth) * math.exp(-depth) - 0.1, 0, 20)
    assert problem.t90_floor_s == pytest.approx(math.pi * 60**2 * depth**2 / 600, rel=1e-4)


def test_earlier_coverage_lowers_the_floor():
    problem = make_problem(searched=np.ones((80, 80)))
    assert problem.t90_floor_s == pytest.approx(400**2 / 600 * (math.log(10) - 1))
    assert make_problem(searched=np.full((80, 80), 3.0)).t90_floor_s == 0


@pytest.mark.parametrize(
    ("limits", "aloft_s"),
    [
        ({}, 500),
        ({"endurance_s": 120}, 120),
        ({"endurance_s": 120, "turnaround_s": 80}, 120 + 120 + 100),
        ({"endurance_s": 120, "turnaround_s": 80, "start_time_s": 150}, 120 + 120),
        ({"start_time_s": 600}, 0),
    ],
)
def test_the_best_case_credits_only_time_in_the_air(limits, aloft_s):
    problem = make_problem([make_vehicle(turn_radius_m=0, **limits)], duration_s=500.0)
    assert most_found(problem) == pytest.approx(1 - math.exp(-600 * aloft_s / 400**2), abs=1e-3)


def test_the_best_case_leaves_what_is_out_of_sight():
    problem = make_problem(no_fly=shapely.box(250, -50, 450, 450), duration_s=500.0)
    in_sight = 1 - unreachable_probability(problem)
    assert 250 / 400 < in_sight < 300 / 400
    assert most_found(problem) == pytest.approx(
        in_sight * (1 - math.exp(-600 * 500 / (in_sight * 400**2)))
    )


@pytest.mark.parametrize(
    ("undetected", "expected_s"), [([1, 0.3, 0.05], 18), ([1, 0.5, 0.2], None), ([0.1, 0, 0], 0)]
)
def test_t90_lies_between_the_samples(undetected, expected_s):
    assert time_to_reach_s(np.array([0.0, 10, 20]), np.array(undetected)) == pytest.approx(
        expected_s
    )
