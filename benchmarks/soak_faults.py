"""What must never happen in a mission of the soak. It is judged from where the simulated robots really were."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fractal_search_planner.execution.lifts.by_rmf import SESSION
from fractal_search_planner.execution.record.events import Doubted, Looked
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.resample import resample
from fractal_search_planner.maps.way_length import way_length
from fractal_search_planner.mission.closeness import least_gap, positions_at
from fractal_search_planner.mission.coverage import looks_on
from fractal_search_planner.sensing.still_belief import with_settled
from fractal_search_planner.sim.boxes import with_boxes
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.radio import Link
from route_obstacles import can_see
from soak_missions import MISPLACING
from soak_run import LIFT_TIMEOUT

KINDS = CONTACT, DEADLOCK, CRASH, LOST_LOOK, OVERRUN, LATE = (
    "contact",
    "deadlock",
    "crash",
    "lost look",
    "overrun budget",
    "home late",
)
DEADLOCK_SECONDS, HEADWAY = 20.0, 0.25  # Nav2's robots may take 15 s to get round a box.
BRAKING_SECONDS = 0.5
HOME_DISTANCE = 0.35  # Nav2 stops up to 0.25 m short.
LOCALISER_ERROR = 0.15  # by which one that drifts may be off as well
WALKING_PACE = 0.4  # m/s, at which a ride counts as metres
MEETING_SECONDS = 5.0
WALKER_TOLERANCE = 0.03  # between two samplings of the chance


class Fault(NamedTuple):
    kind: str
    detail: str


class Watch:
    """Call `note` after each step of the `run`, and `faults` when it is over."""

    def __init__(self, run):
        self._run, self._simulation, self._mission = run, run.simulation, run.trial.mission
        self._places, self._moved_at, self._deadlock = {}, 0.0, None
        self._looks = Counter()
        self._met = set()  # of a robot's name and an obstacle
        self.cut_off = set()  # the robots that an obstacle, or being carried off, left no way home in time
        self._carried = set()

    def to_the_end(self):
        """Runs what is left of the mission, and returns what was driven."""
        while not self._simulation.is_over:
            self._run.step()
            self.note()
        return self._simulation.driven()

    def note(self):
        simulation = self._simulation
        alive = {name: robot for name, robot in simulation.robots.items() if robot.is_alive}
        for name, robot in alive.items():
            has_moved = name not in self._places or math.dist(robot.body.pose[:2], self._places[name]) > HEADWAY
            if has_moved or robot.track.looks > self._looks[name]:
                self._places[name], self._moved_at = robot.body.pose[:2], simulation.now
            self._looks[name] = robot.track.looks
            if robot.body.robot.return_to_start:
                self._note_obstacles(name, robot.body)
                self._note_being_carried(name, robot)
                self._note_lifts(name, robot.body)
        waiting = [name for name in alive if not self._member(name).is_finished]
        if not waiting or self._is_waiting_for_a_lift():
            self._moved_at = simulation.now
        elif self._deadlock is None and simulation.now > self._moved_at + DEADLOCK_SECONDS:
            self._deadlock = Fault(DEADLOCK, f"{', '.join(waiting)} stood from {self._moved_at:.0f} s on")

    def faults(self, driven):
        yield from filter(None, [self._deadlock])
        for name in sorted(self._simulation.entered_unawares - self._misplaced()):
            yield Fault(CONTACT, f"{name} drove into a lift that was not there")
        if (gap := least_gap(driven.paths, self._mission.robots)) < 0:
            yield Fault(CONTACT, f"two robots overlapped by {-gap:.3f} m")
        for robot, path in zip(self._mission.robots, driven.paths, strict=True):
            pieces = [piece for each in self._simulation.robots[robot.name].track.pieces() for piece in each.pieces()]
            if (gap := min(self._wall_gap(each, robot.robot_radius, each is pieces[-1]) for each in pieces)) < -1e-6:
                yield Fault(CONTACT, f"{robot.name} overlapped a wall by {-gap:.3f} m")
            if self._simulation.robots[robot.name].is_alive:
                yield from self._budget_faults(robot, path)
                yield from self._uncredited_stops(robot)
        if not (self._run.trial.features & MISPLACING or self._has_doubted_a_frozen_pose()):
            yield from self._lost_looks(driven)
        yield from self._held_lifts()

    def _misplaced(self):
        """A shaft has doors, which the simulator lacks. Only they can stop a robot that is not where it thinks."""
        return {self._run.troubles.mishaps[0]} if self._run.trial.features & MISPLACING else set()

    def _is_waiting_for_a_lift(self):
        """For one that moves, or for one that has failed, as long as the planner is meant to."""
        simulation = self._simulation
        called = [each.riding for planner in simulation.planners.values() for each in planner.team if each.riding]
        lifts = [(simulation.lifts[each.lift], each.since) for each in called if not each.is_there]
        return any(
            lift.is_moving or lift.fails_at <= simulation.now < since + LIFT_TIMEOUT + 1 for lift, since in lifts
        )

    def _held_lifts(self):
        simulation, end = self._simulation, self._simulation.now + 2 * LIFT_TIMEOUT
        while (held := [each for each in simulation.lifts.values() if self._is_held(each)]) and simulation.now < end:
            simulation.step()
        yield from (Fault(DEADLOCK, f"the session {each.session} of {each.lift.name} never ended") for each in held)

    def _is_held(self, lift):
        """A robot that has died with its own planner cannot end its session."""
        robot = self._simulation.robots.get(lift.session.removeprefix(SESSION))
        return robot is not None and (robot.is_alive or not self._run.troubles.link)

    def _note_lifts(self, name, body):
        """It is on another floor than its home while a lift does not work."""
        troubles, building = self._run.troubles, self._mission.floor.building
        if building and self._simulation.now >= min(troubles.lift_fails_at, troubles.fire_at):
            is_away = np.ptp(building.levels_at([body.pose[:2], body.robot.start[:2]])) or body.ride_began is not None
            self.cut_off |= {name} if is_away else set()

    def _has_doubted_a_frozen_pose(self):
        """It jumps when it comes back to life, and the looks before a jump are meant to count for less."""
        facts = [fact for planner in self._simulation.planners.values() for *_, fact in planner.ledger.record.lasting]
        return "frozen pose" in self._run.trial.features and any(isinstance(each, Doubted) for each in facts)

    def _member(self, name):
        return self._simulation.planners[name].team[name]

    def _note_obstacles(self, name, body):
        """A planner learns of a box or a door when one of its robots sees it, and of a death after a long silence."""
        simulation, margin = self._simulation, self._mission.settings.robot_margin
        robot = self._member(name).robot  # The body that Nav2 drives has no top speed.
        things = [*self._run.boxes, *filter(None, [self._run.door])]
        known_by = simulation.now - self._member(name).longest_silence
        dead = [simulation.robots[each].body for each, time in simulation.failures.items() if time < known_by]
        bodies = [(*each.pose[:2], each.robot.robot_radius + margin) for each in dead]
        eyes = [simulation.robots[each.name].body.pose for each in simulation.planners[name].team]
        known = [each for each in things if any(can_see(each, pose) for pose in eyes)] + bodies
        if new := {(name, each) for each in known} - self._met:
            self._met |= new
            floors = self._mission.floor, with_boxes(self._mission.floor, things).without_discs(bodies)
            before, now = (_way_home(floor, body) for floor in floors)
            if now > before and now / robot.speed > self._budget(robot) - simulation.now:
                self.cut_off.add(name)

    def _note_being_carried(self, name, robot):
        """Once its localiser has noticed."""
        if (
            "kidnap" in self._run.trial.features
            and name not in self._carried
            and len(robot.track.pieces()) > 1
            and not robot.body.localiser.is_wrong
        ):
            self._carried.add(name)
            planned = self._member(name).robot
            if (
                _way_home(self._simulation.floor, robot.body) / planned.speed
                > self._budget(planned) - self._simulation.now
            ):
                self.cut_off.add(name)

    def _budget(self, robot):
        """Time without a planner is not charged."""
        return robot.budget + self._run.downtime.get(robot.name, 0.0)

    def _wall_gap(self, path, radius, stays):
        """A robot that was carried off at the end of this path no longer `stays` there."""
        run, floor = self._run, with_boxes(self._mission.floor, self._run.boxes)
        clearance = floor.clearance(path.points, radius)
        if run.door and (stays or path.duration > run.door_closed_at):
            later = positions_at(path, np.maximum([each.t for each in path.waypoints], run.door_closed_at))
            clearance = min(clearance, with_boxes(floor, [run.door]).clearance(later, radius))
        return clearance - radius

    def _budget_faults(self, robot, path):
        budget = self._budget(robot)
        over = path.duration - budget
        if not robot.return_to_start:
            if over > BRAKING_SECONDS:
                yield Fault(OVERRUN, f"{robot.name} went on for {over:.1f} s")
        elif robot.name not in self.cut_off:
            away = math.dist(path.points[-1], robot.start[:2])
            noise = self._run.troubles.noise
            if away > HOME_DISTANCE + LOCALISER_ERROR * bool(noise and noise.drift) or over > BRAKING_SECONDS:
                yield Fault(LATE, f"{robot.name} ended {away:.2f} m from home, {over:+.1f} s after its budget")

    def _uncredited_stops(self, robot):
        """Each stop must have counted once in its own robot's planner, and nothing else."""
        record = self._simulation.planners[robot.name].ledger.record
        counted = sum(isinstance(fact, Looked) and fact.robot == robot.name for *_, fact in record)
        if self._mission.settings.for_robot(robot).search_time and counted != self._looks[robot.name]:
            yield Fault(LOST_LOOK, f"{robot.name} took {self._looks[robot.name]} looks, and {counted} counted")

    def _lost_looks(self, driven):
        """Every planner that runs must know of every look of the robots that still run, once they have all met."""
        simulation, mission = self._simulation, self._mission
        self.let_planners_meet()
        alive = [robot for robot in mission.robots if simulation.robots[robot.name].is_alive]
        paths = {path.name: path for path in driven.paths}
        for planner in dict.fromkeys(simulation.planners[robot.name] for robot in alive):
            if mission.settings.walk:  # The belief keeps no trace of a place, so only the sum can be compared.
                is_comparable = len(alive) == len(paths) and not (simulation.mapper or self._run.troubles.link)
                if is_comparable and (searched := planner.belief.searched) < driven.chance - WALKER_TOLERANCE:
                    yield Fault(LOST_LOOK, f"the planner reckons {searched:.3f} of {driven.chance:.3f}")
                continue
            missed = resample(_missed(planner), mission.floor.frame, outside=1.0).ravel()
            for robot in alive:
                for look in looks_on(paths[robot.name], mission.settings.for_robot(robot).sensor):
                    view = missed[look.pixels(simulation.floor)]
                    if len(view) and view.mean() > 1 - look.sensor.detection_probability / 2:
                        yield Fault(LOST_LOOK, f"that of {robot.name} at {look.time:.1f} s")
                        return

    def let_planners_meet(self):
        simulation = self._simulation
        if isinstance(simulation, DistributedSimulation):
            simulation.radio.link, end = Link(), simulation.now + MEETING_SECONDS
            while simulation.now < end:
                simulation.step()


def _missed(planner):
    books = planner.ledger.books()
    return with_settled(books.sheet.memory, [each.view for each in books.open_looks], planner.belief.frame)


def _way_home(floor, body):
    """In metres, along which the robot fits."""
    frame, robot = floor.frame, body.robot
    fits = (ndimage.distance_transform_edt(floor.passable) - 0.5) * frame.resolution >= robot.robot_radius
    return way_length(
        Floor(frame, fits, fits, building=floor.building),
        body.pose[:2],
        robot.start[:2],
        frame.resolution,
        WALKING_PACE,
    )
