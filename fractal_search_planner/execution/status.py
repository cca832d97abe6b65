"""What the mission loop is doing, and why a robot stands."""

from enum import Enum

from fractal_search_planner.execution.coordinator import WORTH_WAITING_FOR, Coordinator
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.robots.health import NOT_IN_FREE_SPACE
from fractal_search_planner.execution.robots.state import RobotState

SECONDS_TO_SET_OFF = 5.0
SLIP_SHOWN_SECONDS = 30.0
_TO_GO_ON = {
    Order.STOP: "the search is stopped; call search/resume",
    Order.PAUSE: "the search is paused; call search/resume",
    Order.FOUND: "the target was found; call search/resume if that was a false alarm",
}


class Activity(Enum):
    PLANNING = "planning"
    SEARCHING = "searching"
    RETURNING = "returning"
    FINISHED = "finished"
    STOPPED = "stopped"
    PAUSED = "paused"
    TARGET_FOUND = "target found"
    RECOVERING = "recovering from an error"
    NO_MAP = "waiting for a map"
    NO_INPUT = "waiting for {inputs}"
    NO_AREA = "waiting for a search area with some probability in it"
    NO_ROBOTS = "waiting for names in the robots parameter"
    NO_POSE = "waiting for a pose of {robots}"
    NO_WORD = "waiting for word from a robot on search/team"
    NOT_STARTED = "waiting for search/start"
    NONE_CAN_DRIVE = "waiting for a robot that can drive"
    NONE_CAN_SEARCH = "waiting for a robot that can search"
    IN_DOUBT = "waiting for sound localisation"
    CUT_OFF = "waiting for an obstacle to go"
    NO_LIFT = "waiting for a lift that can be used"
    NO_WAY_HOME = "waiting for a way home"
    MAP_STANDS_STILL = "waiting for the map to grow"

    @property
    def is_waiting(self) -> bool:
        return self.value.startswith("waiting")

    def words(self, coordinator: Coordinator) -> str:
        return self.value.format(
            inputs=", ".join(coordinator.control.gate.missing), robots=", ".join(coordinator.team.members)
        )


def team_activity(coordinator: Coordinator) -> Activity:
    """A planner speaks of the robots that it drives, and an operator's of those that it hears."""
    team = coordinator.team
    if coordinator.control.halted:
        return Activity(coordinator.control.halted.value)
    if coordinator.control.fault:
        return Activity.RECOVERING
    if coordinator.world.floor is None:
        return Activity.NO_MAP
    if coordinator.role.robot == "":
        return _as_heard(coordinator)
    if coordinator.control.gate.missing:
        return Activity.NO_INPUT
    if coordinator.world.weighting.area_problem:
        return Activity.NO_AREA
    if all(robot.position is None for robot in team):
        return Activity.NO_POSE if team.members else Activity.NO_ROBOTS
    if coordinator.control.gate.awaits_start and coordinator.replanner.plan:
        return Activity.NOT_STARTED
    if busy := [robot for robot in team if not robot.is_finished]:
        return Activity.NONE_CAN_DRIVE if all(map(_follower_problem, busy)) else _under_way(coordinator)
    return Activity.PLANNING if coordinator.replanner.is_planning else _with_nothing_to_drive(coordinator)


def seconds_searched(coordinator: Coordinator, activity: Activity) -> float:
    """They run on during a pause, and stand once the search is over."""
    logbook, is_over = coordinator.ledger.logbook, activity in (Activity.FINISHED, Activity.TARGET_FOUND)
    return logbook.seconds_at_work if is_over else logbook.seconds_at(coordinator.clock())


def _under_way(coordinator: Coordinator) -> Activity:
    return Activity.RETURNING if coordinator.ledger.orders.is_recalled else Activity.SEARCHING


def _with_nothing_to_drive(coordinator: Coordinator) -> Activity:
    team, now, unmapped = coordinator.team, coordinator.clock(), coordinator.world.unmapped
    is_recalled = coordinator.ledger.orders.is_recalled
    on_duty = [each for each in team if (each.must_return if is_recalled else each.budget_left(now) > 0)]
    if not all(each.standing.is_taken_out for each in team):
        on_duty = [each for each in on_duty if not each.standing.is_taken_out]
    if any(each.health.trouble for each in on_duty) and not any(each.health.is_dependable for each in team):
        return Activity.NONE_CAN_SEARCH
    on_duty = [each for each in on_duty if each.position]
    if on_duty and coordinator.requests.pending:
        return Activity.PLANNING
    if any(each.fix.doubt for each in on_duty):
        return Activity.IN_DOUBT
    if on_duty and coordinator.replanner.cut_off > WORTH_WAITING_FOR and not is_recalled:
        return Activity.NO_LIFT if coordinator.world.closed_lifts else Activity.CUT_OFF
    if any(each.awaits_way_home(now) for each in team):
        return Activity.NO_WAY_HOME
    return Activity.MAP_STANDS_STILL if on_duty and unmapped and unmapped.is_untried else Activity.FINISHED


def _as_heard(coordinator: Coordinator) -> Activity:
    heard = coordinator.roster.in_contact(coordinator.clock())
    states, has_plan = {each.status.state for each in heard if each.status}, any(each.plan for each in heard)
    if not states:
        return Activity.NO_WORD
    if "ready" in states:
        return Activity.NOT_STARTED
    if coordinator.control.gate.missing and states == {"out"}:
        return Activity.NO_INPUT
    if states & {"busy", "wishing", "blocked", "confined"} and has_plan:
        return _under_way(coordinator)
    return Activity.FINISHED if states <= {"idle", "out"} and has_plan else Activity.PLANNING


