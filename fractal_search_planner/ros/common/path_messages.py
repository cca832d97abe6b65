"""What passes between the planner and a follower. A path is known by the stamp in its header."""

from dataclasses import asdict

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.following.look_log import LOOKS_KEPT
from fractal_search_planner.execution.following.planned_motion import Agility
from fractal_search_planner.execution.following.progress import LoggedLook, Progress
from fractal_search_planner.execution.following.route import Route, TimedRoute
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.execution.following.traits import Traits
from fractal_search_planner.ros.common.conversions import (
    NANOSECONDS,
    fill_pose,
    frame_of,
    nanoseconds,
    pose_from_ros,
)
from fractal_search_planner.ros.common.parameters import as_topic

PoseKey = tuple[int, float, float]


def route_to_ros(route: TimedRoute | None, header: Header, poses: list[PoseStamped] | None = None) -> tuple[Path, Path]:
    """The path and its stops, each pose stamped with its planned arrival.

    `poses` are overwritten and added to as need be, since making thousands anew would take as long as a replan.
    """
    if route is None:
        return Path(header=header), Path(header=header)
    arrivals = np.rint(route.arrive * NANOSECONDS).astype(np.int64) + nanoseconds(header.stamp)
    steps = np.arange(len(arrivals))
    arrivals = np.maximum.accumulate(arrivals - steps) + steps  # A turn may take no time, but stamps must differ.
    poses = [] if poses is None else poses
    poses += [PoseStamped() for _ in range(len(arrivals) - len(poses))]
    poses = poses[: len(arrivals)]
    for pose, (x, y), yaw, arrival in zip(
        poses, route.points.tolist(), route.yaws.tolist(), arrivals.tolist(), strict=True
    ):
        pose.header.frame_id, stamp = header.frame_id, pose.header.stamp
        stamp.sec, stamp.nanosec = divmod(arrival, NANOSECONDS)
        fill_pose(pose.pose, x, y, yaw)
    return Path(header=header, poses=poses), Path(header=header, poses=[poses[index] for index in route.stops])


def key_of(pose: PoseStamped) -> PoseKey:
    """Tells the poses of a path apart, even where it crosses itself."""
    return nanoseconds(pose.header.stamp), pose.pose.position.x, pose.pose.position.y


def route_from_ros(path: Path, stops: Path) -> tuple[Route, dict[PoseKey, int]]:
    """The route of a path that is not empty, and the index of each of its poses."""
    table = np.array([pose_from_ros(pose.pose) for pose in path.poses])
    indices = {key_of(pose): index for index, pose in enumerate(path.poses)}
    if any(key_of(stop) not in indices for stop in stops.poses):
        raise InputError("a stop is not one of the path's poses")
    stop_indices = tuple(sorted(indices[key_of(stop)] for stop in stops.poses))
    return Route(table[:, :2], table[:, 2], stop_indices, frame_of(path.header)), indices


def progress_to_ros(progress: Progress, path_stamp: int | None, traits: Traits | None = None) -> DiagnosticStatus:
    values = {
        "path": path_stamp,
        "reached": progress.reached,
        "searched": progress.searched,
        "unreachable": progress.unreachable,
        "problem": progress.problem or None,
        "looks": ", ".join(" ".join(map(str, look)) for look in progress.looks) or None,
    }
    if traits:
        told = asdict(traits)
        values |= told.pop("agility") | told
    level = DiagnosticStatus.OK if progress.unreachable is None else DiagnosticStatus.WARN
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if progress.problem else level,
        name="path_follower",
        message=progress.state,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items() if value is not None],
    )


def progress_from_ros(status: DiagnosticStatus) -> tuple[Progress, int | None]:
    """The progress, and the stamp in nanoseconds of the path that it is about."""
    try:
        values = {each.key: int(each.value) for each in status.values if each.key in _PROGRESS_KEYS}
    except ValueError as error:
        raise InputError(f"{', '.join(_PROGRESS_KEYS)} must be whole numbers") from error
    texts = {each.key: each.value for each in status.values}
    problem, looks = texts.get("problem", ""), _looks_from(texts.get("looks", ""))
    indices = values.get("reached", 0), values.get("searched", -1), values.get("unreachable")
    return Progress(*indices, status.message, problem, looks), values.get("path")


def traits_from_ros(status: DiagnosticStatus) -> Traits | None:
    """None from a follower that does not describe itself."""
    values = {each.key: each.value for each in status.values}
    if not values.keys() >= {"driver", "speed", "turn_rate", "planner_timeout"}:
        return None

    def number(key: str, minimum: float = 1e-9, maximum: float = 1e7) -> float:
        return as_number(values.get(key, getattr(Agility, key, None)), key, minimum, maximum)

    agility = Agility(number("acceleration"), number("turn_acceleration"), number("response_time", 0))
    timeout, topic = number("planner_timeout", maximum=1e6), as_topic(values.get("costmap_topic", ""), "costmap_topic")
    return Traits(
        values["driver"], number("speed"), number("turn_rate"), agility, timeout, topic, values.get("floor", "")
    )


def _looks_from(text: str) -> tuple[LoggedLook, ...]:
    rows = [each.split() for each in text.rsplit(",", LOOKS_KEPT)[-LOOKS_KEPT:] if each]
    if any(len(row) != len(LoggedLook._fields) for row in rows):
        raise InputError("each of the looks must be a stamp, x, y and yaw")
    return tuple(LoggedLook(*(as_number(each, "a look", -1e12, 1e12) for each in row)) for row in rows)


def settings_to_ros(settings: FollowerSettings) -> DiagnosticStatus:
    values = [KeyValue(key=key, value=repr(value)) for key, value in asdict(settings).items()]
    return DiagnosticStatus(name="search_planner", values=values)


def settings_from_ros(status: DiagnosticStatus) -> FollowerSettings:
    values = {each.key: each.value for each in status.values}
    factors = {key: as_number(values.get(key, 1), key, 1e-9) for key in ("speed_factor", "turn_factor")}
    field_of_view = as_number(values.get("field_of_view", FollowerSettings.field_of_view), "field_of_view", 0)
    optional = {key: as_number(values.get(key, 0), key, 0) for key in ("ride_out", "speed", "turn_rate")}
    search_time = as_number(values.get("search_time"), "search_time", 0)
    return FollowerSettings(search_time, **factors, field_of_view=field_of_view, **optional)


_PROGRESS_KEYS = ("path", "reached", "searched", "unreachable")
