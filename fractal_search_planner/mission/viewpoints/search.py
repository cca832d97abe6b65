"""Moving, adding and dropping stops by what the sensors really see."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.robot_group import RobotGroup, Stops
from fractal_search_planner.mission.viewpoints.annealer import ViewpointAnnealer
from fractal_search_planner.mission.viewpoints.changes import Changes
from fractal_search_planner.mission.viewpoints.footprints import Footprints, Samples
from fractal_search_planner.mission.viewpoints.tours import Tours

# Temperatures and prices are in units of what an average stop sees and the time that it takes.
HOT, WARM, COLD = 0.15, 0.05, 0.002
SOFT, STIFF = 0.008, 1.0
FIRST_PRICE, LEAST_PRICE = 0.4, 0.002
TURN_PRICE, SWEEP_TURN_PRICE = 0.001, 0.1
BALANCE_PRICE = 6.0  # Times the least price, on a tour of average length.
POLISH_SHARE = 0.08

TRIES_PER_SLICE = 1000  # A millisecond or two, so that deadlines and cancelling are prompt.
TRIES_PER_ITERATION = 5  # Together they take about as long as an iteration on the graph.
TRIES_PER_SECOND = 600_000  # Roughly; it only decides how the time is divided.
TRIES_PER_STOP = 15_000
MOST_ROUNDS = 8
REFIT_TRIES = 5000
REPEATABLE_CHAINS = 2  # With a count of iterations, the result must not depend on the number of cores.


class ViewpointSearch:
    """One chain of annealing, which starts from given stops and always ends within the budgets."""

    def __init__(self, group: RobotGroup, samples: Samples, stops: Sequence[Stops], seed: int) -> None:
        self.group = group
        budgets = [robot.budget for robot in group.robots]
        robots = list(zip(group.starts, group.headings, group.homes, budgets, strict=True))
        self._tours = Tours(LegFinder(group.roadmap), group.unit_times, robots)
        self._annealer = ViewpointAnnealer(
            Changes(self._tours, group.usable, max(group.reach, 2 * group.roadmap.spacing), seed),
            Footprints(group.floor.sight, group.roadmap.points, samples),
        )
        for robot, own in enumerate(stops):
            self.set_stops(robot, own)
        self._measure_units()

    @property
    def covered(self) -> float:
        return self._annealer.footprints.covered

    def stops(self, robot: int) -> Stops:
        return self._tours.stops(robot)

    def seconds(self, robot: int) -> float:
        return self._tours.seconds(robot)

    def anneal(self, progress: Iterator[float], heat: float) -> None:
        """Cool from `heat` as `progress` goes from 0 to 1. A chain that ends worse than it began is undone."""
        robots = range(len(self.group.robots))
        for robot in robots:
            self._annealer.trim(robot)
        first_stops, first_covered = [self.stops(robot) for robot in robots], self.covered
        self._cool(progress, heat)
        if self.covered < first_covered * (1 - LEAST_PRICE):
            for robot in robots:
                self.set_stops(robot, first_stops[robot])
                self._annealer.trim(robot)
        for robot in robots:
            self._annealer.drop_idle_stops(robot)

    def _cool(self, progress: Iterator[float], heat: float) -> None:
        for done in progress:
            if done >= 1 - POLISH_SHARE:
                break
            cooled = done / (1 - POLISH_SHARE)
            stiffness = SOFT * (STIFF / SOFT) ** cooled * self._stop_weight / self._stop_seconds**2
            self._annealer.explore(TRIES_PER_SLICE, heat * (COLD / heat) ** cooled * self._stop_weight, stiffness)
        for robot in range(len(self.group.robots)):
            self._annealer.trim(robot)
        prices = self._annealer.prices.copy()
        for done in progress:
            left = (1 - done) / POLISH_SHARE
            self._annealer.prices[:] = (0.5 * left * prices).clip(min=self._annealer.least_price)
            self._annealer.polish(TRIES_PER_SLICE, COLD * left * self._stop_weight)

    def merit_of(self, other: "ViewpointSearch") -> float:
        """What a chain sees, less this chain's small price on uneven shares of the work."""
        squares = sum(other.seconds(robot) ** 2 for robot in range(len(self.group.robots)))
        return other.covered - self._annealer.balance_price * squares

    def set_stops(self, robot: int, stops: Stops) -> None:
        self._annealer.set_stops(robot, stops)

    def refit(self, robot: int, budget: float) -> None:
        """Cut one robot's tour to a budget, and use whatever time the cut leaves over."""
        self._tours.set_budget(robot, budget)
        if self.seconds(robot) > budget:
            self._annealer.trim(robot)
            self._annealer.prices[robot] = self._annealer.least_price
            self._annealer.polish(REFIT_TRIES, 0.0, robot)

    def _measure_units(self) -> None:
        group, annealer, robots = self.group, self._annealer, range(len(self.group.robots))
        count = max(sum(searches for robot in robots for _, searches in self.stops(robot)), 1)
        # Tours that see nothing give no scale, and no reason to move either.
        self._stop_weight = self.covered / count or group.cells.weights.max(initial=0) or 1.0
        shortest = group.unit_times.per_search + group.roadmap.spacing * group.unit_times.per_pixel
        self._stop_seconds = max(sum(map(self.seconds, robots)) / count, shortest)
        annealer.prices[:] = FIRST_PRICE * self._stop_weight / self._stop_seconds
        annealer.least_price = LEAST_PRICE * self._stop_weight / self._stop_seconds
        annealer.balance_price = BALANCE_PRICE * annealer.least_price * len(robots) / (count * self._stop_seconds)
        annealer.turn_price = (SWEEP_TURN_PRICE if group.sweeps else TURN_PRICE) * self._stop_weight


