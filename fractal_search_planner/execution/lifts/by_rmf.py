"""Open-RMF's lift protocol. A lift has no queue and no timeout, so every session must be ended."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from fractal_search_planner.execution.lifts.driver import LiftDriver
from fractal_search_planner.execution.robots.riding import Riding
from fractal_search_planner.execution.robots.team import Team

OUT_OF_SERVICE = {3: "in fire mode", 4: "offline", 5: "in emergency mode"}
REPEAT_SECONDS = 1.0
FRESH_SECONDS = 3.0  # No robot drives through a door on older word.
SILENT_SECONDS = 10.0  # of a lift that has been called, after which it is not waited for
SESSION = "fractal_search/"


class LiftState(NamedTuple):
    name: str
    floor: str
    is_open: bool
    session: str = ""
    mode: int = 2
    destination: str = ""


class LiftRequest(NamedTuple):
    """For the lift to stand open at this floor, unless it `ends` the session."""

    name: str
    session: str
    floor: str
    ends: bool = False


class _Heard(NamedTuple):
    state: LiftState
    at: float
    served_at: float  # when it last took on another session


class ByRmf(LiftDriver):
    """Give `observe` each state of a lift, and send what `requests` gives."""

    def __init__(self, team: Team) -> None:
        self._team = team
        self._heard: dict[str, _Heard] = {}
        self._open: dict[tuple[str, str], str] = {}  # the floor, by the lift and the session
        self._ending: dict[tuple[str, str], tuple[str, float]] = {}  # likewise, and since when
        self._sent: dict[LiftRequest, float] = {}

    def observe(self, state: LiftState, now: float) -> None:
        before = self._heard.get(state.name)
        has_served = before is not None and before.state.session != state.session
        self._heard[state.name] = _Heard(state, now, now if has_served else before.served_at if before else -math.inf)

    def update(self, now: float) -> None:
        rides = [(each.name, each.riding) for each in self._team if each.riding and not each.riding.has_given_up]
        wanted = {(riding.lift, SESSION + name): riding.floor for name, riding in rides}
        for key in self._open.keys() - wanted.keys():
            self._ending.setdefault(key, (self._open[key], now))
        self._ending = {key: each for key, each in self._ending.items() if not self._has_ended(*key, each[1], now)}
        self._open = {key: floor for key, floor in wanted.items() if key not in self._ending}

    def unclaimed(self, now: float) -> Iterator[tuple[str, LiftState]]:
        """Each lift that is held in the name of a robot which knows nothing of that, as after a restart."""
        for name in self._heard:
            state = self._fresh(name, now)
            robot = state.session.removeprefix(SESSION) if state and state.session.startswith(SESSION) else ""
            if state and robot in self._team.members and (name, state.session) not in self._open | self._ending:
                yield robot, state

    def end(self, state: LiftState, now: float) -> None:
        self._ending[state.name, state.session] = state.floor, now

    def requests(self, now: float) -> list[LiftRequest]:
        """Those that are new, or due again."""
        current = [LiftRequest(*key, floor) for key, floor in self._open.items()] + self._ends(self._ending)
        due = [each for each in current if now >= self._sent.get(each, -math.inf) + REPEAT_SECONDS]
        self._sent = {each: now if each in due else self._sent[each] for each in current}
        return due

    def farewells(self) -> list[LiftRequest]:
        """For a planner that is about to end."""
        return self._ends(self._ending | {key: (floor, 0.0) for key, floor in self._open.items()})

    def is_there(self, robot: str, riding: Riding, now: float) -> bool:
        state = self._fresh(riding.lift, now)
        if not (state and state.is_open and state.floor == riding.floor):
            return False
        if state.mode in OUT_OF_SERVICE:  # It then holds its doors open for whoever is inside.
            return riding.is_inside
        return state.session == SESSION + robot and (state.name, state.session) in self._open

    def out_of_service(self, now: float) -> dict[str, str]:
        modes = {name: each.state.mode for name, each in self._heard.items()}
        return {name: OUT_OF_SERVICE[mode] for name, mode in modes.items() if mode in OUT_OF_SERVICE}

    def stands_open_at(self, lift: str, now: float) -> str | None:
        state = self._fresh(lift, now)
        return state.floor if state and state.is_open and state.mode in OUT_OF_SERVICE else None

    def waited(self, riding: Riding, now: float) -> float:
        heard = self._heard.get(riding.lift)
        if riding.phase == "called" and now > max(riding.since, heard.at if heard else -math.inf) + SILENT_SECONDS:
            return math.inf
        return now - max(riding.since, heard.served_at if heard and riding.phase == "called" else -math.inf)

    def _fresh(self, lift: str, now: float) -> LiftState | None:
        heard = self._heard.get(lift)
        return heard.state if heard and now - heard.at <= FRESH_SECONDS else None

    def _has_ended(self, lift: str, session: str, since: float, now: float) -> bool:
        """A request may have been on its way. A lift that is not heard is told again if it speaks of the session."""
        heard = self._heard.get(lift)
        if heard and heard.at >= since + REPEAT_SECONDS and now - heard.at <= FRESH_SECONDS:
            return heard.state.session != session
        return now >= since + SILENT_SECONDS

    @staticmethod
    def _ends(sessions: dict[tuple[str, str], tuple[str, float]]) -> list[LiftRequest]:
        return [LiftRequest(*key, floor, ends=True) for key, (floor, _) in sessions.items()]
