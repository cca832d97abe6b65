"""A robot's clock, and how its real pace compares with the planned one."""

PRIOR_SECONDS = 3.0  # of work at the planned pace, against which the first measurements are weighed
FADING_SECONDS = 120.0
SLOWEST_PACE = 3.0
USUAL_JITTER = 0.5  # seconds between two reports


class BudgetClock:
    """The budget runs from the robot's first move, except while it is paused."""

    def __init__(self) -> None:
        self._started_at: float | None = None
        self._paused_at: float | None = None
        self._taken = self._planned = PRIOR_SECONDS
        self._turning_taken = self._turning_planned = PRIOR_SECONDS
        self.longest_hitch = 0.0  # seconds by which one step has overrun the pace, as Nav2's turns do

    @classmethod
    def reading(cls, spent: float | None, pace: float, now: float) -> "BudgetClock":
        """A copy of a clock that is kept elsewhere."""
        clock = cls()
        clock._taken *= pace
        if spent is not None:
            clock.restore(spent, now)
        return clock

    @property
    def is_running(self) -> bool:
        return self._started_at is not None

    @property
    def pace(self) -> float:
        """Seconds that the robot takes for each planned second. Nothing is planned faster than `speed`."""
        return min(max(self._taken / self._planned, 1.0), SLOWEST_PACE)

    @property
    def turning_lag(self) -> float:
        """How many times slower than its `pace` it turns on the spot."""
        return min(max(self._turning_taken / self._turning_planned / self.pace, 1.0), SLOWEST_PACE)

    def start(self, at: float) -> None:
        if self._started_at is None:
            self._started_at = at

    def restore(self, spent: float, now: float) -> None:
        self.start((now if self._paused_at is None else self._paused_at) - spent)

    def set_paused(self, is_paused: bool, now: float) -> None:
        if is_paused and self._paused_at is None:
            self._paused_at = now
        elif not is_paused and self._paused_at is not None:
            if self._started_at is not None:
                self._started_at += now - self._paused_at
            self._paused_at = None

    def spent(self, now: float) -> float:
        now = now if self._paused_at is None else self._paused_at
        return 0.0 if self._started_at is None else max(now - self._started_at, 0.0)

    def measure(self, taken: float, planned: float, turning: float = 0.0) -> None:
        """Work of `planned` seconds, `turning` among them, took `taken`, apart from giving way."""
        if turning > USUAL_JITTER:
            self._turning_taken += min(taken - (planned - turning), SLOWEST_PACE * turning)
            self._turning_planned += turning
        kept = FADING_SECONDS / (FADING_SECONDS + planned)
        self.longest_hitch = max(self.longest_hitch * kept, taken - self.pace * planned - USUAL_JITTER)
        self._taken = self._taken * kept + min(taken, SLOWEST_PACE * planned + 1.0)  # One long hitch is not a pace.
        self._planned = self._planned * kept + planned
