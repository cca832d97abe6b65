"""The speed limit that Nav2 is given."""

import math
from dataclasses import dataclass


@dataclass
class SpeedCap:
    """Nav2 keeps only the latest limit, and pure pursuit and MPPI even speed up to one above their own top speed.

    So the limit is the least of the mission's `speed`, Nav2's `top_speed`, and what others ask for, such as the
    filter for speed zones.
    """

    speed: float = math.inf
    top_speed: float = math.inf  # until it is known
    others_limit: float = 0.0  # 0 for none, as in Nav2
    others_use_percent: bool = False

    @property
    def value(self) -> float:
        others = self.others_limit if self.others_limit > 0 else math.inf
        if self.others_use_percent:
            others *= (self.top_speed if math.isfinite(self.top_speed) else self.speed) / 100
        return min(self.speed, self.top_speed, others)
