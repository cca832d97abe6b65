"""Plans for the missions in a data folder, against the reference planners' scores.

python benchmarks/missions.py DATA missions --time-limit 5
"""

import argparse
import logging
from pathlib import Path
from statistics import mean

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.coverage import detection_along
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.mission.scheduling.traffic import schedule
from fractal_search_planner.mission.team_search import search_team
from runs import keep_plan, rows_of

BASELINES = ("next_best_view", "sarenv_pizza", "long_run")


def cost_of_keeping_apart(mission, effort):
    """The share of the probability that one set of tours loses when its robots must make way for each other."""
    floor, weights, robots, settings = mission.floor, mission.weights, mission.robots, mission.settings
    tours = search_team(floor, weights, robots, settings, effort, None, MapCache()).tours

    def seen(groups):
        paths = [tour.path(timing) for group in groups for tour, timing in schedule(group).timings.items()]
        return detection_along(floor, weights, paths, robots, settings).chance

    alone = seen([tour] for tour in tours)
    return 1 - seen([tours]) / alone


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds reference.csv and the set's folder")
    parser.add_argument("set", help="missions, large or sar")
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--apart", action="store_true", help="plan each again, to measure what keeping apart costs")
    parser.add_argument("--plans", type=Path, help="keep the plans in this folder")
    arguments = parser.parse_args()
    logging.disable()
    effort = Effort(arguments.time_limit)
    references = [row for row in rows_of(arguments.data / "reference.csv") if row["by"] in BASELINES]

    print("| mission | probability | baseline | ratio | seconds | cost of keeping apart |\n" + "|---" * 6 + "|")
    rows = []
    for reference in (row for row in references if row["problem"].startswith(f"{arguments.set}/")):
        mission, baseline = load_mission(arguments.data / reference["problem"]), float(reference["value"])
        plan = plan_mission(mission, effort)
        keep_plan(arguments.plans, mission.path.stem, plan)
        cost = cost_of_keeping_apart(mission, effort) if arguments.apart else 0.0
        rows.append((plan.probability, baseline, plan.probability / baseline, plan.search_seconds, cost))
        print_row(mission.path.stem, rows[-1], arguments.apart)
    print_row("mean", [mean(column) for column in zip(*rows, strict=True)], arguments.apart)


def print_row(name, figures, apart):
    layout = "| {} | {:.3f} | {:.3f} | {:.3f} | {:.2f} | " + ("{:.2%} |" if apart else "not measured |")
    print(layout.format(name, *figures), flush=True)


if __name__ == "__main__":
    main()
