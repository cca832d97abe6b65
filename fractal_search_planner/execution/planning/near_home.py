"""Where a robot waits when its way home leads over the ground of a teammate that it cannot hear.

That teammate must pass there too, so the nearer to home the robot waits, the sooner the two hear each other again.
"""

from collections.abc import Sequence, Set
from dataclasses import replace

import numpy as np
from scipy import ndimage

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.way_length import way_lengths
from fractal_search_planner.mission.settings import Pose, Robot


def ending_near_home(
    robots: Sequence[Robot], shut_out: Set[str], floor: Floor, own_ground: Floor, parked: Sequence[Disc], margin: float
) -> tuple[Robot, ...]:
    """The robots, with a place on their `own_ground` in place of the home of each that is `shut_out`."""
    team = {robot.name: robot for robot in robots}
    for name in sorted(shut_out):
        others = [each for each in team.values() if each.name != name and each.return_to_start]
        taken = [*parked, *(Disc(*each.home[:2], each.robot_radius) for each in others if each.home)]
        free_ground = own_ground.without_discs((x, y, radius + margin) for x, y, radius in taken)
        team[name] = _with_nearest_place(team[name], floor, free_ground)
    return tuple(team.values())


def _with_nearest_place(robot: Robot, floor: Floor, own_ground: Floor) -> Robot:
    """Its budget leaves time for the rest of the way. It is unchanged if `floor` has no way home either."""
    assert robot.start
    assert robot.home
    frame, radius = floor.frame, robot.robot_radius
    room = ndimage.distance_transform_edt(own_ground.passable) * frame.resolution
    regions, _ = ndimage.label(room >= radius, np.ones((3, 3)))
    places, metres = way_lengths(floor, robot.home[:2], radius, robot.speed)
    columns, rows = frame.to_pixels(np.vstack([robot.start[:2], places])).astype(int).T
    region, fits = regions[rows, columns], room[rows, columns] >= radius + robot.stray + 2 * frame.resolution
    metres = np.where((fits & (region == region[0]))[1:], metres, np.inf)
    if not np.isfinite(metres).any():
        return robot
    x, y = places[metres.argmin()].tolist()
    budget = max(robot.budget - float(metres.min()) / robot.speed, 0.0)
    return replace(robot, home=Pose(x, y, robot.home.yaw), budget=budget)
