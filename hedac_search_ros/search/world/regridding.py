"""Shares out the values of one grid's cells among another's, by area: none is lost or made.

What is shared must add up, as probability does. Coverage does not; see `regrid_coverage`.
"""

import math
from collections.abc import Callable

import numpy as np

from hedac_search_ros.arrays import FloatArray

_PIECES_PER_BATCH = 1_000_000
_ROUNDING = 1e-13
_SUREST = 1 - 1e-7  # the nearest to certainty that single precision holds


def regrid_aligned(
    pixels: FloatArray, row_edges: FloatArray, column_edges: FloatArray
) -> FloatArray:
    """The sum of `pixels` over cells that run the same way as they do.

    The cells' edges rise, and are given in pixels, where `pixels[0, 0]` spans 0 to 1 on both axes.
    """
    for edges in (row_edges, column_edges):
        edges = np.clip(edges, 0, len(pixels))
        rows = np.minimum(edges.astype(int), len(pixels) - 1)
        below = np.cumsum(pixels, axis=0)[rows] - pixels[rows] * (rows + 1 - edges)[:, None]
        pixels = np.maximum(np.diff(below, axis=0), 0).T
    return pixels


def regrid_coverage(
    coverage: FloatArray, regrid: Callable[[FloatArray], FloatArray], pixels_per_cell: float
) -> FloatArray:
    """Coverage c on the cells to which `regrid` sums. Where there are no pixels, there is none.

    The chance of a find is what is averaged. Averaging c would let one half of a cell that was
    searched twice stand in for the half that was not.
    """
    found = regrid(-np.expm1(-coverage.astype(float))) / pixels_per_cell
    return -np.log1p(-np.minimum(found, _SUREST)).astype(np.float32)


def regrid_mesh(
    pixels: FloatArray, corner_column: FloatArray, corner_row: FloatArray
) -> FloatArray:
    """The sum of `pixels` over each cell of a mesh, with parts of pixels counted by area.

    The mesh's corners are given in pixels, and it may be turned or bent. By Green's theorem, what
    lies in a cell is the integral, round its edge, of the running sum along the pixels' rows.
    """
    running = np.zeros((pixels.shape[0], pixels.shape[1] + 1))
    np.cumsum(pixels, axis=1, out=running[:, 1:])
    corners = np.stack([corner_column, corner_row])
    along = _edge_integrals(running, corners[:, :, :-1], corners[:, :, 1:])
    up = _edge_integrals(running, corners[:, :-1], corners[:, 1:])
    # The sign tells only which way round the mesh runs.
    cells = np.abs(along[:-1] + up[:, 1:] - along[1:] - up[:, :-1])
    cells[cells < _ROUNDING * running[:, -1].max() * max(pixels.shape)] = 0.0
    return cells


def _edge_integrals(running: FloatArray, starts: FloatArray, ends: FloatArray) -> FloatArray:
    """∫ running d(row) along straight edges. The first axis of their ends is (column, row)."""
    shape = starts.shape[1:]
    starts, steps = starts.reshape(2, -1, 1), (ends - starts).reshape(2, -1, 1)
    height, width = running.shape[0], running.shape[1] - 1
    counts = np.minimum(np.ceil(np.abs(steps).max(axis=(1, 2))), [width + 1, height + 1])
    batch = math.ceil(_PIECES_PER_BATCH / (counts.sum() + 1))
    integrals = []
    for first in range(0, starts.shape[1], batch):
        start, step = starts[:, first : first + batch], steps[:, first : first + batch]
        # Between the sides of pixels the running sum is linear, so its middle value is exact.
        crossings = map(_crossings, start, step, counts)
        cuts = np.sort(np.hstack([np.zeros_like(step[0]), *crossings, np.ones_like(step[0])]))
        column, row = start + step * (cuts[:, :-1] + cuts[:, 1:]) / 2
        column = np.clip(column, 0, width)
        i, j = np.clip(row, 0, height - 1).astype(int), np.minimum(column, width - 1).astype(int)
        values = running[i, j] + (column - j) * (running[i, j + 1] - running[i, j])
        values[(row < 0) | (row >= height)] = 0.0
        integrals.append((values * np.diff(cuts)).sum(axis=1) * step[1, :, 0])
    return np.concatenate(integrals).reshape(shape)


def _crossings(start: FloatArray, step: FloatArray, count: float) -> FloatArray:
    """How far along each edge, from 0 to 1, it meets the next `count` sides of pixels."""
    sides = np.maximum(np.ceil(np.minimum(start, start + step)), 0) + np.arange(count)
    return np.clip((sides - start) / np.where(step == 0, np.inf, step), 0, 1)
