"""What a planner must remember across a restart, and keeping its file up to date."""

import binascii
import logging
import math
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import as_number, read_json, write_json
from fractal_search_planner.execution.coordinator import HALTS, Coordinator
from fractal_search_planner.execution.peers.dealings import SavedDealings
from fractal_search_planner.execution.peers.messages import Place, from_json
from fractal_search_planner.execution.peers.robot_planner import RobotPlanner
from fractal_search_planner.execution.peers.saved_team import SavedTeam
from fractal_search_planner.execution.saved_belief import memory_from_json, memory_to_json
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.maps.area import Polygon, as_polygon
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sensing.belief import Memory
from fractal_search_planner.sensing.walking_belief import WalkerMemory

STATE_FORMAT = 1
ALWAYS_WRITTEN = ("spent", "pose", "home")  # of a robot

log = logging.getLogger(__name__)

SECONDS_BETWEEN_SAVES = 0.5


@dataclass(frozen=True)
class RobotState:
    spent: float | None  # None until its first move
    pose: Pose | None
    home: Pose | None
    last_logged: float | None = None
    possible_places: tuple[Place, ...] | None = None  # for as long as the restarted planner does not hear of it

    @classmethod
    def of(cls, member: Member, coordinator: Coordinator) -> "RobotState":
        spent = member.clock.spent(coordinator.clock()) if member.clock.is_running else None
        places = tuple(map(tuple, coordinator.team.old_routes.possible_places(member).round(3).tolist()))
        return cls(spent, member.pose, member.home, member.logged_looks.last_logged, places or None)

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None or key in ALWAYS_WRITTEN}

    def restore(self, member: Member, coordinator: Coordinator) -> None:
        member.pose, member.home = member.pose or self.pose, self.home
        member.logged_looks.expect_after(self.last_logged)
        coordinator.team.withdraw(member, coordinator.clock())
        coordinator.team.old_routes.restore(member, np.reshape(self.possible_places or (), (-1, 2)))
        had_follower = bool(self.possible_places) or self.last_logged is not None
        if had_follower and member.reported_at is None:  # Its silence counts from now, or others would wait for it.
            member.reported_at = coordinator.clock()
        if self.spent is not None:
            member.clock.restore(self.spent, coordinator.clock())


@dataclass(frozen=True, eq=False)
class SearchState:
    """A snapshot, which another thread may write."""

    memory: Memory | WalkerMemory | None
    hot_spots: tuple[HotSpot, ...]
    robots: dict[str, RobotState]
    halted: str
    area: Polygon = ()
    team: SavedTeam | None = None  # for a robot's own planner
    permissions: tuple[SavedDealings, ...] = ()  # likewise

    @classmethod
    def of(cls, coordinator: Coordinator) -> "SearchState":
        robots = {each.name: RobotState.of(each, coordinator) for each in coordinator.team}
        world = coordinator.world
        state = cls(world.memory(), world.hot_spots, robots, coordinator.halted, world.area)
        if not isinstance(coordinator, RobotPlanner):
            return state
        me, rule = coordinator.roster.me, coordinator.giving_way.rule
        permissions = rule.save(me, coordinator.clock()) if me else ()
        return replace(state, team=SavedTeam.of(coordinator), permissions=permissions)

    def restore(self, coordinator: Coordinator) -> None:
        """The time for which the planner was down is not charged to the budgets."""
        coordinator.world.area = self.area or coordinator.world.area
        coordinator.world.restore(self.memory.merged() if self.memory else None, self.hot_spots)
        coordinator.halted = self.halted
        for member in coordinator.team:
            if saved := self.robots.get(member.name):
                saved.restore(member, coordinator)
        if self.team and isinstance(coordinator, RobotPlanner):
            self.team.restore(coordinator, self.permissions)


