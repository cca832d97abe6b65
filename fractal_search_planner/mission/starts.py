"""Checking where robots start, keeping chosen starts indoors, and making room beside bodies that will not move."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.outside import Regions
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.roadmap import find_entry
from fractal_search_planner.maps.space import Space
from fractal_search_planner.mission.settings import Robot, Settings


def check_start(floor: Floor, robot: Robot) -> str | None:
    """Raise `InputError` for a start that cannot be used. Returns a note if it needs a small correction."""
    if robot.start is None:
        return None
    place, radius, frame = np.array(robot.start[:2]), robot.half_width, floor.frame
    where = f"{robot.name} starts at {floor.describe(*place)}"
    bounds = f"the map covers {floor.describe_bounds(*place)}"
    if not frame.contains(place):
        raise InputError(f"{where}, off the map; {bounds}")
    column, row = frame.to_pixels(place).astype(int)
    if not floor.passable[row, column]:
        obstacle = "a keep-out zone of the mask" if floor.free[row, column] else "a wall or in unknown space"
        raise InputError(f"{where}, in {obstacle}; {bounds}")
    if robot.outline:
        is_clear = robot.outline.clearance(floor, *robot.start, 1e-6) > 0
        return (
            None if is_clear else f"{where}, where its footprint lies on an obstacle at a yaw of {robot.start.yaw:.2f}"
        )
    clearance = floor.clearance(place, radius + 2 * frame.resolution)
    if clearance >= radius + 2 * frame.resolution:
        return None
    entry = find_entry(floor, Space(floor.passable, radius / frame.resolution, 0.0), radius, place)
    if entry is None:
        raise InputError(f"{where}, with no room nearby for a robot_radius of {radius:g} m; {bounds}")
    if clearance >= radius - 1e-6:
        return None
    x, y = frame.to_world(entry + 0.5)
    return f"{where}, only {clearance:.2f} m from an obstacle, so it first moves clear to {floor.describe(x, y)}"


def check_home(floor: Floor, robot: Robot) -> None:
    """Raise `InputError` for a home at which the robot could not stand."""
    try:
        check_start(floor, replace(robot, start=robot.home))
    except InputError as error:
        raise InputError(str(error).replace(" starts at ", " has its home at ", 1)) from error


class StartChoice:
    """`floor` is where the planner may choose starts: not on the page round a drawn building.

    A team that has been given a start out there is taken to be meant for the outside.
    """

    def __init__(self, floor: Floor, weights: Floats, robots: Sequence[Robot]) -> None:
        self.floor = floor
        self._margin_share: float | None = None
        if all(robot.start for robot in robots):
            return
        margin = np.zeros(floor.frame.shape, bool)
        for window, storey in floor.storeys():
            regions = Regions(storey, min(robot.half_width for robot in robots))
            if (own := regions.margin(weights[window])) is not None:
                margin[window] = own
            elif not any(robot.start for robot in robots) and regions.may_be_framed(weights[window]):
                raise InputError(
                    "the map's free space surrounds a large part that is closed off, so it may be a hall or the page "
                    "round a building; give the robots an x and a y, or give what is to be searched as area"
                )
        if not margin.any():
            return
        indoors = replace(floor, passable=floor.passable & ~margin)
        if all(_has_room(indoors, robot) for robot in robots):
            self.floor, self._margin_share = indoors, float(weights.sum(where=margin) / (weights.sum() or 1))

    def explain(self) -> list[str]:
        if self._margin_share is None:
            return []
        return [
            f"the free space round the outer wall, with {self._margin_share:.0%} of the probability, is taken to "
            "be outside the building, so the robots start inside; give a robot an x and a y there to search it"
        ]


def _has_room(floor: Floor, robot: Robot) -> bool:
    if robot.start is None:
        return bool(np.any(Space(floor.passable, robot.robot_radius / floor.frame.resolution, 0.0).levels))
    try:
        check_start(floor, robot)
    except InputError:
        return False
    return True


def avoiding_parked(
    floor: Floor, robots: Sequence[Robot], parked: Sequence[Disc], settings: Settings
) -> tuple[Floor, list[Robot], list[str]]:
    """The floor with the parked bodies as obstacles, the robots without homes that those occupy, and notes."""
    if not parked:
        return floor, list(robots), []
    kept, notes = [], []
    for robot in robots:
        home = robot.home if robot.return_to_start else None
        if home and any(math.dist(home[:2], disc[:2]) < disc[2] + robot.robot_radius for disc in parked):
            notes.append(f"{robot.name} cannot return: its start is occupied")
            robot = replace(robot, return_to_start=False)
        kept.append(robot)
    # Paths keep this far from any obstacle already. Counting it twice would shut gaps that have the whole margin.
    kept_anyway = min(settings.wall_margin, *(robot.stray for robot in robots))
    margin = max(settings.robot_margin - kept_anyway, 0.0)
    return floor.without_discs(_grown(disc, margin, kept, floor.frame.resolution) for disc in parked), kept, notes


def _grown(disc: Disc, margin: float, robots: Sequence[Robot], resolution: float) -> Disc:
    """The disc with as much of the margin as still lets each robot beside it drive away."""
    x, y, body = disc
    radius = body + margin
    for robot in robots:
        for pose in filter(None, (robot.start, robot.home if robot.return_to_start else None)):
            apart = math.dist(pose[:2], (x, y)) - 1.5 * resolution  # The disc is drawn in whole pixels.
            radius = min(radius, max(apart - robot.robot_radius, min(body, apart)))
    return Disc(x, y, radius)
