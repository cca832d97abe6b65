"""What a planner knows of its teammates and its radio, in words."""

from fractal_search_planner.execution.obstacles.costmap import BLIND
from fractal_search_planner.execution.peers.by_sight import NO_COSTMAP, SLOW_COSTMAPS
from fractal_search_planner.execution.peers.robot_planner import RobotPlanner
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.status import AWAITING_START, FINISHED, team_activity

_STATES = {
    "busy": "searching",
    "wishing": "searching",
    "idle": FINISHED,
    "out": "not searching",
    "ready": AWAITING_START,
}


def peer_activity(planner: RobotPlanner) -> str:
    """A robot speaks of itself, and an operator of the robots that it hears."""
    if planner.name or planner.halted or planner.fault or planner.world.floor is None:
        return team_activity(planner)
    heard = [each for each in planner.roster.in_contact(planner.clock()) if each.status]
    states = {each.status.state for each in heard if each.status}
    if not heard:
        return "waiting for word from a robot on search/team"
    if "ready" in states:
        return AWAITING_START
    if planner.gate.missing and states == {"out"}:
        return team_activity(planner)
    if states & {"busy", "wishing", "blocked", "confined"} and any(each.plan for each in heard):
        return "searching"
    return FINISHED if states <= {"idle", "out"} and any(each.plan for each in heard) else "planning"


def teammate_activity(teammate: Teammate, now: float) -> str:
    if teammate.status and teammate.is_in_contact(now):
        return _STATES.get(teammate.status.state, teammate.status.state)
    silence = f"silent for {now - teammate.spoke_at:.0f} s" if teammate.status else "never heard"
    return f"{silence}, and {'taken for lost' if teammate.is_lost else 'taken to do its share'}"


def peer_warnings(planner: RobotPlanner) -> dict[str, str]:
    now, way = planner.clock(), planner.giving_way
    warnings = {f"search/team ({kind})": text for kind, text in planner.gossip.report.warnings(now).items()}
    teammate = way.limit.teammate
    if way.is_standing(now) and way.limit.cause == NO_COSTMAP:
        warnings[planner.name] = f"it stands, having {NO_COSTMAP}"
    elif way.limit.cause == SLOW_COSTMAPS:
        warnings[planner.name] = SLOW_COSTMAPS
    elif way.limit.cause == BLIND:
        warnings[planner.name] = f"it stands, since {BLIND}"
    elif way.is_standing(now) and teammate and not teammate.is_in_contact(now):
        advice = "restore the link, or take that robot out of robots"
        warnings[planner.name] = f"it needs the permission of {teammate.name}, which is not heard; {advice}"
    return warnings


def link_figures(planner: RobotPlanner) -> dict[str, str]:
    report = planner.gossip.report
    return {
        "in_contact": ", ".join(each.name for each in planner.roster.in_contact(planner.clock())),
        "bytes_per_second": f"{report.bytes_per_second:.0f}",
        "share_lost": f"{report.share_lost:.2f}",
        **{f"{kind}_messages": str(count) for kind, count in report.counts.items()},
    }
