"""Tables of numbers from NumPy's .npy files."""

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.scenario.entry import Entry
from hedac_search_ros.scenario.limits import MOST_CELLS

_LARGEST_VALUE = 1e100


def read_table(entry: Entry) -> FloatArray:
    """The table in the file that the entry names. It is mapped, not loaded, and runs no code."""
    path = entry.path
    try:
        table = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise entry.error(f"{path} cannot be read: {error.strerror}") from None
    except Exception:  # NumPy's header parser lets many kinds through
        raise entry.error(
            f"{path} is not a whole .npy file of numbers; write it with numpy.save"
        ) from None
    if table.ndim != 2 or table.dtype.kind not in "buif" or not table.size:
        raise entry.error(
            f"{path} holds {table.dtype} of shape {table.shape}; give a 2-D table of numbers"
        )
    if table.size > MOST_CELLS:
        raise entry.error(
            f"{path} has {table.size:,} cells, and the limit is {MOST_CELLS:,}; make it coarser"
        )
    return checked_table(entry, table)


def checked_table(entry: Entry, table: FloatArray) -> FloatArray:
    """The table itself, if it is finite, nowhere negative and somewhere positive."""
    lowest, highest = float(table.min()), float(table.max())
    if not (lowest >= 0 and highest <= _LARGEST_VALUE):
        worst = table.argmax() if lowest >= 0 else table.argmin()
        row, column = np.unravel_index(worst, table.shape)
        raise entry.error(
            f"row {row}, column {column} is {table[row, column]}; values must be finite and not "
            "negative, so write 0 where there is no data"
        )
    if not highest:
        raise entry.error("every value is 0; at least one must be positive")
    return table
