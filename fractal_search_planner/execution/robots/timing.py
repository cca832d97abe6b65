"""Where a robot is in its route's schedule, and when it will get further."""

import math
from collections.abc import Sequence

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.robots.state import ARRIVAL_DISTANCE, RobotState
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.plan import RobotPath


def planned_time(robot: RobotState) -> float:
    """The seconds of planned work that match the robot's progress."""
    if (route := robot.route) is None:
        return 0.0
    step_end = _time_of_next_sign(robot, route, route.work, route.total_work)
    return float(
        min(route.work[robot.reached] + (robot.task.busy - robot.seconds_in_lift) / robot.pace.factor, step_end)
    )


def seconds_for_this_step(robot: RobotState) -> float:
    """By its place in the schedule."""
    if (route := robot.route) is None or robot.is_finished:
        return math.inf
    return _time_of_next_sign(robot, route, route.arrive, route.leave[-1]) - float(route.arrive[robot.reached])


def unhindered_times(robot: RobotState, skipped: Sequence[int] = ()) -> Floats:
    """In how many seconds it would get to each point of its route, at its own pace. 0 for those passed."""
    assert robot.route
    work, search_time = robot.route.work.copy(), robot.settings.search_time
    for stop in skipped:
        work[stop + 1 :] -= search_time
    work[-1] = robot.route.total_work - search_time * len(skipped)
    return (work - planned_time(robot)).clip(min=0) * robot.pace.factor


def furthest_point(robot: RobotState, seconds: float) -> int:
    """The first point of its route that it will not have left after `seconds`."""
    route, search_time, speed, reached = robot.route, robot.settings.search_time, robot.robot.speed, robot.reached
    assert route
    here = float(route.distances[reached])
    if robot.task.is_at_a_stop:
        seconds += min(planned_time(robot) - float(route.work[reached]), search_time)
    # Turns are left out, since Nav2 rounds them off. It also takes a stop for reached before it is there.
    for stop in (stop for stop in route.stops if stop >= reached and stop > robot.task.searched):
        driving = max(route.distances[stop] - here - ARRIVAL_DISTANCE, 0.0) / speed
        if seconds < driving:
            break
        if seconds < driving + search_time:
            return stop
        seconds, here = seconds - driving - search_time, float(route.distances[stop])
    return min(route.index_at(here + seconds * speed) + 1, route.last)


def rest_of_path(robot: RobotState) -> RobotPath | None:
    if (route := robot.route) is None or robot.is_finished:
        return None
    return RobotPath(robot.name, tuple(route.part(robot.reached, route.last, robot.task.searched)))


def advanced(robot: RobotState, index: int, now: float) -> RobotState:
    """It has reached this point, which tells its pace."""
    route, reached, pace = robot.route, robot.reached, robot.pace
    assert route
    if reached:  # The first step may have begun before this route did, or long after.
        planned = float(route.work[index] - route.work[reached])
        driving = float(route.distances[index] - route.distances[reached]) / robot.robot.speed
        looking = robot.settings.search_time * sum(reached <= stop < index for stop in route.stops)
        pace = pace.after(robot.task.busy, planned, turning=planned - driving - looking)
    return robot._replace(pace=pace, task=robot.task._replace(reached=index, advanced_at=now, busy=0.0))


def _time_of_next_sign(robot: RobotState, route: TimedRoute, times: Floats, end: float) -> float:
    """By when progress must show. Without a follower, a robot may be searching a little way from its last pose."""
    ahead = robot.reached if robot.followed else route.index_at(route.distances[robot.reached] + ARRIVAL_DISTANCE)
    return float(times[ahead + 1] if ahead < route.last else end)
