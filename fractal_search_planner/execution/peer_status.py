"""What a planner knows of its teammates and its radio, in words."""

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.robots.limit import Cause
from fractal_search_planner.execution.status import Activity
from fractal_search_planner.execution.world.costmap import BLIND

_STATES = {
    "busy": Activity.SEARCHING.value,
    "wishing": Activity.SEARCHING.value,
    "idle": Activity.FINISHED.value,
    "out": "not searching",
    "ready": Activity.NOT_STARTED.value,
}
_ADVICE = {
    Cause.NO_COSTMAP: "it stands, having no fresh costmap; keep_apart_by_sight needs one every second on costmap_topic",
    Cause.SLOW_COSTMAPS: "it slows at blind corners, since its costmaps come seldom; raise their publish_frequency",
    Cause.BLIND_COSTMAP: f"it stands, since {BLIND}",
}


def teammate_activity(teammate: Teammate, now: float) -> str:
    if teammate.status and teammate.is_in_contact(now):
        return _STATES.get(teammate.status.state, teammate.status.state)
    silence = f"silent for {now - teammate.spoke_at:.0f} s" if teammate.status else "never heard"
    return f"{silence}, and {'taken for lost' if teammate.is_lost else 'taken to do its share'}"


def peer_warnings(coordinator: Coordinator) -> dict[str, str]:
    now, roster = coordinator.clock(), coordinator.roster
    warnings = {f"search/team ({kind})": text for kind, text in roster.link.warnings(now).items()}
    for robot in coordinator.team:
        limit, is_standing = robot.task.limit, coordinator.giving_way.is_standing(now)
        teammate = roster.teammates.get(limit.robot)
        if limit.cause in _ADVICE and (is_standing or limit.cause is not Cause.NO_COSTMAP):
            warnings[robot.name] = _ADVICE[limit.cause]
        elif is_standing and teammate and not teammate.is_in_contact(now):
            advice = "restore the link, or take that robot out of robots"
            warnings[robot.name] = f"it needs the permission of {teammate.name}, which is not heard; {advice}"
    return warnings


def link_figures(coordinator: Coordinator) -> dict[str, str]:
    report = coordinator.roster.link
    return {
        "in_contact": ", ".join(each.name for each in coordinator.roster.in_contact(coordinator.clock())),
        "bytes_per_second": f"{report.bytes_per_second:.0f}",
        "share_lost": f"{report.share_lost:.2f}",
        **{f"{kind}_messages": str(count) for kind, count in report.counts.items()},
    }
