"""What a planner must remember across a restart, and its file."""

import base64
import binascii
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fractal_search_planner import limits
from fractal_search_planner.errors import InputError, concerning, quoted
from fractal_search_planner.files import as_count, as_number, read_json, write_json
from fractal_search_planner.maps.area import Polygon, as_polygon
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.mission.live.belief import Memory
from fractal_search_planner.mission.live.coordinator import HALTS, Coordinator
from fractal_search_planner.mission.live.member import Member
from fractal_search_planner.mission.settings import Pose

STATE_FORMAT = 1
FULL_SCALE = 65535


@dataclass(frozen=True)
class RobotState:
    spent: float | None  # None until its first move
    pose: Pose | None
    home: Pose | None

    def restore(self, member: Member, coordinator: Coordinator) -> None:
        member.pose, member.home = member.pose or self.pose, self.home
        coordinator.team.withdraw(member, coordinator.clock())
        if self.spent is not None:
            member.clock.restore(self.spent, coordinator.clock())


@dataclass(frozen=True, eq=False)
class SearchState:
    """A snapshot, which another thread may write."""

    memory: Memory | None
    hot_spots: tuple[HotSpot, ...]
    robots: dict[str, RobotState]
    halted: str
    area: Polygon = ()

    @classmethod
    def of(cls, coordinator: Coordinator) -> "SearchState":
        now = coordinator.clock()
        robots = {
            each.name: RobotState(each.clock.spent(now) if each.clock.is_running else None, each.pose, each.home)
            for each in coordinator.team
        }
        scene = coordinator.scene
        return cls(scene.memory(), scene.hot_spots, robots, coordinator.halted, scene.area)

    def restore(self, coordinator: Coordinator) -> None:
        """The time for which the planner was down is not charged to the budgets."""
        coordinator.scene.area = self.area or coordinator.scene.area
        coordinator.scene.restore(self.memory.merged() if self.memory else None, self.hot_spots)
        coordinator.halted = self.halted
        for member in coordinator.team:
            if saved := self.robots.get(member.name):
                saved.restore(member, coordinator)


def write_state(path: Path, state: SearchState) -> None:
    document = {
        "format": STATE_FORMAT,
        "halted": state.halted,
        "robots": {name: asdict(robot) for name, robot in state.robots.items()},
        "hot_spots": [asdict(spot) for spot in state.hot_spots],
        "area": state.area,
        "missed": _encoded(state.memory.merged()) if state.memory else None,
    }
    write_json(path, document)


def read_state(path: Path) -> SearchState:
    document = read_json(path)
    with concerning(path):
        if not isinstance(document, dict) or "format" not in document:
            raise InputError("not a state file")
        if document["format"] != STATE_FORMAT:
            raise InputError(f"its format is {quoted(document['format'])}, and this version reads {STATE_FORMAT}")
        try:
            return _state_from(document)
        except (AttributeError, KeyError, TypeError, binascii.Error, zlib.error) as error:
            raise InputError(f"it is damaged ({type(error).__name__}: {error})") from error


def _state_from(document: dict[str, Any]) -> SearchState:
    if document["halted"] not in HALTS:
        raise InputError(f"halted is {quoted(document['halted'])}")
    limits.check_limit(len(document["hot_spots"]), limits.MAX_HOT_SPOTS, "hot spots")
    robots = {
        name: RobotState(
            None if robot["spent"] is None else as_number(robot["spent"], "spent", 0, 1e12),
            _pose_from(robot["pose"]),
            _pose_from(robot["home"]),
        )
        for name, robot in document["robots"].items()
    }
    memory = None if document["missed"] is None else Memory(None, _decoded(document["missed"]))
    hot_spots = tuple(HotSpot(**spot) for spot in document["hot_spots"])
    return SearchState(memory, hot_spots, robots, document["halted"], as_polygon(document.get("area"), "area"))


def _pose_from(values: Any) -> Pose | None:
    return None if values is None else Pose(*(as_number(value, "a pose", -1e9, 1e9) for value in values))


def _encoded(grid: Grid) -> dict[str, Any]:
    levels = np.rint(grid.values * FULL_SCALE).astype("<u2")
    return asdict(grid.frame) | {"data": base64.b64encode(zlib.compress(levels.tobytes(), 1)).decode()}


def _decoded(saved: dict[str, Any]) -> Grid:
    origin = _pose_from(saved["origin"]) or Pose(0.0, 0.0)
    width, height = as_count(saved["width"], "width"), as_count(saved["height"], "height")
    frame = Frame(width, height, as_number(saved["resolution"], "resolution"), (origin.x, origin.y, origin.yaw))
    size = 2 * width * height
    packed = base64.b64decode(saved["data"].encode("ascii", "replace"), validate=True)
    inflater = zlib.decompressobj()
    data = inflater.decompress(packed, size + 1)  # Never more than the grid can hold.
    if len(data) != size or not inflater.eof:
        raise InputError(f"its data does not fill {width} x {height} pixels")
    return Grid.from_flat(frame, np.frombuffer(data, "<u2") / np.float32(FULL_SCALE))
