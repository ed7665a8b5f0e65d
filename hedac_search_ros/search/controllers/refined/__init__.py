"""The `refined` controller: plans whole tracks ahead, and flies them in closed loop.

The weights, shares and limits in this package are heuristics with no outside source. They were set
while developing it on `benchmarks.refined development` and the SAREnv maps. Judge a change by
`benchmarks.refined random`, whose scenarios are held out.
"""

from hedac_search_ros.search.controllers.refined.controller import Refined

__all__ = ["Refined"]
