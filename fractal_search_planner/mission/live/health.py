"""Whether a robot can be counted on."""

import math
from enum import Enum

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.live.member import FIRST_MOVE, Member
from fractal_search_planner.mission.settings import Pose

MAX_RETRY_DOUBLINGS = 4


class Trouble(Enum):
    SILENT = "silent"
    STUCK = "stuck"
    MISPLACED = "misplaced"


class Health:
    """A robot in trouble is `benched` if it is left out of the plans until it recovers."""

    def __init__(self, member: Member) -> None:
        self.trouble: Trouble | None = None
        self.detail = ""
        self.benched = False
        self._member = member
        self._stuck: tuple[Pose | None, float] | None = None  # where, and when to try again
        self._times_stuck = 0
        self._in_wall_since: float | None = None
        self._checked: tuple[Pose | None, Floor | None] = (None, None)
        self._refusal: tuple[Pose, Floor, str] | None = None

    @property
    def is_in_wall(self) -> bool:
        return self._in_wall_since is not None

    @property
    def is_refused(self) -> bool:
        return self._refusal is not None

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

    def refuse_start(self, pose: Pose, floor: Floor, why: str) -> None:
        """No path can begin here, until the robot or the map changes."""
        self._refusal = pose, floor, why
        self.trouble, self.detail = Trouble.MISPLACED, why

    def give_another_try(self) -> None:
        self._stuck, self._member.stalled = None, 0.0

    def examine(self, now: float, floor: Floor | None) -> None:
        member = self._member
        self._check_place(now, floor)
        if member.silence(now) > member.policy.pose_timeout:
            self.trouble, self.detail = Trouble.SILENT, f"nothing heard for {member.policy.pose_timeout:g} s"
        elif self._refusal:
            self.trouble, self.detail = Trouble.MISPLACED, self._refusal[2]
        elif self._in_wall_since is not None and now - self._in_wall_since > member.policy.pose_timeout:
            self.trouble, self.detail = Trouble.MISPLACED, "its pose is not in free space"
        elif self._is_stuck(now):
            self.trouble, self.detail = Trouble.STUCK, f"no progress for {member.policy.stuck_timeout:g} s"
        else:
            self.trouble, self.detail = None, ""

    def _check_place(self, now: float, floor: Floor | None) -> None:
        pose = self._member.position
        if pose is None or floor is None or self._checked == (pose, floor):
            return
        self._checked = pose, floor
        if floor.clearance(pose[:2], 1e-6) > 0:
            self._in_wall_since = None
        elif self._in_wall_since is None:
            self._in_wall_since = now
        if self._refusal and not self.is_in_wall:
            refused_pose, refused_floor, _ = self._refusal
            if floor is not refused_floor or math.dist(pose[:2], refused_pose[:2]) > 0.1:
                self._refusal = None

    def _is_stuck(self, now: float) -> bool:
        member = self._member
        if self._stuck is None:
            if member.overdue() > member.policy.stuck_timeout:
                pause = member.policy.stuck_timeout * 2 ** min(self._times_stuck + 1, MAX_RETRY_DOUBLINGS)
                self._stuck, self._times_stuck = (member.position, now + pause), self._times_stuck + 1
            return self._stuck is not None
        place, retry_at = self._stuck
        has_moved = place and member.position and math.dist(place[:2], member.position[:2]) > FIRST_MOVE
        if has_moved or now >= retry_at:
            self.give_another_try()
        return self._stuck is not None
