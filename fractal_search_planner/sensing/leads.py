"""A place that wants another look, and where such a look must be taken from.

Looks from one place share their errors: what fooled a detector fools it again, and what hid a target still does.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.points import Disc

Place = tuple[float, float]

OTHER_SIDE, CLOSER = math.radians(30), 0.7  # Another look is from so far round, or at this share of the distance,
LEAST_MOVE = 0.4  # and so many metres from the last.


class Lead(NamedTuple):
    """The target is in the `disc` with this `weight`. It has been looked at from the `eyes`.

    A plan goes further from those than it must by a `margin` in metres, since robots stop short.
    """

    disc: Disc
    weight: float
    eyes: tuple[Place, ...] = ()
    margin: float = 0.0

    def pixels(self, floor: Floor) -> NDArray[np.intp]:
        """What is in sight of its middle. Where that is not free, as when a person is on the map, what is round it."""
        x, y, radius = self.disc
        if len(pixels := floor.visible(x, y, max(radius, floor.frame.resolution))):
            return pixels
        eye = self.eyes[0] if self.eyes else (x, y)
        in_sight = floor.visible(*eye, math.dist(eye, (x, y)) + radius)
        places = floor.frame.to_world(np.column_stack(np.divmod(in_sight, floor.frame.width)[::-1]) + 0.5)
        gaps = np.hypot(*(places - (x, y)).T)
        return in_sight[gaps <= min(gaps.min(initial=math.inf), 2 * radius) + radius]

    def is_known_from(self, places: ArrayLike) -> Mask:
        """Whether a look from each of these would only repeat an earlier one."""
        points, known = np.reshape(places, (-1, 2)), np.zeros(np.size(places) // 2, bool)
        for eye in self.eyes:
            known |= is_same_view(self.disc[:2], eye, points, self.margin)
        return known


def is_same_view(of: Sequence[float], eye: Sequence[float], places: Floats, margin: float = 0.0) -> Mask:
    """Whether a look from each of the `places` is neither from closer than the `eye` was, nor from another side."""
    before, now = complex(eye[0] - of[0], eye[1] - of[1]), (places - of) @ (1, 1j)
    is_same_side = np.abs(np.angle(now * before.conjugate())) < OTHER_SIDE + margin / np.maximum(np.abs(now), 1.0)
    is_as_far = np.abs(now) > CLOSER * abs(before) - margin
    return np.asarray((is_same_side & is_as_far) | (np.abs(now - before) < LEAST_MOVE + margin))


def with_leads(weights: Floats, floor: Floor, leads: Sequence[Lead]) -> Floats:
    raised = weights.copy() if leads else weights
    for lead in leads:
        pixels = lead.pixels(floor)
        raised.ravel()[pixels] += lead.weight / max(len(pixels), 1)
    return raised
