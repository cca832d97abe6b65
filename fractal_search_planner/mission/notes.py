"""Sentences that tell the user why a plan is not what they might expect."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.plan import RobotPath
from fractal_search_planner.mission.robot_group import RobotGroup
from fractal_search_planner.mission.settings import Robot


def explain_path(robot: Robot, path: RobotPath, is_stuck: bool, all_seen: bool) -> Iterator[str]:
    if is_stuck:
        yield f"{robot.name} stays where it is: it found no way past the others"
    elif path.duration > robot.budget * robot.pace + 1e-6:
        yield f"{robot.name} needs {path.duration:.0f} s to return, more than the budget that it has left"
    elif len(path.waypoints) == 1 and all_seen:
        yield f"{robot.name} does not move: there is nothing more to see"
    elif len(path.waypoints) == 1:
        seconds = round(robot.budget, 1)
        yield f"{robot.name} does not move: it can reach nothing unseen within its budget of {seconds:g} s"


def explain_crowd(staying: Sequence[str]) -> Iterator[str]:
    if staying:
        yield (
            f"{len(staying)} of the robots stay where they start, since there was no time to lead so many past each "
            "other; start them in smaller groups, or raise the time limit"
        )


def explain_short_forecast(planned: float, budget: float) -> Iterator[str]:
    if planned < budget:
        yield (
            f"the plan is for the first {planned:.0f} s, since the target's walk could be foreseen no further in the "
            "time limit; a live search plans on from there"
        )


def explain_overlap(robots: Sequence[Robot]) -> Iterator[str]:
    """Names the first pair only: a team that shares one start has many."""
    for one, other in combinations(robots, 2):
        bodies = one.half_width + other.half_width
        if one.start and other.start and math.dist(one.start[:2], other.start[:2]) < bodies - 1e-6:
            yield f"{one.name} and {other.name} overlap where they start"
            return


def explain_off_floor(floor: Floor, weights: Floats) -> Iterator[str]:
    if (share := weights.sum(where=~floor.free) / (weights.sum() or 1)) >= 0.005:
        yield f"{share:.0%} of the probability lies where the map has no floor, and counts as out of sight"


def explain_unreached_floors(floor: Floor, weights: Floats, groups: Sequence[RobotGroup]) -> Iterator[str]:
    for storey in floor.building.storeys if floor.building and groups else ():
        is_reached = any((group.cells.owners[storey.window] >= 0).any() for group in groups)
        if not is_reached and (weight := weights[storey.window].sum()):
            share = weight / weights.sum()
            yield f"no robot can reach the floor {storey.name}, so its {share:.0%} of the probability is out of sight"


def explain_radius(floor: Floor, robots: Sequence[Robot]) -> Iterator[str]:
    """A costmap's inflation can stand in for a robot's radius at the walls, but not at a keep-out mask."""
    remedy = "give the true robot_radius, and on a costmap leave out free_threshold"
    radii = [robot.robot_radius for robot in robots]
    if floor.has_keep_out and 0 in radii:
        yield (
            "robot_radius is 0 and the keep-out mask is not inflated, so paths may graze its zones "
            f"and pass between them where a robot does not fit; {remedy}"
        )
    elif floor.is_inflated and any(radii):
        zones = ", while keep-out zones get robot_radius alone" if floor.has_keep_out else ""
        yield (
            "the map looks like a costmap, and robot_radius is kept from its inflation as well, "
            f"which can close doors{zones}; {remedy}"
        )
