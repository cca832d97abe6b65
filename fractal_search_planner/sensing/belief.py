"""Where the target may still be: the prior, less what the robots have looked at."""

from collections.abc import Callable, Hashable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.sensing.sensor import Cover
from fractal_search_planner.sensing.still_belief import StillBelief, with_settled
from fractal_search_planner.sensing.view import Recount, View
from fractal_search_planner.sensing.walk import Walk
from fractal_search_planner.sensing.walking_belief import WalkerMemory, WalkingBelief

Memory = Grid | WalkerMemory | None  # A grid holds the chance that a target at each place has been missed.


class Belief(Protocol):
    """Its owner keeps the open views: those that may yet count for less. `revision` counts the changes."""

    prior: Grid  # sums to 1, on the frame of the current map
    revision: int

    @property
    def frame(self) -> Frame: ...

    @property
    def searched(self) -> float: ...

    def weights(self) -> Floats:
        """The probability that the target is in each pixel and has not been seen. A copy."""

    def weights_for_later(self) -> Callable[[], Floats]:
        """The present `weights`, with as much of the work as can be left to another thread."""

    def weight_in(self, pixels: NDArray[np.intp]) -> float: ...

    def look(self, cover: Cover, ago: float = 0.0) -> float:
        """It was taken so many seconds `ago`. Returns the chance that it is the one that finds the target."""

    def look_in_passing(self, robot: Hashable, cover: Cover, added: Cover, ago: float = 0.0) -> float:
        """For a robot that senses while driving. `added` is what its look adds to its pass by a target that stands."""

    def recount(self, changes: Sequence[Recount]) -> None: ...

    def settle(self, views: Sequence[View]) -> None:
        """These are open no longer."""

    def pass_time(self, seconds: float) -> None: ...

    def forget(self, disc: Disc) -> None:
        """Settled looks no longer count there. This and `move` take effect at the next `on`."""

    def move(self, across: float, up: float) -> None:
        """Settled looks go along with a map that has shifted."""

    def on(self, prior: Grid, floor: Floor, views: Sequence[View]) -> "Belief":
        """The same looks, with another prior or map."""

    def memory(self) -> Memory:
        """What a restart needs beside the open views. Another thread may read it."""


def new_belief(prior: Grid, floor: Floor, walk: Walk | None, memory: Memory, views: Sequence[View]) -> Belief:
    """The `memory` may be of a search for another kind of target. Walkers have met the open `views` already."""
    if isinstance(memory, WalkerMemory):
        return WalkingBelief(prior, floor, walk, memory) if walk else StillBelief(prior, memory.missed(), ())
    if not walk:
        return StillBelief(prior, memory, views)
    return WalkingBelief(prior, floor, walk, with_settled(memory, views, floor.frame) if views else memory)
