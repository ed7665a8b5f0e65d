import math

import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_vehicle

from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.controllers.hedac.full_potential import FullPotential, solve_heat
from hedac_search_ros.search.controllers.hedac.split_potential import SplitPotential
from hedac_search_ros.search.controllers.hedac.walled_potential import WalledPotential
from hedac_search_ros.search.safety.reachability import reaches
from hedac_search_ros.search.world.grid import Grid


def degrees_between(first, second):
    return np.degrees(np.abs(np.angle((first @ (1, 1j)) / (second @ (1, 1j)))))


def analytic(x_m, y_m, reach_m):
    """u = exp(cos ax + cos by) on 300 × 200 m, which has no flux at the edges: u, ∇u and m."""
    a, b = math.pi / 300, 2 * math.pi / 200
    u = np.exp(np.cos(a * x_m) + np.cos(b * y_m))
    bend = a**2 * (np.sin(a * x_m) ** 2 - np.cos(a * x_m)) + b**2 * (
        np.sin(b * y_m) ** 2 - np.cos(b * y_m)
    )
    return (
        u,
        np.stack([-a * np.sin(a * x_m) * u, -b * np.sin(b * y_m) * u], axis=-1),
        u * (1 - reach_m**2 * bend),
    )


def test_the_solver_and_its_gradient_converge_at_second_order():
    at_m = np.random.default_rng(0).uniform(0, (300, 200), (2000, 2))
    errors = []
    for cell_m in (10, 5, 2.5):
        grid = Grid.covering(300, 200, cell_m)
        exact, _, source = analytic(grid.x_m, grid.y_m[:, None], 40)
        gradient = FullPotential(ProbabilityMap(grid, source), 40).gradient(at_m)
        errors.append(
            [
                np.abs(solve_heat(source, cell_m, 40) - exact).max(),
                np.abs(gradient - analytic(*at_m.T, 40)[1]).mean(),
            ]
        )
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_solve_follows_the_full_one_as_the_map_changes(seed):
    rng = np.random.default_rng(seed)
    grid = Grid(*np.exp(rng.uniform(1, 5.5, 2)).astype(int).tolist(), cell_m=rng.uniform(1, 20))
    searched = ProbabilityMap(grid, rng.random(grid.shape))
    side_m = max(grid.width_m, grid.height_m)
    reach_m = side_m * rng.uniform(0.03, 1)
    fast, full = SplitPotential(searched, reach_m), FullPotential(searched, reach_m)
    for _ in range(3):
        for row, column in rng.integers(0, grid.shape, (10, 2)):
            window = slice(row, row + 20), slice(column, column + 30)
            searched.cover(window, 3 * rng.random(searched.coverage[window].shape))
        at_m = rng.uniform(-0.05, 1.05, (50, 2)) * (grid.width_m, grid.height_m)
        expected = full.gradient(at_m)
        assert fast.gradient(at_m) == pytest.approx(expected, abs=2e-3 * np.abs(expected).max())


@pytest.mark.parametrize("rows", [17, 60, 400])
def test_the_fast_solve_follows_ragged_changes_that_span_many_rows(rows):
    rng = np.random.default_rng(rows)
    searched = ProbabilityMap(Grid(700, 900, 2.0), np.ones((700, 900)))
    fast = SplitPotential(searched, 150)
    for row, column in rng.integers(0, 300, (5, 2)):
        window = slice(row, row + rows), slice(column, column + 90)
        searched.cover(window, np.outer(rng.random(rows), rng.random(90)) * 3)
    at_m = rng.uniform(0, 1400, (200, 2))
    expected = FullPotential(searched, 150).gradient(at_m)
    assert fast.gradient(at_m) == pytest.approx(expected, abs=2e-3 * np.abs(expected).max())


@pytest.mark.parametrize("changes", [1, 3000])
def test_the_fast_solve_stays_right_when_almost_nothing_is_left(changes):
    problem = make_problem(size_m=(200, 150), density=gaussian_density(80, 60, 40))
    searched = ProbabilityMap(problem.grid, problem.prior)
    fast = SplitPotential(searched, 50)
    for _ in range(changes):
        searched.cover((slice(0, 30), slice(0, 40)), np.full((30, 40), 60 / changes))
    at_m = np.array([[20.0, 30], [170, 120]])
    assert searched.undetected == pytest.approx(math.exp(-60), rel=1e-6, abs=0)
    assert (
        degrees_between(fast.gradient(at_m), FullPotential(searched, 50).gradient(at_m)).max() < 0.1
    )


def test_without_walls_the_walled_solve_points_the_same_way():
    problem = make_problem(
        [make_vehicle(turn_radius_m=0)],
        size_m=(1500, 1200),
        density=gaussian_density(700, 500, 200),
    )
    searched = ProbabilityMap(problem.grid, problem.prior)
    walled = WalledPotential(searched, 150, reaches(problem)[0])
    rng = np.random.default_rng(0)
    for row, column in rng.integers(40, 200, (150, 2)):
        searched.cover((slice(row, row + 5), slice(column, column + 20)), np.ones((5, 20)))
    at_m = rng.uniform(300, 900, (300, 2))
    error_deg = degrees_between(walled.gradient(at_m), FullPotential(searched, 150).gradient(at_m))
    assert np.percentile(error_deg, 90) < 2


def test_heat_flows_round_a_pocket_and_not_into_it():
    pocket = shapely.box(250, 150, 400, 450) - shapely.box(240, 170, 380, 430)
    problem = make_problem(
        [make_vehicle(turn_radius_m=0)],
        size_m=(600, 600),
        no_fly=pocket,
        density=gaussian_density(520, 300, 15),
    )
    walled = WalledPotential(ProbabilityMap(problem.grid, problem.prior), 100, reaches(problem)[0])
    assert (walled.gradient(np.array([[360.0, 300], [300, 250], [270, 400]]))[:, 0] < 0).all()
