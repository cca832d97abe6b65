"""Each robot as the operator is told of it, whether this planner drives it or only hears it."""

from typing import NamedTuple

from fractal_search_planner.execution.account.places import Places
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.peer_status import teammate_activity
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.robots.state import RobotState, Trouble
from fractal_search_planner.execution.status import needs_attention, reason_for_all, reason_to_stand, robot_activity

# From Paul Tol's muted scheme, which suits the colour-blind. Each robot also has its name beside it.
COLOURS = ("#332288", "#117733", "#aa4499", "#000000", "#882255", "#44aa99", "#cc6677", "#999933")


class RobotNow(NamedTuple):
    """`pose` is its floor, x, y and yaw, when it was last heard. `reached` and `searched` are points of its route."""

    name: str
    colour: str
    pose: tuple[str, float, float, float] | None
    radius: float
    has_camera: bool
    state: str
    reason: str
    needs_attention: bool
    is_silent: bool
    is_taken_out: bool
    seconds_left: int
    budget: float
    battery: float | None
    reached: int
    searched: int


def everyone(coordinator: Coordinator) -> list[RobotState]:
    """In the order of the robots parameter."""
    known = {each.name: each for each in (*coordinator.roster.states, *coordinator.team)}
    return [known[each.name] for each in coordinator.robots if each.name in known]


def css_colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def robots_now(coordinator: Coordinator) -> tuple[RobotNow, ...]:
    places, now, rows = Places(coordinator.world.building), coordinator.clock(), []
    for index, robot in enumerate(everyone(coordinator)):
        row = RobotNow(
            name=robot.name,
            colour=css_colour(index),
            pose=robot.position and places.locate(*robot.position),
            radius=robot.radius,
            has_camera=robot.sensor.is_directional,
            state="",
            reason="",
            needs_attention=False,
            is_silent=robot.health.trouble is Trouble.SILENT,
            is_taken_out=robot.name in coordinator.ledger.edits.taken_out,
            seconds_left=round(max(robot.budget_left(now), 0.0)),
            budget=robot.robot.budget,
            battery=robot.charge.level,
            reached=robot.reached,
            searched=robot.task.searched,
        )
        teammate = coordinator.roster.teammates.get(robot.name)
        rows.append(_as_heard(row, teammate, coordinator) if teammate else _as_driven(row, robot, coordinator))
    return tuple(rows)


def _as_driven(row: RobotNow, robot: RobotState, coordinator: Coordinator) -> RobotNow:
    words = robot_activity(coordinator, robot), reason_to_stand(coordinator, robot)
    return _saying(row, *words)._replace(needs_attention=needs_attention(coordinator, robot))


def _as_heard(row: RobotNow, teammate: Teammate, coordinator: Coordinator) -> RobotNow:
    now, status = coordinator.clock(), teammate.status
    row = row._replace(battery=status.battery if status else None)
    if status is None or not teammate.is_in_contact(now):
        advice = "it does not hear new orders; move nearer to it, or take it out so that the others do its share"
        state = teammate_activity(teammate, now)
        return row._replace(state=state, reason=advice, needs_attention=True, is_silent=True)
    state, reason = status.says or (teammate_activity(teammate, now), "")
    seconds_left = row.seconds_left if status.spent is not None else round(row.budget)
    row = row._replace(needs_attention=status.is_unwell, seconds_left=seconds_left)
    return _saying(row, state, reason or reason_for_all(coordinator))


def _saying(row: RobotNow, state: str, reason: str) -> RobotNow:
    """What a state says after its colon is the reason."""
    state, _, cause = state.partition(": ")
    return row._replace(state=state, reason=cause or reason)
