"""Whether a robot can be counted on."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.robots.state import FIRST_MOVE, Health, RobotState, Trouble
from fractal_search_planner.execution.robots.timing import seconds_for_this_step
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc, flat_indices
from fractal_search_planner.maps.way_out import way_out
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.mission.starts import check_start

log = logging.getLogger(__name__)

MAX_RETRY_DOUBLINGS = 4
NOT_IN_FREE_SPACE = "its pose is in a wall, in unknown space or off the map; check its localisation"


class _Stuck(NamedTuple):
    place: Pose | None
    retry_at: float
    why: str


class HealthWatch:
    """Makes a robot's `Health`."""

    def __init__(self) -> None:
        self.stalled = 0.0  # seconds for which it was free to get on and did not
        self.way_out: Floats | None = None  # of a zone that plans keep off, as `can_start` last found it
        self._left_path: tuple[Pose, bool] | None = None  # where it last did, and whether it had got on along it
        self._stuck: _Stuck | None = None
        self._times_stuck = 0
        self._in_wall_since: float | None = None
        self._is_kept_out = False
        self._checked: tuple[Pose | None, Floor | None] = (None, None)
        self._refusal: tuple[RobotState, Floor, str] | None = None

    def examine(self, robot: RobotState, floor: Floor | None, now: float) -> Health:
        self._check_place(robot, floor, now)
        (trouble, detail), policy = self._trouble(robot, now), robot.policy
        is_dependable = (
            trouble is None
            and robot.position is not None
            and robot.budget_left(now) > 0
            and robot.contact.silence(now) < policy.pose_timeout / 2
            and self._overdue(robot) < policy.stuck_timeout / 2
        )
        is_in_wall = self._in_wall_since is not None
        return Health(trouble, detail, robot.health.is_benched, is_dependable, is_in_wall, self._is_kept_out)

    def can_start(self, robot: RobotState, floor: Floor, others: Sequence[Disc] = ()) -> bool:
        """Whether a path can begin where the robot stands. If not, it is misplaced until it or the map changes."""
        if (pose := robot.position) is None:
            return False
        if self._refusal:
            then, floor_then, _ = self._refusal
            if (floor_then, then.robot) == (floor, robot.robot) and math.dist(pose[:2], then.place[:2]) < 0.1:
                return False
        try:
            self.way_out = _way_out(robot, floor, others)
            start = pose if self.way_out is None else Pose(*self.way_out[-1].tolist())
            check_start(floor, replace(robot.robot, start=start))
            self._refusal = None
        except InputError as error:
            if self._refusal is None:
                log.error(str(error))
            self._refusal = robot, floor, f"{error}; check its localisation, or move it"
        return self._refusal is None

    def give_another_try(self) -> None:
        self._stuck, self.stalled = None, 0.0

    def note_leaving_path(self, robot: RobotState, now: float) -> None:
        """A robot that leaves its path twice without moving has a follower that goes by other poses than ours."""
        has_got_on = robot.route is not None and bool(robot.route.distances[robot.reached] > FIRST_MOVE)
        before, self._left_path = self._left_path, (robot.place, has_got_on)
        if before and math.dist(before[0][:2], robot.place[:2]) < FIRST_MOVE:
            why = "its follower reports progress, but its pose stays the same; check pose_source"
            self.count_as_stuck(robot, now, why)
        elif before and not has_got_on and not before[1]:
            why = "it drives away from every path; check its localisation, and its motors' wiring"
            self.count_as_stuck(robot, now, why)

    def count_as_stuck(self, robot: RobotState, now: float, why: str) -> None:
        self._times_stuck += 1
        pause = robot.policy.stuck_timeout * 2 ** min(self._times_stuck, MAX_RETRY_DOUBLINGS)
        self._stuck = _Stuck(robot.position, now + pause, why)

    def _trouble(self, robot: RobotState, now: float) -> tuple[Trouble | None, str]:
        if robot.standing.is_taken_out:
            return Trouble.TAKEN_OUT, "it stands until the operator puts it back"
        if robot.contact.silence(now) > robot.longest_silence:
            is_pose = robot.followed or robot.contact.reported_at is None
            what, source = ("pose", "localisation") if is_pose else ("word from its follower", "path_follower")
            return Trouble.SILENT, f"no {what} for {robot.longest_silence:g} s; check its {source} and its link"
        if self._refusal:
            return Trouble.MISPLACED, self._refusal[2]
        if self._in_wall_since is not None and now - self._in_wall_since > robot.policy.pose_timeout:
            return Trouble.MISPLACED, NOT_IN_FREE_SPACE
        self._check_progress(robot, now)
        return (Trouble.STUCK, self._stuck.why) if self._stuck else (None, "")

    def _overdue(self, robot: RobotState) -> float:
        return self.stalled - seconds_for_this_step(robot)

    def _check_progress(self, robot: RobotState, now: float) -> None:
        if stuck := self._stuck:
            has_moved = stuck.place and robot.position and math.dist(stuck.place[:2], robot.place[:2]) > FIRST_MOVE
            if has_moved or now >= stuck.retry_at:
                self.give_another_try()
        elif self._overdue(robot) > robot.policy.stuck_timeout:
            usual = "check that nothing holds it" if robot.followed else "check that something drives its path"
            cause = robot.contact.report.problem or usual
            self.count_as_stuck(robot, now, f"no progress for {robot.policy.stuck_timeout:g} s; {cause}")

    def _check_place(self, robot: RobotState, floor: Floor | None, now: float) -> None:
        pose = robot.position
        if pose is None or floor is None or self._checked == (pose, floor):
            return
        self._checked = pose, floor
        self._is_kept_out = floor.has_keep_out and _is_kept_out(floor, pose)
        if floor.without_zones.clearance(pose[:2], 1e-6) > 0:
            self._in_wall_since = None
        elif self._in_wall_since is None:
            self._in_wall_since = now
        if self._refusal and self._in_wall_since is None:
            self.can_start(robot, floor)


def zone_of(robot: RobotState) -> str:
    """In words, for a robot that stands where plans do not go."""
    return "in a keep-out zone of keepout_mask" if robot.health.is_kept_out else "too near an obstacle"


def _way_out(robot: RobotState, floor: Floor, others: Sequence[Disc]) -> Floats | None:
    pose = robot.place
    if not _is_kept_out(floor, pose):
        return None
    if (corners := way_out(floor, pose[:2], robot.radius, others)) is None:
        raise InputError(f"{robot.name} is at {floor.describe(pose.x, pose.y)}, {zone_of(robot)}, with no way out")
    return corners


def _is_kept_out(floor: Floor, pose: Pose) -> bool:
    """Also true in the room that plans leave round a sensed obstacle."""
    (pixel,) = flat_indices(floor.frame, np.array([pose[:2]]))
    return bool(pixel >= 0 and floor.free.ravel()[pixel] and not floor.passable.ravel()[pixel])
