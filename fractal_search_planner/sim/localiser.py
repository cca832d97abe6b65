"""A stand-in for odometry and AMCL: it drifts, corrects itself in steps, and can be plainly wrong."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.mission.settings import Pose

UPDATE_METRES, UPDATE_RADIANS = 0.25, 0.2  # AMCL's stock parameters
CORRECTED_SHARE = 0.5  # of its error, at each update
MATCHING_ERROR = np.array([0.06, 0.06, 0.025])  # of one scan with the map, in x, y and yaw
SOUND_SPREAD, LOST_SPREAD = 0.1, 1.0  # standard deviations in metres
SECONDS_TO_NOTICE = 10.0  # that it has been carried off
ORIGIN = Pose(0.0, 0.0, 0.0)


def placed(frame: Pose, pose: Pose) -> Pose:
    """A `pose` that is given relative to a `frame`."""
    place = complex(frame.x, frame.y) + complex(pose.x, pose.y) * cmath.rect(1, frame.yaw)
    return Pose(place.real, place.imag, wrapped(frame.yaw + pose.yaw))


def relative(frame: Pose, pose: Pose) -> Pose:
    """The reverse of `placed`."""
    place = complex(pose.x - frame.x, pose.y - frame.y) * cmath.rect(1, -frame.yaw)
    return Pose(place.real, place.imag, wrapped(pose.yaw - frame.yaw))


class Mishaps(NamedTuple):
    """What befalls one robot's localisation. Times are in seconds, and places in the map's frame."""

    wrong_start: tuple[float, float, float] | None = None  # until when it takes itself to have begun at this x and y
    freeze: tuple[float, float] | None = None  # from when, and for how long, it repeats one pose
    kidnap: tuple[float, float, float] | None = None  # when the robot is carried to this x and y


class Localiser:
    """`pose` is where the robot is taken to be, and `odometry` where its wheels alone put it.

    The wheels are off by up to the share `drift`. With none, and no mishap, both are the truth.
    Its `spread` stands for a covariance, and does not show a robot that has been carried off.
    """

    def __init__(self, start: Pose, drift: float, random: np.random.Generator) -> None:
        self.pose = self.odometry = self._truth = self._estimate = self._updated_at = start
        self._drift, self._random, self.spread = drift, random, SOUND_SPREAD * bool(drift)
        self._errors = (drift * random.uniform(-1, 1, 3)).tolist()  # of distance, of turns, and radians in a metre
        self._wrong_until = -math.inf
        self.is_frozen = False

    @property
    def is_wrong(self) -> bool:
        """Plainly so, and not by its drift."""
        return self._wrong_until > -math.inf

    def mislead(self, pose: Pose, until: float) -> None:
        self.pose = self._estimate = pose
        self._wrong_until, self.spread = until, LOST_SPREAD

    def note_being_carried(self, truth: Pose, now: float) -> None:
        """Its wheels tell it nothing of that."""
        self._truth, self._wrong_until = truth, now + SECONDS_TO_NOTICE

    def change_floor(self, before: Pose, truth: Pose) -> None:
        self.pose, self._estimate = (placed(truth, relative(before, each)) for each in (self.pose, self._estimate))
        self._truth = placed(truth, relative(before, self._truth))

    def update(self, truth: Pose, now: float) -> None:
        if self._drift or self.is_wrong:
            self._reckon(relative(self._truth, truth))
            self._correct(truth, now)
        else:
            self.odometry = self._estimate = truth
        self._truth = truth
        if not self.is_frozen:
            self.pose = self._estimate

    def _reckon(self, step: Pose) -> None:
        longer, sharper, veer = self._errors
        step = Pose(step.x * (1 + longer), step.y * (1 + longer), step.yaw * (1 + sharper) + step.x * veer)
        self.odometry, self._estimate = placed(self.odometry, step), placed(self._estimate, step)

    def _correct(self, truth: Pose, now: float) -> None:
        since = relative(self._updated_at, self.odometry)
        if now < self._wrong_until:
            return
        if self.is_wrong:
            self._estimate, self._wrong_until, self.spread = truth, -math.inf, SOUND_SPREAD * bool(self._drift)
        elif math.hypot(since.x, since.y) > UPDATE_METRES or abs(since.yaw) > UPDATE_RADIANS:
            error = np.subtract(truth, self._estimate) + self._random.normal(0.0, MATCHING_ERROR)
            error[2] = wrapped(error[2])
            self._estimate = Pose(*(self._estimate + CORRECTED_SHARE * error).tolist())
            self._updated_at = self.odometry
