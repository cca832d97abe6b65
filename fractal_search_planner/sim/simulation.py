"""A whole search without ROS: the nodes' own coordinator and controller, driving simulated robots."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial
from itertools import count

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator, Role
from fractal_search_planner.execution.following.planned_motion import Agility, as_driven
from fractal_search_planner.execution.planning.job import Job
from fractal_search_planner.execution.planning.requests import MESSAGE_LATENCY
from fractal_search_planner.execution.policy import NAV2_POLICY, Policy
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.status import Activity, team_activity
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.coverage import detection_along, horizon_of
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.sensing.detection import Change, Detection
from fractal_search_planner.sim.bodies import Noise, make_bodies
from fractal_search_planner.sim.boxes import Box, Door, with_boxes
from fractal_search_planner.sim.followers import STEP_SECONDS, Nav2Robot, SimulatedRobot
from fractal_search_planner.sim.lifts import SimulatedLift
from fractal_search_planner.sim.localiser import ORIGIN, placed, relative
from fractal_search_planner.sim.mapper import MAP_SECONDS, SCAN_SECONDS, Mapper
from fractal_search_planner.sim.nav2.habits import Habits
from fractal_search_planner.sim.nav2.surroundings import Surroundings


class Simulation:
    """Each plan after the first takes `planning_delay` simulated seconds, during which the robots drive on.

    With `nav2`, the robots are driven through a model of that controller, and send their costmaps. Every message takes
    `latency` seconds.
    """

    def __init__(
        self,
        mission: Mission,
        effort: Effort,
        noise: Noise | None = None,
        planning_delay: float = 0.0,
        nav2: Habits | None = None,
        latency: float = 0.0,
        make_mapper: Callable[[Floor, float], Mapper] = Mapper,
    ) -> None:
        settings, team = replace(mission.settings, lift_driver="rmf"), choose_starts(mission)
        self.mission, self.floor, noise = mission, mission.floor, noise or Noise()
        # Robots that need time to speed up are planned as the launch files plan them.
        is_real = nav2 or noise.base.lag
        self._settings, self._team = as_driven(settings, team, lambda _: Agility()) if is_real else (settings, [*team])
        self._bare_floor, self._latency = mission.floor, latency
        self._boxes: Sequence[Box | Door] = ()
        self._added: dict[Box | Door, float] = {}  # and when
        self.first_plan: Plan | None = None
        self._longest_budget = max((robot.budget for robot in team), default=0.0)
        self._steps, self._lives = 0, count(1)
        self._was_idle = False  # after the planner's last update, at which a robot with time left gets more to do
        self._planning_delay, self._planned_at = planning_delay, -math.inf
        self._running: dict[Coordinator, Job] = {}
        self.worker: Executor | None = None  # If it is set, plans are made there, and take as long as they take.
        self._results: dict[Job, Future[Plan | None]] = {}
        self._killed: set[Coordinator] = set()
        self.planners: dict[str, Coordinator] = {}  # each robot's
        self.failures: dict[str, float] = {}  # when each of these robots stops for good
        lifts = mission.floor.building.lifts if mission.floor.building else ()
        self.lifts = {lift.name: SimulatedLift(lift, mission.floor) for lift in lifts}
        self.entered_unawares: set[str] = set()  # robots that have driven into a lift that was not there
        self.mapper = make_mapper(mission.floor, settings.mapping_range) if settings.explore else None
        if self.mapper:
            self.mapper.scan(robot.start for robot in team if robot.start)
        self._start_planners(self._team, Policy(**NAV2_POLICY if nav2 else {}), effort)
        self.robots: dict[str, SimulatedRobot] = {}
        for name, body in make_bodies(team, settings, noise).items():
            own = settings.for_robot(body.robot)
            self.robots[name] = Nav2Robot(body, own, nav2, latency) if nav2 else SimulatedRobot(body, own, latency)
            self.planners[name].team.members[name].start_budget(0.0, 0.0)  # A track's times are then its budget's.

    @property
    def coordinator(self) -> Coordinator:
        """The first robot's."""
        return next(iter(self.planners.values()))

    @property
    def now(self) -> float:
        return self._steps * STEP_SECONDS

    @property
    def is_over(self) -> bool:
        """Robots that are late on their way home get as long again as the budget."""
        overtime = self.now > 2 * self._longest_budget + 10.0
        return overtime or (self._was_idle and not self._killed and self._is_idle())

    def change_map(self, grid: Grid) -> None:
        """Change the world, and tell every planner."""
        for planner in dict.fromkeys(self.planners.values()):
            planner.set_map(grid)
        if not self.mapper:
            floor = Floor.from_grid(grid, self.mission.settings.free_threshold, self.mission.keep_out)
            self._bare_floor = replace(floor, building=self.mission.floor.building)
        self.set_boxes(self._boxes)

    def set_boxes(self, boxes: Sequence[Box | Door]) -> None:
        """Put these on the floor, in place of any before, and tell nobody."""
        self.floor, self._boxes = with_boxes(self._bare_floor, [*boxes, *self._added]), boxes
        if self.mapper:
            self.mapper.floor = self.floor

    def add_box(self, box: Box | Door) -> None:
        """Unlike those of `set_boxes`, it hides nothing from the looks that came before."""
        self._added[box] = self.now
        self.set_boxes(self._boxes)

    def kill_planner(self, name: str) -> None:
        """That robot's planner does nothing more, and the search is not over, until `restart`."""
        self._killed.add(self.planners[name])
        self._link(self.planners[name], False)

    def restart(self, name: str, state: SearchState | None = None) -> Coordinator:
        """Give that robot a new planner in place of its own, which knows nothing but the mission and the `state`."""
        old = self.planners[name]
        self._killed.discard(old)
        self._link(old, True)
        new = self._new_planner(name, self._team, old.policy, old.effort)
        self.planners = {each: new if planner is old else planner for each, planner in self.planners.items()}
        new.world.set_building(self.mission.floor.building)
        if state:
            state.restore(new)
        self._brief(new)
        return new

    def step(self) -> None:
        for name, robot in self.robots.items():
            if self.now >= self.failures.get(name, math.inf):
                robot.is_alive = False
            if robot.is_alive and name in self.planners[name].team.members:
                robot.sense(self.planners[name], self.now, partial(self._surroundings, robot))
        if self.mapper:
            self._map(self.mapper)
        self._plan()
        self._work_lifts()
        self._was_idle = self._is_idle() and self._planned_at < self.now
        for name, robot in self.robots.items():
            robot.follow(self.planners[name], self.now)
        self._steps += 1
        for robot in self.robots.values():
            robot.body.drive(robot.command(self.now, partial(self._surroundings, robot)), STEP_SECONDS, self.floor)
            robot.track.record(self.now, robot.body.pose)

    def run(self) -> Plan:
        while not self.is_over:
            self.step()
        return self.driven()

    def driven(self) -> Plan:
        """The tracks so far and what their looks add up to, with the first plan's figures."""
        paths, mission = tuple(robot.track.path() for robot in self.robots.values()), self.mission
        driven = replace(self.first_plan or Plan((), 0.0), paths=paths, building=mission.floor.building)
        return driven.with_detection(self.detection(), horizon_of(mission.robots), mission.rooms)

    def detection(self) -> Detection:
        """By the looks that the robots have truly taken so far."""
        pieces, mission = [each for robot in self.robots.values() for each in robot.track.pieces()], self.mission
        floor = later = with_boxes(mission.floor, self._boxes)
        changes = [Change(time, later := with_boxes(later, [box])) for box, time in self._added.items()]
        return detection_along(floor, mission.weights, pieces, mission.robots, mission.settings, changes)

    def least_wall_gap(self) -> float:
        """Between a robot's body and the world as it is now, up to a metre. It is not above 0 if it touched."""
        floor, gaps = self.floor.without_zones, []
        for robot in self.robots.values():
            half_width = robot.body.robot.half_width
            pieces = [piece for each in robot.track.pieces() for piece in each.pieces()]
            gaps += [floor.clearance(piece.points, half_width + 1) - half_width for piece in pieces]
        return min(*gaps, *(robot.body.least_room for robot in self.robots.values()))

    def _scored(self, plan: Plan, floor: Floor) -> Plan:
        """On the mission's own weights. The planner's lack what robots have seen before they had a plan."""
        mission = self.mission
        detection = detection_along(floor, mission.weights, plan.paths, mission.robots, mission.settings)
        return plan.with_detection(detection, horizon_of(mission.robots), mission.rooms)

    def _is_idle(self) -> bool:
        return all(each.control.halted or team_activity(each) is Activity.FINISHED for each in self._running_planners())

    def _surroundings(self, robot: SimulatedRobot) -> Surroundings:
        bodies, body = (each.body for each in self.robots.values()), robot.body
        others = [each.disc for each in bodies if each is not body and each.ride_began is None]
        if body.localiser.pose == body.pose:
            return Surroundings(self.floor, others)
        return Surroundings(self.floor, others, placed(body.pose, relative(body.localiser.pose, ORIGIN)))

    def _start_planners(self, team: Sequence[Robot], policy: Policy, effort: Effort) -> None:
        self.planners = dict.fromkeys((robot.name for robot in team), self._new_planner("", team, policy, effort))
        self._brief(self.coordinator)

    def _new_planner(self, name: str, team: Sequence[Robot], policy: Policy, effort: Effort) -> Coordinator:
        return Coordinator(team, self._settings, policy, effort, lambda: self.now, Role(life=next(self._lives)))

    def _link(self, planner: Coordinator, is_linked: bool) -> None:
        for name in planner.team.members:
            self.robots[name].is_linked = is_linked

    def _brief(self, planner: Coordinator) -> None:
        mission = self.mission
        if self._latency:
            planner.requests.latency = MESSAGE_LATENCY
        planner.world.set_building(mission.floor.building)
        if self.mapper:
            planner.set_emphasis(mission.rooms, mission.last_seen)
        else:  # They are in the weights already.
            planner.set_emphasis(tuple(replace(each, weight=1.0) for each in mission.rooms), None)
        planner.set_probability(Grid(mission.floor.frame, mission.weights_as_given if self.mapper else mission.weights))
        if mission.keep_out:
            planner.set_keep_out(mission.keep_out)
        if self.mapper:
            planner.set_area(mission.area)
        planner.set_map(self.mapper.map() if self.mapper else mission.grid)

    def _work_lifts(self) -> None:
        planners, bodies = list(self._running_planners()), {name: each.body for name, each in self.robots.items()}
        for request in (each for planner in planners if self.lifts for each in planner.lifts.by_rmf.requests(self.now)):
            self.lifts[request.name].take(request, self.now)
        for rider in (
            each for planner in planners if planner.settings.lift_driver == "manual" for each in planner.team
        ):
            if rider.riding and rider.riding.is_there:  # Somebody has said so.
                self.lifts[rider.riding.lift].put_at(rider.riding.floor, rider.name, self.now, bodies)
        for lift in self.lifts.values():
            lift.step(self.now, bodies)
            for planner in planners:
                planner.lifts.by_rmf.observe(lift.state(self.now), self.now)
            if self._steps % round(1 / STEP_SECONDS / 2) == 0:
                self.entered_unawares |= {name for name, body in bodies.items() if lift.is_entered_unawares_by(body)}
        for robot in self.robots.values():
            if robot.body.last_ride is not None:
                robot.track.note_ride(robot.body.last_ride, robot.body.pose)
                robot.body.last_ride = None

    def _map(self, mapper: Mapper) -> None:
        if self._steps % round(SCAN_SECONDS / STEP_SECONDS) == 0:
            mapper.scan(robot.body.pose for robot in self.robots.values() if robot.is_alive)
        if self._steps % round(MAP_SECONDS / STEP_SECONDS) == 0:
            grid = mapper.map()
            for planner in self._running_planners():
                planner.set_map(grid)

    def _running_planners(self) -> Iterable[Coordinator]:
        return [] if self._killed else [self.coordinator]

    def _plan(self) -> None:
        for planner in self._running_planners():
            planner.update()
            if (job := self._running.pop(planner, None) or planner.next_job()) is None:
                continue
            is_first = planner.replanner.plan is None and (self.first_plan is None or not self._steps)
            if self.worker and job not in self._results:
                self._results[job] = self.worker.submit(self._run, job)
            is_at_work = job in self._results and not self._results[job].done()
            if is_at_work or (not is_first and self.now < job.made_at + self._planning_delay):
                self._running[planner] = job
                continue
            try:
                plan = self._results.pop(job).result() if job in self._results else self._run(job)
            except InputError as error:
                if self.first_plan is None:
                    raise
                planner.fail_job(str(error))
                continue
            planner.finish_job(plan)
            self._planned_at = self.now
            if is_first:  # It took no time, which would otherwise be expected of the next one too.
                planner.requests.planning_time = self._planning_delay
                self.first_plan = self.first_plan or (plan and (plan if self.mapper else self._scored(plan, job.floor)))

    def _run(self, job: Job) -> Plan | None:
        return job.run()
