"""The operator's desk at a planner: it keeps a live view up to date, and answers commands.

All that takes long is done on a thread of its own, and nothing here waits for whoever is watching.
"""

import json
import logging
import math
import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.typed_json import with_names
from fractal_search_planner.execution.account.findings import Findings
from fractal_search_planner.execution.account.live import PARTS, Later, state
from fractal_search_planner.execution.commands import Given, carry_out
from fractal_search_planner.execution.coordinator import Coordinator

log = logging.getLogger(__name__)

STATE = "state"
ALL_PARTS = (STATE, *PARTS)
SECONDS_BETWEEN_STATES = 0.19
REST = 6  # times as long as a part took, before it is made again
Answer = dict[str, Any]  # with `ok`, and a `message`


def as_text(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


class Desk:
    """`publish` takes a part's name and its JSON, from any thread. Keep `problems` up to date."""

    def __init__(self, coordinator: Coordinator, publish: Callable[[str, str], None]) -> None:
        self.problems: Mapping[str, str] = {}
        self._coordinator, self._publish = coordinator, publish
        self._worker = ThreadPoolExecutor(2, "desk")  # A small part need not wait for a picture.
        self._made_from: dict[str, object] = {}
        self._due = dict.fromkeys(ALL_PARTS, -math.inf)
        self._failures: dict[str, str] = {}
        self._report: Future[Answer] | None = None

    def refresh(self, wanted: Collection[str] = ALL_PARTS) -> None:
        """Call often."""
        if STATE in wanted and time.monotonic() >= self._due[STATE]:
            self._due[STATE] = time.monotonic() + SECONDS_BETWEEN_STATES
            self._publish(STATE, as_text(state(self._coordinator, {**self.problems, **self._failures})))
        for name, part in PARTS.items():
            if name in wanted and (started := time.monotonic()) >= self._due[name]:
                made_from = part.made_from(self._coordinator)
                if name not in self._made_from or made_from != self._made_from[name]:
                    later, self._made_from[name], self._due[name] = (
                        part.snapshot(self._coordinator),
                        made_from,
                        math.inf,
                    )
                    self._worker.submit(self._make, name, later, time.monotonic() - started)

    def ask(self, command: Given) -> Future[Answer]:
        """Any but a report is done at once."""
        if command.get("do") == "report" and (findings := Findings.of(self._coordinator)):
            if self._report is None or self._report.done():
                self._report = self._worker.submit(partial(_report, findings))
            return self._report
        answer: Future[Answer] = Future()
        try:
            if command.get("do") == "report":
                raise InputError("there is no map yet")
            answer.set_result({"ok": True, "message": carry_out(self._coordinator, command)})
        except InputError as error:
            answer.set_result({"ok": False, "message": str(error)})
        self._due |= {name: -math.inf for name, due in self._due.items() if due < math.inf}
        return answer

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def _make(self, name: str, later: Later, seconds_so_far: float) -> None:
        started = time.thread_time()
        try:
            self._publish(name, as_text(later()))
            self._failures = {key: each for key, each in self._failures.items() if key != name}
        except Exception as error:  # Nobody reads this thread's result.
            if name not in self._failures:
                log.exception(f"the {name} cannot be shown")
            self._failures = self._failures | {name: f"it cannot be shown, because of an unexpected {error!r}"}
            self._publish(name, as_text(None))  # What was shown before may no longer be true.
        finally:
            seconds = seconds_so_far + time.thread_time() - started
            self._due[name] = time.monotonic() + max(PARTS[name].seconds, REST * seconds)


def _report(findings: Findings) -> Answer:
    return {"ok": True, "message": "", "report": with_names(findings.account())}