def refine_stops(group: RobotGroup, seeds: Sequence[Sequence[Stops]], effort: Effort) -> ViewpointSearch:
    """Anneal from each of the seed plans, on all cores, and return the best chain."""
    deadline = time.monotonic() + effort.time_limit
    samples = Samples(group.weights, group.reach)
    tries = effort.time_limit * TRIES_PER_SECOND
    if effort.iterations is not None:
        tries = effort.iterations * TRIES_PER_ITERATION
    # A small plan settles long before the time is up, and gains more from fresh, hotter starts.
    rounds = min(max(int(tries / (TRIES_PER_STOP * (1 + sum(map(len, seeds[0]))))), 1), MOST_ROUNDS)
    abreast = max(len(seeds), effort.workers if effort.iterations is None else REPEATABLE_CHAINS)
    chains = rounds * abreast

    def run(chain: int) -> ViewpointSearch:
        rounds_left = -(-chains // effort.workers) - chain // effort.workers
        refinement = ViewpointSearch(group, samples, seeds[chain % len(seeds)], effort.seed * 1024 + chain)
        share = replace(effort.share(1 / rounds), time_limit=max(deadline - time.monotonic(), 0) / rounds_left)
        refinement.anneal(_progress(share), WARM if chain < abreast else HOT)
        return refinement

    with ThreadPoolExecutor(effort.workers) as pool:
        try:
            finished = list(pool.map(run, range(chains)))
        except KeyboardInterrupt:
            effort.cancel.set()
            raise
    return max(finished, key=finished[0].merit_of)


def _progress(effort: Effort) -> Iterator[float]:
    """The share of the effort that is spent, before each slice of work."""
    started, slices = time.monotonic(), 0
    while not effort.cancel.is_set():
        spent, whole = time.monotonic() - started, effort.time_limit
        if effort.iterations is not None:
            spent, whole = slices * TRIES_PER_SLICE, effort.iterations * TRIES_PER_ITERATION
        if spent >= whole:
            return
        yield spent / whole
        slices += 1
