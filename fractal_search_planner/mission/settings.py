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
from fractal_search_planner.core.files import as_count, as_flag, as_name, as_number
from fractal_search_planner.core.lists import Pairs
from fractal_search_planner.maps.area import Polygon
from fractal_search_planner.maps.outline import Outline, as_footprint
from fractal_search_planner.mission.objectives import OBJECTIVES
from fractal_search_planner.sensing.sensor import ALL_ROUND, Sensor
from fractal_search_planner.sensing.sensor_keys import as_curve, as_headings
from fractal_search_planner.sensing.walk import Walk

_FILLED_IN = ("budget", "speed", "robot_radius", "return_to_start", "footprint")
_SENSOR_KEYS = ("sensor_range", "field_of_view", "detection_probability", "detection_curve", "sensor_headings")
_DETECTOR_KEYS = ("false_alarm_rate", "target_class", "min_score")
ROBOT_OVERRIDES = (*_FILLED_IN, "turn_rate", "search_time", *_SENSOR_KEYS, *_DETECTOR_KEYS, "battery_reserve")
PLACE_KEYS = ("home", "floor", "home_floor")
REPLACED_BY = {
    "sensor_range": "detection_curve",
    "detection_probability": "detection_curve",
    "robot_radius": "footprint",
}
SLOWEST_WALK = 1e-6  # m/s


class _WrongUnit(NamedTuple):
    """What a value between a setting's maximum and `largest` was most likely given in."""

    name: str
    largest: float
    wanted: str
    factor: float


_PER_CENT = _WrongUnit("per cent", 100, "a share of 1", 0.01)


def _as_class(value: object, name: str) -> str:
    """Some detectors number their classes."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{name} must be a word or a whole number, not {quoted(value)}")
    return str(value).strip()


def _as_lift_driver(value: object, name: str) -> str:
    if value not in ("manual", "rmf"):
        raise InputError(f"{name} must be manual or rmf, not {quoted(value)}")
    return str(value)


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
    detection_probability: float = _setting(1.0, "Chance that one look finds a target in view.", 1e-3, 1.0, _PER_CENT)
    free_threshold: float = _setting(25.0, "Highest occupancy, 0 to 100, that counts as free.", maximum=99.0)
    field_of_view: float = _setting(
        ALL_ROUND,
        "Radians that the sensor covers, centred on a camera's heading; 2 pi is all round.",
        minimum=0.01,
        maximum=6.3,
        wrong_unit=_WrongUnit("degrees", 360, "radians", math.pi / 180),
    )
    objective: str = _setting("chance", "chance: be likeliest to find the target; time: find it soonest on average.")
    target_speed: float = _setting(0.0, "Walking speed of the target in m/s; 0 if it stands still.", maximum=30.0)
    target_turn_time: float = _setting(10.0, "Mean seconds between a walking target's turns in the open.", 0.1)
    explore: bool = _setting(False, "Search unknown space too, as SLAM uncovers it.")
    mapping_range: float = _setting(8.0, "Metres that a robot's SLAM maps, all round and in line of sight.", 0.5, 1e3)
    detection_curve: Pairs = field(
        default=(),
        metadata={"description": "[[metres, chance], ...], in place of a range and one chance.", "parse": as_curve},
    )
    sensor_headings: tuple[float, ...] = field(
        default=(), metadata={"description": "Radians from the robot's heading to each camera's.", "parse": as_headings}
    )
    footprint: Polygon = field(
        default=(),
        metadata={"description": "Corners as Nav2 takes them, in place of robot_radius.", "parse": as_footprint},
    )
    false_alarm_rate: float = _setting(
        0.05, "Chance that one look reports a target where there is none.", 0.0, 0.9, _PER_CENT
    )
    confirm_at: float = _setting(
        0.95, "Chance at which a sighting counts as a find; at 1, only target_found does.", 0.0, 1.0, _PER_CENT
    )
    targets: int = _setting(
        1, "Finds after which the team halts; 0 searches for all that there are.", maximum=limits.MAX_FINDS
    )
    target_class: str = field(
        default="", metadata={"description": "The class_id of detections to report; empty for any.", "parse": _as_class}
    )
    min_score: float = _setting(0.5, "The least score of detections to report.", 0.0, 1.0, _PER_CENT)
    battery_reserve: float = _setting(0.15, "Share of its charge that a robot is home with.", 0.0, 1.0, _PER_CENT)
    lift_driver: str = field(
        default="manual",
        metadata={
            "description": "manual: a person is asked to work lifts; rmf: Open-RMF does.",
            "parse": _as_lift_driver,
        },
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            object.__setattr__(self, setting.name, _checked(getattr(self, setting.name), setting))

    @cached_property
    def sensor(self) -> Sensor:
        field_of_view = min(self.field_of_view, ALL_ROUND)
        sensor = Sensor(
            self.sensor_range, field_of_view, self.detection_probability, self.search_time, (), self.sensor_headings
        )
        return sensor.with_curve(self.detection_curve) if self.detection_curve else sensor

    @property
    def walk(self) -> Walk | None:
        return Walk(self.target_speed, self.target_turn_time) if self.target_speed > SLOWEST_WALK else None

    def for_robot(self, robot: "Robot") -> "Settings":
        """These settings, with the robot's own sensor and turn rate where it has them."""
        own = {key: getattr(robot, key) for key in ROBOT_OVERRIDES if key not in _FILLED_IN}
        given = {key: value for key, value in own.items() if value is not None}
        return replace(self, **given) if given else self


