"""What Gazebo's window shows of a running search: the rest of each robot's route, and the floor searched so far."""

import math
import time

import numpy as np

from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.record.sightings import State
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import robot_colour
from fractal_search_planner.sensing.sensor import Look
from fractal_search_planner.sim.gazebo.markers import Markers, ring_markers, route_markers, searched_markers
from fractal_search_planner.sim.gazebo.view import WindowView


class Overlay:
    def __init__(self, mission: Mission) -> None:
        self._floor, self._view = mission.floor, WindowView.of(mission.floor)
        self._sensors = {robot.name: mission.settings.for_robot(robot).sensor for robot in mission.robots}
        self._colours = {robot.name: robot_colour(index) for index, robot in enumerate(mission.robots)}
        self._routes: dict[str, tuple[Route, Progress]] = {}
        self._searched_until = np.zeros(mission.floor.frame.shape)  # A walking target can be back by then.
        self.sightings: dict[str, tuple[float, float, State]] = {}
        self._target_speed = mission.settings.target_speed

    def follow(self, name: str, route: Route | None) -> None:
        if route is None:
            self._routes.pop(name, None)
        else:
            self._routes[name] = route, Progress()

    def advance(self, name: str, progress: Progress) -> None:
        if name not in self._routes:
            return
        route, before = self._routes[name]
        self._routes[name] = route, progress
        sensor = self._sensors[name]
        eyes = [stop for stop in route.stops if before.searched < stop <= progress.searched]
        if sensor.senses_while_driving:
            eyes = list(range(before.reached + 1, progress.reached + 1))
        until = time.monotonic() + (2 * sensor.range / self._target_speed if self._target_speed else math.inf)
        for index in eyes:
            self._searched_until.flat[Look(sensor, *route.pose(index)).pixels(self._floor)] = until

    def markers(self) -> Markers:
        markers = searched_markers(self._floor.frame, self._searched_until > time.monotonic(), self._view)
        for name, (route, progress) in self._routes.items():
            stops = route.points[[stop for stop in route.stops if stop > progress.searched]]
            markers |= route_markers(name, route.points[progress.reached :], stops, self._colours[name], self._view)
        for name, (x, y, state) in self.sightings.items():
            markers |= ring_markers(name, x, y, state.colour, self._view)
        return markers
