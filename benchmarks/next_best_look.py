"""The greedy baseline for missions: the robot with most time left takes the look that finds most for each second.

It chooses among places half a sensor's range apart, and twelve headings. It knows each robot's sensor and speeds, and
Bayes' rule. It has the planner's own roadmap and straightened legs. Its robots may collide, and never wait for a lift.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.robot_group import RobotGroup, split_into_groups
from fractal_search_planner.sensing.detection import detect
from fractal_search_planner.sensing.sensor import Look

HEADINGS = 12
STRIDE = 3  # pixels between those by which a look is judged


class Choices:
    """The looks that are open to a group. `covers` has the chance of each on the judged pixels."""

    def __init__(self, group):
        self.group, self.legs, roadmap, floor = group, LegFinder(group.roadmap), group.roadmap, group.floor
        usable, pitch = np.flatnonzero(group.usable), group.reach / 2
        blocks, offsets = np.divmod(roadmap.points[usable], pitch)
        order = np.argsort(np.hypot(*(offsets - pitch / 2).T))
        places = usable[order[np.unique(blocks[order], axis=0, return_index=True)[1]]]
        headings = np.arange(0, math.tau, math.tau / HEADINGS) if group.sensor.is_directional else [0.0]
        self.nodes, self.yaws = np.repeat(places, len(headings)), np.tile(headings, len(places))
        is_judged, pixels, chances = judged(floor).ravel(), [], []
        for (x, y), yaw in zip(group.to_world(self.nodes).tolist(), self.yaws.tolist(), strict=True):
            cover = Look(group.sensor, x, y, yaw).cover(floor)
            kept = is_judged[cover.pixels]
            pixels.append(cover.pixels[kept])
            chances.append(np.broadcast_to(cover.chances, kept.shape)[kept])
        firsts = np.cumsum([0, *map(len, pixels)])
        self.covers = csr_matrix(
            (np.concatenate(chances), np.concatenate(pixels), firsts), (len(pixels), floor.free.size)
        )
        links = roadmap.links.tocoo()
        arcs = [(np.hypot(*(roadmap.points[links.row] - roadmap.points[links.col]).T), links.row, links.col)]
        per_pixel = group.unit_times[0].per_pixel
        arcs += [
            ([roadmap.rides.usual_seconds(r) / per_pixel], [r.start.node], [r.end.node]) for r in roadmap.rides or ()
        ]
        lengths, starts, ends = map(np.concatenate, zip(*arcs, strict=True))
        self.graph = csr_matrix((lengths, (starts, ends)), links.shape)


class Searcher:
    def __init__(self, choices, index, settings):
        group = choices.group
        self.choices, self.times, self.robot = choices, group.unit_times[index], group.robots[index]
        self.node, self.yaw, self.time, self.looks = group.starts[index], self.robot.start.yaw, 0.0, []
        self.sensor = settings.for_robot(self.robot).sensor

    def look_again(self, weights):
        """False once nothing is worth the time that is left."""
        choices, times, left = self.choices, self.times, self.robot.budget - self.time
        pixels = dijkstra(choices.graph, indices=self.node, limit=left / times.per_pixel)[choices.nodes]
        here, there = choices.group.to_world([self.node])[0], choices.group.to_world(choices.nodes)
        bearings = np.where(pixels > 0, np.arctan2(*(there - here).T[::-1]), self.yaw)
        turns = _turn(self.yaw, bearings) + _turn(bearings, choices.yaws) * self.sensor.is_directional
        rates = choices.covers @ weights / (pixels * times.per_pixel + turns * times.per_radian + times.per_search)
        for best in (each for each in np.argsort(-rates)[:50] if rates[each] > 0):
            seconds, yaw = self._way_to(best, pixels[best])
            if seconds <= left:
                self.node, self.yaw, self.time = int(choices.nodes[best]), yaw, self.time + seconds
                self.looks.append(Look(self.sensor, *there[best], yaw, self.time))
                weights[choices.covers[best].indices] *= 1 - choices.covers[best].data
                return True
        return False

    def _way_to(self, choice, pixels):
        """The seconds to the end of that look, and its yaw. A way by lift is not straightened, and turns for free."""
        choices, rides, node = self.choices, self.choices.group.roadmap.rides, int(self.choices.nodes[choice])
        yaws = [self.yaw]
        if not (rides and rides.parts[node] != rides.parts[self.node]):
            steps = np.diff(choices.group.to_world(choices.legs.leg(self.node, node)), axis=0)
            pixels = np.hypot(*steps.T).sum() / choices.group.floor.frame.resolution
            yaws += np.arctan2(*steps.T[::-1]).tolist()
        yaws += [choices.yaws[choice]] * self.sensor.is_directional
        turning = sum(_turn(*pair) for pair in pairwise(yaws))
        return pixels * self.times.per_pixel + turning * self.times.per_radian + self.times.per_search, yaws[-1]


def judged(floor):
    mask = np.zeros(floor.frame.shape, bool)
    mask[1::STRIDE, 1::STRIDE] = True
    return mask


def search(mission):
    """The `Detection` of its looks. The robots stand to look, have their starts, and need not return."""
    floor, settings, team = mission.floor, mission.settings, []
    for robots in split_into_groups(mission.robots, settings).values():
        choices = Choices(RobotGroup(floor, mission.weights, robots, settings))
        team += [Searcher(choices, index, settings) for index in range(len(robots))]
    weights, busy = mission.weights.ravel().copy(), list(team)
    while busy:
        searcher = max(busy, key=lambda each: each.robot.budget - each.time)
        if not searcher.look_again(weights):
            busy.remove(searcher)
    return detect(floor, mission.weights, [each.looks for each in team], settings.walk)


def _turn(one, other):
    return np.abs((other - one + math.pi) % math.tau - math.pi)
