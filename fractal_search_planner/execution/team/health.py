"""Whether a robot can be counted on."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.team.member import FIRST_MOVE, Member
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.way_out import way_out
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.mission.starts import check_start

log = logging.getLogger(__name__)

MAX_RETRY_DOUBLINGS = 4
NOT_IN_FREE_SPACE = "its pose is in a wall, in unknown space or off the map; check its localisation"


class Trouble(Enum):
    SILENT = "silent"
    STUCK = "stuck"
    MISPLACED = "misplaced"


class Health:
    """A robot in trouble is `benched` if it is left out of the plans until it recovers."""

    def __init__(self, member: Member) -> None:
        self.trouble: Trouble | None = None
        self.detail = ""
        self.benched = self.is_kept_out = False
        self.way_out: Floats | None = None  # of a zone that plans keep off, as `can_start` last found it
        self._left_path_at: Pose | None = None
        self._had_got_on = False  # along the path that it left there
        self._member = member
        self._stuck: tuple[Pose | None, float] | None = None  # where, and when to try again
        self._times_stuck = 0
        self._why_stuck = ""
        self._in_wall_since: float | None = None
        self._checked: tuple[Pose | None, Floor | None] = (None, None)
        self._refusal: tuple[Pose, Floor, str] | None = None

    @property
    def is_in_wall(self) -> bool:
        return self._in_wall_since is not None

    @property
    def zone(self) -> str:
        """In words, for a robot that stands where plans do not go."""
        return "in a keep-out zone of keepout_mask" if self.is_kept_out else "too near an obstacle"

    def is_dependable(self, now: float) -> bool:
        """Fit to take over from another robot: well, and not about to time out itself."""
        member, policy = self._member, self._member.policy
        return (
            self.trouble is None
            and member.position is not None
            and member.budget_left(now) > 0
            and member.silence(now) < policy.pose_timeout / 2
            and member.overdue() < policy.stuck_timeout / 2
        )

    def can_start(self, floor: Floor, others: Sequence[Disc] = ()) -> bool:
        """Whether a path can begin where the robot stands. If not, it is misplaced until it or the map changes."""
        pose = self._member.position
        if pose is None:
            return False
        if self._refusal and self._refusal[1] is floor and math.dist(pose[:2], self._refusal[0][:2]) < 0.1:
            return False
        try:
            self.way_out = self._way_out(floor, pose, others)
            start = pose if self.way_out is None else Pose(*self.way_out[-1].tolist())
            check_start(floor, replace(self._member.robot, start=start))
            self._refusal = None
        except InputError as error:
            if self._refusal is None:
                log.error(str(error))
            self._refusal = pose, floor, f"{error}; check its localisation, or move it"
        return self._refusal is None

    def give_another_try(self) -> None:
        self._stuck, self._member.stalled = None, 0.0

    def note_leaving_path(self, now: float) -> None:
        """A robot that leaves its path twice without moving has a follower that goes by other poses than ours.

        Call this while it still has the path.
        """
        before, here = self._left_path_at, self._member.place
        self._left_path_at, route = here, self._member.route
        has_got_on = route is not None and route.distances[self._member.reached] > FIRST_MOVE
        if before and math.dist(before[:2], here[:2]) < FIRST_MOVE:
            self.count_as_stuck(now, "its follower reports progress, but its pose stays the same; check pose_source")
        elif before and not has_got_on and not self._had_got_on:
            self.count_as_stuck(now, "it drives away from every path; check its localisation, and its motors' wiring")
        self._had_got_on = has_got_on

    def forget_refusal(self) -> None:
        """The robot's size or its given start may have changed."""
        self._refusal = None

    def examine(self, now: float, floor: Floor | None) -> None:
        member = self._member
        self._check_place(now, floor)
        if member.silence(now) > member.longest_silence:
            is_pose = member.followed or member.reported_at is None
            what, source = ("pose", "localisation") if is_pose else ("word from its follower", "path_follower")
            self.trouble = Trouble.SILENT
            self.detail = f"no {what} for {member.longest_silence:g} s; check its {source} and its link"
        elif self._refusal:
            self.trouble, self.detail = Trouble.MISPLACED, self._refusal[2]
        elif self._in_wall_since is not None and now - self._in_wall_since > member.policy.pose_timeout:
            self.trouble, self.detail = Trouble.MISPLACED, NOT_IN_FREE_SPACE
        elif self._is_stuck(now):
            self.trouble, self.detail = Trouble.STUCK, self._why_stuck
        else:
            self.trouble, self.detail = None, ""

    def _check_place(self, now: float, floor: Floor | None) -> None:
        pose = self._member.position
        if pose is None or floor is None or self._checked == (pose, floor):
            return
        self._checked = pose, floor
        self.is_kept_out = floor.has_keep_out and _is_kept_out(floor, pose)
        if floor.without_zones.clearance(pose[:2], 1e-6) > 0:
            self._in_wall_since = None
        elif self._in_wall_since is None:
            self._in_wall_since = now
        if self._refusal and not self.is_in_wall:
            self.can_start(floor)

    def _way_out(self, floor: Floor, pose: Pose, others: Sequence[Disc]) -> Floats | None:
        if not _is_kept_out(floor, pose):
            return None
        corners = way_out(floor, pose[:2], self._member.robot.robot_radius, others)
        if corners is None:
            where = f"{self._member.name} is at ({pose.x:.2f}, {pose.y:.2f})"
            raise InputError(f"{where}, {self.zone}, with no way out")
        return corners

    def count_as_stuck(self, now: float, why: str) -> None:
        member = self._member
        pause = member.policy.stuck_timeout * 2 ** min(self._times_stuck + 1, MAX_RETRY_DOUBLINGS)
        self._stuck, self._times_stuck, self._why_stuck = (member.position, now + pause), self._times_stuck + 1, why

    def _is_stuck(self, now: float) -> bool:
        member = self._member
        if self._stuck is None:
            if member.overdue() > member.policy.stuck_timeout:
                usual = "check that nothing holds it" if member.followed else "check that something drives its path"
                cause = member.follower_problem or usual
                self.count_as_stuck(now, f"no progress for {member.policy.stuck_timeout:g} s; {cause}")
            return self._stuck is not None
        place, retry_at = self._stuck
        has_moved = place and member.position and math.dist(place[:2], member.position[:2]) > FIRST_MOVE
        if has_moved or now >= retry_at:
            self.give_another_try()
        return self._stuck is not None


def _is_kept_out(floor: Floor, pose: Pose) -> bool:
    """Also true in the room that plans leave round a sensed obstacle."""
    if not floor.frame.contains(pose[:2]):
        return False
    column, row = floor.frame.to_pixels(pose[:2]).astype(int)
    return bool(floor.free[row, column] and not floor.passable[row, column])
