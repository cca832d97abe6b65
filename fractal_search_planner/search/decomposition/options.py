"""The choices that the paper leaves to the user."""

from collections.abc import Sequence
from dataclasses import dataclass

from fractal_search_planner.search.problem import Indices


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Whatever is left out is chosen automatically. Lists run from the top tier of parts down."""

    levels: int | None = None
    branching: Sequence[int] = ()
    allocations: Sequence[Sequence[float]] = ()
    occupancy: int | None = None
    partition: Indices | None = None  # The top-level part of each vertex, numbered from 0 without gaps.
