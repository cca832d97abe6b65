"""How far a robot may drive for the sake of lifts, and how much of its route it is shown."""

from collections.abc import Iterator

from fractal_search_planner.execution.following.route import RouteRide
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.robots.member import Member
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.traffic.mapped_way import part_of
from fractal_search_planner.maps.building import Building, Lift, LiftStop


def rides_ahead(robot: RobotState) -> list[RouteRide]:
    return [each for each in robot.route.rides if each.cabin >= robot.reached] if robot.route else []


def ends_of(ride: RouteRide, robot: RobotState, building: Building) -> tuple[Lift, LiftStop, LiftStop]:
    assert robot.route
    (lift, start), (_, end) = (building.nearest_stop(robot.route.pose(each)) for each in (ride.cabin, ride.cabin + 1))
    return lift, start, end


def is_called_for(ride: RouteRide, robot: RobotState, building: Building) -> bool:
    lift, start, _ = ends_of(ride, robot, building)
    return robot.riding is not None and robot.riding[:3] == (lift.name, building.names[start.level], "called")


def limits_at_lifts(robot: RobotState, building: Building) -> Iterator[Limit]:
    """It passes a lift's door only while the lift is there."""
    riding, ahead = robot.riding, rides_ahead(robot)
    if riding and (riding.is_between_floors or (riding.is_inside and not riding.is_there)):
        yield Limit(robot.reached, Cause.IN_LIFT, riding.lift)
    is_cleared = bool(ahead and riding and riding.is_there and is_called_for(ahead[0], robot, building))
    for ride in ahead[is_cleared:][:1]:
        yield Limit(max(ride.gate, robot.reached), Cause.LIFT, ends_of(ride, robot, building)[0].name)


def show_this_floor(member: Member, building: Building) -> None:
    """A robot without a follower keeps to no limit, so its path ends at the lift's."""
    robot, task = member.state, member.state.task
    if (route := robot.route) is None or not (route.rides or robot.riding or task.mapped_part is None):
        return
    limits = list(limits_at_lifts(robot, building))
    if any(each.cause is Cause.IN_LIFT for each in limits):
        member.change_task(mapped_part=None, shown_from=robot.reached)
        return
    lasts = [route.last, *(each.cabin for each in rides_ahead(robot)), *(each.point for each in limits)]
    last = min(lasts[: len(lasts) - len(limits)] if robot.followed else lasts)
    if task.mapped_part is None or task.mapped_part.rides or task.shown_from + task.mapped_part.last != last:
        member.change_task(mapped_part=part_of(robot, route, last), shown_from=robot.reached)
