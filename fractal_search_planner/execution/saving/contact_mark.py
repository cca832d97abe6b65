"""An empty file by which a robot's planner knows, with no state file, that teammates may still hold its ground."""

import logging
import math
import time
from contextlib import suppress
from pathlib import Path

from fractal_search_planner.execution.coordinator import Coordinator

log = logging.getLogger(__name__)

LONG_AGO = 3600.0  # seconds, on top of the longest budget
SECONDS_BETWEEN_MARKS = 60.0


class ContactMark:
    """Ground is given only in contact, so the mark tells when that last was. A search that has ended leaves none."""

    def __init__(self, path: Path, planner: Coordinator, has_state: bool) -> None:
        self._path, self._planner, self._marked_at = path, planner, -math.inf
        if not has_state and self._may_be_recent():
            log.info("a search may be under way, so the robot drives only once it has heard each teammate")
            planner.giving_way.rule.assume_earlier_dealings()

    def update(self) -> None:
        """Call before the planner's next message goes out."""
        planner = self._planner
        if time.monotonic() > self._marked_at + SECONDS_BETWEEN_MARKS and planner.roster.in_contact(planner.clock()):
            self._marked_at = time.monotonic()
            with suppress(OSError):  # The next start finds that out too.
                self._path.touch()

    def close(self) -> None:
        if all(each.status and each.status.state in ("idle", "out", "ready") for each in self._planner.roster):
            with suppress(OSError):
                self._path.unlink()

    def _may_be_recent(self) -> bool:
        budget = max((each.state.robot.budget for each in self._planner.roster), default=0.0)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            if self._path.exists():
                return time.time() - self._path.stat().st_mtime < LONG_AGO + budget
            self._path.touch()
            self._path.unlink()
        except OSError:
            return True
        return False
