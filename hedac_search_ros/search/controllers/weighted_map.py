"""The map as a greedy controller should see it where land cover hides the target."""

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.belief.protocol import Belief
from hedac_search_ros.search.controllers.protocol import ControllerContext
from hedac_search_ros.search.world.grid import Window


class _WeightedMap(ProbabilityMap):
    def __init__(self, belief: Belief, factors: FloatArray) -> None:
        super().__init__(belief.grid, belief.probability * factors)
        self.coverage, self._belief, self._factors = belief.coverage, belief, factors
        belief.subscribe(self._follow)

    def _follow(self, window: Window, _lost: FloatArray) -> None:
        self._replace(window, self._belief.probability[window] * self._factors[window])


def weighted_map(context: ControllerContext) -> Belief:
    """A live view of f·m, which is what the next unit of effort finds; the map, with no cover."""
    factors = context.problem.cover_factors
    return context.map if factors is None else _WeightedMap(context.map, factors)
