"""Settings that are each valid, but cannot work together. They are refused before any robot moves."""

from collections.abc import Sequence

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.robots.team import Team
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.mission.starts import check_home, check_start


def check_exploring(robots: Sequence[Robot], settings: Settings) -> None:
    for robot in robots if settings.explore else ():
        if settings.mapping_range <= robot.robot_radius:
            raise InputError(
                f"{robot.name} could never move with explore: its robot_radius of {robot.robot_radius:g} m does not "
                f"fit in what a mapping_range of {settings.mapping_range:g} m uncovers; give the range of your SLAM"
            )


def check_places(robots: Sequence[Robot], team: Team, world: World) -> None:
    """A start or a home that has just been given."""
    for robot in robots:
        known = team[robot.name] if robot.name in team.members else None
        if world.floor and known and known.pose is None and robot.start != known.robot.start:
            check_start(world.floor, robot)
        if world.floor and not world.unmapped and robot.home != (known and known.robot.home):
            check_home(world.floor, robot)


def check_own_planner(name: str | None, by_sight: bool, own: Sequence[Robot], policy: Policy) -> None:
    if name and not own:
        raise InputError(f"robot is {quoted(name)}, which is not one of robots")
    if name and by_sight and policy.ride_out:
        raise InputError(
            "ride_out cannot be used with keep_apart_by_sight: a follower would drive on while nothing watches for "
            "teammates; set ride_out to 0"
        )


def check_costmap_by_sight(costmap_topic: str) -> None:
    if not costmap_topic:
        raise InputError(
            "keep_apart_by_sight needs a local costmap, and costmap_topic is empty; set it, or turn "
            "keep_apart_by_sight off on every robot"
        )
