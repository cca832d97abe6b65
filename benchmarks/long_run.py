"""Memory and the time for an update, over hours of simulated searching on a map that keeps changing. Linux only.

One robot drives on at 0.5 m/s through endless rooms, and senses as it goes. Every ten seconds a new map comes, a plan
is made and the state is saved. The rolling map is 20 m wide. The growing one is SLAM's: it gains ground for an hour,
until it holds the whole 50 m building, and its origin never stops shifting. The baseline is the first hours.
"""

import math
import os
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import write_state
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.mission.settings import Pose, Settings, make_robot
from tables import SCRATCH, Table

SECONDS_BETWEEN_MAPS, RESOLUTION, ROOM = 10, 0.1, 50
SETTINGS = Settings(budget=1e6, search_time=0, detection_probability=0.3)
HOURS = 8
HORIZON = 60  # Seconds of budget left, so that the plans are as long at the end as at the start.


def window(left, bottom, size):
    """A part of the rooms, which have a door in the middle of each wall."""
    rows, columns = np.ogrid[bottom : bottom + size, left : left + size]
    walls = ((rows % ROOM == 0) & (abs(columns % ROOM - 25) > 6)) | (
        (columns % ROOM == 0) & (abs(rows % ROOM - 25) > 6)
    )
    return Grid(Frame(size, size, RESOLUTION, (left * RESOLUTION, bottom * RESOLUTION, 0.0)), walls * np.int8(100))


def rolling(now, random):
    x = 2.5 + 0.5 * now
    return Pose(x, 2.5), window(int(x / RESOLUTION) - 100, -75 + int(random.integers(9)), 200)


def growing(now, random):
    half = int(50 + 200 * min(now / 3600, 1))
    x = 2.5 + 0.8 * half * RESOLUTION * math.sin(now / 50)
    return Pose(x, 2.5), window(25 - half - int(random.integers(9)), 25 - half - int(random.integers(9)), 2 * half)


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def run(world):
    now, random, seconds, row = 0, np.random.default_rng(0), [], [world.__name__]
    effort = Effort(iterations=2000, threads=1)
    loop = Coordinator([make_robot("a", None, SETTINGS)], SETTINGS, Policy(), effort, lambda: now)
    for now in range(3600 * HOURS + 1):
        pose, grid = world(now, random)
        loop.observe("a", pose)
        if now % SECONDS_BETWEEN_MAPS == 0:
            started = time.process_time()
            loop.set_map(grid)
            seconds.append(time.process_time() - started)
            budget = loop.team["a"].clock.spent(now) + HORIZON
            loop.configure([make_robot("a", None, SETTINGS, budget=budget)], SETTINGS, loop.policy, effort)
            if job := loop.next_job():
                loop.finish_job(job.run())
            write_state(SCRATCH / f"{world.__name__}.json", SearchState.of(loop))
        loop.update()
        if now and now % 3600 == 0:
            row += [f"{resident_megabytes():.0f}", f"{1000 * np.median(seconds):.1f}"] * (now // 3600 in (2, HOURS))
            seconds.clear()
    return row


def tables(_data):
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(run, (rolling, growing)))
    yield Table("hours", ["map", "hour 2, MB", "ms", f"hour {HOURS}, MB", "ms"], rows)
