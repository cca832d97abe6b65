"""How far a robot's poses can be trusted, by their covariance, their jumps and the robot's costmaps."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.execution.robots.state import Doubt, Fix, RobotState
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.settings import Pose

JUMP = 0.5  # Metres beyond what the robot can have driven. AMCL's usual corrections are half of that.
LOST = 1.5  # metres off, at which a robot is as likely as not in another room
METRES_PER_ERROR = 25  # An error of one metre is taken to have lasted for this far.
SETTLING_SECONDS = 1.0  # A pose that comes back within these was only an outlier.
FIRST_METRES = 1.0  # that a robot drives before its localiser has had a say in where it began
METRES_TO_NOTICE = 5.0  # that a robot may have driven astray by the time that a doubt comes up
SURE_AGAIN = 0.9  # of max_pose_sigma, so that a doubt does not come and go
MISFITS = 3  # costmaps, with no fit between them
METRES_TO_FIT = 3.0  # without a misfit, after which that doubt is over
UNKNOWN = 1e6  # the spread for a covariance that is infinite, or no number
TRAIL_SECONDS, TRAIL_SPACING = 3.0, 0.1


class Slip(NamedTuple):
    """The robot's looks of the last so many `metres` before this `place` keep only this `credit`."""

    why: str
    at: float
    place: Pose
    metres: float
    credit: float


class _Jump(NamedTuple):
    at: float
    before: Pose
    after: Pose


class Localisation:
    """Makes a robot's `Fix`."""

    def __init__(self) -> None:
        self.last_slip: Slip | None = None
        self._jump: _Jump | None = None
        self._stamp: float | None = None
        self._began_unsure = False  # Such a localiser may well settle on the wrong room, until it jumps.
        self._was_sound = False
        self._has_fitted, self._misfits = False, 0  # Only a costmap that has fitted shows that its laser sees walls.
        self._misfit_at: Pose | None = None
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=100)  # when it left each (x, y)

    def with_pose(self, robot: RobotState, pose: Pose, now: float, stamp: float | None) -> Fix:
        """`robot` has been located on its route by this pose, and has the contact and the fix from before it."""
        fix, before = robot.fix, robot.pose if robot.contact.heard_at is not None else None
        stamped, self._stamp = 0.0 if stamp is None or self._stamp is None else stamp - self._stamp, stamp
        if before:
            self._note_step(robot, before, pose, max(robot.contact.seconds_unheard(now), stamped), now)
        origin = fix.origin or pose
        self._began_unsure |= fix.doubt is not None and not fix.is_origin_sure
        has_set_off = math.dist(origin[:2], pose[:2]) > FIRST_METRES and not (self._jump or self._began_unsure)
        return fix._replace(pose=pose, origin=origin, is_origin_sure=fix.is_origin_sure or has_set_off)

    def note_fit(self, fits: bool | None, pose: Pose) -> None:
        """Whether a costmap fits the map at this pose. None if it does not tell."""
        self._has_fitted |= bool(fits)
        self._misfits = 0 if fits else self._misfits + (fits is False and self._has_fitted)
        if fits is False and self._misfits >= MISFITS:
            self._misfit_at = pose
        elif fits and self._misfit_at and math.dist(pose[:2], self._misfit_at[:2]) > METRES_TO_FIT:
            self._misfit_at = None

    def judge(self, robot: RobotState, floor: Floor | None, now: float) -> tuple[Fix, Slip | None]:
        """Call often. A slip is told once."""
        fix, jump, slip = robot.fix, self._jump, None
        if jump and now >= jump.at + SETTLING_SECONDS:
            self._jump, self._misfit_at, self._misfits, self._began_unsure = None, None, 0, False
            fix, slip = _corrected(robot, jump, floor), _slip_of(robot, jump, now)
        doubt = self.doubt(robot)
        if doubt and self._was_sound and not slip:
            slip = Slip(doubt.value, now, robot.place, METRES_TO_NOTICE, 0.0)
        self.last_slip, self._was_sound = slip or self.last_slip, doubt is None and robot.pose is not None
        return fix if doubt is fix.doubt else fix._replace(doubt=doubt), slip

    def doubt(self, robot: RobotState) -> Doubt | None:
        if robot.fix.spread > robot.policy.max_pose_sigma * (SURE_AGAIN if robot.fix.doubt is Doubt.UNSURE else 1.0):
            return Doubt.UNSURE
        return Doubt.MISFIT if self._misfit_at else None

    def recent_places(self, now: float) -> list[tuple[float, float]]:
        """A teammate's costmap still shows it there."""
        return [(x, y) for left_at, x, y in self._trail if now - left_at < TRAIL_SECONDS]

    def _note_step(self, robot: RobotState, before: Pose, pose: Pose, seconds: float, now: float) -> None:
        if not self._trail or math.dist(pose[:2], self._trail[-1][1:]) > TRAIL_SPACING:
            self._trail.append((now, before.x, before.y))
        if robot.followed and not robot.is_on_route:  # Its follower did not take it there, however long it was unheard.
            seconds = min(seconds, SETTLING_SECONDS)
        if math.dist(before[:2], pose[:2]) > JUMP + seconds * max(2 * robot.robot.speed, robot.top_speed):
            self._jump = self._jump._replace(after=pose) if self._jump else _Jump(now, before, pose)
        if self._jump and math.dist(self._jump.before[:2], pose[:2]) < JUMP:
            self._jump = None


def spread_of(covariance: ArrayLike) -> float:
    """The standard deviation along the longest axis, from a covariance that begins with x and y."""
    (xx, xy), (_, yy) = np.asarray(covariance, float)[:2, :2].tolist()
    variance = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return math.sqrt(max(variance, 0.0)) if variance < UNKNOWN**2 else UNKNOWN


def _slip_of(robot: RobotState, jump: _Jump, now: float) -> Slip | None:
    """Under SLAM a small jump is a loop closure, which moves the map along with the robot."""
    error = math.dist(jump.before[:2], jump.after[:2])
    if robot.settings.explore and error < LOST:
        return None
    credit = max(1 - error / min(LOST, robot.sensor.range), 0.0)
    return Slip(f"its pose jumped by {error:.1f} m", now, robot.place, METRES_PER_ERROR * error, credit)


def _corrected(robot: RobotState, jump: _Jump, floor: Floor | None) -> Fix:
    """Where it began is off by as much as its pose was, unless that had been borne out."""
    fix, turn = robot.fix, jump.after.yaw - jump.before.yaw
    if fix.is_origin_sure or fix.origin is None:
        return fix
    place = complex(*jump.after[:2]) + (complex(*fix.origin[:2]) - complex(*jump.before[:2])) * cmath.rect(1, turn)
    origin = Pose(place.real, place.imag, wrapped(fix.origin.yaw + turn))
    has_room = floor is not None and floor.clearance(origin[:2], robot.radius) >= robot.robot.half_width
    return fix._replace(origin=origin if has_room else jump.after)
