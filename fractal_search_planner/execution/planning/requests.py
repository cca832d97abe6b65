"""The reasons to plan again, which of them counts, and whether it is time to."""

import math
from enum import Enum, IntEnum
from typing import NamedTuple

RETRY_SECONDS = 5.0
MESSAGE_LATENCY = 0.4  # seconds allowed on a real network


class Need(IntEnum):
    """Of two requests, the one with the greater need counts."""

    GAIN = 1  # The running plan will do, and a new one must see `min_gain` more.
    ANY_GAIN = 2
    IN_TIME = 3  # It will do only if something is given up.
    NEW_PLAN = 4  # It will not do.
    AT_ONCE = 5  # A robot stands and waits.


class Reason(Enum):
    """Each in words, and with its need. `{}` is usually a robot's name."""

    BEGINNING = "the search begins", Need.NEW_PLAN
    ASKED = "a new plan was asked for", Need.NEW_PLAN
    RESUMED = "the search goes on", Need.NEW_PLAN
    RECALLED = "the team is called home", Need.NEW_PLAN
    INTERRUPTED = "the robots were stopped", Need.NEW_PLAN
    SETTINGS = "the parameters changed", Need.NEW_PLAN
    INPUT = "{} has come", Need.NEW_PLAN
    AREA = "the search area changed", Need.NEW_PLAN
    PRIORITIES = "the probability map changed", Need.NEW_PLAN
    WEIGHTS = "the probability map changed a little", Need.GAIN
    HOT_SPOT = "a hot spot was added at {}", Need.NEW_PLAN
    SHARED_HOT_SPOT = "the team has a hot spot at {}", Need.GAIN
    EDITED = "the operator has changed what is to be searched", Need.NEW_PLAN
    SIGHTING = "{} has news of a sighting", Need.NEW_PLAN
    SHARED_SIGHTING = "a teammate has news of a sighting", Need.GAIN
    SIGHTING_CLOSED = "a sighting needs no further look", Need.ANY_GAIN
    BATTERY_LOW = "the battery of {} runs low", Need.NEW_PLAN
    RECHARGED = "the battery of {} will last", Need.GAIN
    MAP = "the map changed", Need.GAIN
    WALL_IN_THE_WAY = "the path of {} is blocked", Need.AT_ONCE
    WALL_AHEAD = "a wall has turned up ahead of {}", Need.NEW_PLAN
    MAP_STANDS_STILL = "{} must move for the map to grow", Need.NEW_PLAN
    MAP_GROWS_AGAIN = "the map grows again", Need.NEW_PLAN
    UNTRIED_SPACE = "some unknown space has not been tried", Need.NEW_PLAN
    KNOWN_WAY_HOME = "{} must get home, so the team keeps to what is mapped", Need.NEW_PLAN
    OBSTACLE = "an obstacle is in the way of {}", Need.NEW_PLAN
    UNREACHABLE = "{} cannot reach its next goal", Need.NEW_PLAN
    OBSTACLE_GONE = "an obstacle has gone", Need.GAIN
    OBSTACLE_IN_DOUBT = "there may be a way past an obstacle", Need.ANY_GAIN
    LIFT_OUT = "the lift {} cannot be used", Need.NEW_PLAN
    LIFT_BACK = "the lift {} may be used again", Need.GAIN
    FIRST_POSE = "{} said where it is", Need.NEW_PLAN
    RELOCATED = "the localisation of {} has slipped", Need.NEW_PLAN
    LOOKS_WITHDRAWN = "a teammate's looks count for less", Need.GAIN
    LOCALISED = "{} knows where it is again", Need.GAIN
    OFF_ROUTE = "{} is not where its path has it", Need.NEW_PLAN
    IN_THE_WAY = "{} stands in another's way", Need.NEW_PLAN
    MOVED = "{} was moved", Need.GAIN
    KEPT_OUT = "{} is in a keep-out zone", Need.NEW_PLAN
    DROPS_OUT = "{} drops out", Need.NEW_PLAN
    IS_BACK = "{} is back", Need.NEW_PLAN
    TIME_LEFT = "{} has time left", Need.GAIN
    SLOW = "{} is late", Need.GAIN
    SLOW_AT_THE_END = "{} is late, and its budget is about to end", Need.ANY_GAIN
    HOME_LATE = "{} would get home late", Need.IN_TIME
    WAY_HOME = "{} may have a way home again", Need.GAIN
    HELD_UP = "{} is kept from going on", Need.NEW_PLAN
    TEAMMATE_GONE = "a teammate has left, or is taken for lost", Need.ANY_GAIN
    TEAMMATE_IN_THE_WAY = "a teammate is taken for lost, and fell silent on the way home", Need.NEW_PLAN
    NEW_SHARES = "robots in contact follow different plans", Need.GAIN
    TANGLED = "robots in contact cannot go on with their own plans", Need.NEW_PLAN
    HURRIED = "the last plan was made in a hurry", Need.ANY_GAIN
    OUT_OF_DATE = "the plan in the making was out of date", Need.NEW_PLAN
    FAILED = "the last attempt failed", Need.NEW_PLAN


class Request(NamedTuple):
    """To get home in time, the running plan must give up the share `given_up`, and is then `late_by` some seconds."""

    reason: Reason
    subject: str = ""
    given_up: float = 0.0
    late_by: float = 0.0

    @property
    def need(self) -> Need:
        return self.reason.value[1]

    def __str__(self) -> str:
        return self.reason.value[0].replace("{}", self.subject)


class Requests:
    """Those that come up during a job wait for it to end, so no stream of maps can starve the planner."""

    def __init__(self) -> None:
        self.pending: Request | None = None
        self.planning_time = 0.0
        self.missed_handovers = 0  # plans in a row that came too late for a moving robot
        self.latency = 0.0  # seconds for a report to arrive and an order to get back
        self._rested_at = self._retry_at = -math.inf

    @property
    def horizon(self) -> float:
        """Seconds for which robots can drive on while a job runs."""
        return (1 + self.missed_handovers) * (1.5 * self.planning_time + self.latency)

    def ask(self, reason: Reason, subject: str = "") -> None:
        self.put(Request(reason, subject))

    def put(self, request: Request) -> None:
        """News that the running plan will not do also ends the wait after a failure."""
        if self.pending is None or request.need > self.pending.need:
            self.pending = request
        if request.need >= Need.NEW_PLAN:
            self._retry_at = -math.inf

    def is_due(self, now: float) -> bool:
        """Plans that are not needed get no more than half of the processor's time."""
        if self.pending is None:
            return False
        return now >= (self._retry_at if self.pending.need >= Need.NEW_PLAN else self._rested_at)

    def take(self) -> Request:
        request, self.pending = self.pending, None
        assert request
        return request

    def note_job(self, seconds: float, now: float) -> None:
        self.planning_time, self._rested_at = seconds, now + seconds

    def retry_later(self, now: float) -> None:
        if self.pending is None or self.pending.need < Need.NEW_PLAN:
            self.pending, self._retry_at = Request(Reason.FAILED), now + RETRY_SECONDS
