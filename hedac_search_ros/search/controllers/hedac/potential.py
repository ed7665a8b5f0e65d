"""The potential u − reach²·Δu = m, with no flux through any edge.

This is the paper's α·Δu = β·u − m, with reach² = α/β. Only the direction of ∇u is used.
"""

from typing import Protocol

from hedac_search_ros.arrays import FloatArray


class Potential(Protocol):
    def gradient(self, position_m: FloatArray) -> FloatArray:
        """∇u per metre at each (x, y), for the map as it is now."""
