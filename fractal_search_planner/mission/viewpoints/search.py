"""Moving, aiming, adding and dropping stops by what the sensors really see, for a whole team at once."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.robot_group import RobotGroup
from fractal_search_planner.mission.stops import Stops
from fractal_search_planner.mission.viewpoints.expected_worth import ExpectedWorth
from fractal_search_planner.mission.viewpoints.footprints import Samples
from fractal_search_planner.mission.viewpoints.group_annealing import GroupAnnealing
from fractal_search_planner.mission.viewpoints.objective import Objective
from fractal_search_planner.mission.viewpoints.walkers_found import Snapshots, WalkersFound
from fractal_search_planner.mission.viewpoints.weight_seen import WeightSeen

TeamStops = Mapping[str, Stops]


@dataclass(frozen=True, eq=False)
class ViewpointProblem:
    """Finding the target at once is worth 1, and each second until then takes off `delay_price`.

    Prices and temperatures are in proportion to `stake`, the share of the worth that the search is about.
    """

    groups: Sequence[RobotGroup]
    samples: Samples
    delay_price: float = 0.0
    stake: float = 1.0
    snapshots: Snapshots | None = None  # of a target that walks

    @property
    def needs_balance(self) -> bool:
        """A price on delay shares the work out by itself, and a target that walks leaves nobody time to spare."""
        return not (self.delay_price or self.snapshots)

    def new_objective(self) -> Objective:
        missing = [group.sensor for group in self.groups if group.sensor.can_miss]
        has_passes = any(each.senses_while_driving for each in missing)
        if self.snapshots:
            return WalkersFound(self.samples, self.snapshots, self.delay_price, bool(missing), has_passes)
        if missing or self.delay_price:
            return ExpectedWorth(self.samples, self.delay_price, has_passes)
        return WeightSeen(self.samples)


class ViewpointSearch:
    """Anneals the tours of the robots with these `names`, beside those of the others in `plan`.

    The groups take turns of a millisecond or so on one objective, so each sees every change that the others make.
    """

    def __init__(self, problem: ViewpointProblem, plan: TeamStops, names: Collection[str], seed: int) -> None:
        self.names, self.objective = names, problem.new_objective()
        self.annealing_of: dict[str, tuple[GroupAnnealing, int]] = {}  # with the robot's index in its group
        counts: dict[GroupAnnealing, int] = {}
        for group in problem.groups:
            active = [index for index, robot in enumerate(group.robots) if robot.name in names]
            first, before = len(self.annealing_of), self.objective.worth()
            annealing = GroupAnnealing(group, problem.samples, self.objective, active, first, seed + (first << 40))
            self.annealing_of |= {robot.name: (annealing, index) for index, robot in enumerate(group.robots)}
            self.set_stops({robot.name: plan[robot.name] for robot in group.robots})
            count = sum(stop.repeats > 0 for robot in group.robots for stop in plan[robot.name])
            annealing.set_units(problem.stake * (self.objective.worth() - before), count, problem.needs_balance)
            counts |= {annealing: 1 + sum(len(plan[group.robots[index].name]) for index in active)} if active else {}
        self._stop_counts = counts

    def stops(self) -> dict[str, Stops]:
        return {name: each.stops(index) for name, (each, index) in self.annealing_of.items() if name in self.names}

    def set_stops(self, plan: TeamStops) -> None:
        for name, stops in plan.items():
            annealing, index = self.annealing_of[name]
            annealing.set_stops(index, stops)

    def fit_looks(self) -> None:
        """For a plan from the graph, which knows nothing of headings or repeats."""
        for annealing, count in self._stop_counts.items():
            annealing.fit_looks(count)

    def anneal(self, progress: Iterable[float], heat: float) -> None:
        """Cool from `heat` as `progress` goes from 0 to 1, which may take several calls."""
        robots = sum(len(annealing.active) for annealing in self._stop_counts)
        for done in progress:
            for annealing in self._stop_counts:
                # By robots and not by stops, of which a robot that sweeps has many that matter little.
                annealing.anneal(-(-tuning.TRIES_PER_SLICE * len(annealing.active) // robots), done, heat)

    def trim(self) -> None:
        for annealing in self._stop_counts:
            annealing.trim()

    def drop_idle_stops(self) -> None:
        for annealing in self._stop_counts:
            annealing.drop_idle_stops()

    def merit_of(self, other: "ViewpointSearch") -> float:
        """What another search is worth, less this one's small price on uneven shares of the work."""
        return other.objective.worth() - sum(
            self.annealing_of[name][0].unevenness_price * annealing.seconds(index) ** 2
            for name, (annealing, index) in other.annealing_of.items()
        )
