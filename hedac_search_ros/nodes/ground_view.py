"""The probability map, draped on the terrain. RViz's own map display can only be level."""

import math
from functools import cache, cached_property

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from hedac_search_ros.arrays import FloatArray, IntArray
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.search.world.lattice import Lattice

_MOST_SIDE_CELLS = 64  # each cell is six points and six colours, in every message
_TOP_LEVEL, _SHADES = 98, 8
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (0, 0), (1, 1), (1, 0)])  # north, east; facing up


class GroundView:
    """Two triangles for each cell of the grid, once that is coarsened by `factor`."""

    def __init__(self, grid: Grid, ground: Lattice) -> None:
        self.factor = math.ceil(max(grid.shape) / _MOST_SIDE_CELLS)
        coarse = grid.coarsened(self.factor)
        nodes = Lattice(np.empty((coarse.rows + 1, coarse.columns + 1)), 0.0, 0.0, coarse.cell_m)
        self._ground, self._mesh = ground, nodes.holding(ground.at(nodes.x_m, nodes.y_m[:, None]))

    def z_m(self, x_m: FloatArray, y_m: FloatArray) -> FloatArray:
        """The ground, or the mesh where that is higher and would hide what lies on the ground."""
        return np.maximum(self._ground.at(x_m, y_m), self._mesh.at(x_m, y_m))

    def marker(self, levels: IntArray) -> Marker:
        """`levels` has one for each coarse cell, as in an occupancy grid."""
        cells = map(_colour, levels.ravel().tolist(), self._shades)
        return Marker(
            ns="ground",
            type=Marker.TRIANGLE_LIST,
            scale=Vector3(x=1.0, y=1.0, z=1.0),
            color=ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0),
            points=self._points,
            colors=[colour for colour in cells for _ in _CORNERS],
        )

    @cached_property
    def _points(self) -> list[Point]:
        mesh = self._mesh
        nodes = [
            [Point(x=x_m, y=y_m, z=z_m) for x_m, z_m in zip(mesh.x_m.tolist(), row_m, strict=True)]
            for y_m, row_m in zip(mesh.y_m.tolist(), mesh.values.tolist(), strict=True)
        ]
        cells = np.argwhere(np.ones(np.subtract(mesh.values.shape, 1)))
        corners = (cells[:, None] + _CORNERS).reshape(-1, 2)
        return [nodes[row][column] for row, column in corners.tolist()]

    @cached_property
    def _shades(self) -> list[int]:
        """Lit from the north-west, as on a map, so that hills show from straight above."""
        z_m = self._mesh.values
        north = np.diff(z_m, axis=0)[:, 1:] / self._mesh.spacing_m
        east = np.diff(z_m, axis=1)[1:] / self._mesh.spacing_m
        light = (math.sqrt(0.5) + (east - north) / 2) / np.sqrt(1 + east**2 + north**2)
        return np.rint(_SHADES * np.clip(light, 0, 1)).astype(int).ravel().tolist()


@cache
def _colour(level: int, shade: int) -> ColorRGBA:
    """Grey where nothing is left, and else from blue to red."""
    share, light = level / _TOP_LEVEL, 0.4 + 0.6 * shade / _SHADES
    red, green, blue = (share, 0.15, 1 - share) if level else (0.6, 0.6, 0.6)
    return ColorRGBA(r=red * light, g=green * light, b=blue * light, a=1.0)
