"""Settings that are each valid, but cannot work together. They are refused before any robot moves."""

from collections.abc import Sequence

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.mission.settings import Robot, Settings


def check_exploring(robots: Sequence[Robot], settings: Settings) -> None:
    for robot in robots if settings.explore else ():
        if settings.mapping_range <= robot.robot_radius:
            raise InputError(
                f"{robot.name} could never move with explore: its robot_radius of {robot.robot_radius:g} m does not "
                f"fit in what a mapping_range of {settings.mapping_range:g} m uncovers; give the range of your SLAM"
            )


def check_ride_out_by_sight(policy: Policy) -> None:
    if policy.ride_out:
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
