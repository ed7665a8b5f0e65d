# The example of the release's docs/controllers.md, as it stands there.
# ruff: noqa: RUF012
import numpy as np


class Greedy:
    SETTINGS = {"range": {"type": "number", "minimum": 1}}

    def __init__(self, context):
        self.map = context.map
        self.range_m = context.settings.get("range", 100.0)

    def headings(self, fleet):
        grid, headings, r = self.map.grid, fleet.heading_rad.copy(), self.range_m
        for index, (x, y) in enumerate(fleet.position_m):
            rows, columns = grid.window(x - r, y - r, x + r, y + r)
            nearby = self.map.probability[rows, columns]
            if nearby.any():
                row, column = np.unravel_index(nearby.argmax(), nearby.shape)
                headings[index] = np.arctan2(grid.y_m[rows][row] - y, grid.x_m[columns][column] - x)
        return headings
