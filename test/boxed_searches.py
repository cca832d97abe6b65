"""Seeded searches by models of Nav2 robots, with boxes on their routes that are not on their map.

Each is set beside a search in which a box is drawn on the map as soon as a robot is near enough to learn of it. That
is the most that a team without foresight could know.
"""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.mission.settings import Settings, make_robot
from fractal_search_planner.sim.boxes import with_boxes
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.simulation import Simulation
from route_obstacles import boxes_on

SETTINGS = Settings(budget=120, speed=0.4, turn_rate=1.0, sensor_range=1.5, wall_margin=0.2, robot_margin=0.6)
ROOM, DOOR = 80, 24  # pixels of 5 cm
COSTMAP_REACH, STOPPING_REACH = 1.5, 0.6
ITERATIONS = 60_000  # A replan gets a tenth, which is still less than it gets through in the node.


class Outcome(NamedTuple):
    seen: float
    share_kept: float  # of what the team sees if it is told of each box as it comes near
    longest_hold_up: float  # seconds for which a robot with work to do stayed within half a metre, apart from its stops
    box_gap: float
    robot_gap: float


def mission_in_rooms(seed):
    """One or three robots in twelve rooms, with a door in each inner wall."""
    free = np.ones((3 * ROOM + 1, 4 * ROOM + 1), bool)
    free[::ROOM], free[:, ::ROOM] = False, False
    for offset in range((ROOM - DOOR) // 2, (ROOM + DOOR) // 2):
        free[ROOM:-1:ROOM, offset::ROOM] = free[offset::ROOM, ROOM:-1:ROOM] = True
    grid = grid_of(free)
    floor, random = Floor.from_grid(grid), np.random.default_rng(seed)
    starts = [(1.0, 1.0), (2.5, 1.0), (1.0, 2.5)][: 1 + 2 * (seed % 2)]
    robots = [make_robot(f"r{index}", (*start, random.uniform(-3, 3)), SETTINGS) for index, start in enumerate(starts)]
    spots = [HotSpot(random.uniform(1, 15), random.uniform(1, 11), sigma=4.0) for _ in range(3)]
    return Mission(SETTINGS, tuple(robots), grid, None, floor, weights_on(floor, spots), Path("rooms"))


@cache
def scenario(seed):
    mission, effort = mission_in_rooms(seed), Effort(iterations=ITERATIONS, seed=seed, threads=1)
    return mission, effort, boxes_on(plan_mission(mission, effort).paths, np.random.default_rng(seed))


def seen_if_told(seed, controller, reach):
    """Each box is drawn on the map when a robot comes within `reach` of it."""
    mission, effort, boxes = scenario(seed)
    simulation, known = Simulation(mission, effort, planning_delay=0.5, nav2=CONTROLLERS[controller]), set()
    simulation.set_boxes(boxes)
    for robot in simulation.robots.values():
        robot.has_costmap = reach >= COSTMAP_REACH
    while not simulation.is_over:
        places = [robot.body.pose[:2] for robot in simulation.robots.values()]
        near = {box for box in boxes for place in places if math.dist(place, box[:2]) < reach + box.size / 2}
        if near - known:
            known |= near
            simulation.change_map(grid_of(with_boxes(mission.floor, list(known)).free))
        simulation.step()
    return simulation.driven().probability


def grid_of(free):
    return Grid(Frame(*free.shape[::-1], 0.05), np.where(free, 0, 100).astype(np.int8))


def run_once(seed, controller, has_costmap=True):
    mission, effort, boxes = scenario(seed)
    simulation = Simulation(mission, effort, planning_delay=0.5, nav2=CONTROLLERS[controller])
    simulation.set_boxes(boxes)
    for robot in simulation.robots.values():
        robot.has_costmap = has_costmap
    hold_up = run_timing_hold_ups(simulation)
    driven = simulation.driven()
    only_boxes = with_boxes(Floor.from_grid(grid_of(np.ones_like(mission.floor.free))), boxes)
    box_gap = min(only_boxes.clearance(path.points, 1.0) for path in driven.paths) - SETTINGS.robot_radius
    kept = driven.probability / seen_if_told(seed, controller, COSTMAP_REACH if has_costmap else STOPPING_REACH)
    return Outcome(driven.probability, kept, hold_up, box_gap, least_gap(driven.paths, mission.robots))


def run_timing_hold_ups(simulation):
    longest, anchors = 0.0, {}
    while not simulation.is_over:
        simulation.step()
        for member in simulation.coordinator.team:
            pose = simulation.robots[member.name].body.pose
            is_excused = member.contact.report.state == "searching" or (member.task.is_held and member.task.limit.robot)
            has_no_work = member.is_finished and (member.route or member.budget_left(simulation.now) < 10)
            has_moved = member.name not in anchors or math.dist(pose[:2], anchors[member.name][1]) > 0.5
            if has_moved or is_excused or has_no_work:
                anchors[member.name] = simulation.now, pose[:2]
            longest = max(longest, simulation.now - anchors[member.name][0])
    return longest
