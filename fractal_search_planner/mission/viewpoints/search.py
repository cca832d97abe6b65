"""Moving, adding and dropping stops by what the sensors really see."""

from collections import Counter
from collections.abc import Iterable, Sequence

from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.robot_group import RobotGroup, Stops
from fractal_search_planner.mission.viewpoints.annealer import ViewpointAnnealer
from fractal_search_planner.mission.viewpoints.changes import Changes
from fractal_search_planner.mission.viewpoints.footprints import Footprints, Samples
from fractal_search_planner.mission.viewpoints.tours import Tours


class ViewpointSearch:
    """Anneals the tours of some `robots` of a group, beside what the others see. `plan` has stops for them all."""

    def __init__(
        self, group: RobotGroup, samples: Samples, plan: Sequence[Stops], robots: Sequence[int], seed: int
    ) -> None:
        self.group, self.robots = group, list(robots)
        tasks = [(group.starts[i], group.headings[i], group.homes[i], group.robots[i].budget) for i in robots]
        self._tours = Tours(LegFinder(group.roadmap), group.unit_times, tasks)
        self._annealer = ViewpointAnnealer(
            Changes(self._tours, group.usable, max(group.reach, 2 * group.roadmap.spacing), seed),
            Footprints(group.floor.sight, group.roadmap.points, samples),
        )
        self._other_looks: Counter[int] = Counter()
        self._polish_prices: list[float] = []
        for robot in robots:
            self.set_stops(robot, plan[robot])
        self.take_note_of(stops for robot, stops in enumerate(plan) if robot not in robots)
        self._measure_units()
        self.trim()

    @property
    def covered(self) -> float:
        return self._annealer.footprints.covered

    def stops(self, robot: int) -> Stops:
        return self._tours.stops(self.robots.index(robot))

    def seconds(self, robot: int) -> float:
        return self._tours.seconds(self.robots.index(robot))

    def set_stops(self, robot: int, stops: Stops) -> None:
        self._annealer.set_stops(self.robots.index(robot), stops)

    def take_note_of(self, other_tours: Iterable[Stops]) -> None:
        """What the robots that are planned elsewhere now see."""
        looks = Counter(node for stops in other_tours for node, searches in stops if searches)
        dropped, added = self._other_looks - looks, looks - self._other_looks
        self._annealer.footprints.replace([*dropped.elements()], [*added.elements()])
        self._other_looks = looks

    def anneal(self, progress: Iterable[float], heat: float) -> None:
        """Cool from `heat` as `progress` goes from 0 to 1, which may take several calls. Budgets are soft at first."""
        annealer, weight = self._annealer, self._stop_weight
        for done in progress:
            cooled, left = done / (1 - tuning.POLISH_SHARE), (1 - done) / tuning.POLISH_SHARE
            if cooled < 1:
                stiffness = tuning.SOFT * (tuning.STIFF / tuning.SOFT) ** cooled * weight / self._stop_seconds**2
                annealer.explore(tuning.TRIES_PER_SLICE, heat * (tuning.COLD / heat) ** cooled * weight, stiffness)
                continue
            if not self._polish_prices:
                self.trim()
                self._polish_prices = annealer.prices.tolist()
            annealer.prices[:] = [max(0.5 * left * price, annealer.least_price) for price in self._polish_prices]
            annealer.polish(tuning.TRIES_PER_SLICE, tuning.COLD * left * weight)

    def trim(self) -> None:
        for index in range(len(self.robots)):
            self._annealer.trim(index)

    def drop_idle_stops(self) -> None:
        for index in range(len(self.robots)):
            self._annealer.drop_idle_stops(index)

    def merit_of(self, other: "ViewpointSearch") -> float:
        """What another search sees, less this one's small price on uneven shares of the work."""
        return other.covered - self._annealer.balance_price * sum(other.seconds(robot) ** 2 for robot in other.robots)

    def refit(self, robot: int, budget: float) -> None:
        """Cut one robot's tour to a budget, and use whatever time the cut leaves over."""
        index = self.robots.index(robot)
        self._tours.set_budget(index, budget)
        if self.seconds(robot) > budget:
            self._annealer.trim(index)
            self._annealer.prices[index] = self._annealer.least_price
            self._annealer.polish(tuning.REFIT_TRIES + tuning.REFIT_TRIES_PER_STOP * len(self.stops(robot)), 0, index)

    def _measure_units(self) -> None:
        group, annealer = self.group, self._annealer
        count = max(sum(searches for robot in self.robots for _, searches in self.stops(robot)), 1)
        # Tours that see nothing give no scale, and no reason to move either.
        self._stop_weight = (
            self.covered / (count + self._other_looks.total()) or group.cells.weights.max(initial=0) or 1
        )
        shortest = group.unit_times.per_search + group.roadmap.spacing * group.unit_times.per_pixel
        self._stop_seconds = max(sum(map(self.seconds, self.robots)) / count, shortest)
        rate = self._stop_weight / self._stop_seconds
        annealer.prices[:], annealer.least_price = tuning.FIRST_PRICE * rate, tuning.LEAST_PRICE * rate
        tour_seconds = count * self._stop_seconds / len(self.robots)
        annealer.balance_price = tuning.BALANCE_PRICE * annealer.least_price / tour_seconds
        annealer.turn_price = (tuning.SWEEP_TURN_PRICE if group.sweeps else tuning.TURN_PRICE) * self._stop_weight
