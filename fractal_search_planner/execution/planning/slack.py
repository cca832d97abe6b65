"""The time that a robot keeps in reserve, and the one figure of slack by which it is judged to get home in time."""

from fractal_search_planner.execution.robots.state import RobotState

HITCH_SHARE = 0.15  # the most of what is left that is kept for one more hitch
QUEUEING_SHARE = 0.15
SHORTEST_QUEUE, LONGEST_QUEUE = 8.0, 15.0  # Seconds. Two robots that meet in a door take about the first to part.


def reserve(robot: RobotState, now: float) -> float:
    """In seconds. It is larger for a robot that must return, since getting home late is worse than a stop too few."""
    left = max(robot.budget_left(now), 0.0)
    if not robot.returns:
        return 0.2 + 0.005 * left if robot.clock.spent(now) > 0 else 0.0
    seconds = min(1.0, 0.1 * left) + 0.02 * left
    if robot.standing.has_peers:  # No planner on a robot foresees the delays that robots hand on to each other.
        return seconds + min(max(QUEUEING_SHARE * left, SHORTEST_QUEUE), LONGEST_QUEUE)
    return seconds + min(robot.pace.longest_hitch, HITCH_SHARE * left)


def slack(robot: RobotState, seconds: float, now: float) -> float:
    """What is to spare if it is home in so many `seconds`. Plans leave the whole reserve, and may use up half."""
    return robot.budget_left(now) - reserve(robot, now) / 2 - seconds
