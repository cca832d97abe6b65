"""What works the lifts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from fractal_search_planner.execution.robots.riding import Riding


class LiftDriver(ABC):
    @abstractmethod
    def update(self, now: float) -> None:
        """Call whenever the robots' needs may have changed."""

    @abstractmethod
    def is_there(self, robot: str, riding: Riding, now: float) -> bool:
        """Whether the lift stands open at that floor, and is held for this robot."""

    def out_of_service(self, now: float) -> Mapping[str, str]:
        """The lifts that say so, and why."""
        return {}

    def stands_open_at(self, lift: str, now: float) -> str | None:
        """The floor at which a lift that is out of service lets its riders out."""
        return None

    @abstractmethod
    def waited(self, riding: Riding, now: float) -> float:
        """The seconds for which nothing has shown that the lift will come."""
