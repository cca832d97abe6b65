"""A mission's settings. Mission keys, command-line flags and node parameters all come from these tables."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_flag, as_number
from fractal_search_planner.mission.objectives import OBJECTIVES
from fractal_search_planner.sensing.sensor import ALL_ROUND, Sensor
from fractal_search_planner.sensing.walk import Walk

_FILLED_IN = ("budget", "speed", "robot_radius", "return_to_start")
ROBOT_OVERRIDES = (*_FILLED_IN, "turn_rate", "search_time", "sensor_range", "field_of_view", "detection_probability")
SLOWEST_WALK = 1e-6  # m/s


class _WrongUnit(NamedTuple):
    """What a value between a setting's maximum and `largest` was most likely given in."""

    name: str
    largest: float
    wanted: str
    factor: float


def _setting(
    default: float | bool | str,
    description: str,
    minimum: float = 0.0,
    maximum: float = 1e7,
    wrong_unit: _WrongUnit | None = None,
) -> Any:
    return field(
        default=default, metadata={"description": description, "range": (minimum, maximum), "wrong_unit": wrong_unit}
    )


@dataclass(frozen=True)
class Settings:
    """What the team shares. Values may be given as numbers of any type or as text.

    Each field's description stands beside it. A value that cannot be used raises `InputError`.
    """

    budget: float = _setting(120.0, "Seconds that each robot may spend.")
    speed: float = _setting(0.5, "Driving speed in m/s.", minimum=1e-3, maximum=1e3)
    robot_radius: float = _setting(0.2, "Radius in metres of the circle that holds a robot.", maximum=1e3)
    sensor_range: float = _setting(2.0, "Metres that a robot sees, up to whatever is not free.", 1e-3)
    search_time: float = _setting(2.0, "Seconds standing still at each stop; 0 senses while driving.")
    return_to_start: bool = _setting(False, "End each route where it began.")
    turn_rate: float = _setting(0.0, "Turning speed in rad/s; 0 makes turns free.", maximum=1e3)
    wall_margin: float = _setting(0.05, "Extra metres kept from obstacles wherever there is room.", maximum=1e3)
    robot_margin: float = _setting(0.2, "Extra metres kept between two robots' bodies.", maximum=1e3)
    detection_probability: float = _setting(
        1.0,
        "Chance that one look finds a target in view.",
        1e-3,
        1.0,
        _WrongUnit("per cent", 100, "a share of 1", 0.01),
    )
    free_threshold: float = _setting(25.0, "Highest occupancy, 0 to 100, that counts as free.", maximum=99.0)
    field_of_view: float = _setting(
        ALL_ROUND,
        "Radians that the sensor covers, centred on the robot's heading; 2 pi is all round.",
        minimum=0.01,
        maximum=6.3,
        wrong_unit=_WrongUnit("degrees", 360, "radians", math.pi / 180),
    )
    objective: str = _setting("chance", "chance: be likeliest to find the target; time: find it soonest on average.")
    target_speed: float = _setting(0.0, "Walking speed of the target in m/s; 0 if it stands still.", maximum=30.0)
    target_turn_time: float = _setting(10.0, "Mean seconds between a walking target's turns in the open.", 0.1)
    explore: bool = _setting(False, "Search unknown space too, as SLAM uncovers it.")
    mapping_range: float = _setting(8.0, "Metres that a robot's SLAM maps, all round and in line of sight.", 0.5, 1e3)

    def __post_init__(self) -> None:
        for setting in fields(self):
            object.__setattr__(self, setting.name, _checked(getattr(self, setting.name), setting))

    @cached_property
    def sensor(self) -> Sensor:
        field_of_view = min(self.field_of_view, ALL_ROUND)
        return Sensor(self.sensor_range, field_of_view, self.detection_probability, self.search_time)

    @property
    def walk(self) -> Walk | None:
        return Walk(self.target_speed, self.target_turn_time) if self.target_speed > SLOWEST_WALK else None

    def for_robot(self, robot: "Robot") -> "Settings":
        """These settings, with the robot's own sensor and turn rate where it has them."""
        own = {key: getattr(robot, key) for key in ROBOT_OVERRIDES if key not in _FILLED_IN}
        given = {key: value for key, value in own.items() if value is not None}
        return replace(self, **given) if given else self


