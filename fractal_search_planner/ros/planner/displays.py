"""What the planner shows to people: diagnostics, the belief and RViz markers."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.figures import belief_levels, chance, searched, thinned_for_display
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.record.sightings import Sighting, State
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.status import (
    Activity,
    needs_attention,
    reason_to_stand,
    robot_activity,
    robot_problems,
    team_activity,
)
from fractal_search_planner.execution.world.unexplored import unexplored_note
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros, pose_to_ros
from fractal_search_planner.ros.common.problems import ErrorLog
from fractal_search_planner.ros.common.subscriptions import advertise
from fractal_search_planner.ros.planner.markers import SearchMarkers, place_markers, sighting_markers
from fractal_search_planner.ros.planner.place_statuses import RoomRemarks, lift_remarks

log = logging.getLogger(__name__)

TEAM = "search"  # the subject of its status
REFRESH_SECONDS = 0.5
REMINDER_SECONDS = 5.0
MOST_SIGHTINGS = 100


def subject_of(robot: str) -> str:
    return f"robot {robot}" if robot == TEAM else robot


class Displays:
    def __init__(self, node: Node, coordinator: Coordinator) -> None:
        namespace = coordinator.role.robot or ""
        self._node, self._coordinator = node, coordinator
        self._diagnostics = advertise(node, DiagnosticArray, "/diagnostics", 10)
        self._beliefs = advertise(node, OccupancyGrid, f"{namespace}/search/belief".lstrip("/"), LATCHED)
        self._markers = advertise(node, MarkerArray, f"{namespace}/search/markers".lstrip("/"), LATCHED)
        self._finds = advertise(node, PoseArray, f"{namespace}/search/finds".lstrip("/"), LATCHED)
        self._floors = (
            advertise(node, OccupancyGrid, f"{namespace}/search/floors".lstrip("/"), LATCHED)
            if coordinator.world.floor_names
            else None
        )
        self._shown_finds: object = None
        self._shown_map: object = None
        self._question: object = None
        self._rooms = RoomRemarks(coordinator)
        self._marker_maker = SearchMarkers()
        self._shown_plan: Plan | None = None
        self._shown_routes: list[TimedRoute | None] = []
        self._shown_belief: object = None
        self._routes_changed = False
        self._activity, self._words = Activity.NO_MAP, ""
        self._chance: tuple[object, float] = None, 0.0  # after what it was worked out from
        self._unexplored_note: tuple[object, str] = None, ""  # after what it was worked out from
        self._errors = ErrorLog()
        self._faults: dict[str, str] = {}
        self._logged: dict[str, str] = {}
        self._next_refresh = self._next_belief = self._next_chance = self._next_reminder = -math.inf

    def refresh(self, map_frame: str, problems: Mapping[str, str], warnings: Mapping[str, str]) -> None:
        self._note_new_routes()
        if (question := self._coordinator.lifts.by_hand.question) != self._question:
            self._question, self._next_refresh = question, -math.inf
        self._activity, now = team_activity(self._coordinator), time.monotonic()
        if (words := self._describe_activity()) != self._words or (
            self._activity.is_waiting and now >= self._next_reminder
        ):
            log.info(words)
            self._words, self._next_reminder, self._next_refresh = words, now + REMINDER_SECONDS, -math.inf
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=map_frame)
        own_header = Header(stamp=header.stamp, frame_id="map") if self._coordinator.world.building else header
        if map_frame and (finds := self._coordinator.control.finds.places) != self._shown_finds:
            self._finds.publish(PoseArray(header=own_header, poses=list(map(self._find_to_ros, finds))))
            self._shown_finds = finds
        job = self._coordinator.replanner.job
        may_draw = not (job and self._coordinator.clock() < job.made_at + REFRESH_SECONDS)  # A robot may be waiting.
        if may_draw:
            self._draw("belief", self._publish_belief, header)
            self._draw("floors", self._publish_floors, header)
        if now >= self._next_refresh:
            self._next_refresh = now + REFRESH_SECONDS
            problems = {**problems, **self._faults}
            statuses = [self._team_status(problems, warnings), *self._robot_statuses(), *self._sighting_statuses()]
            for subject, message, values, is_warning in (*lift_remarks(self._coordinator), *self._rooms.current()):
                level = DiagnosticStatus.WARN if is_warning else DiagnosticStatus.OK
                statuses.append(self._status(subject, level, message, values))
            self._diagnostics.publish(DiagnosticArray(header=header, status=statuses))
            if may_draw and map_frame and (self._routes_changed or self._markers.get_subscription_count()):
                self._draw("markers", self._publish_markers, header)

    def _note_new_routes(self) -> None:
        is_whole = self._coordinator.world.building and not self._coordinator.world.unmapped
        routes = [each.route if each.standing.awaits_start or is_whole else each.shown for each in self._robots()]
        if routes != self._shown_routes:
            paths = tuple(route.path for route in routes if route)
            self._shown_plan = replace(self._coordinator.replanner.plan or Plan((), 0.0), paths=paths)
            self._shown_routes, self._routes_changed, self._next_refresh = routes, True, -math.inf

    def _robots(self) -> list[RobotState]:
        """The robots to draw."""
        return list(self._coordinator.team)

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
        words = self._activity.words(self._coordinator)
        awaits_map = self._activity is Activity.NO_MAP and not self._coordinator.world.floor_names
        return f"{words} on {self._node.resolve_topic_name('map')}" if awaits_map else words

    def _own_place(self, x: float, y: float, prefix: str = "") -> dict[str, str]:
        building = self._coordinator.world.building
        floor, x, y, _ = building.locate(x, y) if building else ("", x, y, 0.0)
        return {f"{prefix}x": f"{x:.2f}", f"{prefix}y": f"{y:.2f}"} | ({f"{prefix}floor": floor} if floor else {})

    def _find_to_ros(self, place: tuple[float, float]) -> PoseMessage:
        """In a building, z counts the floors from 0."""
        if (building := self._coordinator.world.building) is None:
            return pose_to_ros(Pose(*place))
        floor, *own = building.locate(*place)
        pose = pose_to_ros(Pose(*own[:2]))
        pose.position.z = float(building.level_of(floor))
        return pose

    def _publish_floors(self, header: Header) -> None:
        if self._floors and header.frame_id and (grid := self._coordinator.world.grid) and grid is not self._shown_map:
            self._floors.publish(grid_to_ros(thinned_for_display(grid), header))
            self._shown_map = grid

    def _publish_belief(self, header: Header) -> None:
        belief, sightings, started = self._coordinator.belief, self._coordinator.ledger.sightings, time.monotonic()
        if belief is None or self._shown_belief == (belief, belief.revision, sightings) or started < self._next_belief:
            return
        self._beliefs.publish(grid_to_ros(belief_levels(self._coordinator, belief), header))
        self._shown_belief = belief, belief.revision, sightings
        self._next_belief = started + max(REFRESH_SECONDS, 10 * (time.monotonic() - started))

    def _publish_markers(self, header: Header) -> None:
        team = self._robots()
        robots, poses = [each.robot for each in team], {each.name: each.pose for each in team if each.pose}
        so_far, settings = searched(self._coordinator), self._coordinator.settings
        self._routes_changed = False
        picture = self._marker_maker.build(header, settings, robots, poses, self._shown_plan, so_far, self._words)
        picture.markers += sighting_markers(header, self._sightings())
        picture.markers += place_markers(
            header, self._coordinator.world.building, self._coordinator.world.weighting.rooms
        )
        self._markers.publish(picture)

    def _sightings(self) -> list[tuple[Sighting, float]]:
        """Each with its chance. If there are too many, the oldest of the dismissed go first."""
        sightings = self._coordinator.ledger.sightings
        chances, ranks = (
            sightings.chances(self._coordinator.settings.targets),
            [State.DISMISSED, State.OPEN, State.CONFIRMED],
        )
        shown = sorted(sightings.all, key=lambda each: ranks.index(each.state))[-MOST_SIGHTINGS:]
        return [(each, chances[each.number]) for each in sorted(shown, key=lambda each: each.number)]

    def _sighting_statuses(self) -> Iterator[DiagnosticStatus]:
        for each, share in self._sightings():
            state = each.state.value
            values = self._own_place(*each.place) | {"state": state, "chance": f"{share:.4f}"}
            level = DiagnosticStatus.WARN if each.state is State.OPEN else DiagnosticStatus.OK
            yield self._status(f"sighting {each.number}", level, state, values | {"seen_by": " ".join(each.seen_by)})

    def _figures(self) -> dict[str, str]:
        coordinator, plan = self._coordinator, self._coordinator.replanner.plan
        values = {"state": self._words, "plans": str(coordinator.replanner.plans_adopted)}
        values["searched"] = f"{searched(coordinator):.4f}"
        if plan or any(each.route for each in self._robots()):
            values["chance"] = f"{(whole := self._whole_chance()):.4f}"
            values["planned"] = f"{plan.chance if plan else whole - searched(coordinator):.4f}"
        if plan:
            values |= {"unreachable": f"{plan.unreachable:.4f}", "mean_time": f"{plan.mean_time:.1f}"}
            values |= {"notes": " ".join(plan.notes)} if plan.notes else {}
        if target := coordinator.ledger.orders.target:
            values |= self._own_place(*target, "target_")
        return values

    def _whole_chance(self) -> float:
        """While the robots keep to their routes it hardly changes, so it gets little of the processor's time."""
        started, work = time.monotonic(), [(each.route, each.is_finished) for each in self._robots()]
        if work != self._chance[0] or started >= self._next_chance:
            self._chance = work, chance(self._coordinator)
            self._next_chance = started + 30 * (time.monotonic() - started)
        return max(self._chance[1], searched(self._coordinator))

    def _team_status(self, problems: Mapping[str, str], warnings: Mapping[str, str]) -> DiagnosticStatus:
        lifts = {each.subject: each.message for each in lift_remarks(self._coordinator) if each.is_warning}
        warnings = {**warnings, **robot_problems(self._coordinator), **self._unexplored(), **lifts}
        remarks = {**problems, **warnings}
        is_worrying = warnings or self._activity.is_waiting
        level = DiagnosticStatus.ERROR if problems else DiagnosticStatus.WARN if is_worrying else DiagnosticStatus.OK
        message = "; ".join([self._words, *(f"{subject}: {remark}" for subject, remark in remarks.items())])
        return self._status(TEAM, level, message, remarks | self._figures())

    def _unexplored(self) -> dict[str, str]:
        coordinator, world = self._coordinator, self._coordinator.world
        if self._activity is not Activity.FINISHED or world.grid is None or world.floor is None:
            return {}
        if self._unexplored_note[0] != (key := (world.floor, world.weighting.probability, coordinator.settings)):
            note = unexplored_note(
                world.grid, world.floor, world.weighting.probability, coordinator.team.bodies(), coordinator.settings
            )
            self._unexplored_note = key, note
            if note:
                log.warning(note)
        return {"map": self._unexplored_note[1]} if self._unexplored_note[1] else {}

    def _robot_statuses(self) -> list[DiagnosticStatus]:
        return list(map(self._robot_status, self._coordinator.team))

    def _robot_status(self, robot: RobotState) -> DiagnosticStatus:
        coordinator, report = self._coordinator, robot.contact.report
        stops = robot.route.stops if robot.route else ()
        values = {
            "budget_left": f"{max(robot.budget_left(coordinator.clock()), 0.0):.1f}",
            "stops_left": str(sum(stop > robot.task.searched for stop in stops)),
            "pace": f"{robot.pace.factor:.2f}",
            "follower": report.state if robot.followed else "none",
            "localisation": "in doubt" if robot.fix.doubt else "sound",
        }
        building, home = coordinator.world.building, robot.home
        if building and robot.position:
            values["floor"] = building.storey_at(*robot.place[:2]).name
        if building and home:
            values["home_floor"], home = (located := building.locate(*home))[0], Pose(*located[1:])
        values |= {"home": " ".join(f"{each:.2f}" for each in home)} if home else {}
        values |= {} if robot.charge.level is None else {"battery": f"{robot.charge.level:.2f}"}
        values |= {"limited_by": "battery"} if robot.charge.is_low else {}
        activity, reason = robot_activity(coordinator, robot), reason_to_stand(coordinator, robot)
        self._log_once(robot.name, reason if robot.position and not coordinator.control.halted else "")
        values |= {"reason": reason} if reason else {}
        is_worrying = needs_attention(coordinator, robot)
        is_unwell = (robot.health.trouble or (robot.followed and report.problem)) and not robot.standing.is_taken_out
        level = DiagnosticStatus.ERROR if is_unwell else DiagnosticStatus.WARN if is_worrying else DiagnosticStatus.OK
        return self._status(subject_of(robot.name), level, activity, values)

    def _status(self, subject: str, level: bytes, message: str, values: Mapping[str, str]) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=level,
            name=f"{self._node.get_name()}: {subject}",
            message=message,
            hardware_id=self._node.get_fully_qualified_name(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
