"""Keeping to one source when several take turns on a map's topic. A message does not say who sent it."""

import numpy as np

from fractal_search_planner.maps.grid import Grid

GIVE_UP_SECONDS = 30.0  # on a source that has fallen silent


class RivalMaps:
    """Taking turns shows when a map is more like the last but one than like the last. The earlier source is kept."""

    def __init__(self) -> None:
        self._kept: Grid | None = None
        self._other: Grid | None = None
        self._kept_at = 0.0
        self.take_turns = False

    @property
    def differ(self) -> bool:
        """Whether different maps have come while there were several sources."""
        return self._other is not None

    def accepts(self, grid: Grid, sources: int, now: float) -> bool:
        if sources <= 1:
            self.forget()
        elif self._kept is not None:
            from_kept = _difference(grid, self._kept)
            is_others = self._other is not None and _difference(grid, self._other) < from_kept
            if is_others and self.take_turns and now - self._kept_at < GIVE_UP_SECONDS:
                self._other = grid
                return False
            if is_others or (not self.take_turns and any(from_kept)):
                self._other, self.take_turns = self._kept, is_others
        self._kept, self._kept_at = grid, now
        return True

    def forget(self) -> None:
        self._other, self.take_turns = None, False


def _difference(one: Grid, other: Grid) -> tuple[float, float]:
    if one.frame == other.frame:
        return 0.0, float(np.count_nonzero(one.values != other.values))
    corners = np.abs(one.frame.corners() - other.frame.corners()).sum()
    return float(corners) + abs(one.frame.width - other.frame.width) * one.frame.resolution, 0.0
