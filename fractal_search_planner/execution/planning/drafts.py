"""Who of this planner's own robots takes part in the next plan, and from where."""

import logging
from collections.abc import Collection
from dataclasses import replace

from fractal_search_planner.execution.planning.handover import Handover
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.planning.steps import (
    first_step,
    is_confined,
    step_into_the_unknown,
    step_to_face_the_unknown,
)
from fractal_search_planner.execution.robots.health import zone_of
from fractal_search_planner.execution.robots.member import Member
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.settings import Robot

log = logging.getLogger(__name__)

CLOSE_RANGE = 0.5  # metres, to plan with when robots must go right up to unknown space


class OwnDrafts:
    def __init__(self, parts: Parts) -> None:
        self._world, self._team, self._traffic, self._requests = parts.world, parts.team, parts.traffic, parts.requests
        self._detours = parts.detours

    def choose(self, now: float) -> dict[str, Handover]:
        """If anybody takes part, the others lose their routes."""
        floor = self._world.planning_floor
        assert floor
        names = [each.name for each in self._team if self._takes_part(each, floor, now)]
        for robot in self._team:
            is_left_out = bool(names and robot.route) and robot.name not in names
            if is_left_out and (self._traffic.withdraw(robot.name, now) or not robot.is_finished):
                self._requests.ask(Reason.DROPS_OUT, robot.name)
        return {name: self._handover(self._team.members[name], floor, now) for name in names}

    def as_planned(self, names: Collection[str]) -> list[RobotState]:
        """Nav2 ends short of each goal. Once the plan is driven, what that left unseen is worth a closer look."""
        members = [self._team.members[name] for name in names]
        if self._world.unmapped and self._world.unmapped.goes_close:
            ranges = [CLOSE_RANGE] * len(members)
        elif all(each.state.is_finished for each in members):
            error = max((each.lookout.stop_error for each in members if each.state.route), default=0.0)
            ranges = [max(each.state.sensor.range - error, each.state.sensor.range / 2) for each in members]
        else:
            return [each.state for each in members]
        pairs = zip((each.state for each in members), ranges, strict=True)
        return [state._replace(robot=_seeing_up_to(metres, state)) for state, metres in pairs]

    def _takes_part(self, robot: RobotState, floor: Floor, now: float) -> bool:
        if robot.health.is_benched or robot.is_done(now):
            return False
        health = self._team.members[robot.name].health
        return self._drives_on(robot, floor, now) or health.can_start(robot, floor, self._team.bodies(but=robot.name))

    def _drives_on(self, robot: RobotState, floor: Floor, now: float) -> bool:
        """Whether its plan can begin further along its route, clear of keep-out zones and sensed obstacles."""
        if not robot.is_under_way(now):
            return False
        is_clear = not (robot.health.is_kept_out or self._world.has_obstacles)
        return is_clear or Handover.choose(robot, now, self._requests.horizon).is_usable(robot, floor)

    def _handover(self, member: Member, floor: Floor, now: float) -> Handover:
        robot, way_out = member.state, member.health.way_out
        if way_out is None and (step := self._mapping_step(robot, floor, now)) is not None:
            return Handover.led_along(robot, step)
        if self._drives_on(robot, floor, now):
            return Handover.choose(robot, now, self._requests.horizon)
        if way_out is None:
            return Handover(robot.route, None, robot.place)
        log.warning(f"{robot.name} is {zone_of(robot)}, and is led out by the shortest way")
        handover = Handover.led_along(robot, way_out)
        if not robot.fix.is_origin_sure:  # It could never come back to where it began.
            member.change(fix=robot.fix._replace(origin=handover.start))
        return handover

    def _mapping_step(self, robot: RobotState, hoped: Floor, now: float) -> Floats | None:
        world, way = self._world, self._traffic.mapped_ways[robot.name]
        if not (world.unmapped and (known := world.floor) and (walls := world.walls)):
            return None
        others, step = self._team.bodies(but=robot.name), None
        if is_confined(robot, known):
            step = first_step(robot, known, hoped, others)
            if step is None and self._detours.trusted_costmap(robot, now):
                step = step_into_the_unknown(robot, hoped, others)
        elif way.needs_step:
            step = step_to_face_the_unknown(robot, known, walls, others)
        way.step, way.needs_step = step, False
        return step


def _seeing_up_to(metres: float, state: RobotState) -> Robot:
    sensor = state.sensor
    chance, curve = sensor.detection_probability, sensor.curve_within(metres)
    return replace(state.robot, sensor_range=metres, detection_probability=chance, detection_curve=curve)
