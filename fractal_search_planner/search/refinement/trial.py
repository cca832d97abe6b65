"""What goes into a run of annealing, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fractal_search_planner.search.refinement.network import Stops


class Candidate(NamedTuple):
    """A plan within budget, in the network's units."""

    reward: float
    strain: float  # the sum of the squared costs
    stops: tuple[Stops, ...]

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better."""
        return -self.reward, self.strain

    @property
    def stop_count(self) -> int:
        return sum(map(len, self.stops))


@dataclass(frozen=True)
class Trial:
    """Stops to start from, which may overlap or be over budget, and how to anneal them."""

    stops: Sequence[Stops]
    seed: int
    heat: float = 0.0
    focus: Sequence[int] = ()  # the robots that keep shared stops and get most of the work; all if empty
    errands: Sequence[tuple[int, int]] = ()  # a robot, and a vertex that it is first sent to
    alone: bool = False  # plan only for the robots in focus, around the stops of the others
