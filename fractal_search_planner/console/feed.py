"""What one page is sent. It always gets the latest of each part, so a slow one skips, and nothing piles up for it."""

import time
from collections.abc import Mapping

from fractal_search_planner.console.guard import Allowance
from fractal_search_planner.execution.desk import STATE

STATE_BYTES, OTHER_BYTES = 70_000, 110_000  # a second
HEARTBEAT_SECONDS = 0.4


class Feed:
    def __init__(self) -> None:
        self._sent: dict[str, str] = {}  # the longest ago first
        self._sent_at = 0.0
        self._for_state, self._for_others = Allowance(STATE_BYTES, STATE_BYTES), Allowance(OTHER_BYTES, OTHER_BYTES)

    def next_message(self, parts: Mapping[str, str], planner_silence: float) -> str | None:
        """A JSON object of those that are due, and of the seconds for which the planner has said nothing."""
        due = [name for name in parts if name not in self._sent]
        for name in [name for name, text in self._sent.items() if text is not parts[name]]:
            if (self._for_state if name == STATE else self._for_others).take(len(parts[name])):
                due.append(name)
        if not due and time.monotonic() < self._sent_at + HEARTBEAT_SECONDS:
            return None
        self._sent = {name: text for name, text in self._sent.items() if name not in due}
        self._sent |= {name: parts[name] for name in due}
        self._sent_at = time.monotonic()
        return "{" + "".join(f'"{name}":{parts[name]},' for name in due) + f'"silence":{planner_silence:.1f}}}'
