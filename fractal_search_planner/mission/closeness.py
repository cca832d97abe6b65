"""Where robots are at each moment, and how near they come to each other."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.plan import RobotPath, Travel
from fractal_search_planner.mission.settings import Robot


def positions_at(path: RobotPath, times: Floats) -> Floats:
    """NaN while it rides."""
    known = [time for each in path.waypoints for time in (each.t, each.leave)]
    places = np.column_stack([np.interp(times, known, np.repeat(axis, 2)) for axis in path.points.T])
    for here, there in pairwise(path.waypoints):
        if there.travel is Travel.RIDE:
            places[(here.leave < times) & (times < there.t)] = np.nan
    return places


def least_gap(paths: Sequence[RobotPath], robots: Sequence[Robot]) -> float:
    """The least distance between two robots' bodies; negative if they touched."""
    return min((gap for *_, gap in gaps_between(paths, [robot.robot_radius for robot in robots])), default=math.inf)


def gaps_between(paths: Sequence[RobotPath], radii: Sequence[float]) -> Iterator[tuple[str, str, float]]:
    """That for each pair, after their names."""
    end = max((path.duration for path in paths), default=0.0)
    times = np.linspace(0.0, end, min(int(max(end, 0.0) / 0.025), 200_000) + 2)
    robots = [(path.name, positions_at(path, times), radius) for path, radius in zip(paths, radii, strict=True)]
    for (one, here, radius), (other, there, other_radius) in combinations(robots, 2):
        yield one, other, float(np.fmin.reduce(np.hypot(*(here - there).T), initial=math.inf)) - radius - other_radius
