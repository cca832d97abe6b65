"""What the mission loop is doing, in words."""

from fractal_search_planner.mission.live.coordinator import Coordinator
from fractal_search_planner.mission.live.member import Member

FINISHED = "finished"
WORTH_WAITING_FOR = 0.02  # of the whole probability


def team_activity(coordinator: Coordinator) -> str:
    team = coordinator.team
    if coordinator.halted:
        return coordinator.halted
    if coordinator.scene.floor is None:
        return "waiting for a map"
    if not team.members:
        return "waiting for names in the robots parameter"
    if all(member.position is None for member in team):
        return f"waiting for a pose of {', '.join(team.members)}"
    if busy := [member for member in team if not member.is_finished]:
        all_fail = all(member.followed and member.follower_problem for member in busy)
        return "waiting for a robot that can drive" if all_fail else "searching"
    if coordinator.replanner.job:
        return "planning"
    if any(health.trouble for health in team.health.values()) and not any(
        health.is_dependable(coordinator.clock()) for health in team.health.values()
    ):
        return "waiting for a robot that can search"
    has_budget = any(member.budget_left(coordinator.clock()) > 0 for member in team if member.position)
    if has_budget and coordinator.agenda.wish:
        return "planning"
    if has_budget and coordinator.replanner.cut_off > WORTH_WAITING_FOR:
        return "waiting for an obstacle to go"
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
        return "its pose is not in free space"
    if member.is_finished:
        return FINISHED if member.route else "out of budget" if member.budget_left(coordinator.clock()) <= 0 else "idle"
    if not member.followed:
        return "under way" if member.clock.is_running else "has a path, and has not moved yet"
    if member.is_held:
        return f"giving way to {member.gives_way_to}" if member.gives_way_to else "waiting for a new plan"
    return member.follower_state or "under way"
