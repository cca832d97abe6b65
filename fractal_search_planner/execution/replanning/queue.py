"""The reasons to plan again that have come up, and whether it is time to."""

import math
from typing import NamedTuple

RETRY_SECONDS = 5.0
MESSAGE_LATENCY = 0.4  # seconds allowed on a real network
SECONDS_BETWEEN_LATE_PLANS = 4.0


class ReplanRequest(NamedTuple):
    """With a `min_gain`, the old plan is still usable and a new one must beat it by that share."""

    reason: str
    min_gain: float | None
    is_urgent: bool = False  # A robot stands and waits for the plan.


class ReplanQueue:
    """Reasons that come up during a job wait for it to end, so no stream of maps can starve the planner."""

    def __init__(self) -> None:
        self.request: ReplanRequest | None = None
        self.planning_time = 0.0
        self.missed_handovers = 0  # plans in a row that came too late for a moving robot
        self.latency = 0.0  # seconds for a report to arrive and an order to get back
        self._started_at = self._rested_at = self._retry_at = -math.inf

    @property
    def horizon(self) -> float:
        """Seconds for which robots can drive on while a job runs."""
        return (1 + self.missed_handovers) * (1.5 * self.planning_time + self.latency)

    def insist(self, reason: str) -> None:
        """The old plan will not do."""
        if self.request is None or self.request.min_gain is not None or self._retry_at > -math.inf:
            self.request, self._retry_at = ReplanRequest(reason, None), -math.inf

    def urge(self, reason: str) -> None:
        """A robot has lost its way."""
        self.request, self._retry_at = ReplanRequest(reason, None, is_urgent=True), -math.inf

    def suggest(self, reason: str, min_gain: float) -> None:
        if self.request is None or (self.request.min_gain is not None and min_gain < self.request.min_gain):
            self.request = ReplanRequest(reason, min_gain)

    def is_due(self, now: float) -> bool:
        return self.request is not None and now >= (
            self._retry_at if self.request.min_gain is None else self._rested_at
        )

    def start(self, now: float) -> ReplanRequest:
        request, self.request, self._started_at, self._retry_at = self.request, None, now, -math.inf
        return request or ReplanRequest("it was asked to", None)

    def finish(self, now: float) -> None:
        """Mere suggestions get no more than half of the processor's time."""
        self.planning_time = now - self._started_at
        self._rested_at = now + self.planning_time

    def repeat(self, request: ReplanRequest) -> None:
        self.missed_handovers += 1
        if request.min_gain is None:
            self.insist(request.reason)
        else:
            self.suggest(request.reason, request.min_gain)

    def retry_later(self, now: float) -> None:
        if self.request is None or self.request.min_gain is not None:
            self.request, self._retry_at = ReplanRequest("the last attempt failed", None), now + RETRY_SECONDS