def _checked(value: object, setting: Field[Any]) -> object:
    if parse := setting.metadata.get("parse"):
        return parse(value, setting.name)
    name, (minimum, maximum), unit = setting.name, setting.metadata["range"], setting.metadata["wrong_unit"]
    if isinstance(setting.default, bool):
        return as_flag(value, name)
    if isinstance(setting.default, str):
        if not isinstance(value, str) or value not in OBJECTIVES:
            raise InputError(f"{name} must be {' or '.join(OBJECTIVES)}, not {quoted(value)}")
        return str(value)
    if isinstance(setting.default, int):
        return as_count(value, name, minimum, maximum)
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

    In a building, it starts on the `floor` of that name, and its home is there too unless it has a `home_floor`.

    With a `footprint`, `robot_radius` is that of the circle that holds it, which is what other robots keep clear of.

    `stray` is the metres by which it may be off its path. Even a narrow door leaves it that much of `wall_margin`.
    One that `checks_sightings` goes to the likely places somewhat sooner, so that there is time for another look.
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
    footprint: Polygon = ()
    detection_curve: Pairs | None = None
    sensor_headings: tuple[float, ...] | None = None
    false_alarm_rate: float | None = None
    target_class: str | None = None
    min_score: float | None = None
    battery_reserve: float | None = None
    checks_sightings: bool = False
    floor: str = ""
    home_floor: str = ""

    @cached_property
    def outline(self) -> Outline | None:
        return Outline(self.footprint) if self.footprint else None

    @property
    def half_width(self) -> float:
        """The room that it needs to each side as it drives."""
        return self.outline.half_width if self.outline else self.robot_radius


def make_robot(
    name: str,
    start: Sequence[Any] | None,
    settings: Settings,
    *,
    home: Sequence[Any] | None = None,
    floor: object = "",
    home_floor: object = "",
    **overrides: Any,
) -> Robot:
    """A checked robot that takes from `settings` whatever `overrides` leaves out.

    Args:
        name: Letters, digits and single underscores, with a letter first, since it becomes part of topics.
        start: (x, y) or (x, y, yaw) in the map's frame. With None, the planner chooses.
        settings: What the team shares.
        home: Where it returns to, if that is not its start.
        floor: In a building, the name of the floor on which it starts.
        home_floor: That of its home, if it is another.
        **overrides: The robot's own `budget`, `speed`, `robot_radius`, `return_to_start`, `turn_rate`, `search_time`,
            `footprint`, `battery_reserve`, or any key of its sensor or its detector.

    Raises:
        InputError: The name, the start, the home or an override cannot be used.
    """
    check_robot_names([name])
    with concerning(name):
        refuse_unknown_keys(overrides, ROBOT_OVERRIDES)
        own = Settings(**{key: getattr(settings, key) for key in ROBOT_OVERRIDES} | overrides)
        start, home = _checked_pose(start, "a start"), _checked_pose(home, "home")
        for key, other in REPLACED_BY.items():
            if key in overrides and other not in overrides and getattr(settings, other):
                raise InputError(f"the team's {other} replaces its {key}; give it its own {other}, or '{other}: []'")
        floor, home_floor = ("" if each == "" else as_name(each, "floor") for each in (floor, home_floor))
    filled_in = {key: getattr(own, key) for key in (*_FILLED_IN, *overrides)}
    robot = Robot(name, start, home=home, floor=floor, home_floor=home_floor, **filled_in)
    return replace(robot, robot_radius=robot.outline.radius) if robot.outline else robot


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
