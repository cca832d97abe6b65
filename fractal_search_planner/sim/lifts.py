"""Simulated lifts that speak Open-RMF's protocol. A ride takes as long as the mission says."""

import math
from collections.abc import Mapping

import numpy as np

from fractal_search_planner.execution.lifts.by_rmf import SESSION, LiftRequest, LiftState
from fractal_search_planner.maps.building import Lift, LiftStop
from fractal_search_planner.maps.cabins import cabin_pixels
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import flat_indices
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.bodies import Body

AGV_MODE, FIRE_MODE = 2, 3
ABOARD = 0.5  # metres from the stop


class SimulatedLift:
    """From `fails_at` on it comes no more, and from `fire_at` on it goes to its lowest stop and opens there.

    Either way it first ends a ride that it has begun. Its doors do not close on a robot that is half in.
    """

    def __init__(self, lift: Lift, floor: Floor) -> None:
        assert floor.building
        self.lift, self.session, self.fails_at, self.fire_at = lift, "", math.inf, math.inf
        self._frame, self._stops = floor.frame, {floor.building.names[each.level]: each for each in lift.stops}
        self._cabins = {name: set(cabin_pixels(floor, lift, stop).tolist()) for name, stop in self._stops.items()}
        self._at = self._wanted = next(iter(self._stops))
        self._going_to: str | None = None
        self._arrives_at = 0.0
        self._rider: Body | None = None
        self._is_door_blocked = False

    @property
    def is_moving(self) -> bool:
        return self._going_to is not None

    def state(self, now: float) -> LiftState:
        is_fire = now >= self.fire_at
        is_wanted_here = self._at == self._wanted and bool(self.session or is_fire)
        is_open = self._going_to is None and (is_wanted_here or self._is_door_blocked)
        return LiftState(
            self.lift.name, self._at, is_open, self.session, FIRE_MODE if is_fire else AGV_MODE, self._wanted
        )

    def take(self, request: LiftRequest, now: float) -> None:
        if self.session not in ("", request.session):
            return
        if request.ends:
            self.session = ""
        elif request.floor in self._stops and now < self.fire_at:
            self.session, self._wanted = request.session, request.floor

    def step(self, now: float, bodies: Mapping[str, Body]) -> None:
        if now >= self.fire_at:
            self._wanted = next(iter(self._stops))
        if self._going_to and now >= self._arrives_at - 1e-6:
            self._arrive(self._stops[self._going_to], bodies)
        is_due = self._going_to is None and self._wanted != self._at and now < self.fails_at
        self._is_door_blocked = is_due and any(map(self._is_half_in, bodies.values()))
        if is_due and not self._is_door_blocked:
            self._set_off(now, bodies)

    def put_at(self, floor: str, robot: str, now: float, bodies: Mapping[str, Body]) -> None:
        """At once, for a person who says that it is there."""
        self.session, self._wanted = SESSION + robot, floor
        if self._going_to is None and floor != self._at:
            self._set_off(now, bodies)
        self._arrives_at = now

    def is_entered_unawares_by(self, body: Body) -> bool:
        """Whether a robot is where a cabin would be, on a floor where it is not."""
        pixel = self._pixel_of(body)
        is_elsewhere = (name != self._at or self._going_to for name, cabin in self._cabins.items() if pixel in cabin)
        return body is not self._rider and any(is_elsewhere)

    def _pixel_of(self, body: Body) -> int:
        return int(flat_indices(self._frame, np.array([body.pose[:2]]))[0])

    def _is_half_in(self, body: Body) -> bool:
        metres = math.dist(body.pose[:2], self._stops[self._at].point)
        return bool(self._cabins[self._at]) and ABOARD <= metres < self.lift.size / 2 + body.robot.robot_radius

    def _set_off(self, now: float, bodies: Mapping[str, Body]) -> None:
        start, end = self._stops[self._at], self._stops[self._wanted]
        owner = bodies.get(self.session.removeprefix(SESSION))
        riders = [each for each in bodies.values() if each is owner or self._cabins[self._at]]
        self._rider = next((each for each in riders if math.dist(each.pose[:2], start.point) < ABOARD), None)
        self._going_to = self._wanted
        self._arrives_at = now + (self.lift.seconds if self._rider else self.lift.seconds_to_come)(start, end)
        if self._rider:
            self._rider.ride_began = now

    def _arrive(self, end: LiftStop, bodies: Mapping[str, Body]) -> None:
        """At a stop on the open floor, it waits for the place to be clear."""
        if rider := self._rider:
            pose = Pose(*end.carried_from(self._stops[self._at], rider.pose))
            others = (each.disc for each in bodies.values() if each.ride_began is None)
            if any(math.dist(pose[:2], (x, y)) < radius + rider.robot.robot_radius for x, y, radius in others):
                return
            rider.set_down(pose)
        self._at, self._going_to, self._rider = str(self._going_to), None, None
