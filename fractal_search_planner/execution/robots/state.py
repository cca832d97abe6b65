"""What is known of one robot at one moment, and what follows from that. Each change makes a new state."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.robots.assignment import Assignment
from fractal_search_planner.execution.robots.budget import BudgetClock, Pace
from fractal_search_planner.execution.robots.contact import REPORT_IS_OVERDUE, Contact
from fractal_search_planner.execution.robots.limit import Cause
from fractal_search_planner.execution.robots.riding import Riding
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Pose, Robot, Settings
from fractal_search_planner.sensing.sensor import Sensor

FIRST_MOVE = 0.25  # metres, well above the noise of a localiser
ARRIVAL_DISTANCE = 0.3  # Nav2 stops up to 0.25 m short of a goal
POSE_JITTER = 0.15  # metres that the poses of a robot at rest may differ by
STRAY = 0.05  # Metres. A follower keeps within 3 cm of its path with exact poses, and within 4 with noisy ones.


class Doubt(Enum):
    UNSURE = "its localiser is unsure by more than max_pose_sigma"
    MISFIT = "its costmap does not fit the map where it takes itself to be"


class Fix(NamedTuple):
    """Where it is and where it began. While there is a `doubt`, its looks count for nothing."""

    pose: Pose | None = None
    spread: float = 0.0  # in metres, as its localiser says
    doubt: Doubt | None = None
    origin: Pose | None = None
    is_origin_sure: bool = False
    rests_at_home: bool = False


class Trouble(Enum):
    TAKEN_OUT = "taken out"
    SILENT = "silent"
    STUCK = "stuck"
    MISPLACED = "misplaced"


class Health(NamedTuple):
    """A robot in trouble `is_benched` if it is left out of the plans until it recovers."""

    trouble: Trouble | None = None
    detail: str = ""
    is_benched: bool = False
    is_dependable: bool = False  # to take over from another robot: well, and not about to time out itself
    is_in_wall: bool = False
    is_kept_out: bool = False


class Charge(NamedTuple):
    """At the time `until`, its battery is down to the reserve. If that `is_low`, it must be home by then."""

    level: float | None = None
    until: float = math.inf
    is_low: bool = False


class Standing(NamedTuple):
    """Its place in the team, and what the operator asks of it."""

    has_peers: bool = False  # teammates with planners of their own
    is_recalled: bool = False  # Its search is over, and it is to come home.
    awaits_start: bool = False  # Its route is then only to be looked at.
    is_taken_out: bool = False


class RobotState(NamedTuple):
    """`settings` are the team's, with the robot's own in their place."""

    robot: Robot
    settings: Settings
    policy: Policy
    standing: Standing = Standing()
    fix: Fix = Fix()
    contact: Contact = Contact()
    health: Health = Health()
    clock: BudgetClock = BudgetClock()
    pace: Pace = Pace()
    task: Assignment = Assignment()
    top_speed: float = 0.0  # that its follower drives at, if it says
    charge: Charge = Charge()
    reports_sightings: bool = False
    riding: Riding | None = None

    @property
    def name(self) -> str:
        return self.robot.name

    @property
    def radius(self) -> float:
        return self.robot.robot_radius

    @property
    def sensor(self) -> Sensor:
        return self.settings.sensor

    @property
    def route(self) -> TimedRoute | None:
        return self.task.route

    @property
    def reached(self) -> int:
        return self.task.reached

    @property
    def is_finished(self) -> bool:
        return self.task.is_finished

    @property
    def followed(self) -> bool:
        return self.contact.followed

    @property
    def pose(self) -> Pose | None:
        return self.fix.pose

    @property
    def position(self) -> Pose | None:
        return self.fix.pose or self.robot.start

    @property
    def place(self) -> Pose:
        """The position of a robot that is known to have one."""
        if self.position is None:
            raise LookupError(f"{self.name} has no position")
        return self.position

    @property
    def home(self) -> Pose | None:
        return self.robot.home or self.fix.origin or self.position

    @property
    def seconds_per_stop(self) -> float:
        return self.settings.search_time + self.sensor.range / self.robot.speed

    @property
    def least_clearance(self) -> float:
        """Metres from its centre to a wall that a plan leaves it even in a narrow door."""
        return self.radius + min(STRAY, self.settings.wall_margin)

    @property
    def is_on_route(self) -> bool:
        return self.task.deviation <= self.policy.off_route_distance

    @property
    def returns(self) -> bool:
        return self.robot.return_to_start or self.standing.is_recalled or self.charge.is_low

    @property
    def must_return(self) -> bool:
        return bool(self.returns and self.position and self.is_away(self.position))

    @property
    def ends_away(self) -> bool:
        """Whether it must return, and the last plan does not bring it home, usually because the way was shut."""
        if self.route is None or self.home is None:
            return self.must_return
        end = self.route.points[-1].tolist()
        # Nav2 stops short of a route's end. If that end is itself short of home, the two can add up to too much.
        if self.is_finished and math.dist(end, self.home[:2]) > STRAY:
            return self.must_return
        return self.returns and self.is_away(end)

    @property
    def shown(self) -> TimedRoute | None:
        """What is published of its route."""
        is_too_early = self.standing.awaits_start or (self.task.limit.cause is Cause.FIRST_PLAN)
        part = self.task.mapped_part
        return None if is_too_early or (part and part.rides) else part

    @property
    def is_between_floors(self) -> bool:
        return self.riding is not None and self.riding.is_between_floors

    @property
    def seconds_in_lift(self) -> float:
        """That are left of a ride."""
        return self.riding.seconds_left if self.riding else 0.0

    @property
    def shown_limit(self) -> int:
        return min(max(self.task.limit.point - self.task.shown_from, 0), self.shown.last if self.shown else 0)

    @property
    def longest_silence(self) -> float:
        return self.policy.pose_timeout + self.policy.ride_out

    @property
    def seconds_driven_unheard(self) -> float:
        """After these its follower stops, or is told to, in case only its own messages are being lost."""
        return PLANNER_TIMEOUT * max(self.policy.pose_timeout / Policy.pose_timeout, 1.0) + self.policy.ride_out

    def is_away(self, place: Sequence[float]) -> bool:
        """One noisy pose must not send a robot off again that has stopped at the edge of its home."""
        reach = ARRIVAL_DISTANCE + POSE_JITTER * self.fix.rests_at_home
        return self.home is not None and math.dist(place[:2], self.home[:2]) > reach

    def is_riding_out(self, now: float) -> bool:
        """Whether it may be driving on without a link."""
        is_overdue = self.followed and self.contact.seconds_unreported(now) > REPORT_IS_OVERDUE
        return bool(self.policy.ride_out and self.route and is_overdue)

    def is_done(self, now: float) -> bool:
        """Out of budget, and with no way home left to drive, nor out of a lift."""
        is_in_lift = self.riding is not None and self.riding.is_inside
        return self.clock.spent(now) > 0 >= self.budget_left(now) and not (self.must_return or is_in_lift)

    def is_under_way(self, now: float) -> bool:
        """Whether the robot can be expected to go on along its route for the next moments."""
        if self.is_finished or self.standing.awaits_start or not self.is_on_route:
            return False
        return (
            self.followed
            or self.is_between_floors
            or (now - self.task.advanced_at < 1.0 and self.task.deviation < POSE_JITTER)
        )

    def awaits_way_home(self, now: float) -> bool:
        """Whether its way home was shut, and it has the time and the health to use one that opens."""
        has_time = self.standing.is_recalled or (self.clock.is_running and self.budget_left(now) > 0)
        return has_time and not self.health.trouble and self.ends_away

    def budget_left(self, now: float) -> float:
        return min(
            self.robot.budget - self.clock.spent(now), self.charge.until - now if self.charge.is_low else math.inf
        )

    def body(self) -> list[Disc]:
        """The circle that holds it, if it is known to be anywhere."""
        return [Disc(self.position.x, self.position.y, self.radius)] if self.position else []

    def core(self) -> list[Disc]:
        """Where nothing else can be. For a long robot that is less."""
        return [each._replace(radius=self.robot.half_width) for each in self.body()]

    def assigned(self, route: TimedRoute | None, now: float) -> "RobotState":
        return self._replace(task=Assignment(route, now, None if route else self.position, mapped_part=route))
