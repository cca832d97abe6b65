"""Searches in the built-in simulator that a test can step and disturb."""

from floors import write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.record.events import Looked
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.eye import Eye
from fractal_search_planner.sim.simulation import Simulation

EFFORT = Effort(iterations=4000, threads=1)


def start_search(folder, seconds=0.0, noise=None, **keys):
    """By default, two robots in six rooms. Returns the simulation and the planner's team."""
    mission = load_mission(write_mission(folder, **{"budget": 120, "turn_rate": 2, "search_time": 1} | keys))
    simulation = Simulation(mission, EFFORT, noise, planning_delay=0.5)
    run_for(simulation, seconds)
    return simulation, simulation.coordinator.team


def run_for(simulation, seconds):
    for _ in range(round(seconds / 0.05) + 1):
        simulation.step()


def places(simulation):
    return [robot.body.pose[:2] for robot in simulation.robots.values()]


def looks_recorded(planner, robot):
    return sum(isinstance(fact, Looked) and fact.robot == robot for *_, fact in planner.ledger.record)


def scenes_of(simulation):
    """Runs it, and gives each true look after its time. Robots that have finished go on standing, and are left out."""
    eyes, scenes = {each.name: Eye(each.name, each.settings) for each in simulation.coordinator.team}, []
    while not simulation.is_over:
        simulation.step()
        for robot in (each for each in simulation.coordinator.team if not each.is_finished):
            now, pose = simulation.now, simulation.robots[robot.name].body.pose
            scenes += [(now, each) for each in eyes[robot.name].scenes_at(now, pose, simulation.floor)]
    return scenes
