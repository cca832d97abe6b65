"""What a plan must allow for of robots that have planners of their own."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.sensing.sensor import Look


class Share(NamedTuple):
    """The looks that one robot means to take, and the chance that it does."""

    looks: Sequence[Look]
    trust: float


class Others(NamedTuple):
    """`confine` gives the part of a floor that is not theirs.

    The `presumed` bodies may not be there, so a plan goes round them only if that fits in the seconds of `reserve`.
    """

    shares: tuple[Share, ...] = ()
    parked: tuple[Disc, ...] = ()
    confine: Callable[[Floor], Floor] | None = None
    presumed: tuple[Disc, ...] = ()
    reserve: float = 0.0

    def leave_out_shares(self, weights: Floats, floor: Floor) -> None:
        for looks, trust in filter(lambda share: share.looks, self.shares):
            sensor = looks[0].sensor
            pixels, times = np.unique(np.concatenate([look.pixels(floor) for look in looks]), return_counts=True)
            missed = (1 - sensor.detection_probability) ** (1 if sensor.senses_while_driving else times)
            weights.ravel()[pixels] *= 1 - trust * (1 - missed)
