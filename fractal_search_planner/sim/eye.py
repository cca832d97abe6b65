"""The looks that a simulated detector takes, told from its robot's true poses."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.settings import Pose, Settings
from fractal_search_planner.sensing.passes import Passes
from fractal_search_planner.sensing.sensor import Cover, Look

# A robot that keeps this near one pose is standing, even with noisy poses.
STANDING_RADIUS, STEADY_RADIUS, STEADY_ANGLE = 0.25, 0.1, 0.15
LOOK_SHARE = 0.75  # Of `search_time`: poses are samples, so the whole of a stop is never observed.
LOOKS_PER_RANGE, WALKER_SECONDS = 32, 0.2  # while it drives, and while a target may walk into its view


@dataclass
class _Stay:
    since: float
    pose: Pose
    looks: int = 0


class Scene:
    """A robot's look at the true world. Many hidden targets may ask about it."""

    def __init__(self, robot: Hashable, look: Look, floor: Floor) -> None:
        self.robot, self.look, self.floor = robot, look, floor
        self.false_alarm_rate, self.new_share = 0.0, 1.0

    @cached_property
    def cover(self) -> Cover:
        return self.look.cover(self.floor)

    def chance_at(self, place: tuple[float, float]) -> float:
        frame, metres = self.floor.frame, math.dist(place, self.look[1:3])
        if metres > self.look.sensor.range + frame.resolution:
            return 0.0
        column, row = frame.to_pixels(place).astype(int)
        return float(self.look.sensor.chance_at(metres)) if row * frame.width + column in self.cover.pixels else 0.0


class Eye:
    """A robot takes a look for each `search_time` of standing or, if that is 0, at every little step."""

    def __init__(self, robot: str, settings: Settings) -> None:
        self._robot, self._settings, self._passes = robot, settings, Passes()
        self._sensor, self._target_walks = settings.sensor, bool(settings.walk)
        self._stay: _Stay | None = None

    def scenes_at(self, now: float, pose: Pose, floor: Floor) -> list[Scene]:
        """Given each of its poses in turn."""
        scenes = [self.scene_from(each, floor) for each in self._poses_of_looks(now, pose)]
        for scene in scenes if self._stay and self._stay.looks > 1 else ():  # Standing on shows nothing new to err at.
            scene.new_share = 0.0
        return scenes

    def scene_from(self, pose: Pose, floor: Floor) -> Scene:
        """While it drives, a whole view's worth of new ground has one look's chance of a false alarm."""
        scene, share = Scene(self._robot, Look(self._sensor, *pose), floor), 1.0
        if self._sensor.senses_while_driving and len(scene.cover.pixels):
            added = self._passes.added_by(self._robot, scene.look, scene.cover, floor)
            new, whole = (np.broadcast_to(chances, pixels.shape).sum() for pixels, chances in (added, scene.cover))
            share = float(new / max(whole, 1e-9))
        scene.false_alarm_rate, scene.new_share = self._settings.false_alarm_rate, share
        return scene

    def _poses_of_looks(self, now: float, pose: Pose) -> list[Pose]:
        sensor, stay = self._sensor, self._stay or _Stay(now, pose)
        moved, turn = math.dist(stay.pose[:2], pose[:2]), math.remainder(pose.yaw - stay.pose.yaw, math.tau)
        if sensor.senses_while_driving:
            is_due = moved * LOOKS_PER_RANGE >= sensor.range or (
                self._target_walks and now >= stay.since + WALKER_SECONDS
            )
            steps = max(int(abs(turn) * sensor.is_directional / STEADY_ANGLE), int(is_due or self._stay is None))
            self._stay = _Stay(now, pose) if steps else stay
            return [pose._replace(yaw=pose.yaw - turn * left / steps) for left in range(steps)[::-1]]
        # Where the heading or the number of looks matters, creeping up to a stop and turning there must not count.
        is_strict = self._target_walks or not sensor.needs_one_look
        is_still = moved <= STEADY_RADIUS and abs(turn) <= STEADY_ANGLE if is_strict else moved <= STANDING_RADIUS
        stay = self._stay = stay if is_still else _Stay(now, pose)
        if now - stay.since < (stay.looks + LOOK_SHARE) * sensor.search_time:
            return []
        stay.looks += 1
        return [pose]
