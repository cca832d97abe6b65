"""A whole search without ROS: the nodes' own coordinator and controller, driving simulated robots."""

from dataclasses import replace

from fractal_search_planner.effort import Effort
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.coverage import probability_seen
from fractal_search_planner.mission.live.controller import PathController
from fractal_search_planner.mission.live.coordinator import Coordinator
from fractal_search_planner.mission.live.job import Job
from fractal_search_planner.mission.live.policy import Policy
from fractal_search_planner.mission.live.route import Route
from fractal_search_planner.mission.live.status import FINISHED, team_activity
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.sim.bodies import Body, Noise, ideal_drive, make_bodies
from fractal_search_planner.sim.tracks import Track

STEP_SECONDS = 0.05


class SimulatedRobot:
    """A body with its follower. Clear `is_alive` to make it die where it stands."""

    def __init__(self, body: Body, controller: PathController) -> None:
        self.body, self.controller = body, controller
        self.track = Track(body.robot.name, body.pose)
        self.is_alive = True
        self._route: Route | None = None
        self._searched = -1

    def follow(self, coordinator: Coordinator, now: float) -> None:
        member = coordinator.team.members.get(self.body.robot.name)
        route = member.route if member and self.is_alive else None
        if route is not self._route:
            self._route, self._searched = route, -1
            self.controller.follow(route)
        progress = self.controller.step(now, member.limit if member else 0)
        if progress.searched > self._searched:
            self._searched = progress.searched
            self.track.mark_search()
        if member and self.is_alive:
            coordinator.report(member.name, progress)


class Simulation:
    """Each plan after the first takes `planning_delay` simulated seconds, during which the robots drive on."""

    def __init__(
        self, mission: Mission, effort: Effort, noise: Noise | None = None, planning_delay: float = 0.0
    ) -> None:
        settings, team = mission.settings, choose_starts(mission)
        self.mission, self.floor = mission, mission.floor
        self.first_plan: Plan | None = None
        self._longest_budget = max((robot.budget for robot in team), default=0.0)
        self._steps = 0
        self._planning_delay = planning_delay
        self._running: Job | None = None
        self.coordinator = Coordinator(team, settings, Policy(), effort, lambda: self.now)
        self.coordinator.set_probability(Grid(mission.floor.frame, mission.weights))
        if mission.keep_out:
            self.coordinator.set_keep_out(mission.keep_out)
        self.coordinator.set_map(mission.grid)
        self.robots = {}
        for name, body in make_bodies(team, settings, noise or Noise()).items():
            drive = replace(ideal_drive(body.robot, settings), period=STEP_SECONDS)
            self.robots[name] = SimulatedRobot(body, PathController(drive, settings.search_time))
            self.coordinator.team.members[name].clock.start(0.0)  # So that a track's times are those of its budget.

    @property
    def now(self) -> float:
        return self._steps * STEP_SECONDS

    @property
    def is_over(self) -> bool:
        """Robots that are late on their way home get as long again as the budget."""
        overtime = self.now > 2 * self._longest_budget + 10.0
        return self._steps > 0 and (overtime or team_activity(self.coordinator) in (FINISHED, self.coordinator.halted))

    def change_map(self, grid: Grid) -> None:
        self.floor = Floor.from_grid(grid, self.mission.settings.free_threshold, self.mission.keep_out)
        self.coordinator.set_map(grid)

    def step(self) -> None:
        for name, robot in self.robots.items():
            if robot.is_alive and name in self.coordinator.team.members:
                pose = robot.body.reported_pose()
                robot.controller.observe(self.now, pose)
                self.coordinator.observe(name, pose)
        self.coordinator.update()
        self._plan()
        for robot in self.robots.values():
            robot.follow(self.coordinator, self.now)
        self._steps += 1
        for robot in self.robots.values():
            robot.body.drive(robot.controller.command, STEP_SECONDS, self.floor)
            robot.track.record(self.now, robot.body.pose)

    def run(self) -> Plan:
        while not self.is_over:
            self.step()
        return self.driven()

    def driven(self) -> Plan:
        """The tracks so far and the probability that they saw, with the first plan's figures."""
        paths = tuple(robot.track.path() for robot in self.robots.values())
        seen = probability_seen(self.mission.floor, self.mission.weights, paths, self.mission.settings)
        return replace(self.first_plan or Plan((), 0.0), paths=paths, probability=seen)

    def _plan(self) -> None:
        job = self._running = self._running or self.coordinator.next_job()
        if job and (self.first_plan is None or self.now >= job.made_at + self._planning_delay):
            plan, self._running = job.run(), None
            self.first_plan = self.first_plan or plan
            self.coordinator.finish_job(plan)
