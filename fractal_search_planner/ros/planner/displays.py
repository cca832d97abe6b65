"""What the planner shows to people: diagnostics, the belief and RViz markers."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.exploring.unexplored import unexplored_note
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.status import (
    FINISHED,
    is_undriven,
    reason_to_stand,
    robot_activity,
    robot_problems,
    team_activity,
)
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros
from fractal_search_planner.ros.common.problems import ErrorLog
from fractal_search_planner.ros.common.subscriptions import advertise
from fractal_search_planner.ros.planner.markers import SearchMarkers

log = logging.getLogger(__name__)

TEAM = "search"  # the subject of its status
REFRESH_SECONDS = 0.5
REMINDER_SECONDS = 5.0
BELIEF_PEAK = 98  # RViz's costmap palette has odd colours for 99 and 100.


def subject_of(robot: str) -> str:
    return f"robot {robot}" if robot == TEAM else robot


class Displays:
    def __init__(self, node: Node, coordinator: Coordinator, namespace: str = "") -> None:
        self._node, self._coordinator = node, coordinator
        self._diagnostics = advertise(node, DiagnosticArray, "/diagnostics", 10)
        self._beliefs = advertise(node, OccupancyGrid, f"{namespace}/search/belief".lstrip("/"), LATCHED)
        self._markers = advertise(node, MarkerArray, f"{namespace}/search/markers".lstrip("/"), LATCHED)
        self._marker_maker = SearchMarkers()
        self._shown_plan: Plan | None = None
        self._shown_routes: list[TimedRoute | None] = []
        self._shown_belief: tuple[object, int] | None = None
        self._routes_changed = False
        self._activity = ""
        self._unexplored_note: tuple[object, str] = None, ""  # after what it was worked out from
        self._errors = ErrorLog()
        self._faults: dict[str, str] = {}
        self._logged: dict[str, str] = {}
        self._next_refresh = self._next_belief = self._next_reminder = -math.inf

    def refresh(self, map_frame: str, problems: Mapping[str, str], warnings: Mapping[str, str]) -> None:
        self._note_new_routes()
        activity, now = self._describe_activity(), time.monotonic()
        if activity != self._activity or (activity.startswith("waiting") and now >= self._next_reminder):
            log.info(activity)
            self._activity, self._next_reminder, self._next_refresh = activity, now + REMINDER_SECONDS, -math.inf
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=map_frame)
        job = self._coordinator.replanner.job
        may_draw = not (job and self._coordinator.clock() < job.made_at + REFRESH_SECONDS)  # A robot may be waiting.
        if may_draw:
            self._draw("belief", self._publish_belief, header)
        if now >= self._next_refresh:
            self._next_refresh = now + REFRESH_SECONDS
            problems = {**problems, **self._faults}
            statuses = [self._team_status(problems, warnings), *self._robot_statuses()]
            self._diagnostics.publish(DiagnosticArray(header=header, status=statuses))
            if may_draw and map_frame and (self._routes_changed or self._markers.get_subscription_count()):
                self._draw("markers", self._publish_markers, header)

    def _note_new_routes(self) -> None:
        routes = [each.route if each.awaits_start else each.shown for each in self._members()]
        if routes != self._shown_routes:
            paths = tuple(route.path for route in routes if route)
            self._shown_plan = replace(self._coordinator.replanner.plan or Plan((), 0.0), paths=paths)
            self._shown_routes, self._routes_changed, self._next_refresh = routes, True, -math.inf

    def _members(self) -> list[Member]:
        """The robots to draw."""
        return list(self._coordinator.team)

    def team_activity(self) -> str:
        return team_activity(self._coordinator)

    def _draw(self, subject: str, publish: Callable[[Header], None], header: Header) -> None:
        """A fault in a picture is no reason to stop the robots. It is tried again at the next refresh."""
        try:
            publish(header)
            self._faults.pop(subject, None)
        except Exception as error:
            self._faults[subject] = self._errors.record(error)

    def _log_once(self, subject: str, text: str) -> None:
        if text and text != self._logged.get(subject):
            log.info(f"{subject} does not move: {text}")
        self._logged[subject] = text

    def _describe_activity(self) -> str:
        activity = self.team_activity()
        if self._coordinator.world.floor is None and not self._coordinator.halted:
            return f"{activity} on {self._node.resolve_topic_name('map')}"
        return activity

    def _publish_belief(self, header: Header) -> None:
        belief, started = self._coordinator.world.belief, time.monotonic()
        if belief is None or self._shown_belief == (belief, belief.revision) or started < self._next_belief:
            return
        levels = belief.weights() * (BELIEF_PEAK / belief.prior.values.max())
        self._beliefs.publish(grid_to_ros(Grid(belief.frame, np.ceil(levels.clip(max=BELIEF_PEAK) - 0.01)), header))
        self._shown_belief = belief, belief.revision
        self._next_belief = started + max(REFRESH_SECONDS, 10 * (time.monotonic() - started))

    def _publish_markers(self, header: Header) -> None:
        team, belief = self._members(), self._coordinator.world.belief
        robots, poses = [each.robot for each in team], {each.name: each.pose for each in team if each.pose}
        searched, settings = belief.searched if belief else 0.0, self._coordinator.settings
        self._routes_changed = False
        self._markers.publish(
            self._marker_maker.build(header, settings, robots, poses, self._shown_plan, searched, self._activity)
        )

    def _figures(self) -> dict[str, str]:
        coordinator = self._coordinator
        belief, plan = coordinator.world.belief, coordinator.replanner.plan
        values = {"state": self._activity, "plans": str(coordinator.replanner.plans_adopted)}
        values["searched"] = f"{belief.searched if belief else 0.0:.4f}"
        if plan:
            values |= {"planned": f"{plan.chance:.4f}", "unreachable": f"{plan.unreachable:.4f}"}
            values |= {"chance": f"{coordinator.replanner.chance:.4f}", "mean_time": f"{plan.mean_time:.1f}"}
            values |= {"notes": " ".join(plan.notes)} if plan.notes else {}
        return values

    def _team_status(self, problems: Mapping[str, str], warnings: Mapping[str, str]) -> DiagnosticStatus:
        warnings = {**warnings, **robot_problems(self._coordinator), **self._unexplored()}
        remarks = {**problems, **warnings}
        is_worrying = warnings or self._activity.startswith("waiting")
        level = DiagnosticStatus.ERROR if problems else DiagnosticStatus.WARN if is_worrying else DiagnosticStatus.OK
        message = "; ".join([self._activity, *(f"{subject}: {remark}" for subject, remark in remarks.items())])
        return self._status(TEAM, level, message, remarks | self._figures())

    def _unexplored(self) -> dict[str, str]:
        coordinator, world = self._coordinator, self._coordinator.world
        if self._activity != FINISHED or world.grid is None or world.floor is None:
            return {}
        if self._unexplored_note[0] != (key := (world.floor, world.probability, coordinator.settings)):
            note = unexplored_note(
                world.grid, world.floor, world.probability, coordinator.team.bodies(), coordinator.settings
            )
            self._unexplored_note = key, note
            if note:
                log.warning(note)
        return {"map": self._unexplored_note[1]} if self._unexplored_note[1] else {}

    def _robot_statuses(self) -> list[DiagnosticStatus]:
        return list(map(self._robot_status, self._coordinator.team))

    def _robot_status(self, member: Member) -> DiagnosticStatus:
        coordinator, health = self._coordinator, self._coordinator.team.health[member.name]
        stops = member.route.stops if member.route else ()
        values = {
            "budget_left": f"{max(member.budget_left(coordinator.clock()), 0.0):.1f}",
            "stops_left": str(sum(stop > member.searched for stop in stops)),
            "pace": f"{member.clock.pace:.2f}",
            "follower": member.follower_state if member.followed else "none",
        }
        activity, reason = robot_activity(coordinator, member), reason_to_stand(coordinator, member)
        self._log_once(member.name, reason if member.position and not coordinator.halted else "")
        values |= {"reason": reason} if reason else {}
        is_unsure = member.position is None or health.is_in_wall or is_undriven(member, coordinator.clock())
        is_unwell = health.trouble or (member.followed and member.follower_problem)
        level = DiagnosticStatus.ERROR if is_unwell else DiagnosticStatus.WARN if is_unsure else DiagnosticStatus.OK
        return self._status(subject_of(member.name), level, activity, values)

    def _status(self, subject: str, level: bytes, message: str, values: Mapping[str, str]) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=level,
            name=f"{self._node.get_name()}: {subject}",
            message=message,
            hardware_id=self._node.get_fully_qualified_name(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