def write_state(path: Path, state: SearchState) -> None:
    document = {
        "format": STATE_FORMAT,
        "halted": state.halted,
        "robots": {name: robot.to_json() for name, robot in state.robots.items()},
        "hot_spots": [asdict(spot) for spot in state.hot_spots],
        "area": state.area,
    }
    document |= {"team": state.team, "permissions": state.permissions} if state.team else {}
    write_json(path, document | memory_to_json(state.memory))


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
            None if robot.get("last_logged") is None else as_number(robot["last_logged"], "last_logged"),
            from_json(tuple[Place, ...] | None, robot.get("possible_places")),
        )
        for name, robot in document["robots"].items()
    }
    memory = memory_from_json(document)
    hot_spots = tuple(HotSpot(**spot) for spot in document["hot_spots"])
    area, team = as_polygon(document.get("area"), "area"), from_json(SavedTeam | None, document.get("team"))
    permissions = tuple(each.check() for each in from_json(tuple[SavedDealings, ...], document.get("permissions", [])))
    return SearchState(memory, hot_spots, robots, document["halted"], area, team, permissions)


def _pose_from(values: Any) -> Pose | None:
    return None if values is None else Pose(*(as_number(value, "a pose", -1e9, 1e9) for value in values))


class StateKeeper:
    """Restores the coordinator from `path` if it exists. `problem` says what is wrong with the file, if anything."""

    def __init__(self, path: Path, coordinator: Coordinator) -> None:
        self.problem = self.warning = ""
        self.has_restored = False
        self._path, self._coordinator = path, coordinator
        self._writer = ThreadPoolExecutor(1, "state-file")
        self._next_save = 0.0
        self._saved: object = None
        self._may_write = True
        self._absent: dict[str, RobotState] = {}  # robots in the file that are not in the team yet
        try:
            if path.exists():
                state = read_state(path)
                state.restore(coordinator)
                self.has_restored = True
                self._absent = {
                    name: each for name, each in state.robots.items() if name not in coordinator.team.members
                }
                log.info(f"going on from {path}")
        except (InputError, OSError) as error:
            self._set_aside(str(error))

    def welcome_back(self) -> None:
        """Call when robots have been added."""
        for name in self._absent.keys() & self._coordinator.team.members.keys():
            self._absent.pop(name).restore(self._coordinator.team.members[name], self._coordinator)

    def save_if_due(self) -> None:
        if self._may_write and time.monotonic() >= self._next_save and (summary := self._summary()) != self._saved:
            self._saved, self._next_save = summary, math.inf
            self._writer.submit(self._write, self._snapshot())

    def close(self) -> None:
        self._writer.shutdown()
        if self._may_write:
            self._write(self._snapshot())

    def _snapshot(self) -> SearchState:
        state = SearchState.of(self._coordinator)
        return replace(state, robots=self._absent | state.robots)

    def _summary(self) -> object:
        """Equal for as long as there is nothing new to save."""
        coordinator, now = self._coordinator, self._coordinator.clock()
        belief = coordinator.world.belief
        robots = [
            (each.name, min(each.clock.spent(now), each.robot.budget), each.pose and [round(x, 1) for x in each.pose])
            for each in coordinator.team
        ]
        rule = coordinator.giving_way.rule.saving_summary(now) if isinstance(coordinator, RobotPlanner) else None
        return belief and (id(belief), belief.revision), coordinator.halted, robots, rule

    def _write(self, state: SearchState) -> None:
        started = time.monotonic()
        try:
            write_state(self._path, state)
            self.problem = ""
        except Exception as error:  # Nobody reads this thread's result. The next save tries again.
            is_expected = isinstance(error, InputError)
            problem = str(error) if is_expected else f"an unexpected error while saving: {error!r}"
            if problem != self.problem:
                log.error(problem, exc_info=not is_expected)
            self.problem, self._saved = problem, None
        finally:
            self._next_save = started + max(SECONDS_BETWEEN_SAVES, 10 * (time.monotonic() - started))

    def _set_aside(self, why: str) -> None:
        """A file that cannot be used is never overwritten: it may be a newer version's, or not ours at all."""
        names = (self._path.with_name(f"{self._path.name}.unreadable{number or ''}") for number in count())
        try:
            self._may_write = self._path.is_file()
            if self._may_write:
                kept = self._path.rename(next(name for name in names if not name.exists()))
                self.warning = f"{why}; it is kept as {kept.name}, and the search starts afresh"
        except OSError:
            self._may_write = False
        if not self._may_write:
            self.problem = f"{why}; the search starts afresh and will not be saved"
        log.error(self.problem or self.warning)
