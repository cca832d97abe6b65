"""What goes into a run of annealing, and what comes out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fractal_search_planner.search.refinement.network import Vertices


class Candidate(NamedTuple):
    """A plan within budget, in the network's units."""

    reward: float
    strain: float  # the sum of the squared costs
    stops: tuple[Vertices, ...]
    spare: tuple[int, ...]  # of each budget; negative for a robot that cannot set out

    @property
    def stop_count(self) -> int:
        return sum(map(len, self.stops))


def best_first(plans: Iterable[Candidate | None]) -> list[Candidate]:
    return sorted((plan for plan in plans if plan is not None), key=lambda plan: (-plan.reward, plan.strain))


class Stretch(NamedTuple):
    """Some consecutive stops of a robot, between two vertices that stay. It may cost `spare` more than it does."""

    robot: int
    start: int
    stops: Vertices
    end: int
    spare: int


@dataclass(frozen=True)
class Trial:
    """Stops to start from, which may overlap or be over budget, and how to anneal them."""

    stops: Sequence[Vertices]
    seed: int
    heat: float = 0.0
    focus: Sequence[int] = ()  # the robots that keep shared stops and get most of the work; all if empty
    errands: Sequence[tuple[int, int]] = ()  # a robot, and a vertex that it is first sent to
    last_heat: float = 0.0  # If given, the run ends this warm with its latest plan, for another run to go on from.
    price: float = 0.0  # If given, a unit of cost takes so much off the reward, and the budgets may be overspent.
    stretches: Sequence[Stretch] = ()  # If given, these take the place of the robots,
    territory: Vertices | None = None  # and may stop only at these vertices.
