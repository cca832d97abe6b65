"""What a follower says of itself, and the settings that suit such followers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from fractal_search_planner.execution.following.planned_motion import USUAL_TURN, Agility
from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT
from fractal_search_planner.execution.policy import NAV2_POLICY, REAL_MARGINS, Policy
from fractal_search_planner.mission.settings import Robot, Settings

AS_GOOD = 0.99  # of a planned speed
FREE_TURN_SECONDS = 0.01  # for a usual turn


@dataclass(frozen=True)
class Traits:
    """`speed` and `turn_rate` are the highest that it now drives at."""

    driver: str
    speed: float
    turn_rate: float
    agility: Agility
    planner_timeout: float
    costmap_topic: str = ""  # of the Nav2 that it drives
    floor: str = ""  # that a planner last told it of, for a planner that has restarted


def defaults_for(drivers: Sequence[str]) -> dict[str, float]:
    """In place of the usual defaults, for whatever the user has not set."""
    return REAL_MARGINS | NAV2_POLICY if "nav2" in drivers else {}


def suited_policy(policy: Policy, traits: Mapping[str, Traits]) -> Policy:
    """A follower that drives on for longer without a word must be waited for, and kept clear of, for longer."""
    longest = max((each.planner_timeout for each in traits.values()), default=0.0)
    if longest <= PLANNER_TIMEOUT:
        return policy
    return replace(policy, pose_timeout=max(policy.pose_timeout, Policy.pose_timeout * longest / PLANNER_TIMEOUT))


def suited_robots(
    robots: Sequence[Robot], settings: Settings, traits: Mapping[str, Traits], own: str = ""
) -> list[Robot]:
    """No robot is planned faster than its follower averages.

    A robot's `own` planner hears one follower. It takes the others to be alike, so that all make the same first plan.
    """
    suited = [_slowed(each, settings, traits[each.name]) if each.name in traits else each for each in robots]
    if own not in traits or suited == list(robots):
        return suited

    def alike(robot: Robot) -> Traits:
        turn_rate = settings.for_robot(robot).turn_rate or traits[own].turn_rate
        return replace(traits[own], speed=robot.speed, turn_rate=turn_rate)

    return [each if each.name == own else _slowed(each, settings, alike(each)) for each in suited]


def _slowed(robot: Robot, settings: Settings, traits: Traits) -> Robot:
    own = settings.for_robot(robot)
    speed, turn_rate = (
        traits.agility.mean_speed(traits.speed, own),
        traits.agility.mean_turn_rate(traits.turn_rate, own),
    )
    if speed < AS_GOOD * robot.speed:
        robot = replace(robot, speed=speed)
    if turn_rate < AS_GOOD * (own.turn_rate or USUAL_TURN / FREE_TURN_SECONDS):
        robot = replace(robot, turn_rate=turn_rate)
    return robot
