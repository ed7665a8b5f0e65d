"""Rivers, necks and sharp bends."""

import math

import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_scenario, make_vehicle

from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.controllers.hedac.walled_potential import WalledPotential
from hedac_search_ros.search.controllers.lawnmower.corridors import corridors_of
from hedac_search_ros.search.safety.reachability import reaches
from hedac_search_ros.search.sensing.sensors import DiscSensor

STEERED = pytest.mark.parametrize("controller", ["hedac", "lawnmower"])


def drone(name, start_m, **changes):
    """One pass finds 70 % under it, in a swath of 70 m."""
    sensor = DiscSensor(35.0, -math.log(0.3) * 10 / 70)
    return make_vehicle(name, start_m, turn_radius_m=10.0, sensor=sensor, **changes)


def river(seed):
    """Its middle line, 1.2 km long at any angle, and its width."""
    rng = np.random.default_rng(seed)
    along_m, width_m = np.linspace(0, 1000, 21), rng.uniform(50, 120)
    points_m = along_m + 1j * 120 * np.sin(along_m / 130 + rng.uniform(0, math.tau))
    points_m *= np.exp(1j * rng.uniform(0, math.tau))
    points_m -= complex(points_m.real.min() - width_m, points_m.imag.min() - width_m)
    return shapely.LineString(np.column_stack([points_m.real, points_m.imag])), width_m


def dumbbell(step_s, **changes):
    rooms = shapely.box(0, 0, 400, 400) | shapely.box(700, 0, 1100, 400)
    return make_problem(
        [drone(name, (80.0, 80.0), **changes) for name in "ab"],
        area=rooms | shapely.box(400, 170, 700, 230),
        density=gaussian_density(900, 200, 100),
        cell_m=10,
        step_s=step_s,
        duration_s=400,
    )


def vee(step_s):
    bend = shapely.LineString([(700, 50), (80, 50), (400, 600)]).buffer(40, quad_segs=2)
    return make_problem(
        [drone("a", (300.0, 50.0))], area=bend, cell_m=10, step_s=step_s, duration_s=300
    )


def flown(problem, controller):
    settings = {"effort": 0.1} if controller == "refined" else {}
    return simulate(make_scenario(problem, controller, settings, target_count=0))


@pytest.mark.parametrize("problem", [dumbbell(2.0, endurance_s=400.0), vee(2.0)], ids=["neck", "v"])
def test_hedac_and_the_lawnmower_find_nearly_as_much_as_a_plan(problem):
    planned = 1 - flown(problem, "refined").undetected[-1]
    assert planned > 0.65
    for controller in ("hedac", "lawnmower"):
        assert 1 - flown(problem, controller).undetected[-1] > 0.85 * planned


@STEERED
@pytest.mark.parametrize("layout", [dumbbell, vee])
def test_the_result_does_not_hang_on_the_step(controller, layout):
    fine, coarse = (flown(layout(step_s), controller).undetected[-1] for step_s in (0.5, 2.0))
    assert fine == pytest.approx(coarse, abs=0.08)
    assert fine < 0.3


@STEERED
@pytest.mark.parametrize("seed", range(3))
def test_a_river_is_searched_from_end_to_end(controller, seed):
    middle, width_m = river(seed)
    problem = make_problem(
        [drone("a", middle.coords[5])],
        area=middle.buffer(width_m / 2, quad_segs=3),
        cell_m=10,
        step_s=2.0,
        duration_s=300,
    )
    run = flown(problem, controller)
    track = shapely.LineString(run.position_m[:, 0])
    assert shapely.distance(track, shapely.points(middle.coords)).max() < width_m


@pytest.mark.parametrize("seed", range(6))
def test_lanes_follow_a_river_and_cover_it(seed):
    middle, width_m = river(seed)
    banks = middle.buffer(width_m / 2)
    (corridor,) = corridors_of(banks, widest_m=160)
    lanes = corridor.lanes(30.0, 0.0, banks)
    assert len(lanes) == pytest.approx(width_m / 30, abs=0.6)
    assert all(lane.length_m > 0.9 * middle.length for lane in lanes)
    strips = shapely.union_all([lane.line.buffer(lane.width_m / 2) for lane in lanes])
    assert (strips & banks).area > 0.9 * banks.area


def test_only_the_neck_between_two_rooms_is_a_corridor():
    (neck,) = corridors_of(dumbbell(1.0).airspace.area, widest_m=160)
    assert neck.middle_m.imag == pytest.approx(200, abs=3)
    assert 390 < neck.middle_m.real.min() < 440
    assert 660 < neck.middle_m.real.max() < 710


def test_heat_takes_the_long_way_round_a_wall_thinner_than_a_block():
    hairpin = shapely.box(0, 0, 800, 122) - shapely.box(-1, 60, 700, 62)
    problem = make_problem(
        [drone("a", (100.0, 30.0))], area=hairpin, cell_m=30, density=gaussian_density(100, 95, 15)
    )
    belief = ProbabilityMap(problem.grid, problem.prior * (problem.grid.y_m[:, None] > 62))
    slopes = WalledPotential(belief, 300, reaches(problem)[0]).gradient(np.array([[400.0, 30.0]]))
    assert slopes[0, 0] > 0
