"""Keeping the state file up to date, from a thread of its own."""

import logging
import math
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import Any

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.typed_json import with_names
from fractal_search_planner.execution.account.findings import Findings
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.saving.state import SavedRobot, SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.execution.status import team_activity

log = logging.getLogger(__name__)

SECONDS_BETWEEN_SAVES, SECONDS_BETWEEN_REPORTS = 0.5, 2.0


class StateKeeper:
    """Restores the coordinator from `path` if it exists. `problem` says what is wrong with the file, if anything."""

    def __init__(self, path: Path, coordinator: Coordinator) -> None:
        self.problem = self.warning = ""
        self.has_restored = False
        self._path, self._coordinator = path, coordinator
        self._writer, self._reporter = ThreadPoolExecutor(1, "state-file"), ThreadPoolExecutor(1, "report")
        self._next_save = self._next_report = 0.0
        self._saved: object = None
        self._reported: object = None
        self._report: Any = None
        self._may_write = True
        self._absent: dict[str, SavedRobot] = {}  # robots in the file that are not in the team yet
        try:
            if path.exists():
                state = read_state(path)
                state.restore(coordinator)
                self.has_restored, self._report = True, state.report
                self._absent = {
                    name: each for name, each in state.robots.items() if name not in coordinator.team.members
                }
                log.info(f"going on from {path}")
        except (InputError, OSError) as error:
            self._set_aside(str(error))

    def welcome_back(self) -> None:
        """Call when robots have been added."""
        for name in self._absent.keys() & self._coordinator.team.members.keys():
            self._absent.pop(name).restore(name, self._coordinator)

    def save_if_due(self) -> None:
        if not self._may_write or (now := time.monotonic()) < self._next_save:
            return
        summary = self._summary()
        reported = summary, team_activity(self._coordinator)
        if (summary, self._report) != self._saved:
            self._saved, self._next_save = (summary, self._report), math.inf
            self._writer.submit(self._write, self._snapshot())
        if now >= self._next_report and reported != self._reported:
            self._reported, self._next_report = reported, math.inf
            self._reporter.submit(self._make_report, Findings.of(self._coordinator))

    def close(self) -> None:
        self._writer.shutdown()
        if self._may_write:
            self._write(self._snapshot())  # first, since whoever ends the planner may not wait for a report
            self._reporter.shutdown()
            self._make_report(Findings.of(self._coordinator))
            self._write(self._snapshot())

    def _snapshot(self) -> SearchState:
        state = SearchState.of(self._coordinator)
        return state._replace(robots=self._absent | state.robots, report=self._report)

    def _summary(self) -> object:
        """Equal for as long as there is nothing new to save."""
        coordinator, now = self._coordinator, self._coordinator.clock()
        belief = coordinator.belief
        robots: list[object] = [
            (each.name, min(each.clock.spent(now), each.robot.budget), each.pose and [round(x, 1) for x in each.pose])
            for each in coordinator.team
        ]
        robots += [each.riding[:3] for each in coordinator.team if each.riding]
        rule, record = coordinator.giving_way.rule.saving_summary(now), coordinator.ledger.record
        return belief and (id(belief), belief.revision), record.search, record.spans(), robots, rule

    def _make_report(self, findings: Findings | None) -> None:
        started = time.monotonic()
        try:
            self._report = with_names(findings.account()) if findings else self._report
        except Exception:  # The search must be saved all the same, but with no report that is out of date.
            log.exception("the state file gets no report")
            self._report = None
        self._next_report = started + max(SECONDS_BETWEEN_REPORTS, 20 * (time.monotonic() - started))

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
