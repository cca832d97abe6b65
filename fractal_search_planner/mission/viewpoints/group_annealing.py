"""One group's share of the viewpoint search: its tours, and the prices and temperatures that suit its stops."""

from collections.abc import Sequence

from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.bookings import Queueing
from fractal_search_planner.mission.robot_group import RobotGroup
from fractal_search_planner.mission.stops import Stop, Stops
from fractal_search_planner.mission.viewpoints.annealer import ViewpointAnnealer
from fractal_search_planner.mission.viewpoints.changes import Changes
from fractal_search_planner.mission.viewpoints.footprints import Footprints, Samples
from fractal_search_planner.mission.viewpoints.objective import Objective
from fractal_search_planner.mission.viewpoints.tours import Tours


class GroupAnnealing:
    """Holds a tour for each robot of the group, by its index there, and anneals those of the `active` ones.

    The others' tours are there for what they see, and are timed only roughly.
    """

    def __init__(
        self,
        group: RobotGroup,
        samples: Samples,
        objective: Objective,
        active: Sequence[int],
        first_robot: int,
        seed: int,
    ) -> None:
        self.group, self.active = group, list(active)
        sensor, budgets = group.sensor, [robot.budget for robot in group.robots]
        tasks = zip(group.starts, group.headings, group.homes, budgets, group.unit_times, strict=True)
        self._tours = Tours(LegFinder(group.roadmap), sensor, list(tasks))
        reach = max(group.reach, 2 * group.roadmap.spacing)
        changes = Changes(
            self._tours, group.usable & group.may_look, group.may_look, group.rich_nodes, reach, active, seed
        )
        self._annealer = ViewpointAnnealer(
            changes,
            Footprints(group.floor.sight, group.roadmap.points, samples, group.shape, sensor.turn_per_look),
            objective,
            first_robot,
            pass_pixels=2 * group.reach * sensor.senses_while_driving * sensor.can_miss,
        )
        self._polish_prices: list[float] = []
        self._slices = 0
        self._stop_weight = self._stop_seconds = 1.0

    @property
    def unevenness_price(self) -> float:
        return self._annealer.balance_price

    def stops(self, robot: int) -> Stops:
        return list(map(Stop._make, self._tours.stops(robot)))

    def seconds(self, robot: int) -> float:
        return self._tours.seconds(robot)

    def set_stops(self, robot: int, stops: Stops) -> None:
        self._annealer.set_stops(robot, stops, robot in self.active)

    def allow_for(self, robot: int, queueing: Queueing) -> None:
        self._tours.set_slot(robot, queueing.slot, queueing.robots_behind)
        self._tours.set_budget(robot, max(self.group.robots[robot].budget - queueing.later_waits, 0.0))

    def set_units(self, worth: float, count: int, needs_balance: bool) -> None:
        """From what the group's `count` stops are worth."""
        group, annealer, count = self.group, self._annealer, max(count, 1)
        # Tours that see nothing give no scale, and no reason to move either.
        self._stop_weight = worth / count if worth > 0 else group.cells.weights.max(initial=0) or 1
        shortest = min(times.per_search + group.roadmap.spacing * times.per_pixel for times in group.unit_times)
        self._stop_seconds = max(sum(map(self.seconds, range(len(group.robots)))) / count, shortest)
        rate = self._stop_weight / self._stop_seconds
        annealer.least_price = tuning.LEAST_PRICE * rate
        for index, robot in enumerate(group.robots):
            has_time_to_spare = self.seconds(index) < tuning.SPARE_BELOW * robot.budget
            annealer.prices[index] = annealer.least_price if has_time_to_spare else tuning.FIRST_PRICE * rate
        tour_seconds = count * self._stop_seconds / len(group.robots)
        annealer.balance_price = tuning.BALANCE_PRICE * annealer.least_price / tour_seconds * needs_balance
        annealer.turn_price = (tuning.SWEEP_TURN_PRICE if group.sweeps else tuning.TURN_PRICE) * self._stop_weight

    def fit_looks(self, stops: int) -> None:
        self._annealer.fit_looks(tuning.TRIES_TO_FIT_LOOKS * stops)

    def anneal(self, tries: int, done: float, heat: float) -> None:
        """One slice of a cooling from `heat`, of which the share `done` is over. Budgets are soft at first."""
        annealer, weight = self._annealer, self._stop_weight
        self._slices += 1
        annealer.renew_finds(self.active[self._slices % len(self.active)])
        cooled, left = done / (1 - tuning.POLISH_SHARE), (1 - done) / tuning.POLISH_SHARE
        if cooled < 1:
            stiffness = tuning.SOFT * (tuning.STIFF / tuning.SOFT) ** cooled * weight / self._stop_seconds**2
            annealer.explore(tries, heat * (tuning.COLD / heat) ** cooled * weight, stiffness)
            return
        if not self._polish_prices:
            self.trim()
            self._polish_prices = annealer.prices.tolist()
        annealer.prices[:] = [max(0.5 * left * price, annealer.least_price) for price in self._polish_prices]
        annealer.polish(tries, tuning.COLD * left * weight)

    def trim(self) -> None:
        for robot in self.active:
            self._trim(robot)

    def drop_idle_stops(self) -> None:
        for robot in self.active:
            self._annealer.drop_idle_stops(robot)

    def refit(self, robot: int, budget: float) -> None:
        """Cut one robot's tour to a budget, and use whatever time the cut leaves over."""
        self._tours.set_budget(robot, budget)
        if self.seconds(robot) > budget:
            self._trim(robot)
            self._annealer.prices[robot] = self._annealer.least_price
            self._annealer.polish(tuning.REFIT_TRIES + tuning.REFIT_TRIES_PER_STOP * len(self.stops(robot)), 0, robot)

    def extend(self, robot: int, seconds: float) -> None:
        """Let one robot's tour take up to so much longer."""
        self._tours.set_budget(robot, self.seconds(robot) + seconds)
        self._annealer.prices[robot] = tuning.FIRST_PRICE * self._stop_weight / self._stop_seconds
        self._annealer.polish(round(tuning.TRIES_PER_NEW_STOP * seconds / self._stop_seconds), 0, robot)

    def _trim(self, robot: int) -> None:
        """A ride goes with the last look that it was for."""
        has_looks = True
        while has_looks and not self._annealer.trim(robot):
            looks = [stop for stop in self.stops(robot) if stop.repeats]
            has_looks = bool(looks)
            self.set_stops(robot, looks[:-1])
