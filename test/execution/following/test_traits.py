"""The planner's settings suit what its followers say of themselves."""

from dataclasses import replace

from fractal_search_planner.execution.following.planned_motion import Agility, as_driven
from fractal_search_planner.execution.following.traits import Traits, suited_policy, suited_robots
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.mission.settings import Settings, make_robot

SETTINGS = Settings()
ROBOTS = [make_robot("a", None, SETTINGS), make_robot("b", None, SETTINGS, speed=0.3)]
USUAL = Traits("cmd_vel", 0.5, 1.0, Agility(), 2.0)


def test_a_robot_is_planned_as_its_follower_averages_and_one_without_as_it_was_asked():
    suited = suited_robots(ROBOTS, SETTINGS, {"a": USUAL})
    expected, (robot, _) = as_driven(SETTINGS, ROBOTS, lambda _: Agility())
    assert (suited[0].speed, suited[0].turn_rate, suited[1]) == (robot.speed, expected.turn_rate, ROBOTS[1])


def test_speeds_that_are_means_already_and_robots_without_inertia_are_left_alone():
    settings, robots = as_driven(SETTINGS, ROBOTS, lambda _: Agility())
    assert suited_robots(robots, settings, {"a": USUAL}, own="a") == robots
    ideal = replace(USUAL, turn_rate=1000.0, agility=Agility(1e4, 1e6, 0.0))
    assert suited_robots(ROBOTS, SETTINGS, {"a": ideal}) == ROBOTS


def test_planners_that_each_hear_their_own_follower_agree_on_the_team():
    of_b = suited_robots(ROBOTS, SETTINGS, {"b": replace(USUAL, speed=0.3)}, own="b")
    assert suited_robots(ROBOTS, SETTINGS, {"a": USUAL}, own="a") == of_b != ROBOTS


def test_a_patient_follower_is_taken_to_drive_unheard_for_as_long_as_it_does():
    policy = suited_policy(Policy(), {"a": replace(USUAL, planner_timeout=12.0)})
    member = RobotState(ROBOTS[0], SETTINGS, policy)
    assert member.longest_silence > member.seconds_driven_unheard == 12
    assert suited_policy(Policy(pose_timeout=1), {"a": USUAL}).pose_timeout == 1
