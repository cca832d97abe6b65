"""What it costs to keep the belief about a walking target, beside that about one which stands still.

python benchmarks/walking_belief.py DATA/realistic/walking_willow.yaml
"""

import argparse
import logging
import time
from collections import Counter
from pathlib import Path

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.saving.packing import memory_to_json
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.coverage import horizon_of, looks_on
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.sensing.belief import new_belief

TICKS_PER_SECOND, TICKS_PER_OUTPUT = 20, 10  # as in the node
PARTS = ("walking and looks", "grid for RViz", "state file")


def replay(mission, looks, walk):
    """Processor seconds for each part, and the longest single update."""
    belief = new_belief(Grid(mission.floor.frame, mission.weights), mission.floor, walk, None, ())
    spent, longest = Counter(), 0.0
    looks = sorted(looks, key=lambda look: -look.time)
    for tick in range(int(horizon_of(mission.robots) * TICKS_PER_SECOND)):
        started = time.process_time()
        belief.pass_time(1 / TICKS_PER_SECOND)
        while looks and looks[-1].time <= tick / TICKS_PER_SECOND:
            look = looks.pop()
            belief.look(look.cover(mission.floor))
        spent[PARTS[0]] += (seconds := time.process_time() - started)
        longest = max(longest, seconds)
        for part, output in zip(PARTS[1:], (belief.weights, lambda: memory_to_json(belief.memory())), strict=True):
            if tick % TICKS_PER_OUTPUT == 0:
                started = time.process_time()
                output()
                spent[part] += time.process_time() - started
    return spent, longest


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mission", type=Path)
    logging.disable()
    mission = load_mission(parser.parse_args().mission)
    paths, settings = plan_mission(mission, Effort()).paths, mission.settings
    looks = [
        look
        for r, path in zip(mission.robots, paths, strict=True)
        for look in looks_on(path, settings.for_robot(r).sensor)
    ]
    print("| target |", *(f"{part} |" for part in PARTS), "longest update |\n" + "|---" * 5 + "|")
    for name, walk in (("walks", settings.walk), ("stands", None)):
        spent, longest = replay(mission, looks, walk)
        shares = (f"{spent[part] / horizon_of(mission.robots):.1%} |" for part in PARTS)
        print(f"| {name} |", *shares, f"{1000 * longest:.0f} ms |")


if __name__ == "__main__":
    main()
