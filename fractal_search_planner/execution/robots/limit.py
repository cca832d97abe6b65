"""How far a robot may drive, and why no further."""

from enum import Enum
from typing import NamedTuple


class Cause(Enum):
    """In words, for a robot that stands there. `{robot}` is the teammate or the lift that it waits for."""

    ROUTE_ENDS = "at the end of its path"
    LIFT = "waiting for the lift {robot}"
    IN_LIFT = "in the lift {robot}"
    LIFT_TAKEN = "waiting for {robot} to be done with the lift"
    START = "waiting for search/start"
    NEW_PLAN = "waiting for a new plan"
    UNHEARD = "waiting until it is heard again"
    MISPLACED = "waiting for a pose in free space"
    UNMAPPED = "waiting for the map to grow"
    PASSAGE = "giving way to {robot}"
    OLD_ROUTE = "keeping off the way of {robot}, which is not heard"
    FIRST_PLAN = "waiting for the first plan of {robot}"
    PERMISSION = "waiting for the permission of {robot}"
    UNCLEARED = "clearing its next stretch"
    IN_SIGHT = "waiting for something in sight to move"
    NO_COSTMAP = "waiting for a fresh costmap"
    BLIND_COSTMAP = "waiting for a costmap that shows the walls"
    SLOW_COSTMAPS = "waiting for the next costmap at a blind corner"


class Limit(NamedTuple):
    """`point` is an index into the robot's route."""

    point: int
    cause: Cause
    robot: str = ""

    def __str__(self) -> str:
        return self.cause.value.format(robot=self.robot)
