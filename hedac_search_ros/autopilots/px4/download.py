"""Getting a few parameters out of MAVROS, which downloads them all or none."""

from collections.abc import Mapping, Sequence

from hedac_search_ros.autopilots.px4.limits import SIMULATED_BATTERY_FLOOR


class Download:
    """Read `names` from MAVROS's copy or, while there are none, call its `param/pull`.

    An unforced pull succeeds even on a copy with one stray parameter. A forced one starts afresh,
    which takes long, and over a lossy radio would never end if it were repeated.
    """

    def __init__(self, needed: Sequence[str]) -> None:
        self.names: list[str] = []
        self.force_pull = self._has_forced = False
        self._needed = needed

    def hear_pull(self, success: bool) -> None:
        self._has_forced |= self.force_pull
        self.force_pull = False
        if success:
            self.names = [*self._needed, SIMULATED_BATTERY_FLOOR]

    def believes(self, found: Mapping[str, float]) -> bool:
        """Whether the vehicle itself lacks whatever is not among those that were read."""
        if not self._has_forced and not found.keys() >= set(self._needed):
            self.names, self.force_pull = [], True
            return False
        # MAVROS complains each time that it is asked for one that it lacks.
        self.names = list(dict.fromkeys([*self._needed, *found]))
        return True