def _checked(value: object, setting: Field[Any]) -> float | bool | str:
    name, (minimum, maximum), unit = setting.name, setting.metadata["range"], setting.metadata["wrong_unit"]
    if isinstance(setting.default, bool):
        return as_flag(value, name)
    if isinstance(setting.default, str):
        if not isinstance(value, str) or value not in OBJECTIVES:
            raise InputError(f"{name} must be {' or '.join(OBJECTIVES)}, not {quoted(value)}")
        return str(value)
    if unit and max(maximum, 2) < (number := as_number(value, name)) <= unit.largest:
        raise InputError(
            f"{name} must be at most {maximum:g}, not {number:g}, which looks like {unit.name}; "
            f"as {unit.wanted}, that is {number * unit.factor:.3g}"
        )
    return as_number(value, name, minimum, maximum)


SETTING_DESCRIPTIONS: Mapping[str, str] = {each.name: each.metadata["description"] for each in fields(Settings)}


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float = 0.0


@dataclass(frozen=True)
class Robot:
    """One robot. A `start` of None lets the planner choose it. Any other value that is None is the team's.

    With `return_to_start` the route ends at `home`, or at the start if there is none.

    A robot with a `pace` of 1.2 has been found to take a fifth longer than its settings say. Its `budget` is still in
    the settings' seconds, but its path is timed in real ones, so that the others make room at the right moments.

    `stray` is the metres by which it may be off its path. Even a narrow door leaves it that much of `wall_margin`.
    """

    name: str
    start: Pose | None
    budget: float
    speed: float
    robot_radius: float
    return_to_start: bool
    home: Pose | None = None
    pace: float = 1.0
    turn_rate: float | None = None
    search_time: float | None = None
    sensor_range: float | None = None
    field_of_view: float | None = None
    detection_probability: float | None = None
    stray: float = 0.0


def make_robot(
    name: str, start: Sequence[Any] | None, settings: Settings, *, home: Sequence[Any] | None = None, **overrides: Any
) -> Robot:
    """A checked robot that takes from `settings` whatever `overrides` leaves out.

    Args:
        name: Letters, digits and single underscores, with a letter first, since it becomes part of topics.
        start: (x, y) or (x, y, yaw) in the map's frame. With None, the planner chooses.
        settings: What the team shares.
        home: Where it returns to, if that is not its start.
        **overrides: The robot's own `budget`, `speed`, `robot_radius`, `return_to_start`, `turn_rate`, `search_time`,
            `sensor_range`, `field_of_view` or `detection_probability`.

    Raises:
        InputError: The name, the start, the home or an override cannot be used.
    """
    check_robot_names([name])
    with concerning(name):
        refuse_unknown_keys(overrides, ROBOT_OVERRIDES)
        own = Settings(**{key: getattr(settings, key) for key in ROBOT_OVERRIDES} | overrides)
        start, home = _checked_pose(start, "a start"), _checked_pose(home, "home")
    return Robot(name, start, home=home, **{key: getattr(own, key) for key in (*_FILLED_IN, *overrides)})


def with_home(robots: Sequence[Robot], home: Sequence[Any] | None) -> tuple[Robot, ...]:
    """The team's `home`, for the one robot that has none of its own."""
    if home is not None and len(homeless := [each.name for each in robots if each.home is None]) > 1:
        raise InputError(f"{' and '.join(homeless[:2])} cannot share one home; give each robot its own")
    return tuple(replace(each, home=each.home or _checked_pose(home, "home")) for each in robots)


def _checked_pose(pose: Sequence[Any] | None, what: str) -> Pose | None:
    if pose is None:
        return None
    if np.shape(np.array(pose, object)) not in ((2,), (3,)):
        raise InputError(f"{what} is [x, y] or [x, y, yaw], not {quoted(pose)}")
    return Pose(*(as_number(value, part, -1e9, 1e9) for value, part in zip(pose, Pose._fields, strict=False)))


def check_robot_names(names: Sequence[str]) -> None:
    limits.check_limit(len(names), limits.MAX_ROBOTS, "robots")
    for name, count in Counter(names).items():
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,63}", name):
            raise InputError(
                f"the robot name {quoted(name)} cannot be part of a topic: "
                "start with a letter, and use up to 64 letters, digits and single underscores"
            )
        if count > 1:
            raise InputError(f"{count} robots are called {name}")
