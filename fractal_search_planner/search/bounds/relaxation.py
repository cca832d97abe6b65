"""What all the bounds start from: a problem without occupancy that no plan can beat, and what is within reach."""

from dataclasses import replace

import numpy as np

from fractal_search_planner.search.problem import Floats, Mask, Problem
from fractal_search_planner.search.travel import Travel

MARGIN = 1e-9  # Bounds allow this share more budget, and claim this share more reward, than rounding could explain.


class Relaxation:
    """Every vertex has its highest reward and its lowest cost over all occupancies (as in equations 9 and 10).

    Robots that cannot get from their start to their end are left out, and so is reward that no robot can reach.
    """

    def __init__(self, problem: Problem) -> None:
        columns = max(len(problem.robots), 1)
        reward = problem.reward[:, :columns].max(axis=1, keepdims=True)
        cost = problem.cost[:, :columns].min(axis=1, keepdims=True)
        self.travel = Travel(replace(problem, reward=reward, cost=cost))
        generous = [replace(robot, budget=robot.budget + MARGIN * max(robot.budget, 1)) for robot in problem.robots]
        able = {robot for robot in set(generous) if self.travel.can_finish(robot)}
        self.robots = tuple(robot for robot in generous if robot in able)
        self.surcharge: Floats = self.travel.surcharge[:, 0]
        self.budget = sum(self.travel.spendable(robot) for robot in self.robots)
        self.left_on_arrival, self.needed_to_finish = self._left_on_arrival(), self._needed_to_finish()
        self.searchable: Mask = self.left_on_arrival >= self.needed_to_finish + self.surcharge
        self.reward: Floats = reward[:, 0] * self.searchable
        # No searcher earns more than the best reward for each robot, so the highest reward takes this many of them.
        each = (problem.reward[:, :columns] / np.arange(1, problem.reward.shape[1] + 1)[:columns]).max(axis=1)
        self.searchers: Floats = np.divide(reward[:, 0], each, out=np.ones(problem.size), where=each > 0)
        self._whole_numbers = bool((problem.reward == np.round(problem.reward)).all())

    def _left_on_arrival(self) -> Floats:
        """The most that any robot can have left at each vertex."""
        travel = self.travel
        budgets = [robot.budget - (0 if robot.end is None else travel.toll[robot.end] / 2) for robot in self.robots]
        anywhere = [budget for robot, budget in zip(self.robots, budgets, strict=True) if robot.start is None]
        fixed = [robot for robot in self.robots if robot.start is not None]
        starts = np.array([robot.start for robot in fixed], int)
        left = -travel.paths.spread(starts, [travel.spendable(robot) for robot in fixed], limit=0)[0]
        return np.maximum(left, max(anywhere, default=-np.inf) - travel.toll / 2)

    def _needed_to_finish(self) -> Floats:
        """The least that any robot must still pay from each vertex."""
        ends = [robot.end for robot in self.robots if robot.end is not None]
        needed = self.travel.toll / 2 if len(ends) < len(self.robots) else np.full(len(self.surcharge), np.inf)
        if ends:
            limit = max(robot.budget for robot in self.robots)
            needed = np.minimum(needed, self.travel.paths_back.spread(list(set(ends)), limit=limit)[0])
        return needed

    def proven(self, value: float) -> float:
        """`value` made safe against rounding, and whole if all rewards are."""
        value *= 1 + MARGIN
        return float(np.floor(value)) if self._whole_numbers else value
