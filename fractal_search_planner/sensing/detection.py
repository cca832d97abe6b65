"""What a team's looks add up to: how likely they are to find the target, and how soon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fractal_search_planner.maps.floor import Floor, Mask
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.sensing.first_finds import first_finds
from fractal_search_planner.sensing.sensor import Look


@dataclass(frozen=True, eq=False)
class Detection:
    """`finds` is the chance that the look at each of the rising `times` is the first to find the target.

    `probability` is the weight that is `seen`, which is to say in view at least once, and `total` is all the weight.
    """

    times: Floats
    finds: Floats
    seen: Mask
    probability: float
    total: float

    @property
    def chance(self) -> float:
        return min(float(self.finds.sum()), self.probability)

    def mean_chance(self, horizon: float) -> float:
        """The chance of having found the target so far, averaged over this many seconds."""
        return float(self.finds @ (1 - self.times / horizon).clip(min=0)) if horizon > 0 else self.chance

    def mean_time(self, horizon: float) -> float:
        """The expected seconds until the target is found, counting `horizon` if it never is."""
        return horizon * max(1 - self.mean_chance(horizon) / (self.total or 1.0), 0.0)


def detect(floor: Floor, weights: Floats, looks_of_robots: Sequence[Sequence[Look]]) -> Detection:
    """Each robot's looks are in the order in which it takes them, and all with one sensor."""
    tables = [np.zeros((0, 8))]
    for looks in filter(None, looks_of_robots):
        sensor, poses, first = looks[0].sensor, np.array([look[1:] for look in looks]), sum(map(len, tables))
        own = floor.reach(sensor.range), sensor.field_of_view, sensor.detection_probability
        is_passing = sensor.senses_while_driving and sensor.can_miss
        before = np.append(-1, first + np.arange(len(looks) - 1)) if is_passing else np.full(len(looks), -1)
        eyes = floor.frame.to_pixels(poses[:, :2]), poses[:, 2] - floor.frame.origin[2]
        tables.append(np.column_stack([*eyes, np.tile(own, (len(looks), 1)), before, poses[:, 3]]))
    table = np.vstack(tables)
    order = np.argsort(table[:, -1], kind="stable")
    finds, seen, probability = first_finds(floor.sight, np.ascontiguousarray(weights, float), table, order)
    return Detection(table[order, -1], finds, seen, probability, float(weights.sum()))
