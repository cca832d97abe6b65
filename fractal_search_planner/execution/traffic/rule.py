"""What keeps robots from touching when no word comes through. The order of passage alone cannot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from fractal_search_planner.execution.peers.messages import Terms
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.robots.limit import Limit
from fractal_search_planner.execution.traffic.dealings import SavedDealings
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Grid


class Rule(ABC):
    @abstractmethod
    def limits(self, me: Teammate, wanted: int, now: float) -> Iterable[Limit]:
        """What keeps it short of the point `wanted`."""

    def take_costmap(self, me: Teammate, grid: Grid, now: float) -> None:
        return

    def obstacles(self) -> Floats:
        """What the robot sees standing still, for a new plan to go round."""
        return np.zeros((0, 2))

    def terms(self, me: Teammate, now: float) -> tuple[Terms, ...]:
        """For the robot's next status."""
        return ()

    def confinement(self, group: Sequence[Teammate], now: float) -> Callable[[Floor], Floor] | None:
        """What cuts a floor down to where this group will be let go. It may run on another thread."""
        return None

    def save(self, me: Teammate, now: float) -> tuple[SavedDealings, ...]:
        """For the state file. Call it again only when that has been written."""
        return ()

    def restore(self, me: Teammate, saved: Sequence[SavedDealings]) -> None:
        return

    def assume_earlier_dealings(self) -> None:
        """The planner may have restarted in the middle of a search, and has nothing to `restore`."""
        return

    def saving_summary(self, now: float) -> object:
        """Equal for as long as the rule has no need of another save."""
        return None
