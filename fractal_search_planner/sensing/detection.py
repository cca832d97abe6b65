"""What a team's looks add up to: how likely they are to find the target, and how soon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Mask
from fractal_search_planner.maps.rooms import Room, RoomFigures
from fractal_search_planner.sensing.first_finds import first_finds, first_finds_of_walkers
from fractal_search_planner.sensing.sensor import Look
from fractal_search_planner.sensing.walk import Walk

WALKERS = (8000, 40_000)  # the fewest and the most, which tell the chance to 0.006 and to 0.003
WALKED_PIXELS = 12_000_000  # by all of them together, within those limits


class Change(NamedTuple):
    """After this time, looks are taken on this floor, as when a door has closed."""

    time: float
    floor: Floor


@dataclass(frozen=True, eq=False)
class Detection:
    """`finds` is the chance that the look at each of the rising `times` is the first to find the target.

    `probability` is the starting weight that is `seen`, which is to say in view at least once. `total` is all of it.
    `found` is the chance for each pixel that a target which starts there is found. It is NaN where that is not known.
    """

    times: Floats
    finds: Floats
    seen: Mask
    probability: float
    total: float
    chance: float
    frame: Frame
    weights: Floats
    found: NDArray[np.float32]

    def in_room(self, room: Room) -> RoomFigures:
        window, inside = room.patch(self.frame)
        weights, found = self.weights[window][inside], self.found[window][inside]
        return RoomFigures(room, float(weights.sum() / (self.total or 1.0)), mean_found(found, weights))

    def mean_chance(self, horizon: float) -> float:
        """The chance of having found the target so far, averaged over this many seconds."""
        return float(self.finds @ (1 - self.times / horizon).clip(min=0)) if horizon > 0 else self.chance

    def mean_time(self, horizon: float) -> float:
        """The expected seconds until the target is found, counting `horizon` if it never is."""
        return horizon * max(1 - self.mean_chance(horizon) / (self.total or 1.0), 0.0)


def detect(
    floor: Floor,
    weights: Floats,
    looks_of_robots: Sequence[Sequence[Look]],
    walk: Walk | None = None,
    changes: Sequence[Change] = (),
) -> Detection:
    """Each robot's looks are in the order in which it takes them, and all with one sensor. So are the `changes`."""
    tables, shapes, changed_at = [np.zeros((0, 7))], [], [each.time for each in changes]
    for robot, looks in enumerate(filter(None, looks_of_robots)):
        sensor, poses, first = looks[0].sensor, np.array([look[1:] for look in looks]), sum(map(len, tables))
        is_passing = sensor.senses_while_driving and sensor.can_miss
        before = np.append(-1, first + np.arange(len(looks) - 1)) if is_passing else np.full(len(looks), -1)
        eyes, times = (floor.frame.to_pixels(poses[:, :2]), poses[:, 2] - floor.frame.origin[2]), poses[:, 3]
        tables.append(np.c_[(*eyes, times, np.full(len(looks), robot), np.searchsorted(changed_at, times), before)])
        shapes.append(sensor.shape_on(floor))
    table, sights = np.ascontiguousarray(np.vstack(tables)), [floor.sight, *(each.floor.sight for each in changes)]
    order = np.argsort(table[:, 3], kind="stable")
    finds, seen, probability, found = first_finds(sights, shapes, np.ascontiguousarray(weights, float), table, order)
    times, total, most = table[order, 3], float(weights.sum()), probability
    if walk and len(times):
        count = int(np.clip(WALKED_PIXELS / max(walk.pixels_in(times[-1], floor), 1), *WALKERS))
        most = float(weights.sum(where=floor.free))  # Only that walks.
        walkers = walk.sample(floor, weights, count, 0)
        finds, missed = first_finds_of_walkers(sights, shapes, walkers, table, order)
        finds, found = finds * most / count, np.full_like(found, np.nan)
        found.ravel()[walkers.pixels(np.zeros(1), 0, count)[0]] = 1 - missed
    return Detection(times, finds, seen, probability, total, min(float(finds.sum()), most), floor.frame, weights, found)


def mean_found(found: NDArray[np.float32], weights: Floats) -> float:
    """Samples of a target that walks were drawn by their weight already, so each counts alike."""
    if (is_unknown := np.isnan(found)).any():
        return 0.0 if is_unknown.all() else float(found[~is_unknown].mean())
    return min(float(found @ weights / (weights.sum() or 1.0)), 1.0)
