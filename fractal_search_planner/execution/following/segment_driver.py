"""Drives a route through a navigator, one segment at a time."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.execution.following.look_turn import LEAD, LookTurn
from fractal_search_planner.execution.following.navigator import Navigator, Outcome
from fractal_search_planner.execution.following.obedience import DISOBEYING, Obedience
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import Route, wrapped
from fractal_search_planner.execution.following.segments import NEAR, Segments
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.execution.following.speed_cap import SpeedCap
from fractal_search_planner.execution.following.stall import HEADWAY, Stall
from fractal_search_planner.execution.following.stop_timer import StopTimer
from fractal_search_planner.mission.settings import Pose

TOLERANCE = 0.5
PATIENCE = 5.0  # With a plan and a turn, a blocked robot is on its way round within 15 s.
ATTEMPTS = 2
RETRY_SECONDS = 1.0
HORIZON = 2.0  # Metres that a goal may lie ahead, since Nav2 drives on to it if the follower is killed.
EXTENSION = 0.4  # Metres of new room for which a running goal is replaced. MPPI slows within 1.4 m of one.
OBSTACLE_DISTANCE = 0.75  # How far ahead the point is that a blocked robot reports.
AIM_DISTANCE = 0.8
GOAL_TOLERANCE = 0.25  # Nav2's usual one. For a goal this near, the robot will not drive at all.
SMALL_STEP, SMALL_STEPS_DISTANCE = GOAL_TOLERANCE + 0.1, 0.8
CREEPING = 0.02  # m/s
STANDING = 0.5  # seconds of no more than that, after which a robot within a small step of its goal is there
TURN_FIRST = math.radians(75)
TURNED_ENOUGH = math.radians(40)  # DWB and MPPI take seconds over the rest of a turn, so it is made under way.


class _Task(Enum):
    """What the navigator has been told to do."""

    NONE = auto()
    TURN = auto()
    LOOK_TURN = auto()
    TEST_TURN = auto()
    SEGMENT = auto()
    OLD_ROUTE = auto()  # It runs on until the new route's first segment replaces it.


class SegmentDriver:
    """Sends segment after segment, pauses at the stops, and goes no further than the planner allows.

    A segment is done when the navigator says so and the robot is within `tolerance` metres of its end. It is also done
    when the navigator leaves the robot standing just short of it: after a correction of the pose, pure pursuit and the
    goal checker disagree for ever. The robot is blocked when the navigator gives up twice at one place, or it gets no
    further for `patience` seconds.

    Cancelling brakes the robot, so a path that must change is replaced while it runs.
    """

    def __init__(
        self, navigator: Navigator, search_time: float, tolerance: float, patience: float, cap: SpeedCap | None = None
    ) -> None:
        self._navigator, self._cap = navigator, cap or SpeedCap()
        self._settings, self._tolerance, self._patience = FollowerSettings(search_time), tolerance, patience
        self._own_speed = self._cap.speed
        self._stall, self._stop_timer, self._look_turn = Stall(), StopTimer(), LookTurn()
        self._obedience, self._driven_at = Obedience(may_be_any_way=True), -math.inf
        self._pose: Pose | None = None
        self._task = _Task.NONE
        self._stepped_at = self._retry_at = -math.inf
        self._fault = ""  # of the navigator's set-up
        self.follow(None)

    def follow(self, route: Route | None) -> None:
        self._trip = None if route is None else self._split(route)
        self._reached, self._searched, self._look_turn.faced = 0, -1, None
        self._unreachable: int | None = None
        self._goal = self._segment_end = 0  # The running path ends at the segment's end, or short of it.
        self._turned_to: float | None = None
        self._small_steps_until = -math.inf  # metres along the route
        if route is None:
            self.halt()
            self._stall.clear()
        elif self._task is not _Task.NONE:
            self._task = _Task.OLD_ROUTE

    def tune(self, settings: FollowerSettings) -> None:
        self._settings, self._cap.speed = settings, self._own_speed * settings.speed_factor
        if self._trip:
            self._trip = self._split(self._trip[0])
        if self._task is not _Task.NONE and math.isfinite(self._cap.value):
            self._navigator.limit_speed(self._cap.value)

    def observe(self, stamp: float, pose: Pose) -> None:
        self._pose = pose

    def halt(self) -> None:
        self._stop()
        self._stop_timer.interrupt()

    def step(self, now: float, limit: int) -> Progress:
        seconds, self._stepped_at = min(max(now - self._stepped_at, 0.0), 1.0), now
        if self._trip is None or self._pose is None:
            return Progress(state="idle" if self._trip is None else "waiting for a pose")
        route, segments = self._trip
        self._note_motion(self._pose, now)
        if self._obedience.is_halted:
            self._test(route, self._pose, now)
            return Progress(self._reached, self._searched, self._unreachable, DISOBEYING, self._obedience.problem)
        if self._task is _Task.TEST_TURN:
            self._stop()
        if self._task in (_Task.TURN, _Task.LOOK_TURN, _Task.SEGMENT):
            self._watch(route, self._pose, now, seconds)
        state = self._act(route, segments, self._pose, now, min(limit, route.last))
        problem = self._fault or self._obedience.problem or self._look_turn.problem
        return Progress(self._reached, self._searched, self._unreachable, state, problem)

    def _split(self, route: Route) -> tuple[Route, Segments]:
        return route, Segments(route, self._settings.search_time > 0 or self._settings.faces_its_looks)

    def _stop(self) -> None:
        self._navigator.cancel()
        self._task = _Task.NONE
        self._obedience.commanded(self._stepped_at, Command())

    def _note_motion(self, pose: Pose, now: float) -> None:
        speed = self._navigator.commanded_speed()
        self._obedience.observe(now, pose)
        self._obedience.commanded(now, Command(speed))
        if speed > CREEPING or self._task is not _Task.SEGMENT:
            self._driven_at = now

    def _test(self, route: Route, pose: Pose, now: float) -> None:
        """Stand, but for the turns that show whether the pose is alive."""
        self._stall.clear()
        turn_rate = self._obedience.test_turn(now)
        if not turn_rate or self._task not in (_Task.NONE, _Task.TEST_TURN):
            self.halt()
        elif self._task is _Task.NONE and self._navigator.outcome() is not Outcome.CANCELLING:
            turned = pose._replace(yaw=wrapped(pose.yaw + math.copysign(TURN_FIRST, turn_rate)))
            self._send(_Task.TEST_TURN, [turned] * 2, route.frame_id)

    def _watch(self, route: Route, pose: Pose, now: float, seconds: float) -> None:
        """Take in how the running path is going. Its end counts as reached only once the robot has stopped."""
        if self._task is _Task.SEGMENT:
            self._locate(route, pose, self._goal)
        outcome = self._navigator.outcome()
        if outcome is Outcome.OUT_OF_ORDER:
            self._fault, self._retry_at = self._navigator.fault(), now + RETRY_SECONDS
            self._stall.clear()
            self._stop()
            return
        place = route.points[self._reached].tolist()
        bearing = _bearing(place, _aim(route, self._reached, self._segment_end))
        self._stall.watch(
            seconds, place, route.yaws[self._reached] if self._task is _Task.LOOK_TURN else bearing, pose.yaw
        )
        is_standing = outcome is not Outcome.DRIVING or now - self._driven_at > STANDING
        if self._task is _Task.SEGMENT and is_standing and self._is_as_good_as_there(route, pose):
            outcome = Outcome.ARRIVED
        if outcome is not Outcome.DRIVING:
            self._end_task(route, pose, now, outcome is Outcome.ARRIVED)
        elif self._stall.seconds > RETRY_SECONDS:  # A faulty server would have said so by now.
            self._fault = ""
        patience = max(self._patience, 3 * HEADWAY / self._cap.value)
        if self._stall.failures >= ATTEMPTS or self._stall.seconds > patience:
            self._unreachable = min(
                self._segment_end, route.index_at(route.distances[self._reached] + OBSTACLE_DISTANCE)
            )
            self._stop()

    def _is_as_good_as_there(self, route: Route, pose: Pose) -> bool:
        """A small step is hardly further than that when it is sent, and the robot may first have to turn to it."""
        reach = (GOAL_TOLERANCE + SMALL_STEP) / 2 if self._is_stepping(route) else SMALL_STEP
        return math.dist(pose[:2], route.points[self._goal]) < min(reach, self._tolerance)

    def _locate(self, route: Route, pose: Pose, end: int) -> None:
        gaps = np.hypot(*(route.points[self._reached : end] - pose[:2]).T)
        if len(gaps) and gaps.argmin() > 0 and gaps.min() <= NEAR:
            self._reached, self._fault = self._reached + int(gaps.argmin()), ""

    def _end_task(self, route: Route, pose: Pose, now: float, has_arrived: bool) -> None:
        task, self._fault = self._task, ""
        self._stop()
        if has_arrived and task is _Task.LOOK_TURN:
            self._look_turn.end(self._reached, route.yaws[self._reached], pose.yaw)
        if has_arrived and task is not _Task.SEGMENT:
            return
        if has_arrived and math.dist(pose[:2], route.points[self._goal]) <= self._tolerance:
            self._reached = self._goal
            self._stall.clear()
        else:
            self._stall.failures += 1
            if not has_arrived:  # One that claims to arrive too soon would do so all the more for a near goal.
                self._small_steps_until = route.distances[self._reached] + SMALL_STEPS_DISTANCE
            self._retry_at = now + RETRY_SECONDS

    def _act(self, route: Route, segments: Segments, pose: Pose, now: float, limit: int) -> str:
        """Do whatever comes next, and name the robot's state."""
        if reason := self._reason_to_stand(route, pose, now, limit):
            if self._task is not _Task.NONE:
                self._stop()
            return reason
        if now >= self._retry_at and self._navigator.outcome() is not Outcome.CANCELLING:
            if not self._must_turn_to_look(route, pose):
                self._drive(route, segments, pose, limit)
            elif self._task is not _Task.LOOK_TURN:
                heading = self._look_turn.begin(route.yaws[self._reached], pose.yaw)
                self._send(_Task.LOOK_TURN, [Pose(pose.x, pose.y, heading)] * 2, route.frame_id)
        is_turning = self._task in (_Task.TURN, _Task.LOOK_TURN)
        return "waiting for Nav2" if self._fault else "turning" if is_turning else "driving"

    def _reason_to_stand(self, route: Route, pose: Pose, now: float, limit: int) -> str:
        if self._unreachable is not None:
            return "blocked"
        if (
            self._task is not _Task.SEGMENT
            and math.dist(pose[:2], route.points[self._reached]) > NEAR + self._tolerance
        ):
            return "off its route"
        if self._must_turn_to_look(route, pose):
            return ""
        if self._is_searching(route, now):
            return "searching"
        if self._reached >= limit:
            return "done" if self._reached == route.last else "giving way"
        return ""

    def _must_turn_to_look(self, route: Route, pose: Pose) -> bool:
        stop, is_turning = self._reached, self._task is _Task.LOOK_TURN
        if not self._settings.faces_its_looks or stop == self._searched or stop not in route.stops:
            return False
        if self._look_turn.is_needed(stop, route.yaws[stop], pose.yaw, is_turning):
            self._stop_timer.interrupt()
            return True
        self._stall.clear()
        if is_turning:
            self._stop()
        return False

    def _is_searching(self, route: Route, now: float) -> bool:
        passed = bisect_right(route.stops, self._reached)
        if passed == 0 or route.stops[passed - 1] == self._searched:
            return False
        if self._stop_timer.is_running(route, route.stops[passed - 1], now, self._settings.search_time):
            return True
        self._searched = route.stops[passed - 1]
        return False

    def _drive(self, route: Route, segments: Segments, pose: Pose, limit: int) -> None:
        """Start the next segment, or fit the running one to a limit that has moved."""
        is_stepping = self._is_stepping(route)
        if self._task is _Task.TURN and (
            is_stepping or abs(wrapped((self._turned_to or 0) - pose.yaw)) > TURNED_ENOUGH
        ):
            return
        if self._task is not _Task.SEGMENT:
            self._segment_end = segments.end(self._reached)
        horizon = max(route.index_at(route.distances[self._reached] + HORIZON), self._reached + 1)
        goal = min(self._segment_end, limit, horizon, self._next_small_step(route, pose))
        if self._task is not _Task.SEGMENT and route.distances[goal] == route.distances[self._reached]:
            self._reached = goal  # another look from the same place
            return
        if self._task is _Task.SEGMENT:
            gain = route.distances[goal] - route.distances[self._goal]
            if goal == self._goal or (0 < gain < EXTENSION and goal < self._segment_end):
                return
        elif self._turned_to is None and (turn := _turn_before(route, self._reached, goal, pose, is_stepping)):
            self._turned_to = wrapped(pose.yaw + turn)  # Only once, since a goal checker may ignore headings.
            self._send(_Task.TURN, [Pose(pose.x, pose.y, self._turned_to)] * 2, route.frame_id)
            return
        self._goal, self._turned_to = goal, None
        self._send(_Task.SEGMENT, segments.poses(self._reached, goal), route.frame_id)

    def _is_stepping(self, route: Route) -> bool:
        """A controller may have failed by cutting a corner. With goals that are close and straight ahead, it cannot."""
        return bool(route.distances[self._reached] < self._small_steps_until)

    def _next_small_step(self, route: Route, pose: Pose) -> int:
        if not self._is_stepping(route):
            return route.last
        if self._task is _Task.SEGMENT:
            return self._goal
        is_far = np.hypot(*(route.points[self._reached + 1 :] - pose[:2]).T) >= SMALL_STEP
        return self._reached + 1 + int(is_far.argmax()) if is_far.any() else route.last

    def _send(self, task: _Task, poses: list[Pose], frame_id: str) -> None:
        if self._task is _Task.NONE and math.isfinite(self._cap.value):
            self._navigator.limit_speed(self._cap.value)
        self._task = task
        self._navigator.send(poses, frame_id)


def _aim(route: Route, first: int, last: int) -> list[float]:
    """The point that a robot at `first` makes for."""
    return route.points[min(route.index_at(route.distances[first] + AIM_DISTANCE), last)].tolist()


def _bearing(start: Sequence[float], end: Sequence[float]) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])


def _turn_before(route: Route, first: int, last: int, pose: Pose, is_exact: bool) -> float:
    """The angle to turn on the spot, if the way on is not ahead. DWB cannot set off along such a path."""
    aim = _aim(route, first, last)
    turn = wrapped(_bearing(pose, aim) - pose.yaw)
    if abs(turn) <= (LEAD if is_exact else TURN_FIRST) or math.dist(pose[:2], aim) <= GOAL_TOLERANCE:
        return 0.0
    return math.copysign(min(abs(turn) + LEAD * is_exact, math.pi - 1e-3), turn)
