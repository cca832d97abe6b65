"""Seeded searches with noisy poses and wrong speeds.

Teams of three to six start in a line in a corridor too narrow to pass in, or packed into one room.
"""

import math
from dataclasses import replace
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
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.simulation import Simulation

RESOLUTION = 0.05
DEADLOCK_SECONDS = 5.0
HOME_DISTANCE = 0.15


class Outcome(NamedTuple):
    robot_gap: float
    wall_gap: float
    standstill: float  # the longest time for which routes were unfinished and no robot got any further
    share_seen: float  # of what the first plan promised
    late_home: float
    share_of_informed: float  # of a plan that is told each robot's real speed


def corridor_floor():
    """A dead-end corridor 0.9 m wide and 18 m long. After 6 m, rooms open off both sides through 0.8 m doors."""
    free = np.zeros((182, 362), bool)
    free[82:100, 1:361] = True
    for left in range(121, 361, 60):
        free[1:80, left : left + 58] = free[102:181, left : left + 58] = True
        free[80:102, left + 20 : left + 36] = True
    return Grid(Frame(362, 182, RESOLUTION), np.where(free, 0, 100).astype(np.int8))


def crowded_mission(seed):
    random = np.random.default_rng(seed)
    count, spacing = 3 + seed % 4, random.uniform(0.55, 0.8)
    if seed % 3:
        places = [(0.6 + spacing * index, 4.55) for index in range(count)]
    else:
        places = [(6.7 + spacing * (index % 3), 1.0 + spacing * (index // 3)) for index in range(count)]
    settings = Settings(
        budget=70,
        sensor_range=1.2,
        search_time=0 if seed % 7 == 6 else 2,
        turn_rate=(1.0, 2.0, 0.0)[seed // 3 % 3],
        return_to_start=seed % 5 == 4,
    )
    robots = [make_robot(f"r{i}", (x, y, random.uniform(-3, 3)), settings) for i, (x, y) in enumerate(places)]
    grid = corridor_floor()
    floor = Floor.from_grid(grid)
    spots = [HotSpot(random.uniform(7, 17), random.uniform(1, 8), sigma=3.0) for _ in range(3)]
    return Mission(settings, tuple(robots), grid, None, floor, weights_on(floor, spots), Path("corridor"))


def run_once(seed, pose_noise=0.02, speed_error=0.2):
    mission = crowded_mission(seed)
    effort = Effort(iterations=20_000, seed=seed, threads=1)
    simulation = Simulation(mission, effort, Noise(pose_noise, speed_error, seed), planning_delay=1.0)
    team = simulation.coordinator.team
    standstill, changed_at, marks = 0.0, 0.0, None
    while not simulation.is_over:
        simulation.step()
        before, marks = marks, [(each.reached, each.task.searched) for each in team]
        if marks != before or all(each.is_finished for each in team):
            changed_at = simulation.now
        standstill = max(standstill, simulation.now - changed_at - mission.settings.search_time)
    driven = simulation.driven()
    return Outcome(
        least_gap(driven.paths, mission.robots),
        min(mission.floor.clearance(path.points, 1.0) for path in driven.paths) - mission.settings.robot_radius,
        standstill,
        driven.probability / simulation.first_plan.probability,
        max(lateness(path, mission.settings) for path in driven.paths),
        driven.probability / informed_plan(mission, simulation, effort).probability,
    )


def informed_plan(mission, simulation, effort):
    """It keeps the same reserve of time as the first plan of a run."""
    budget = mission.settings.budget - (1 + 0.02 * mission.settings.budget) * mission.settings.return_to_start
    robots = [
        replace(robot, speed=robot.speed * min(simulation.robots[robot.name].body.speed_factor, 1), budget=budget)
        for robot in mission.robots
    ]
    return plan_mission(replace(mission, robots=tuple(robots)), effort)


def lateness(path, settings):
    """Infinite for a robot that had to return and did not."""
    if settings.return_to_start and math.dist(path.points[0], path.points[-1]) > HOME_DISTANCE:
        return math.inf
    return max(round(path.duration - settings.budget, 6), 0.0)
