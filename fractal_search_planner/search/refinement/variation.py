"""The large changes that annealing cannot make: new plans, and children of old ones."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from fractal_search_planner.search.problem import Indices
from fractal_search_planner.search.refinement.network import Network, Vertices
from fractal_search_planner.search.refinement.trial import Candidate, Trial

# How children are made. The rest are their parent, annealed again.
BORROW = 0.42
REDIRECT = 0.35
EXCHANGE = 0.15


class Variation:
    """Draws trials at random."""

    def __init__(self, network: Network, parts: Indices, rng: np.random.Generator) -> None:
        self._network, self._robots = network, len(network.budget)
        self._parts, self._rng = parts, rng
        self.no_stops = [np.zeros(0, np.int32)] * self._robots

    def has_everything(self, plan: Candidate) -> bool:
        return bool(plan.reward == self._network.reward.sum())

    def again(self, stops: Sequence[Vertices], heat: float = 0.0) -> Trial:
        return Trial(stops, self._seed(), heat)

    def afresh(self, heat: float) -> Trial:
        """Send each robot to a part of its own."""
        return Trial(self.no_stops, self._seed(), heat, errands=self._errands(self._some_robots(), self.no_stops))

    def child(self, parent: Candidate, population: Sequence[Candidate], heat: float) -> Trial:
        choice = self._rng.random()
        others = [plan for plan in population if plan is not parent]
        if choice < BORROW and others and self._robots > 1:
            return self._borrow(parent, others[self._rng.integers(len(others))], heat)
        if choice < BORROW + REDIRECT:
            return self._redirect(parent, heat)
        if choice < BORROW + REDIRECT + EXCHANGE and self._robots > 1:
            return self._exchange(parent, heat)
        return self.again(parent.stops, heat)

    def _borrow(self, parent: Candidate, donor: Candidate, heat: float) -> Trial:
        """Take from the donor a few routes that together stand in for as many of the parent's."""
        shared = self._shared_stops(donor, parent)
        heirs = linear_sum_assignment(shared + 0.5 * np.eye(self._robots), maximize=True)[1]
        if self._rng.random() < 0.5 and len(set(self._network.start.tolist())) > 1:
            heirs = np.arange(self._robots)
        clashes = shared[:, heirs] + 0.1
        chosen = [int(self._rng.integers(self._robots))]
        for _ in range(self._rng.integers(max(self._robots // 2, 1))):
            weights = clashes[chosen].sum(axis=0)
            weights[chosen] = 0
            chosen.append(self._draw(weights))
        stops = list(parent.stops)
        for robot in chosen:
            stops[heirs[robot]] = donor.stops[robot]
        return Trial(stops, self._seed(), heat, focus=heirs[chosen].tolist())

    def _redirect(self, parent: Candidate, heat: float) -> Trial:
        """Cut short the routes of one or two robots, and send them where reward is left."""
        stops, robots = list(parent.stops), self._some_robots(int(self._rng.integers(1, 3)))
        for robot in robots:
            stops[robot] = stops[robot][: int(len(stops[robot]) * max(self._rng.uniform(-0.7, 0.7), 0))]
        return Trial(stops, self._seed(), heat, robots, self._errands(robots, stops))

    def _exchange(self, parent: Candidate, heat: float) -> Trial:
        """Two robots take over the later parts of each other's routes, in either direction."""
        stops, robots = list(parent.stops), self._some_robots(2)
        cuts = [int(len(stops[robot]) * self._rng.uniform(0, 0.6)) for robot in robots]
        for robot, other, cut, other_cut in zip(robots, robots[::-1], cuts, cuts[::-1], strict=True):
            ending = parent.stops[other][other_cut:][:: self._rng.choice([1, -1])]
            stops[robot] = np.concatenate([parent.stops[robot][:cut], ending])
        return Trial(stops, self._seed(), heat, robots)

    def _errands(self, robots: Sequence[int], stops: Sequence[Vertices]) -> list[tuple[int, int]]:
        """For each robot a vertex, in parts drawn by the reward that `stops` leave in them."""
        left = self._network.reward.copy()
        left[np.concatenate(stops)] = 0
        errands = []
        for robot in robots:
            if not left.any():
                break
            vertex = self._draw(left)
            left[self._parts == self._parts[vertex]] = 0
            errands.append((robot, vertex))
        return errands

    def _shared_stops(self, plan: Candidate, other: Candidate) -> NDArray[np.int64]:
        """How many stops each route of one plan has in common with each of the other."""
        owner = np.full(self._network.size, self._robots)
        for robot, stops in enumerate(other.stops):
            owner[stops] = robot
        return np.array([np.bincount(owner[stops], minlength=self._robots + 1)[:-1] for stops in plan.stops])

    def _some_robots(self, count: int | None = None) -> list[int]:
        return self._rng.permutation(self._robots)[:count].tolist()

    def _draw(self, weights: NDArray[np.float64]) -> int:
        cumulative = np.cumsum(weights)
        return int(np.searchsorted(cumulative, (1 - self._rng.random()) * cumulative[-1]))

    def _seed(self) -> int:
        return int(self._rng.integers(2**63))
