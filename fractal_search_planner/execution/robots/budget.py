"""A robot's budget clock, and how its real pace compares with the planned one."""

from typing import NamedTuple

PRIOR_SECONDS = 3.0  # of work at the planned pace, against which the first measurements are weighed
FADING_SECONDS = 120.0
SLOWEST_PACE = 3.0
USUAL_JITTER = 0.5  # seconds between two reports


class BudgetClock(NamedTuple):
    """The budget runs from the robot's first move, except while it is paused."""

    started_at: float | None = None
    paused_at: float | None = None

    @property
    def is_running(self) -> bool:
        return self.started_at is not None

    def spent(self, now: float) -> float:
        return 0.0 if self.started_at is None else max(self._reading(now) - self.started_at, 0.0)

    def having_spent(self, seconds: float, now: float) -> "BudgetClock":
        """Unless it runs already."""
        return self if self.is_running else self._replace(started_at=self._reading(now) - seconds)

    def paused(self, is_paused: bool, now: float) -> "BudgetClock":
        if is_paused or self.paused_at is None:
            return self._replace(paused_at=self._reading(now)) if is_paused else self
        return BudgetClock(None if self.started_at is None else self.started_at + now - self.paused_at)

    def _reading(self, now: float) -> float:
        return now if self.paused_at is None else self.paused_at


class Pace(NamedTuple):
    """Seconds of recent work, as taken and as planned."""

    taken: float = PRIOR_SECONDS
    planned: float = PRIOR_SECONDS
    turning_taken: float = PRIOR_SECONDS
    turning_planned: float = PRIOR_SECONDS
    longest_hitch: float = 0.0  # by which one step has overrun the pace, as Nav2's turns do

    @property
    def factor(self) -> float:
        """Seconds that the robot takes for each planned second. Nothing is planned faster than `speed`."""
        return min(max(self.taken / self.planned, 1.0), SLOWEST_PACE)

    @property
    def turning_lag(self) -> float:
        """How many times slower than that it turns on the spot."""
        return min(max(self.turning_taken / self.turning_planned / self.factor, 1.0), SLOWEST_PACE)

    def after(self, taken: float, planned: float, turning: float = 0.0) -> "Pace":
        """Work of `planned` seconds, `turning` among them, took `taken`, apart from giving way."""
        kept, has_turned = FADING_SECONDS / (FADING_SECONDS + planned), turning > USUAL_JITTER
        return Pace(
            self.taken * kept + min(taken, SLOWEST_PACE * planned + 1.0),  # One long hitch is not a pace.
            self.planned * kept + planned,
            self.turning_taken + has_turned * min(taken - (planned - turning), SLOWEST_PACE * turning),
            self.turning_planned + has_turned * turning,
            max(self.longest_hitch * kept, taken - self.factor * planned - USUAL_JITTER),
        )
