"""A whole search with a planner on every robot, and a radio between them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.coordinator import Coordinator, Role
from fractal_search_planner.execution.exchange import Exchange
from fractal_search_planner.execution.planning.job import Job, Scope
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.delay import Delay
from fractal_search_planner.sim.nav2.habits import Habits
from fractal_search_planner.sim.radio import Link, Radio
from fractal_search_planner.sim.simulation import Simulation

COSTMAP_SECONDS = 0.2  # for robots without Nav2, whose stock costmaps come less often
ANY_RANGE = 1e6
IDLE_SECONDS = 2.0  # A robot with nothing to do may be about to get an offer.


class DistributedSimulation(Simulation):
    """The robots keep apart `by_sight`, for which each has a laser, or else by permission."""

    def __init__(
        self,
        mission: Mission,
        effort: Effort,
        link: Link,
        noise: Noise | None = None,
        planning_delay: float = 0.0,
        nav2: Habits | None = None,
        by_sight: bool = True,
        latency: float = 0.0,
    ) -> None:
        self.radio, self._by_sight = Radio(link, effort.seed), by_sight
        self._common_plan: Plan | None = None
        self._busy_at = 0.0
        self.exchanges: dict[str, Exchange] = {}
        self._on_air = Delay[tuple[str, bytes]](latency)
        super().__init__(mission, effort, noise, planning_delay, nav2, latency)
        for robot in self.robots.values() if by_sight and not nav2 else ():
            robot.has_costmap, robot.costmap_seconds = True, COSTMAP_SECONDS

    def _start_planners(self, team: Sequence[Robot], policy: Policy, effort: Effort) -> None:
        policy = replace(policy, sure_range=min(self.radio.link.radio_range, ANY_RANGE))
        for robot in team:
            self.planners[robot.name] = self._new_planner(robot.name, team, policy, effort)
            self._brief(self.planners[robot.name])

    def _new_planner(self, name: str, team: Sequence[Robot], policy: Policy, effort: Effort) -> Coordinator:
        role = Role(name, self._by_sight, next(self._lives))
        planner = Coordinator(team, self._settings, policy, effort, lambda: self.now, role)
        self.exchanges[name] = Exchange(planner)
        return planner

    def _running_planners(self) -> Iterable[Coordinator]:
        return [each for name, each in self.planners.items() if self.robots[name].is_alive and each not in self._killed]

    def _plan(self) -> None:
        super()._plan()
        poses = {name: self.robots[name].body.pose for each in self._running_planners() for name in each.team.members}
        for name in poses:
            if data := self.exchanges[name].outgoing():
                for hearer in self.radio.broadcast(name, data, poses):
                    self._on_air.send((hearer, data), self.now)
            for hearer, data in self._on_air.arrived(self.now):
                if hearer in poses:
                    self.exchanges[hearer].receive(data)
        self._busy_at = self._busy_at if super()._is_idle() else self.now

    def _run(self, job: Job) -> Plan | None:
        """Every robot's first plan is the same, so it is worked out only once."""
        if job.draft.scope is not Scope.COMMON:
            return job.run()
        self._common_plan = self._common_plan or job.run()
        return self._common_plan

    def _is_idle(self) -> bool:
        return self.now > self._busy_at + IDLE_SECONDS
