"""Where a robot is now, from poses that are noisy and a little old, and from what it was told to do since."""

import math
from collections import deque
from typing import NamedTuple

from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.mission.settings import Pose

MOTION_ERROR = 0.3  # the share of a commanded move by which the real one may be off
LEARNING_METRES = 0.7


class Command(NamedTuple):
    speed: float = 0.0
    turn_rate: float = 0.0


def moved(pose: Pose, command: Command, seconds: float) -> Pose:
    """Where a differential drive ends up."""
    half_turn = command.turn_rate * seconds / 2
    chord = command.speed * seconds * (math.sin(half_turn) / half_turn if half_turn else 1.0)
    x, y = pose.x + chord * math.cos(pose.yaw + half_turn), pose.y + chord * math.sin(pose.yaw + half_turn)
    return Pose(x, y, wrapped(pose.yaw + 2 * half_turn))


class _Gain:
    """A scalar Kalman filter's gain, with the noise measured as it goes: exact poses are taken as they are."""

    def __init__(self, jump: float) -> None:
        self.noise = 0.0  # a variance, like `_doubt`
        self._jump = jump
        self._doubt = jump**2
        self._left_over = 0j
        self._samples = 0

    def correction(self, surprise: complex, motion: float) -> complex:
        """The part of `surprise`, measured minus predicted, to believe."""
        if abs(surprise) > self._jump + 5 * math.sqrt(self.noise):  # pushed, or localised anew
            self._doubt, self._left_over = self._jump**2, 0j
            return surprise
        # The change in the surprise is noise alone. The surprise itself also grows when the wheels slip.
        self._samples += 1
        self.noise += (abs(surprise - self._left_over) ** 2 / 2 - self.noise) / min(self._samples, 40)
        self._doubt += (MOTION_ERROR * motion) ** 2 + (self._jump / 100) ** 2
        gain = self._doubt / (self._doubt + self.noise)
        self._doubt *= 1 - gain
        self._left_over = (1 - gain) * surprise
        return gain * surprise


class PoseEstimate:
    def __init__(self) -> None:
        self.stamp = -math.inf
        self._pose: Pose | None = None
        self._reported: Pose | None = None
        self._speed_scale = 1.0  # real metres for each commanded one
        self._commands = deque([(-math.inf, Command())], maxlen=256)
        self._position, self._heading = _Gain(jump=0.2), _Gain(jump=0.4)

    @property
    def noise(self) -> float:
        """Metres by which the reported positions scatter."""
        return math.sqrt(self._position.noise)

    def observe(self, stamp: float, pose: Pose) -> None:
        if stamp < self.stamp:  # The clock was set back.
            self._pose, self._commands = None, deque([(-math.inf, Command())], maxlen=256)
        before, expected = self._pose, self.at(stamp)
        is_repeat, self._reported = pose == self._reported, pose
        if expected and is_repeat:  # It may be frozen. Steering by it would leave the route before that is found out.
            pose = expected
        elif before and expected:
            surprise = complex(pose.x - expected.x, pose.y - expected.y)
            shift = self._position.correction(surprise, math.dist(before[:2], expected[:2]))
            turn = self._heading.correction(wrapped(pose.yaw - expected.yaw), wrapped(expected.yaw - before.yaw))
            self._learn_scale(complex(expected.x - before.x, expected.y - before.y), shift)
            pose = Pose(expected.x + shift.real, expected.y + shift.imag, expected.yaw + turn.real)
        self.stamp, self._pose = stamp, pose
        while len(self._commands) > 1 and self._commands[1][0] <= stamp:
            self._commands.popleft()

    def commanded(self, now: float, command: Command) -> None:
        if command != self._commands[-1][1]:
            self._commands.append((now, command))

    def at(self, now: float) -> Pose | None:
        pose = self._pose
        if pose is None or now <= self.stamp:
            return pose
        ends = [since for since, _ in self._commands][1:]
        for (since, command), until in zip(self._commands, [*ends, now], strict=True):
            real = Command(command.speed * self._speed_scale, command.turn_rate)
            pose = moved(pose, real, max(min(until, now) - max(since, self.stamp), 0.0))
        return pose

    def _learn_scale(self, motion: complex, correction: complex) -> None:
        """Wheels that are always fast would otherwise leave a filtered pose trailing, and overshoot every corner."""
        if abs(correction) < abs(motion):
            change = (correction / motion).real * abs(motion) / LEARNING_METRES
            self._speed_scale = min(max(self._speed_scale + change, 1 - MOTION_ERROR), 1 + MOTION_ERROR)
