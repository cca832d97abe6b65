"""The time and memory of each command, for a usual mission and for one with ten times the floor and the team."""

import os
import subprocess
import sys
import time

import yaml

import sites
from fractal_search_planner.sim.generated_building import write_building
from plans import CAMERA, QUICK_ROBOT
from tables import SCRATCH, Table

SHORT = ["--budget=30", "--time-limit=1"]
COMMANDS = {
    "plan": ["plan", "{mission}", "--time-limit=1", "--out={folder}/plan.json"],
    "plan, mixed team": ["plan", "{mixed}", "--time-limit=1"],
    "plan, walking target": ["plan", "{mission}", "--time-limit=1", "--target-speed=0.5"],
    "plan, 2 and 20 floors, in 5 s": ["plan", "{building}", "--time-limit=5"],
    "score": ["score", "{mission}", "{folder}/plan.json"],
    "simulate": ["simulate", "{mission}", *SHORT, "--out={folder}/driven.json"],
    "simulate, exploring": ["simulate", "{mission}", *SHORT, "--explore"],
    "simulate, own planners": ["simulate", "{mission}", *SHORT, "--radio-range=20"],
    "report": ["report", "{folder}/driven.json", "--out={folder}/report.html"],
    "size": ["size", "{mission}", "--chance=0.8"],
}


def files_for(width, height, robots):
    mission = sites.write_mission("growth", sites.generated_map(sites.office, width, height), robots, together=False)
    keys, mixed = yaml.safe_load(mission.read_text()), mission.with_stem("growth, mixed")
    keys["robots"] = [each | (CAMERA if number % 2 else QUICK_ROBOT) for number, each in enumerate(keys["robots"])]
    mixed.write_text(yaml.safe_dump(keys))
    building = write_building(SCRATCH / "tower.yaml", robots, (90, 60), 2 * robots, budget=1200)
    return {"mission": mission, "mixed": mixed, "building": building, "folder": SCRATCH}


def cost_of(words):
    started = time.monotonic()
    process = subprocess.Popen([sys.executable, "-m", "fractal_search_planner", *words], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{words} failed")
    return f"{time.monotonic() - started:.1f}", f"{usage.ru_maxrss / 1024:.0f}"


def tables(_data):
    rows = [[name] for name in COMMANDS]
    for size in ((36, 30, 2), (120, 90, 20)):
        files = files_for(*size)
        for row, words in zip(rows, COMMANDS.values(), strict=True):
            row += cost_of([word.format(**files) for word in words])
    yield Table("growth", ["command", "usual, s", "MB", "ten times, s", "MB"], rows)
