"""`fractal-search world`: a mission in, a Gazebo world and its bridge configuration out."""

import argparse

from fractal_search_planner.cli.plan import add_mission_arguments, mission_from
from fractal_search_planner.core.files import as_count, locate
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.sim.gazebo.sdf import DEFAULT_RELEASE, RELEASES
from fractal_search_planner.sim.gazebo.world import write_world
from fractal_search_planner.sim.target import Target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=locate, default="world", metavar="FOLDER", help="for the files (default world)")
    parser.add_argument(
        "--gazebo", choices=RELEASES, default=DEFAULT_RELEASE, help="whose plugin names to use (default %(default)s)"
    )
    parser.add_argument("--seed", default=0, metavar="N", help="draws the target's place (default 0)")
    add_mission_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    seed, release = as_count(arguments.seed, "--seed"), RELEASES[arguments.gazebo]
    mission = mission_from(arguments)
    robots = choose_starts(mission)
    x, y = Target(mission.floor, mission.weights, seed).position
    written = write_world(arguments.out, mission.floor, robots, (x, y), release, mission.weights, mission.settings)
    print(f"World   {written.world_file}, for Gazebo {arguments.gazebo.capitalize()}")
    print(f"Bridge  {written.bridge_file}")
    print(f"Walls   {written.wall_boxes} boxes")
    print(f"Robots  {', '.join(robot.name for robot in robots)}")
    print(f"Target  at ({x:.2f}, {y:.2f})")
