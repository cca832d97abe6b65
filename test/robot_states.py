"""A planner whose robots a test moves by hand, with no simulator."""

import math
from dataclasses import asdict, replace

import numpy as np

from floors import grid_of, rooms
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import timed_from, without_waits
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.mission.plan import Plan, Waypoint
from fractal_search_planner.mission.settings import Pose, Settings, make_robot


class Bench:
    """It hears poses ten times a second, and plans only when it is told to. By default, one robot in six rooms."""

    def __init__(self, grid=None, names="a", homes=None, **settings):
        self.now, settings = 0.0, Settings(**settings)
        robots = [replace(make_robot(name, None, settings), home=(homes or {}).get(name)) for name in names]
        self.loop = Coordinator(robots, settings, Policy(), Effort(iterations=1000, threads=1), lambda: self.now)
        self.loop.set_map(grid or grid_of(rooms()))
        self.team = self.loop.team

    @property
    def searched(self):
        return self.loop.belief.searched

    def go(self, start, end, seconds=None, noise=0.0, name="a"):
        """By default at 0.5 m/s."""
        places = np.linspace(start, end, round((math.dist(start, end) * 2 if seconds is None else seconds) * 10) + 1)
        for x, y in places + np.random.default_rng(0).normal(0, noise, places.shape):
            self.loop.observe(name, Pose(float(x), float(y)))
            self.loop.update()
            self.now += 0.1

    def stand(self, place, seconds=2.0, name="a"):
        self.go(place, place, seconds, name=name)

    def missed_at(self, x, y):
        belief = self.loop.belief
        column, row = belief.frame.to_pixels((x, y)).astype(int)
        return belief.weights()[row, column] / belief.prior.values[row, column]

    def drive(self, **paths):
        """Each robot has a follower, and stands at the start of its path."""
        for name, path in paths.items():
            self.loop.observe(name, Pose(*path.points[0].tolist()))
            self.loop.report(name, Progress())
            self.team.members[name].start_budget(0.0, self.now)
        self.loop.traffic.adopt(list(paths.values()), self.loop.world.floor, self.now)
        self.loop.replanner.plan, self.loop.requests.pending = Plan(tuple(paths.values()), 0.0), None

    def plan(self):
        self.loop.finish_job(self.loop.next_job().run())

    def restarted(self, folder, grid=None):
        write_state(folder / "state.json", SearchState.of(self.loop))
        after = Bench(grid, self.team.members, **asdict(self.loop.settings))
        read_state(folder / "state.json").restore(after.loop)
        return after


def path_through(name, *corners, stops=(), delay=0.0, settings=None):
    settings = settings or Settings()
    waypoints = [Waypoint(0, 0, x, y, 0.0, index in stops) for index, (x, y) in enumerate(corners)]
    return timed_from(-delay, name, without_waits(waypoints, settings.speed, settings))
