"""The least budget with which each size of team reaches a chance. Every answer is that of a real plan."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.way_length import way_lengths
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.planner import plan_search
from fractal_search_planner.mission.settings import Pose, Robot

EVERY_SIZE_UP_TO, GROWTH = 8, 1.4
USUAL_PLANS, MOST_PLANS = 5, 10  # for each size
LEAST_SECONDS = 2.0
NEAR = 0.015  # of a chance
CLOSE_ENOUGH = 0.015  # of the budget
LONGEST_BUDGET, LONGEST_LEAP = 86_400, 6.0


class Sizing(NamedTuple):
    robots: int
    budget: int
    chance: float


def sizes_up_to(largest: int) -> list[int]:
    sizes = list(range(1, min(largest, EVERY_SIZE_UP_TO) + 1))
    while sizes[-1] < largest:
        sizes.append(min(math.ceil(GROWTH * sizes[-1]), largest))
    return sizes


def size_team(mission: Mission, chance: float, sizes: Sequence[int], effort: Effort) -> list[Sizing]:
    """For those of the `sizes` that get there, smallest first. The time limit is for all of them together."""
    robots, cache, end = _team_of(mission, max(sizes)), MapCache(), time.monotonic() + effort.time_limit
    budget, found = max(each.budget for each in mission.robots) * len(mission.robots) / max(sizes), list[Sizing]()
    for size in sorted(sizes, reverse=True):  # The long tours of a small team need more of the time.
        share = size**-0.5 / sum(each**-0.5 for each in sizes if each <= size)
        own = replace(effort, time_limit=share * max(end - time.monotonic(), 0.0))
        trials = _Trials(mission, robots[:size], chance, own, cache)
        budget = found[0].budget * (found[0].robots / size) ** 0.85 if found else budget
        if (least := trials.least_budget(budget)) is None:
            break
        found.insert(0, least)
    if not found:
        out_of_sight = f", and {1 - trials.ceiling:.1%} is out of every robot's sight" * (trials.ceiling < 0.999)
        advice = "lower --chance" if trials.ceiling < chance else "lower --chance, or raise --time-limit"
        raise InputError(
            f"no plan reached a chance of {chance:.1%}: the best had {trials.most:.1%}{out_of_sight}; {advice}"
        )
    quickest = accumulate(found, partial(min, key=lambda each: each.budget))  # Robots can be left out.
    return [best._replace(robots=each.robots) for each, best in zip(found, quickest, strict=True)]


class _Trials:
    """Plans for one team. `ceiling` is the probability that it can see, and `most` the best chance so far."""

    def __init__(self, mission: Mission, robots: Sequence[Robot], chance: float, effort: Effort, cache: MapCache):
        self.ceiling, self.most = 1.0, 0.0
        self._mission, self._robots, self._chance, self._effort, self._cache = mission, robots, chance, effort, cache
        self._setbacks = 0  # plans that gained nothing by a larger budget, and so were made in too much haste
        self._end = time.monotonic() + effort.time_limit

    def least_budget(self, guess: float) -> Sizing | None:
        size, budget = len(self._robots), max(round(guess), 1)
        short, enough, plan = Sizing(size, 0, 0.0), None, None
        for made in range(MOST_PLANS):
            is_near = plan is not None and abs(plan.chance - self._chance) < NEAR  # Else it would be a poor start.
            plan = self._plan_for(budget, max(USUAL_PLANS - made, 2), plan if is_near else None)
            before, self.most, self.ceiling = self.most, max(self.most, plan.chance), 1 - plan.unreachable
            if plan.chance >= self._chance:
                enough = Sizing(size, min(math.ceil(max(each.duration for each in plan.paths)), budget), plan.chance)
            elif enough is None and (
                self._is_beyond_sight() or (budget > 2 * short.budget and 0 < self.most == before)
            ):
                return None
            else:
                short = Sizing(size, budget, plan.chance)
                self._setbacks += plan.chance <= before < self._chance
            if (enough and self._is_close(short, enough)) or self._is_time_up(1 if enough else 3):
                break
            if (budget := self._next_budget(short, enough)) > LONGEST_BUDGET:
                break
        return enough

    def _plan_for(self, budget: int, plans_left: int, previous: Plan | None) -> Plan:
        mission, robots = self._mission, [replace(each, budget=float(budget)) for each in self._robots]
        seconds = max((self._end - time.monotonic()) / plans_left, self._effort.time_limit / MOST_PLANS)
        effort, settings = (
            replace(self._effort, time_limit=0.8 * seconds * 3**self._setbacks),
            replace(mission.settings, objective="chance"),
        )
        return plan_search(mission.floor, mission.weights, robots, settings, effort, previous, cache=self._cache)

    def _is_beyond_sight(self) -> bool:
        return self.ceiling < self._chance and not self._mission.settings.walk

    def _is_time_up(self, times: int) -> bool:
        """To get an answer at all, it may take several `times` its share."""
        end = self._end + (times - 1) * max(self._effort.time_limit, LEAST_SECONDS)
        return self._effort.iterations is None and time.monotonic() > end

    def _is_close(self, short: Sizing, enough: Sizing) -> bool:
        least = max(short.budget + 1, self._estimate(short, enough))
        return enough.budget - least <= CLOSE_ENOUGH * enough.budget

    def _next_budget(self, short: Sizing, enough: Sizing | None) -> int:
        """A little over the estimate, since only a plan that is enough is an answer."""
        if enough is None:
            leap = (self._exposure(self._chance) / max(self._exposure(short.chance), 1e-9)) ** 0.8
            return math.ceil(short.budget * min(leap + CLOSE_ENOUGH, LONGEST_LEAP))
        budget = math.ceil(self._estimate(short, enough) * (1 + CLOSE_ENOUGH / 2))
        return min(max(budget, short.budget + 1), enough.budget - 1)

    def _estimate(self, short: Sizing, enough: Sizing) -> float:
        exposures = [self._exposure(each.chance) for each in (short, enough)]
        return float(np.interp(self._exposure(self._chance), exposures, [short.budget, enough.budget]))

    def _exposure(self, chance: float) -> float:
        """It grows about in proportion to the budget."""
        return -math.log(1 - chance / (1.05 * max(self.ceiling, self.most, self._chance)))


def _team_of(mission: Mission, size: int) -> list[Robot]:
    """Further robots are like the last. If that has a start, they stand as near to it as there is room."""
    robots, last = list(mission.robots[:size]), mission.robots[-1]
    taken = {each.name for each in robots}
    names = (name for number in count(len(robots) + 1) if (name := f"robot{number}") not in taken)
    places = _places_near(mission, last, last.start) if last.start else iter(())
    while len(robots) < size:
        if (start := next(places, None)) is None and last.start:
            raise InputError(f"there is no room for {size} robots near {last.name}; lower --up-to")
        robots.append(replace(last, name=next(names), start=start, home=None))
    return robots


def _places_near(mission: Mission, robot: Robot, start: Pose) -> Iterator[Pose]:
    radius, others = robot.robot_radius, [(each.start, each.robot_radius) for each in mission.robots if each.start]
    gap, room = radius + mission.settings.robot_margin + 0.1, radius + mission.settings.wall_margin + 0.05
    centres, metres = way_lengths(mission.floor, start[:2], max(radius, 0.1), robot.speed)
    for x, y in centres[np.argsort(metres, kind="stable")[: np.isfinite(metres).sum()]].tolist():
        is_apart = all(math.dist((x, y), other[:2]) >= gap + its_radius for other, its_radius in others)
        if is_apart and mission.floor.clearance((x, y), room) >= room:
            others.append((Pose(x, y, start.yaw), radius))
            yield others[-1][0]
