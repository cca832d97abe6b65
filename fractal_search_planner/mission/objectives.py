"""What a plan can be best at. Each entry of `OBJECTIVES` is a value of the setting `objective`."""

from typing import NamedTuple

from fractal_search_planner.sensing.detection import Detection


class ObjectiveTerms(NamedTuple):
    """A find is worth 1 at the start, and loses the share `haste` of that evenly over the longest budget.

    The graph knows nothing of times, so it is planned once for each of the `budget_shares`.
    """

    haste: float
    budget_shares: tuple[float, ...]

    def worth(self, detection: Detection, horizon: float) -> float:
        return (1 - self.haste) * detection.chance + self.haste * detection.mean_chance(horizon)


OBJECTIVES = {
    "chance": ObjectiveTerms(haste=0.0, budget_shares=(1.0,)),
    # A plan for half the budgets goes first to what is near and likely.
    "time": ObjectiveTerms(haste=1.0, budget_shares=(1.0, 0.5)),
}
