"""Where a walking target will be, as samples for the planner."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.coverage import horizon_of
from fractal_search_planner.mission.settings import Robot, Settings


@dataclass(frozen=True, eq=False)
class Forecast:
    """Row k of `pixels` has each sample's flat index in the middle of the k-th `interval`. Each has this `weight`.

    `weights` are the target's mean over the whole time, for the graph, which knows nothing of times.
    """

    pixels: NDArray[np.intc]
    interval: float
    weight: float
    weights: Floats


def within_forecast(floor: Floor, robots: Sequence[Robot], settings: Settings, effort: Effort) -> list[Robot]:
    """With no more budget than the target's walk can be sampled for. More would leave no time to plan."""
    if not (settings.walk and (horizon := horizon_of(robots))):
        return list(robots)
    way = max(tuning.LONGEST_FORECAST, tuning.FORECAST_PIXELS_PER_ITERATION * effort.work)
    seconds = max(horizon * way / settings.walk.pixels_in(horizon, floor), tuning.SHORTEST_FORECAST)
    return [replace(each, budget=seconds) if each.budget > seconds else each for each in robots]


def forecast_for(
    floor: Floor, weights: Floats, robots: Sequence[Robot], settings: Settings, effort: Effort
) -> Forecast | None:
    """None for a target that stands still. The more effort there is, the more samples."""
    walk, horizon = settings.walk, horizon_of(robots)
    if walk is None or horizon == 0 or not weights[floor.free].any():
        return None
    way, reach = walk.pixels_in(horizon, floor), min(floor.reach(settings.for_robot(r).sensor.range) for r in robots)
    snapshots = min(math.ceil(tuning.SNAPSHOTS_PER_RANGE * way / reach), tuning.MOST_SNAPSHOTS)
    area = min(weights.sum() ** 2 / np.square(weights).sum() + (way / 3) ** 2, np.count_nonzero(floor.free))
    count = min(
        tuning.WALKERS_IN_VIEW * math.sqrt(effort.work) * max(area / (math.pi * reach**2), 1),
        tuning.WALKED_PIXELS_PER_ITERATION * effort.work / (way + tuning.PIXELS_PER_SNAPSHOT * snapshots),
    )
    walkers = walk.sample(floor, weights, int(np.clip(count, *tuning.WALKERS)), effort.seed + 1)  # 0 scores the plan.
    times = (np.arange(snapshots) + 0.5) * horizon / snapshots
    ranges = list(pairwise(np.linspace(0, walkers.count, effort.workers + 1).astype(int).tolist()))
    pixels = np.hstack(effort.in_parallel(lambda each: walkers.pixels(times, *each), ranges))
    total, counted = float(weights.sum()), pixels[:: 1 + snapshots // 32]
    mean = np.bincount(counted.ravel(), minlength=weights.size).reshape(weights.shape).astype(float)
    return Forecast(pixels, horizon / snapshots, total / walkers.count, mean * (total / counted.size))
