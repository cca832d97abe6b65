"""Doors and boxes that stand in a planned path's way."""

import math

import numpy as np

from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.closeness import positions_at
from fractal_search_planner.sim.boxes import Box, with_boxes

DOOR_SIGHT = 3.0  # metres from which a robot sees that a door is closed


def door_across(path, floor):
    """At the narrowest place in the middle third of the way."""
    corners = path.points
    along = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
    metres = np.arange(along[-1] / 3, 2 * along[-1] / 3, 0.1)
    way = np.column_stack([np.interp(metres, along, each) for each in corners.T])
    sideways = np.gradient(way, axis=0)[:, ::-1] * (1, -1)
    sideways /= np.hypot(*sideways.T).clip(min=1e-9)[:, None]

    def room(point, direction):
        return next((step for step in np.arange(0.1, 3, 0.1) if not floor.clearance(point + step * direction, 1e-6)), 3)

    widths = [2 * max(room(point, side), room(point, -side)) for point, side in zip(way, sideways, strict=True)]
    return Box(*way[np.argmin(widths)], min(widths) + 0.1)


def boxes_on(paths, random):
    """One in the first half of each path, unless all of that is near a start."""
    starts, boxes = [path.points[0] for path in paths], []
    for path in paths:
        places = positions_at(path, random.uniform(0.1, 0.5, 100) * path.duration)
        clear = [each for each in places if all(math.dist(each, start) > 1.5 for start in starts)]
        boxes += [Box(*each, random.uniform(0.3, 0.8)) for each in clear[:1]]
    return boxes


def can_see(door, pose):
    return math.dist(pose[:2], door[:2]) < DOOR_SIGHT + door.size / 2


def newly_near(door, simulation, told):
    """The planners that one of their robots can now tell of the door. They are added to those `told`."""
    for name, robot in simulation.robots.items():
        if simulation.planners[name] not in told and robot.is_linked and can_see(door, robot.body.pose):
            told.add(simulation.planners[name])
            yield simulation.planners[name]


def map_with(door, mission):
    is_door = mission.floor.free & ~with_boxes(mission.floor, [door]).free
    return Grid(mission.grid.frame, np.where(is_door, 100, mission.grid.values))
