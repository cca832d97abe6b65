"""Teams with a planner on every robot, for tests to step and disturb."""

from floors import grid_of, rooms, write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.peers.robot_planner import RobotPlanner
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.settings import Settings, make_robot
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


def standing_planner(name, clock, life, free=None, names="abc", **keys):
    """One that never plans or drives, in six rooms."""
    settings = Settings(detection_probability=0.6, sensor_range=1.5, **keys)
    robots = [make_robot(each, (0.7 + 0.8 * index, 1.0), settings) for index, each in enumerate(names)]
    planner = RobotPlanner(name, clock, life=life)
    planner.configure(robots, settings, Policy(), EFFORT)
    planner.set_map(grid_of(rooms() if free is None else free))
    return planner


def talk(clock, planners, rounds=3):
    for _ in range(rounds):
        clock.now += 0.5
        for speaker in planners:
            if data := speaker.outgoing():
                for hearer in planners:
                    hearer.receive(data)
