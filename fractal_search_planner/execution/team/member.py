"""One robot of the team as the planner knows it: where it is, how far it has got, and how it is doing."""

import math
from collections.abc import Sequence

from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import TimedRoute, wrapped
from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT, FollowerSettings
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.team.budget import BudgetClock
from fractal_search_planner.execution.team.logged_looks import LoggedLooks
from fractal_search_planner.execution.team.look_detector import LookDetector
from fractal_search_planner.execution.team.passage import MARGIN_KEPT
from fractal_search_planner.execution.team.stop_looks import AT_THE_STOP, StopLooks
from fractal_search_planner.execution.team.trail import Trail
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Pose, Robot, Settings
from fractal_search_planner.sensing.sensor import Sensor

FIRST_MOVE = 0.25  # metres, well above the noise of a localiser
ARRIVAL_DISTANCE = 0.3  # Nav2 stops up to 0.25 m short of a goal
POSE_JITTER = 0.15  # metres that the poses of a robot at rest may differ by
STRAY = 0.05  # Metres. A follower keeps within 3 cm of its path with exact poses, and within 4 with noisy ones.
REPORT_IS_OVERDUE = 0.75  # seconds; a follower reports twice a second


class Member:
    """A robot is `followed` if a path follower reports for it, and then it keeps to its `limit`.

    Any other robot is driven by software that we do not know, so its progress is read from its poses.
    `settings` are the team's, with the robot's own in their place.
    """

    def __init__(self, robot: Robot, world: WorldModel, settings: Settings, policy: Policy) -> None:
        self.robot, self.settings, self.policy = robot, settings, policy
        self._world, self._first_told = world, (robot, settings)
        self.pose: Pose | None = None
        self.heard_at: float | None = None
        self.reported_at: float | None = None
        self.followed = self.is_unheard = False
        self.awaits_start = False  # Its route is then only to be looked at.
        self.top_speed = 0.0  # that its follower drives at, if it says
        self.has_peers = False  # teammates with planners of their own
        self.follower_state = self.follower_problem = ""
        self.logged_looks, self._trail = LoggedLooks(), Trail()
        self._counts_logged_looks = False
        self._repeats, self._excused_at = 0, -math.inf
        self.start_afresh()
        self.assign(None, 0.0)

    def start_afresh(self) -> None:
        self.clock = BudgetClock()
        self.look_detector = LookDetector(self._world)
        self.home: Pose | None = None
        self._rests_at_home = False
        self.stalled = 0.0  # seconds for which it was free to get on and did not
        self._first_pose: Pose | None = None
        self._busy = 0.0

    def assign(self, route: TimedRoute | None, now: float) -> None:
        self.route, self.assigned_at = route, now
        self.mapped_part, self.shown_from = route, 0  # of the route, and the point at which it begins
        self.is_withheld = False  # while it is too early to set off
        self.stands_at = None if route else self.position
        self.reached, self.searched, self.limit = 0, -1, 0
        self.furthest_limit = 0  # that its follower may have heard
        self.gives_way_to: str | None = None
        self.deviation = 0.0
        self._stop_looks = StopLooks(route, self.look_detector) if route else None
        self._located = 0  # the point of the route at its last pose
        self._progressed_at = -math.inf
        self._busy = 0.0

    def at_its_start(self) -> "Member":
        """A copy that knows only what the mission says of the robot."""
        fresh = Member(self.robot, self._world, self.settings, self.policy)
        fresh.home, fresh.has_peers = fresh.position, self.has_peers
        return fresh

    @property
    def name(self) -> str:
        return self.robot.name

    @property
    def sensor(self) -> Sensor:
        return self.settings.sensor

    @property
    def seconds_per_stop(self) -> float:
        return self.settings.search_time + self.settings.sensor_range / self.robot.speed

    @property
    def least_clearance(self) -> float:
        """Metres from its centre to a wall that a plan leaves it even in a narrow door."""
        return self.robot.robot_radius + min(STRAY, self.settings.wall_margin)

    @property
    def position(self) -> Pose | None:
        return self.pose or self.robot.start

    @property
    def place(self) -> Pose:
        """The position of a robot that is known to have one."""
        if self.position is None:
            raise LookupError(f"{self.name} has no position")
        return self.position

    @property
    def follower_settings(self) -> FollowerSettings:
        return FollowerSettings.between(self._first_told, self.robot, self.settings, self.policy.ride_out)

    @property
    def streams_poses(self) -> bool:
        """AMCL publishes only after a move, so its silence means that the robot stands still."""
        return self._repeats >= 2

    @property
    def is_finished(self) -> bool:
        route = self.route
        return route is None or (self.reached == route.last and self.searched >= max(route.stops, default=-1))

    @property
    def is_held(self) -> bool:
        route = self.route
        at_stop = route is not None and self.reached in route.stops and self.searched < self.reached
        return self.limit <= self.reached and not at_stop

    @property
    def must_return(self) -> bool:
        return bool(self.robot.return_to_start and self.position and self._is_away(self.position))

    @property
    def ends_away(self) -> bool:
        """Whether it must return, and the last plan does not bring it home, usually because the way was shut."""
        if self.route is None or self.home is None:
            return self.must_return
        end = self.route.points[-1].tolist()
        # Nav2 stops short of a route's end. If that end is itself short of home, the two can add up to too much.
        if self.is_finished and math.dist(end, self.home[:2]) > STRAY:
            return self.must_return
        return self.robot.return_to_start and self._is_away(end)

    @property
    def shown(self) -> TimedRoute | None:
        """What is published of its route."""
        return None if self.is_withheld or self.awaits_start else self.mapped_part

    @property
    def shown_limit(self) -> int:
        return min(max(self.limit - self.shown_from, 0), self.shown.last if self.shown else 0)

    @property
    def longest_silence(self) -> float:
        return self.policy.pose_timeout + self.policy.ride_out

    @property
    def seconds_driven_unheard(self) -> float:
        """After these its follower stops, or is told to, in case only its own messages are being lost."""
        return PLANNER_TIMEOUT * max(self.policy.pose_timeout / Policy.pose_timeout, 1.0) + self.policy.ride_out

    def is_riding_out(self, now: float) -> bool:
        """Whether it may be driving on without a link."""
        is_overdue = self.followed and now - (self.reported_at or 0.0) > REPORT_IS_OVERDUE
        return bool(self.policy.ride_out and self.route and is_overdue)

    def is_done(self, now: float) -> bool:
        """Out of budget, and with no way home left to drive."""
        return self.clock.spent(now) > 0 >= self.budget_left(now) and not self.must_return

    def is_under_way(self, now: float) -> bool:
        """Whether the robot can be expected to go on along its route for the next moments."""
        if self.is_finished or self.awaits_start or self.deviation > self.policy.off_route_distance:
            return False
        return self.followed or (now - self._progressed_at < 1.0 and self.deviation < 0.15)

    def observe(self, now: float, pose: Pose) -> None:
        before = self.pose if self.heard_at is not None else None
        travelled = math.dist(pose[:2], before[:2]) if before else 0.0
        if before:
            is_repeat = travelled < POSE_JITTER and abs(wrapped(pose.yaw - before.yaw)) < 0.15
            self._repeats = min(self._repeats + 1, 10) if is_repeat else max(self._repeats - 1, 0)
            self._trail.extend(now, before, pose)
        if self._stop_looks and self._poses_broke_off(now):
            self._stop_looks.forget_poses()
            self.look_detector.standstill = None
        if not self.followed and self.heard_at is not None:
            self._count_standstill(min(now, self.heard_at + 1.0))
        if before and self.clock.is_running and not self.is_finished:
            self.look_detector.keep_watch(now - (self.heard_at or 0.0), pose, self.sensor)
        self.pose, self.heard_at = pose, now
        self._notice_first_move(now, pose)
        if self.route is None:
            self.deviation = math.dist(pose[:2], self.stands_at[:2]) if self.stands_at else math.inf
        else:
            self._locate(now, pose, self.route, travelled)
        self._rests_at_home = self.is_finished and self.home is not None and not self._is_away(pose)
        self.look_detector.observe(now, pose, self.sensor, self.robot.speed)

    def report(self, now: float, progress: Progress) -> None:
        """Take in what the follower says of the current route."""
        if self.route is None:
            return
        if progress.searched > self.searched and progress.searched in self.route.stops:
            self.searched, self.stalled = progress.searched, 0.0
            if self._stop_looks:
                if self._poses_broke_off(now):
                    self._stop_looks.forget_poses()
                is_logged = self._counts_logged_looks and bool(progress.looks) and not self.sensor.senses_while_driving
                self._stop_looks.credit_up_to(self.searched, self._contradiction(now, progress), self.sensor, is_logged)
        if self.reached < progress.reached <= self.route.last:
            self.clock.start(now - min(self.route.distances[progress.reached], FIRST_MOVE) / self.robot.speed)
            self._advance(now, self.route, progress.reached)

    def credit_logged_looks(self, now: float, progress: Progress, is_current: bool) -> None:
        """What a robot senses while driving comes from its poses, unless the planner was down."""
        are_overdue, sensor = self.logged_looks.are_overdue, self.sensor
        if are_overdue and self._world.belief is None:  # They must wait for the map.
            return
        # In its first report, only the stops tell which of its looks belong to this search.
        self._counts_logged_looks = self.logged_looks.last_logged is not None
        poses = self.logged_looks.take_from(progress.looks)
        if not sensor.senses_while_driving:
            elsewhere = self._contradiction(now, progress) if poses and is_current else None
            self.look_detector.take_logged([elsewhere or each for each in poses], sensor)
        elif are_overdue:
            for pose in poses:
                self.look_detector.look_or_pass(pose, sensor)

    def excuse(self, now: float, seconds: float) -> None:
        """The planner itself was too busy to listen for this long. That excuses one silence only once."""
        self.heard_at, self.reported_at = (
            word if word is None or word <= self._excused_at else min(word + seconds, now)
            for word in (self.heard_at, self.reported_at)
        )
        self._excused_at = now

    def pass_time(self, now: float, seconds: float, expected_to_move: bool) -> None:
        unreported = math.inf if self.reported_at is None else now - self.reported_at
        self.followed = unreported < self.longest_silence
        unheard = min(unreported, math.inf if self.heard_at is None else now - self.heard_at)
        self.is_unheard = self.followed and unheard > self.seconds_driven_unheard
        if not (self.followed or self.streams_poses or self.heard_at is None):
            self._count_standstill(now)
        if not (self.is_finished or self.awaits_start or (self.is_held and self.followed)):
            self._busy += seconds
            self.stalled += seconds * (expected_to_move and not self.is_riding_out(now))
        if self.route and not self.followed and self.heard_at is not None:
            self.searched = max(self.searched, self.reached - (self._busy < self.settings.search_time))

    def silence(self, now: float) -> float:
        """Seconds for which its follower or its poses, if they used to keep coming, have not."""
        last_words = self.reported_at, self.heard_at if self.streams_poses else None
        return max((now - word for word in last_words if word is not None), default=0.0)

    def overdue(self) -> float:
        """Seconds by which the current step has outlasted its place in the schedule."""
        if self.route is None or self.is_finished:
            return 0.0
        step_end = self._time_of_next_sign(self.route, self.route.arrive, self.route.leave[-1])
        return self.stalled - float(step_end - self.route.arrive[self.reached])

    def budget_left(self, now: float) -> float:
        return self.robot.budget - self.clock.spent(now)

    def planned_time(self) -> float:
        """The seconds of planned work that match the robot's progress."""
        if self.route is None:
            return 0.0
        step_end = self._time_of_next_sign(self.route, self.route.work, self.route.total_work)
        return float(min(self.route.work[self.reached] + self._busy / self.clock.pace, step_end))

    def unhindered_times(self, skipped: Sequence[int] = ()) -> Floats:
        """In how many seconds it would get to each point of its route, at its own pace. 0 for those passed."""
        assert self.route
        work = self.route.work.copy()
        for stop in skipped:
            work[stop + 1 :] -= self.settings.search_time
        work[-1] = self.route.total_work - self.settings.search_time * len(skipped)
        return (work - self.planned_time()).clip(min=0) * self.clock.pace

    def slack(self, now: float) -> float:
        """Seconds of budget that will be left at the end of the route, at the robot's pace so far."""
        work_left = max(self.route.total_work - self.planned_time(), 0.0) if self.route else 0.0
        return self.budget_left(now) - work_left * self.clock.pace

    def furthest_point(self, seconds: float) -> int:
        """The first point of its route that it will not have left after `seconds`."""
        route = self.route
        assert route
        search_time, speed, reached = self.settings.search_time, self.robot.speed, self.reached
        here = float(route.distances[reached])
        into_step = self.planned_time() - float(route.work[reached])
        searched_for = min(into_step, search_time) if reached in route.stops else 0.0
        stops = [stop for stop in route.stops if stop >= reached and stop > self.searched]
        if stops and stops[0] == reached:
            seconds += searched_for
        # Turns are left out, since Nav2 rounds them off. It also takes a stop for reached before it is there.
        for stop in stops:
            driving = max(route.distances[stop] - here - ARRIVAL_DISTANCE, 0.0) / speed
            if seconds < driving:
                break
            if seconds < driving + search_time:
                return stop
            seconds, here = seconds - driving - search_time, float(route.distances[stop])
        return min(route.index_at(here + seconds * speed) + 1, route.last)

    def footprint(self) -> list[Disc]:
        """Its body, if it is known to be anywhere."""
        return [Disc(self.position.x, self.position.y, self.robot.robot_radius)] if self.position else []

    def distance_to_keep(self, other: "Member") -> float:
        """Between their centres, where no order of passage keeps them apart."""
        return self.robot.robot_radius + other.robot.robot_radius + MARGIN_KEPT * self.settings.robot_margin

    def recent_places(self, now: float) -> list[tuple[float, float]]:
        earlier = self._trail.recent(now)
        return [*earlier, self.position[:2]] if self.position else earlier

    def _is_away(self, place: Sequence[float]) -> bool:
        """One noisy pose must not send a robot off again that has stopped at the edge of its home."""
        reach = ARRIVAL_DISTANCE + POSE_JITTER * self._rests_at_home
        return self.home is not None and math.dist(place[:2], self.home[:2]) > reach

    def _time_of_next_sign(self, route: TimedRoute, times: Floats, end: float) -> float:
        """By when progress must show. Without a follower, a robot may be searching a little way from its last pose."""
        ahead = self.reached if self.followed else route.index_at(route.distances[self.reached] + ARRIVAL_DISTANCE)
        return float(times[ahead + 1] if ahead < route.last else end)

    def _count_standstill(self, until: float) -> None:
        """Standing is one look, or as many as the route has there. The rest of the time may be spent waiting."""
        still = self.look_detector.standstill
        planned = self._stop_looks.looks_at(still.pose, self.sensor) if still and self._stop_looks else 0
        self.look_detector.count_standstill(until, self.sensor, max(planned, 1))

    def _poses_broke_off(self, now: float) -> bool:
        return self.followed and self.streams_poses and now - (self.heard_at or 0.0) > REPORT_IS_OVERDUE

    def _contradiction(self, now: float, progress: Progress) -> Pose | None:
        """The robot's pose, if that is up to date and not where its follower says."""
        if self.route is None or self.pose is None or self._poses_broke_off(now):
            return None
        claimed = self.route.points[min(max(progress.reached, progress.searched), self.route.last)]
        return None if math.dist(self.pose[:2], claimed) < AT_THE_STOP else self.pose

    def _notice_first_move(self, now: float, pose: Pose) -> None:
        if self.clock.is_running or self._first_pose is None or self.route is None or self.awaits_start:
            self._first_pose = pose  # Being carried about before there is a path costs no budget.
        elif math.dist(pose[:2], self._first_pose[:2]) > FIRST_MOVE:
            self.clock.start(max(now - FIRST_MOVE / self.robot.speed, self.assigned_at))

    def _locate(self, now: float, pose: Pose, route: TimedRoute, travelled: float) -> None:
        unreported = now - (self.reported_at or 0.0)
        ahead = 1.0 + (self.robot.speed * max(1.3 * unreported, 1.0) if self.followed else 1.5 * travelled)
        index, gap = route.nearest(pose.x, pose.y, self.reached, behind=1.0, ahead=ahead)
        self.deviation = max(gap - route.distances[-1] / max(route.last, 1) / 2, 0.0)
        if travelled > self.settings.sensor_range / 4 and self.deviation <= self.policy.off_route_distance:
            for passed in range(self._located + 1, index):
                self.look_detector.pass_by(route.pose(passed), self.sensor)
        self._located = index
        if self.followed and self._stop_looks:
            furthest = route.index_at(route.distances[max(index, self.reached)] + AT_THE_STOP)
            self._stop_looks.observe(pose, index, furthest, self.sensor)
            if unreported > REPORT_IS_OVERDUE:
                self._stop_looks.credit_standstill(now, furthest, self.sensor)
        elif self.deviation <= self.policy.off_route_distance and not self.awaits_start:
            if route.distances[-1] - route.distances[index] < ARRIVAL_DISTANCE and self.clock.is_running:
                index = route.last
            if index > self.reached:
                self._advance(now, route, index)

    def _advance(self, now: float, route: TimedRoute, index: int) -> None:
        if self.reached:  # The first step may have begun before this route did, or long after.
            planned = float(route.work[index] - route.work[self.reached])
            driving = float(route.distances[index] - route.distances[self.reached]) / self.robot.speed
            looking = self.settings.search_time * sum(self.reached <= stop < index for stop in route.stops)
            self.clock.measure(self._busy, planned, turning=planned - driving - looking)
        self.reached, self._progressed_at = index, now
        self._busy = self.stalled = 0.0
