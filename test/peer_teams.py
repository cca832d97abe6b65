"""Teams with a planner on every robot, for tests to step and disturb."""

import numpy as np

from floors import grid_of, rooms, write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.coordinator import Coordinator, Role
from fractal_search_planner.execution.exchange import Exchange
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.settings import Pose, Settings, make_robot
from fractal_search_planner.sim.distributed import DistributedSimulation

EFFORT = Effort(iterations=4000, threads=1)
THREE = [{"name": "a", "x": 1.0, "y": 1.0}, {"name": "b", "x": 2.0, "y": 2.0}, {"name": "c", "x": 1.0, "y": 2.0}]


def team_mission(folder, free=None, **keys):
    """By default, three robots in one of fifteen rooms."""
    keys = {"budget": 30, "turn_rate": 2, "search_time": 1, "robots": THREE} | keys
    return load_mission(write_mission(folder, rooms(5, 3) if free is None else free, **keys))


def start_team(folder, link, by_sight=True, noise=None, free=None, **keys):
    mission = team_mission(folder, free, **keys)
    return DistributedSimulation(mission, EFFORT, link, noise, planning_delay=0.3, by_sight=by_sight)


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


class Peer(Coordinator):
    """With its radio."""

    def __init__(self, robots, settings, clock, role, wall_clock=None):
        super().__init__(robots, settings, Policy(), EFFORT, clock, role)
        exchange = Exchange(self, wall_clock)
        self.name, self.receive, self.outgoing = role.robot, exchange.receive, exchange.outgoing

    def look(self, x, y, yaw=0.0):
        self.team.members[self.name].lookout.look(self.team[self.name], Pose(x, y, yaw), self.clock())


def standing_planner(name, clock, life, free=None, names="abc", **keys):
    """One that never plans or drives, in six rooms."""
    settings = Settings(detection_probability=0.6, sensor_range=1.5, **keys)
    robots = [make_robot(each, (0.7 + 0.8 * index, 1.0), settings) for index, each in enumerate(names)]
    planner = Peer(robots, settings, clock, Role(name, life=life))
    planner.set_map(grid_of(rooms() if free is None else free))
    return planner


def talk(clock, planners, rounds=3):
    for _ in range(rounds):
        clock.now += 0.5
        for speaker in planners:
            if data := speaker.outgoing():
                for hearer in planners:
                    hearer.receive(data)


def peers_on(*paths, plans=None, by_sight=False):
    """On open ground, each with a follower at the start of its path. By default these are of one plan."""
    clock, settings, planners = Clock(), Settings(), []
    robots = [make_robot(path.name, path.points[0].tolist(), settings) for path in paths]
    for path, number in zip(paths, plans or [1] * len(paths), strict=True):
        planners.append(planner := Peer(robots, settings, clock, Role(path.name, by_sight, life=1)))
        planner.set_map(grid_of(np.ones((200, 200), bool)))
        planner.replanner._take_part(Plan((path,), 0.0), number, clock())
    talk(clock, planners)
    talk_and_update(clock, planners, rounds=4)
    return clock, planners


def move_on(planner, reached):
    robot = planner.team[planner.name]
    planner.report(robot.name, Progress(reached))
    planner.team.members[robot.name].change(fix=robot.fix._replace(pose=robot.route.pose(reached)))


def talk_and_update(clock, planners, rounds=3):
    for _ in range(rounds):
        for planner in planners:
            robot = planner.team[planner.name]
            planner.observe(robot.name, robot.place)
            planner.report(robot.name, Progress(robot.reached))
            planner.update()
        talk(clock, planners, rounds=1)
