"""How the radio is doing, for diagnostics and for judging how long a word takes."""

import logging
from collections import Counter, deque

log = logging.getLogger(__name__)

SHOWN_SECONDS = 30.0  # for which a fault stays in the diagnostics
TRAFFIC_SECONDS = 10.0
FADING = 0.97  # for each message


class LinkReport:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()  # of messages, by what was odd about them
        self._messages_per_arrival = 1.0
        self._warnings: dict[str, tuple[float, str]] = {}
        self._sent: deque[tuple[float, int]] = deque()

    @property
    def share_lost(self) -> float:
        """Between planners that are in reach of each other."""
        return 1 - 1 / self._messages_per_arrival

    @property
    def bytes_per_second(self) -> float:
        return sum(size for _, size in self._sent) / TRAFFIC_SECONDS

    def warnings(self, now: float) -> dict[str, str]:
        return {kind: text for kind, (at, text) in self._warnings.items() if now - at < SHOWN_SECONDS}

    def warn(self, kind: str, text: str, now: float) -> None:
        if kind not in self.warnings(now):
            log.warning(f"search/team: {text}")
        self.counts[kind] += 1
        self._warnings[kind] = now, text

    def note_sent(self, size: int, now: float) -> None:
        self._sent.append((now, size))
        while self._sent[0][0] <= now - TRAFFIC_SECONDS:
            self._sent.popleft()

    def note_received(self, ticks_on: int, is_after_silence: bool) -> None:
        """The message is so many on from the latest of its sender."""
        if ticks_on <= 0:
            self.counts["reordered" if ticks_on else "duplicate"] += 1
        elif not is_after_silence:
            self._messages_per_arrival += (1 - FADING) * (min(ticks_on, 50) - self._messages_per_arrival)
