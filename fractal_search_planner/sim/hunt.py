"""A simulated search with hidden targets, whose detectors report to the planners."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.record.sightings import SAME_PLACE, Sighting, Sightings
from fractal_search_planner.mission.coverage import horizon_of
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sensing.leads import Place
from fractal_search_planner.sim.detectors import Detectors
from fractal_search_planner.sim.eye import Eye, Scene
from fractal_search_planner.sim.localiser import placed, relative
from fractal_search_planner.sim.simulation import Simulation

Report = tuple[str, Place]  # by a robot


class Eyes:
    """The looks that the robots of a simulation truly take."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, mission = simulation, simulation.mission
        self._eyes = {robot.name: Eye(robot.name, mission.settings.for_robot(robot)) for robot in mission.robots}
        self._stops = {each.name: 0 for each in mission.robots if mission.settings.for_robot(each).search_time}
        self._scenes: list[tuple[str, Scene]] = []
        for name, planner in simulation.planners.items():
            planner.expect_sightings(name)

    def step(self) -> None:
        simulation, self._scenes = self.simulation, []
        simulation.step()
        for name, robot in simulation.robots.items():
            eye, track, floor = self._eyes[name], robot.track, simulation.floor
            if name not in self._stops and robot.is_alive and robot.body.ride_began is None:
                self._scenes += [(name, each) for each in eye.scenes_at(simulation.now, robot.body.pose, floor)]
            elif track.looks > self._stops.get(name, math.inf):
                self._stops[name] = track.looks
                self._scenes.append((name, eye.scene_from(track.last_stop, floor)))

    def reports_of(self, detectors: Detectors) -> list[Report]:
        """On the looks of the last step."""
        if self._scenes:
            detectors.walk_until(self.simulation.now)
        return [(name, place) for name, scene in self._scenes for place in detectors.reports(scene)]


class Outcome(NamedTuple):
    """`seconds` are until all the targets were found, or else the longest budget.

    `stated` has each chance that a planner gave a sighting, and whether a target was there.
    """

    is_found: bool
    is_found_wrongly: bool
    seconds: float
    stated: tuple[tuple[float, bool], ...] = ()


class Hunt:
    """It ends when the team halts, since nobody is there to dismiss a find."""

    def __init__(self, eyes: Eyes, detectors: Detectors) -> None:
        self.simulation, self.detectors, self._eyes = eyes.simulation, detectors, eyes
        self._stated: dict[tuple[int, int], tuple[float, bool]] = {}  # after each try at each sighting
        self._finds: list[tuple[Sighting, bool, float]] = []  # whether each is real, and its time

    @property
    def is_over(self) -> bool:
        planners = self.simulation.planners.values()
        return self.simulation.is_over or any(each.control.halted is Order.FOUND for each in planners)

    @property
    def outcome(self) -> Outcome:
        times = [time for _, is_real, time in self._finds if is_real]
        is_found, is_wrong = len(times) >= len(self.detectors.targets), len(times) < len(self._finds)
        seconds = max(times) if is_found else horizon_of(self.simulation.mission.robots)
        return Outcome(is_found, is_wrong, seconds, tuple(self._stated.values()))

    def step(self) -> None:
        self._eyes.step()
        self.deliver(self._eyes.reports_of(self.detectors))

    def deliver(self, reports: Sequence[Report]) -> None:
        """A robot places what it sees by the pose that it believes."""
        for name, place in reports:
            body, is_linked = self.simulation.robots[name].body, self.simulation.robots[name].is_linked
            body.localiser.update(body.pose, self.simulation.now)
            x, y, _ = placed(body.localiser.pose, relative(body.pose, Pose(*place)))
            with suppress(InputError):
                if is_linked:
                    self.simulation.planners[name].report_sighting(name, x, y)
        for planner in dict.fromkeys(self.simulation.planners.values()):
            self._take_note(planner.ledger.sightings)

    def _take_note(self, sightings: Sightings) -> None:
        settings, now = self.simulation.mission.settings, self.simulation.now
        for each in sightings.all:
            is_new_find = each in sightings.finds and all(each.number != find.number for find, *_ in self._finds)
            if is_new_find or (each.number, len(each.tries)) not in self._stated:
                is_real = self.detectors.is_real(each.place, SAME_PLACE + each.walked(settings.walk, now))
                self._stated[each.number, len(each.tries)] = sightings.chances(settings.targets)[each.number], is_real
                self._finds += [(each, is_real, now)] * is_new_find
