"""Steps that get a map to grow. SLAM adds to one only after half a metre, and perhaps only what lies ahead."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import ndimage

from fractal_search_planner.execution.following.segment_driver import GOAL_TOLERANCE
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Grid
from fractal_search_planner.maps.points import Disc, holds_at, within

TRAVEL = 0.5  # Metres. slam_toolbox's stock setting comes to 0.45.
STEP = TRAVEL + 0.05
HEAD_ON = math.radians(25)  # A depth camera maps this much to either side.
DIRECTIONS = 36
LOOKED_ALONG = np.linspace(0, 2, 41)  # metres


def is_confined(robot: RobotState, known: Floor) -> bool:
    """Whether it is still where it began, in a first map that is too small to move in: a wedge, or a bubble."""
    home = robot.fix.origin or robot.position
    if home is None or math.dist(home[:2], robot.place[:2]) >= TRAVEL:
        return False
    room = min(robot.least_clearance, max(known.clearance(home[:2], STEP) - 1e-6, robot.radius / 2))
    return all(known.clearance([home[:2], end], room) < room for end in home[:2] + STEP * _directions(home.yaw))


def first_step(robot: RobotState, known: Floor, hoped: Floor, others: Sequence[Disc]) -> Floats | None:
    """For a robot that `is_confined`: from where it is, in the direction in which most is mapped.

    Its centre keeps to mapped floor, and its body clear of mapped walls. Only its flanks or its front leave the map.
    """
    home, place = robot.fix.origin or robot.place, robot.place[:2]
    directions, room = _directions(home.yaw), robot.least_clearance
    rays = home[:2] + directions[:, None] * LOOKED_ALONG[:, None]
    is_mapped = holds_at(known.passable, known.frame, rays.reshape(-1, 2)).reshape(DIRECTIONS, -1)
    lengths = LOOKED_ALONG[np.cumprod(is_mapped, axis=1).sum(axis=1).clip(min=1) - 1]
    width = ndimage.uniform_filter1d(lengths, 7, mode="wrap")  # so that it takes the middle of a wedge
    travelled = math.dist(home[:2], place)
    stops_short = robot.task.is_held and travelled > robot.least_clearance / 2  # as Nav2 does
    apart = [Disc(x, y, radius + room) for x, y, radius in others]
    for index in np.argsort(-width.round(1), kind="stable"):
        step = np.array([place, home[:2] + directions[index] * (STEP + stops_short * (STEP - travelled))])
        is_clear = hoped.clearance(step, room) >= hoped.clearance(place, room) and not within(step[1:], apart).any()
        if lengths[index] >= TRAVEL and is_clear:
            return step
    return None


def step_into_the_unknown(robot: RobotState, hoped: Floor, others: Sequence[Disc]) -> Floats | None:
    """For a confined robot that has no `first_step`, as in a corner: away from all that is known to be in its way.

    Only a robot that senses obstacles for itself may take it. It is long enough for one that stops short.
    """
    home, place, room = robot.fix.origin or robot.place, robot.place[:2], robot.least_clearance
    ends = home[:2] + (STEP + GOAL_TOLERANCE) * _directions(home.yaw)
    ends = ends[~within(ends, [Disc(x, y, radius + room) for x, y, radius in others])]
    clear = [end for end in ends if hoped.clearance([place, end], room) >= hoped.clearance(place, room)]
    return np.array([place, max(clear, key=lambda end: hoped.clearance(end, LOOKED_ALONG[-1]))]) if clear else None


def step_to_face_the_unknown(robot: RobotState, known: Floor, walls: Grid, others: Sequence[Disc]) -> Floats | None:
    """For a robot that stands sideways to an edge: over mapped floor, to where it has most unknown space ahead.

    If there is room, the step is long enough for a robot that stops short of it.
    """
    place, radius = robot.place, robot.radius
    open_ground = Floor(walls.frame, ~walls.values, ~walls.values)
    apart = [Disc(x, y, other + robot.least_clearance) for x, y, other in others]
    best, most = None, 0
    for length, (across, up) in product((STEP + GOAL_TOLERANCE, STEP), _directions(place.yaw).tolist()):
        x, y = place.x + length * across, place.y + length * up
        step = np.array([place[:2], (x, y)])
        is_clear = known.clearance(step, radius) >= known.clearance(place[:2], radius) > 0
        if is_clear and not within(step[1:], apart).any() and (best is None or math.dist(*best) < length + 1e-6):
            ahead = open_ground.visible(x, y, LOOKED_ALONG[-1], math.atan2(up, across), 2 * HEAD_ON)
            if (unknown := int(np.count_nonzero(~known.free.ravel()[ahead]))) > most:
                best, most = step, unknown
    return best


def _directions(yaw: float) -> Floats:
    """Straight ahead first."""
    angles = yaw + np.linspace(0, math.tau, DIRECTIONS, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])
