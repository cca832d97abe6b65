"""What the mission loop is doing, in words."""

from fractal_search_planner.execution.coordinator import (
    PAUSED,
    STOPPED,
    TARGET_FOUND,
    WORTH_WAITING_FOR,
    Coordinator,
)
from fractal_search_planner.execution.team.health import NOT_IN_FREE_SPACE
from fractal_search_planner.execution.team.member import Member

FINISHED, AWAITING_START = "finished", "waiting for search/start"
SECONDS_TO_SET_OFF = 5.0
_TO_GO_ON = {
    STOPPED: "the search is stopped; call search/resume",
    PAUSED: "the search is paused; call search/resume",
    TARGET_FOUND: "the target was reported; call search/resume if that was a false alarm",
}


def team_activity(coordinator: Coordinator) -> str:
    team = coordinator.team
    if coordinator.halted:
        return coordinator.halted
    if coordinator.fault:
        return "recovering from an error"
    if coordinator.world.floor is None:
        return "waiting for a map"
    if coordinator.gate.missing:
        return f"waiting for {', '.join(coordinator.gate.missing)}"
    if coordinator.world.area_problem:
        return "waiting for a search area with some probability in it"
    if not team.members:
        return "waiting for names in the robots parameter"
    if all(member.position is None for member in team):
        return f"waiting for a pose of {', '.join(team.members)}"
    if coordinator.gate.awaits_start and coordinator.replanner.plan:
        return AWAITING_START
    return _with_all_inputs(coordinator)


def _with_all_inputs(coordinator: Coordinator) -> str:
    team = coordinator.team
    if busy := [member for member in team if not member.is_finished]:
        all_fail = all(member.followed and member.follower_problem for member in busy)
        return "waiting for a robot that can drive" if all_fail else "searching"
    if coordinator.replanner.job:
        return "planning"
    if any(team.health[each.name].trouble and each.budget_left(coordinator.clock()) > 0 for each in team) and not any(
        health.is_dependable(coordinator.clock()) for health in team.health.values()
    ):
        return "waiting for a robot that can search"
    return _with_nothing_to_drive(coordinator)


def _with_nothing_to_drive(coordinator: Coordinator) -> str:
    team = coordinator.team
    has_budget = any(member.budget_left(coordinator.clock()) > 0 for member in team if member.position)
    if has_budget and coordinator.replan_queue.request:
        return "planning"
    if has_budget and coordinator.replanner.cut_off > WORTH_WAITING_FOR:
        return "waiting for an obstacle to go"
    if any(team.awaits_way_home(member, coordinator.clock()) for member in team):
        return "waiting for a way home"
    if has_budget and coordinator.world.unmapped and coordinator.world.unmapped.is_untried:
        return "waiting for the map to grow"
    return FINISHED


def robot_problems(coordinator: Coordinator) -> dict[str, str]:
    """What is wrong with each robot that cannot do its share."""
    team = coordinator.team
    return {
        each.name: robot_activity(coordinator, each)
        for each in team
        if team.health[each.name].trouble or (each.followed and each.follower_problem)
    }


def robot_activity(coordinator: Coordinator, member: Member) -> str:
    health = coordinator.team.health[member.name]
    if member.position is None:
        return "waiting for a pose"
    if health.trouble:
        return f"{health.trouble.value}: {health.detail}"
    if member.followed and member.follower_problem:
        return f"{member.follower_state}: {member.follower_problem}"
    if health.is_in_wall:
        return NOT_IN_FREE_SPACE
    if not coordinator.gate.is_open:
        return "waiting for an input" if coordinator.gate.missing else AWAITING_START
    if member.is_finished:
        return FINISHED if member.route else "out of budget" if member.budget_left(coordinator.clock()) <= 0 else "idle"
    if health.is_kept_out:
        return "leaving a keep-out zone of keepout_mask"
    if not member.followed:
        return "under way" if member.clock.is_running else "has a path, and has not moved yet"
    if member.is_held:
        return f"giving way to {member.gives_way_to}" if member.gives_way_to else "waiting for a new plan"
    return member.follower_state or "under way"


def is_undriven(member: Member, now: float) -> bool:
    """It has had a path for a while, and nothing drives it."""
    is_driven = member.is_finished or member.followed or member.clock.is_running or member.awaits_start
    return not is_driven and now - member.assigned_at > SECONDS_TO_SET_OFF


def reason_to_stand(coordinator: Coordinator, member: Member) -> str:
    """Why a robot that is in no trouble does not move, and what to do. Empty if it does, or soon will."""
    if coordinator.halted:
        return _TO_GO_ON[coordinator.halted]
    if member.position is None:
        return f"nothing says where it is; publish {member.name}/pose, or set pose_source or {member.name}.start"
    if coordinator.gate.missing:
        return f"no robot drives without {' and '.join(coordinator.gate.missing)}; publish a usable one"
    if coordinator.gate.awaits_start:
        return "autostart is false; call search/start"
    return "" if coordinator.team.health[member.name].trouble else _own_reason_to_stand(coordinator, member)


def _own_reason_to_stand(coordinator: Coordinator, member: Member) -> str:
    now, plan = coordinator.clock(), coordinator.replanner.plan
    if not member.is_finished:
        advice = f"no path_follower reports for it; start one in the namespace {member.name}"
        return advice if is_undriven(member, now) else ""
    if member.budget_left(now) <= 0:
        return f"its budget of {member.robot.budget:g} s is spent; raise budget, or call search/reset"
    if coordinator.fault or plan is None or coordinator.world.area_problem or coordinator.replanner.job:
        return ""
    if coordinator.replanner.cut_off > WORTH_WAITING_FOR:
        return "an obstacle closes the way on; move it, then call search/replan"
    if member.ends_away:
        return "something closes its way home, such as a door or a silent robot; clear the way"
    if coordinator.world.unmapped and coordinator.world.unmapped.is_untried:
        return "the map does not grow, and no robot can drive at its edge; check SLAM, or drive one a metre by hand"
    notes = [note.split(": ", 1)[-1] for note in plan.notes if note.startswith(f"{member.name} ")]
    cause = notes[-1] if notes and not member.route else "nothing that is left is worth the rest of its budget"
    return f"{cause}; raise budget, add a hot spot, or call search/reset"
