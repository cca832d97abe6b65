"""Why a place has not been searched."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fractal_search_planner.execution.account.pictures import COVERAGE_PIXELS
from fractal_search_planner.execution.account.rows import Gap
from fractal_search_planner.execution.figures import Coverage
from fractal_search_planner.maps.blocks import Blocks
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Mask
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.reach import Reach
from fractal_search_planner.maps.rooms import Room

NOT_REACHED, MISSED = "not reached in the time", "looked at, but a target may have been missed"
WHYS = (  # The first that holds for a place counts.
    MISSED,
    "not free space on the map",
    "in a keep-out zone",
    "no robot can get there",
    "cut off by an obstacle, a shut door or a lift",
    NOT_REACHED,
)
NEAR = 0.3  # metres beyond a robot's body that count as where it can get
NEGLIGIBLE = 5e-4


class Gaps:
    """The `sensed` floor also has the obstacles that robots have met, and lacks the lifts that are out of use."""

    def __init__(self, floor: Floor, sensed: Floor, coverage: Coverage, robots: Sequence[Disc]) -> None:
        blocks = self._blocks = Blocks.of_at_most(COVERAGE_PIXELS, floor.frame)
        self._left, is_free = blocks.sums(coverage.left), blocks.most(floor.free)
        was_seen = blocks.sums(coverage.unsearched * (coverage.unsearched < 0.999 * coverage.prior.values))
        reachable = _reachable(floor, robots, blocks)
        still_reachable = reachable if sensed is floor else _reachable(sensed, robots, blocks)
        causes = [was_seen > blocks.sums(coverage.unsearched) / 2, ~is_free, ~blocks.most(floor.passable)]
        self._whys = np.select([*causes, ~reachable, ~still_reachable], range(len(WHYS) - 1), len(WHYS) - 1)

    def in_all(self) -> tuple[Gap, ...]:
        """The largest first."""
        shares = np.bincount(self._whys.ravel(), self._left.ravel(), len(WHYS)).tolist()
        return tuple(
            Gap(why, share) for share, why in sorted(zip(shares, WHYS, strict=True))[::-1] if share > NEGLIGIBLE
        )

    def chief_in(self, room: Room) -> str:
        window, inside = room.patch(self._blocks.frame)
        shares = np.bincount(self._whys[window][inside], self._left[window][inside], len(WHYS))
        return WHYS[shares.argmax()] if shares.any() else NOT_REACHED


def _reachable(floor: Floor, robots: Sequence[Disc], blocks: Blocks) -> Mask:
    """For the narrowest robot, from where any is."""
    if not robots:
        return np.ones(blocks.frame.shape, bool)
    radius = min(each.radius for each in robots)
    steps = math.ceil(math.sqrt(2) * (radius + NEAR) / blocks.frame.resolution)
    centres = Reach(floor, radius).from_any_of(robots)
    return ndimage.binary_dilation(blocks.most(centres), iterations=steps, mask=blocks.most(floor.free))
