"""Where a vehicle is, when its velocity trails its commands.

A track is planned for the lead point, position + response time × velocity, which obeys commands
at once. The vehicle itself follows as a moving average of that, and so cuts its corners.
"""

import numpy as np
from scipy.linalg.lapack import ztbtrs

from hedac_search_ros.arrays import FloatArray, Points
from hedac_search_ros.search.controllers.refined.strokes import Strokes


class Lag:
    """`lags` is the distance flown in each track's response time; `trails`, its vehicle less its
    lead point at the start. Both are in strokes."""

    def __init__(self, strokes: Strokes, lags: FloatArray, trails: Points) -> None:
        # An average over whole strokes with this mean delay cuts corners by as much.
        delays = np.sqrt(0.25 + lags**2) - 0.5
        kept = (delays / (1 + delays))[strokes.owners]
        self._fresh = 1 - kept
        self._bands = np.array([np.ones(len(kept)), -strokes.following(kept)], complex, order="F")
        self._starts = np.zeros(len(kept), complex)
        self._starts[strokes.firsts] = kept[strokes.firsts] * (strokes.starts + trails)

    def behind(self, leads: Points) -> Points:
        """From each stroke's lead point to the vehicle."""
        return self._solved(self._fresh * leads + self._starts, "N") - leads

    def by_leads(self, by_behind: Points) -> Points:
        """The chain rule for `behind`."""
        return self._fresh * self._solved(by_behind, "T") - by_behind

    def _solved(self, sources: Points, transposed: str) -> Points:
        return ztbtrs(self._bands, sources[:, None], uplo="L", trans=transposed, diag="U")[0][:, 0]