def robot_problems(coordinator: Coordinator) -> dict[str, str]:
    """What is wrong with each robot that cannot do its share, or has lately lost some of it."""
    problems = {}
    for robot in coordinator.team:
        slip = coordinator.team.members[robot.name].localisation.last_slip
        if _is_unwell(robot):
            problems[robot.name] = robot_activity(coordinator, robot)
        elif slip and coordinator.clock() < slip.at + SLIP_SHOWN_SECONDS:
            worth = f"{slip.credit:.0%} of their chance" if slip.credit else "nothing"
            problems[robot.name] = (
                f"localisation slipped: {slip.why}, so its looks of the last {slip.metres:.0f} m count for {worth}"
            )
    return problems


def robot_activity(coordinator: Coordinator, robot: RobotState) -> str:
    health, is_spent = robot.health, robot.budget_left(coordinator.clock()) <= 0
    if robot.position is None:
        return "waiting for a pose"
    if health.trouble:
        return f"{health.trouble.value}: {health.detail}"
    if problem := _follower_problem(robot):
        return f"{robot.contact.report.state}: {problem}"
    if health.is_in_wall:
        return NOT_IN_FREE_SPACE
    if robot.fix.doubt:
        return f"localisation in doubt: {robot.fix.doubt.value}, so its looks do not count"
    if not coordinator.control.gate.is_open:
        return "waiting for an input" if coordinator.control.gate.missing else Activity.NOT_STARTED.value
    if robot.is_finished:
        return Activity.FINISHED.value if robot.route else "out of budget" if is_spent else "idle"
    if health.is_kept_out:
        return "leaving a keep-out zone of keepout_mask"
    if not (robot.followed or robot.riding):
        return "under way" if robot.clock.is_running else "has a path, and has not moved yet"
    return str(robot.task.limit) if robot.task.is_held else robot.contact.report.state or "under way"


def needs_attention(coordinator: Coordinator, robot: RobotState) -> bool:
    is_lost = robot.position is None or robot.health.is_in_wall
    return is_lost or _is_unwell(robot) or is_undriven(robot, coordinator.clock())


def is_undriven(robot: RobotState, now: float) -> bool:
    """It has had a path for a while, and nothing drives it."""
    is_driven = robot.is_finished or robot.followed or robot.clock.is_running or robot.standing.awaits_start
    return not is_driven and now - robot.task.given_at > SECONDS_TO_SET_OFF


def reason_for_all(coordinator: Coordinator) -> str:
    return _TO_GO_ON[coordinator.control.halted] if coordinator.control.halted else ""


def reason_to_stand(coordinator: Coordinator, robot: RobotState) -> str:
    """Why a robot that is in no trouble does not move, and what to do. Empty if it does, or soon will."""
    if coordinator.control.halted:
        return reason_for_all(coordinator)
    if robot.position is None:
        return f"nothing says where it is; publish {robot.name}/pose, or set pose_source or {robot.name}.start"
    if coordinator.control.gate.missing:
        return f"no robot drives without {' and '.join(coordinator.control.gate.missing)}; publish a usable one"
    if coordinator.control.gate.awaits_start:
        return "autostart is false; call search/start"
    if (question := coordinator.lifts.by_hand.question) and question.robot == robot.name and robot.task.is_held:
        return f"{question}; then call search/lift_done"
    if is_undriven(robot, coordinator.clock()) and not robot.health.trouble:
        return f"no path_follower reports for it; start one in the namespace {robot.name}"
    return _reason_to_be_finished(coordinator, robot) if robot.is_finished and not robot.health.trouble else ""


def _reason_to_be_finished(coordinator: Coordinator, robot: RobotState) -> str:
    replanner, world = coordinator.replanner, coordinator.world
    if robot.standing.is_recalled and not robot.must_return:
        return "it was called home; call search/resume to search on"
    if robot.charge.is_low and not robot.must_return and robot.clock.spent(coordinator.clock()) < robot.robot.budget:
        return "its battery would not last for more; charge it, or lower battery_reserve"
    if robot.budget_left(coordinator.clock()) <= 0 and not robot.standing.is_recalled:
        return f"its budget of {robot.robot.budget:g} s is spent; raise budget, or call search/reset"
    if coordinator.control.fault or replanner.plan is None or world.weighting.area_problem or replanner.is_planning:
        return ""
    if robot.fix.doubt:
        return "its looks would not count; give its localiser the right pose"
    if world.closed_lifts and (replanner.cut_off > WORTH_WAITING_FOR or robot.ends_away):
        return f"the lift {min(world.closed_lifts)} cannot be used; when it works again, call search/replan"
    if replanner.cut_off > WORTH_WAITING_FOR:
        return "an obstacle closes the way on; move it, then call search/replan"
    if robot.ends_away:
        return "something closes its way home, such as a door or a silent robot; clear the way"
    if world.unmapped and world.unmapped.is_untried:
        return "the map does not grow, and no robot can drive at its edge; check SLAM, or drive one a metre by hand"
    notes = [note.split(": ", 1)[-1] for note in replanner.plan.notes if note.startswith(f"{robot.name} ")]
    cause = notes[-1] if notes and not robot.route else "nothing that is left is worth the rest of its budget"
    return f"{cause}; raise budget, add a hot spot, or call search/reset"


def _is_unwell(robot: RobotState) -> bool:
    return bool(robot.health.trouble or _follower_problem(robot) or robot.fix.doubt)


def _follower_problem(robot: RobotState) -> str:
    return robot.contact.report.problem if robot.followed else ""
