"""Drives one mission of the soak in the built-in simulator, and makes its troubles happen."""

import math
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.saving.keeper import SECONDS_BETWEEN_SAVES
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.sim.boxes import Door
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.simulation import Simulation
from route_obstacles import boxes_on, door_across, map_with, newly_near

ITERATIONS = 20_000
WIDEST_DOOR, SHORTEST_WAY = 2.5, 3.0  # metres
LIFT_TIMEOUT = 30.0
DOOR_CLEARANCE = 1.5  # A door waits until no robot is this near.


class Run:
    """`door` and `boxes` are set once they stand on the floor. `downtime` is the seconds without a planner."""

    def __init__(self, trial, troubles):
        self.trial, self.troubles = trial, troubles
        effort, nav2 = Effort(iterations=ITERATIONS, seed=trial.seed, threads=1), CONTROLLERS.get(trial.controller)
        options = troubles.noise, troubles.plan_time, nav2
        if troubles.link:
            self.simulation = DistributedSimulation(
                trial.mission, effort, troubles.link, *options, troubles.by_sight, troubles.latency
            )
        else:
            self.simulation = Simulation(trial.mission, effort, *options, troubles.latency)
        self.simulation.failures = dict(filter(None, [troubles.failure]))
        self._arrange_lifts(self.simulation)
        self.boxes, self.door, self.door_closed_at, self.downtime = [], None, math.inf, {}
        self._kill, self._saved, self._told_of_door = troubles.kill, None, set()
        self._next_save = 0.0
        if troubles.mishaps:
            self.simulation.robots[troubles.mishaps[0]].mishaps = troubles.mishaps[1]
        while self.simulation.first_plan is None:
            self.simulation.step()
        paths = self.simulation.first_plan.paths
        if troubles.has_boxes:
            boxes = boxes_on(paths, np.random.default_rng(trial.seed))
            self.boxes = [box for box in boxes if not _is_in_a_shaft(box, self.simulation.lifts.values())]
        paths = [max(path.pieces(), key=lambda each: each.length) for path in paths]
        self.boxes += _shut_door(paths, trial.mission) if troubles.has_shut_door else []
        self.simulation.set_boxes(self.boxes)
        ways = [path for path in paths if path.length > SHORTEST_WAY and troubles.door_at < math.inf]
        doors = [door_across(path, trial.mission.floor) for path in ways]
        self._open_door = min((each for each in doors if each.size < WIDEST_DOOR), key=lambda b: b.size, default=None)

    def step(self):
        self._close_door()
        self._tell_of_door()
        self._save_permissions()
        self._kill_and_restart()
        self._cut_link()
        self.simulation.step()

    def _arrange_lifts(self, simulation):
        """The first lift fails, and a fire takes them all. The patience with them suits these short missions."""
        for number, lift in enumerate(simulation.lifts.values()):
            lift.fails_at, lift.fire_at = math.inf if number else self.troubles.lift_fails_at, self.troubles.fire_at
        for planner in simulation.planners.values() if simulation.lifts else ():
            policy = replace(planner.policy, lift_timeout=LIFT_TIMEOUT)
            planner.configure(planner.robots, planner.settings, policy, planner.effort)

    def _cut_link(self):
        if self.troubles.lost_link:
            (name, lost_at, back_at), now = self.troubles.lost_link, self.simulation.now
            has_planner = not (self._kill and self.downtime)
            self.simulation.robots[name].is_linked = has_planner and not lost_at <= now < back_at

    def _save_permissions(self):
        """Saving holds up a robot's dealings, so around a restart all save as often as their nodes would."""
        simulation, troubles = self.simulation, self.troubles
        if troubles.kill and not troubles.by_sight and simulation.now >= self._next_save:
            self._next_save += SECONDS_BETWEEN_SAVES
            for planner in simulation.planners.values():
                planner.giving_way.rule.save(planner.roster.me, simulation.now)

    def _close_door(self):
        simulation, door = self.simulation, self._open_door
        if door is None or simulation.now < self.troubles.door_at:
            return
        places = [robot.body.pose[:2] for robot in simulation.robots.values()]
        if all(math.dist(place, door[:2]) > DOOR_CLEARANCE + door.size / 2 for place in places):
            self.door, self.door_closed_at, self._open_door = door, simulation.now, None
            simulation.add_box(door)

    def _tell_of_door(self):
        """A planner's map gains it when one of its robots comes near. A mapper needs no help."""
        if self.door and not self.simulation.mapper:
            for planner in newly_near(self.door, self.simulation, self._told_of_door):
                planner.set_map(map_with(self.door, self.trial.mission))

    def _kill_and_restart(self):
        """The state file is as old as it can be when the planner dies."""
        if self._kill is None:
            return
        simulation, (name, killed_at, restarted_at) = self.simulation, self._kill
        if self._saved is None and simulation.now >= killed_at - SECONDS_BETWEEN_SAVES:
            self._saved = _through_a_file(SearchState.of(simulation.planners[name]))
        if not self.downtime and simulation.now >= killed_at:
            seconds = restarted_at - killed_at + SECONDS_BETWEEN_SAVES
            self.downtime = {member.name: seconds for member in simulation.planners[name].team}
            simulation.kill_planner(name)
        if simulation.now >= restarted_at:
            self._kill = None
            simulation.restart(name, self._saved)


def _is_in_a_shaft(box, lifts):
    """Nothing can stand where a cabin is about to arrive."""
    return any(math.dist(box[:2], stop.point) < each.lift.size / 2 for each in lifts for stop in each.lift.stops)


def _shut_door(paths, mission):
    """At most one, which no map ever shows."""
    doors = []
    for path in (each for each in paths if each.length > SHORTEST_WAY):
        with suppress(InputError):
            doors.append(Door.at(mission.floor, *door_across(path, mission.floor)[:2]))
    starts = [robot.start[:2] for robot in mission.robots]
    clear = [door for door in doors if all(math.dist(door[:2], each) > door.size / 2 + 0.5 for each in starts)]
    return sorted(clear, key=lambda door: door.size)[:1]


def _through_a_file(state):
    with tempfile.TemporaryDirectory() as folder:
        write_state(Path(folder, "state.json"), state)
        return read_state(Path(folder, "state.json"))
