"""Telling that a robot does not move as it is told: its pose is frozen, it is held, or its motors are miswired."""

import math
from collections import deque

from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.mission.settings import Pose

DISOBEYING = "not moving as told"
METRES, RADIANS, SECONDS = 0.5, 1.5, 1.0  # A robot is judged over at least so much of a drive or a turn.
LEAST_SHARE = 0.25  # of that, which its poses must show
VERDICTS_IN_A_ROW = 3  # since one noisy pose proves nothing
JUMP = 0.3  # metres by which localisation may correct a pose without spoiling the tally
SIGN_OF_LIFE = 0.25  # metres or radians
TEST_TURN_RATE, TEST_SECONDS = 0.5, 1.5
LONG_PAUSE = 30.0  # seconds before the next test, for a robot that turns and still does not drive


class _Tally:
    """What was told and what was done, over the latest `amount` that was told."""

    def __init__(self, amount: float) -> None:
        self._amount = amount
        self.clear()

    def clear(self) -> None:
        self._sums: deque[tuple[float, float, float]] = deque([(0.0, 0.0, 0.0)])  # seconds, told and done
        self._verdicts = 0

    @property
    def told(self) -> float:
        return self._sums[-1][1] - self._sums[0][1]

    @property
    def done(self) -> float:
        return self._sums[-1][2] - self._sums[0][2]

    @property
    def is_obeyed(self) -> bool:
        return self._is_enough(0) and not self._verdicts

    @property
    def is_disobeyed(self) -> bool:
        return self._verdicts >= VERDICTS_IN_A_ROW

    def add(self, seconds: float, told: float, done: float) -> None:
        before = self._sums[-1] if told else self._sums.pop()  # What it does late, after the last command, counts too.
        self._sums.append((before[0] + seconds * bool(told), before[1] + told, before[2] + done))
        while len(self._sums) > 1 and self._is_enough(1):
            self._sums.popleft()
        if told:
            falls_short = self._is_enough(0) and self.done < LEAST_SHARE * self.told
            self._verdicts = (self._verdicts + 1) * falls_short

    def _is_enough(self, first: int) -> bool:
        (since, told_then, _), (until, told, _) = self._sums[first], self._sums[-1]
        return told - told_then >= self._amount and until - since >= SECONDS


class Obedience:
    """Give it every command and every pose. While it `is_halted`, the robot may do nothing but its `test_turn`.

    It may go on once its pose moves: because localisation is back, or somebody has moved it, or the test has. `problem`
    stays until it has then driven as told. If a command's speed `may_be_any_way`, a move in any direction will do.
    """

    def __init__(self, may_be_any_way: bool = False) -> None:
        self._may_be_any_way = may_be_any_way
        self.problem, self.is_halted = "", False
        self._drive, self._turn = _Tally(METRES), _Tally(RADIANS)
        self._command, self._commanded_at = Command(), 0.0
        self._seconds = self._metres = self._radians = 0.0  # told since the last pose
        self._pose: Pose | None = None
        self._turn_direction = 0.0
        self._rests_at: Pose | None = None
        self._halted_at, self._pause, self._halts = 0.0, 0.0, 0

    def commanded(self, now: float, command: Command) -> None:
        seconds = min(max(now - self._commanded_at, 0.0), SECONDS)
        self._seconds += seconds
        self._metres += self._command.speed * seconds
        self._radians += self._command.turn_rate * seconds
        self._command, self._commanded_at = command, now

    def observe(self, now: float, pose: Pose) -> None:
        self.commanded(now, self._command)
        if self.is_halted:
            self._await_sign_of_life(now, pose)
        elif self._pose:
            self._add_up(self._pose, pose)
            self._judge(now)
        self._pose, self._seconds, self._metres, self._radians = pose, 0.0, 0.0, 0.0

    def test_turn(self, now: float) -> float:
        """In rad/s. A turn on the spot, to and fro, is safe wherever the robot is."""
        seconds = now - self._halted_at - self._pause
        return TEST_TURN_RATE * (1, 0, -1, 0)[int(seconds / TEST_SECONDS) % 4] if seconds >= 0 else 0.0

    def _add_up(self, before: Pose, pose: Pose) -> None:
        across, up = pose.x - before.x, pose.y - before.y
        turn = self._radians + wrapped(pose.yaw - before.yaw - self._radians)
        if math.hypot(across, up) > JUMP + 2 * self._metres:
            self._drive.clear()
            return
        heading = before.yaw + wrapped(pose.yaw - before.yaw) / (2 if abs(turn) < RADIANS else 1)
        ahead = across * math.cos(heading) + up * math.sin(heading)
        self._drive.add(self._seconds, self._metres, math.hypot(across, up) if self._may_be_any_way else ahead)
        direction = math.copysign(1.0, self._radians) if self._radians else self._turn_direction
        if self._metres or direction != self._turn_direction:  # Under way, steering also makes up for unequal wheels.
            self._turn.clear()
        self._turn_direction = direction
        self._turn.add(self._seconds, abs(self._radians), direction * turn)

    def _judge(self, now: float) -> None:
        drive, turn = self._drive, self._turn
        if drive.is_disobeyed:
            self._halt(now, drive, f"drive {drive.told:.1f} m", f"moved {abs(drive.done):.1f} m", "backwards")
        elif turn.is_disobeyed:
            self._halt(now, turn, f"turn {turn.told:.1f} rad", f"turned {abs(turn.done):.1f} rad", "the other way")
        elif drive.is_obeyed:
            self.problem, self._halts = "", 0

    def _halt(self, now: float, tally: _Tally, told: str, done: str, wrong_way: str) -> None:
        if tally.done < -LEAST_SHARE * tally.told:
            cure, self._pause = f" {wrong_way}; check the wiring of its motors, then move it by hand", math.inf
        else:
            cure = "; check that its localisation is alive, and that nothing holds it"
            self._pause = LONG_PAUSE * 2 ** (self._halts - 1) if self._halts else TEST_SECONDS
        self.problem, self.is_halted = f"it was told to {told}, and its pose {done}{cure}", True
        self._halted_at, self._rests_at, self._halts = now, None, self._halts + 1
        self._drive.clear()
        self._turn.clear()

    def _await_sign_of_life(self, now: float, pose: Pose) -> None:
        is_coasting = self._pause == math.inf and now < self._halted_at + SECONDS
        if self._rests_at is None or is_coasting:
            self._rests_at = pose
        x, y, yaw = self._rests_at
        self.is_halted = max(math.hypot(pose.x - x, pose.y - y), abs(wrapped(pose.yaw - yaw))) < SIGN_OF_LIFE
