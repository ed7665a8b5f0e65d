"""Arrays as text, for `unpack` in web/recording.js."""

import base64
import zlib

import numpy as np

from hedac_search_ros.arrays import IntArray


def packed(frames: IntArray) -> str:
    """Unsigned frames as changes from the one before, which are mostly small, then deflated."""
    changes = np.diff(frames, axis=0, prepend=np.zeros_like(frames[:1]))
    return base64.b64encode(zlib.compress(changes.tobytes(), 5)).decode()
