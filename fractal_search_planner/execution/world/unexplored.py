"""Telling a user who has not set `explore` that it might have been wanted."""

from collections.abc import Sequence

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.world.unmapped import UnmappedSpace
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.probability import Prior, weights_on
from fractal_search_planner.maps.unknown import chance_of_floor
from fractal_search_planner.mission.settings import Settings

MUCH_WEIGHT = 0.25


def unexplored_note(grid: Grid, floor: Floor, prior: Prior, bodies: Sequence[Disc], settings: Settings) -> str:
    """Empty, unless much of the `prior` lies in unknown space that these robots could drive into."""
    if settings.explore:
        return ""
    hoped = UnmappedSpace(settings.mapping_range, bodies).hoped(grid, floor, settings.free_threshold, None)
    try:
        weights = weights_on(hoped, prior) * np.where(hoped.free, chance_of_floor(floor, hoped), 1.0)
    except InputError:
        return ""
    share = float(weights.sum(where=hoped.free & ~floor.free) / weights.sum())
    note = (
        f"about {share:.0%} of the probability is in unknown space that is open to the robots; set explore to search it"
    )
    return note if share > MUCH_WEIGHT else ""
