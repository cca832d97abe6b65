"""From a detector's reports to the record. For each sighting, each look from a new place is one report or one miss."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.record.events import Looked, Missed, Place, Sighted
from fractal_search_planner.execution.record.ledger import Ledger
from fractal_search_planner.execution.record.sightings import (
    LARGEST_ODDS,
    LEAST_RADIUS,
    SAME_PLACE,
    Sighting,
    State,
    nearest,
)
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.sensing.leads import Lead
from fractal_search_planner.sensing.sensor import Look

LATEST_REPORT = 1.0  # seconds after its look has ended
STANDING = 0.3  # metres
MOST_NEW, PER_SECONDS = 5, 1.0
LEAST_IN_VIEW = 0.25  # of a sighting's disc, for a look to count as a miss
# The probability is only a guess. No place is under this share of an even one, and no look likelier to hit than not.
LEAST_OF_EVEN, MOST_IN_A_LOOK = 0.1, 0.5


class Report(NamedTuple):
    """`spread` is the standard deviation of its place, in metres."""

    place: Place
    spread: float
    at: float


class Spotter:
    """One robot's. `has_news` is set whenever it has written something."""

    def __init__(self, ledger: Ledger) -> None:
        self.has_news = False
        self._ledger = ledger
        self._last_look: Looked | None = None
        self._waiting: dict[int, Report] = {}  # for the look to end, by the sighting's number
        self._opened_at = deque([-math.inf] * MOST_NEW, MOST_NEW)

    def take_report(self, robot: RobotState, report: Report) -> None:
        """A robot that stands to look may report at any time. But only a first report counts outside a look."""
        walk, now = robot.settings.walk, report.at
        gaps = [
            (math.dist(each.place, report.place) - each.walked(walk, now), each) for each in self._ledger.sightings.all
        ]
        sighting, look = nearest(gaps, SAME_PLACE + min(2 * report.spread, SAME_PLACE)), self._current_look(robot, now)
        if sighting is None:
            if now < self._opened_at[0] + PER_SECONDS:
                raise InputError(f"more than {MOST_NEW} new places a second are reported, and the rest are ignored")
            self._opened_at.append(now)
        elif sighting.verdict:
            return
        if sighting and look is None:
            self._waiting[sighting.number] = report
        else:
            self._count(robot, sighting, report, look or Look(robot.sensor, *robot.place), self._ledger.floor)

    def take_look(self, robot: RobotState, fact: Looked, now: float) -> None:
        self._last_look, waiting, self._waiting = fact, self._waiting, {}
        look, floor = fact.as_look(), self._ledger.floor
        for sighting in self._ledger.sightings.all:
            report = waiting.get(sighting.number)
            if report and not sighting.verdict and now - report.at <= robot.sensor.search_time + LATEST_REPORT / 2:
                self._count(robot, sighting, report, look, floor)
            elif fact.is_sound and sighting.state is State.OPEN:
                self._miss(robot, sighting, look, floor, now)

    def _current_look(self, robot: RobotState, now: float) -> Look | None:
        if robot.sensor.senses_while_driving:
            return Look(robot.sensor, *robot.place)
        last = self._last_look
        is_current = last and (now - last.at <= LATEST_REPORT or math.dist(last.pose[:2], robot.place[:2]) < STANDING)
        return last.as_look() if last and is_current else None

    def _count(self, robot: RobotState, sighting: Sighting | None, report: Report, look: Look, floor: Floor) -> None:
        """A false alarm may be anywhere in view. So the nearer a report is to the last, the more it tells."""
        eye, sightings, settings = (look.x, look.y), self._ledger.sightings, robot.settings
        if sighting and (earlier := sighting.try_from(eye, report.place)) and isinstance(earlier.fact, Sighted):
            return
        number, near = (sighting.number, sighting.place) if sighting else (sightings.next_number, report.place)
        in_view, share_of_view = max(len(look.pixels(floor)), 1), 1.0
        if sighting:
            radius = max(sighting.as_lead(0.0, settings.walk, report.at).disc.radius, 2 * report.spread)
            # The inverse of the density of a true report's place, whose errors have long tails.
            area = math.pi * (radius + math.dist(near, report.place) ** 2 / radius) ** 2
            share_of_view = min(area / floor.frame.resolution**2 / in_view, 1.0)
        false_rate = max(settings.false_alarm_rate * share_of_view, 1 / LARGEST_ODDS)
        ratio = max(float(look.sensor.chance_at(math.dist(eye, report.place))) / false_rate, 1.0)
        sought = max(settings.targets - len(sightings.finds), 1)
        odds = sought * share_of_view * self._odds_of_view(robot, report.place, eye, in_view, floor)
        where = near, report.place, report.spread, eye
        self._write(Sighted("sighting", sightings.next_serial, number, report.at, robot.name, *where, odds, ratio))

    def _miss(self, robot: RobotState, sighting: Sighting, look: Look, floor: Floor, now: float) -> None:
        eye, lead = (look.x, look.y), sighting.as_lead(0.0, robot.settings.walk, now)
        if math.dist(eye, sighting.place) > look.sensor.range + lead.disc.radius or sighting.try_from(
            eye, sighting.place
        ):
            return
        chances = look.cover(floor).at(lead.pixels(floor), floor.free.size)
        if len(chances) and np.mean(chances > 0) >= LEAST_IN_VIEW:
            ratio = max(1 - float(chances.mean()), 0.0)
            self._write(Missed("miss", self._ledger.sightings.next_serial, now, sighting.place, eye, ratio))

    def _odds_of_view(self, robot: RobotState, place: Place, eye: Place, in_view: int, floor: Floor) -> float:
        """That a target is in so many pixels, were they all like this place before the present look."""
        sensor, pixels = robot.sensor, Lead(Disc(*place, LEAST_RADIUS), 0.0, (eye,)).pixels(floor)
        look_began = min(sensor.search_time / 2, LATEST_REPORT) or 2 * sensor.range / robot.robot.speed
        each = self._ledger.share_before(pixels, robot.name, look_began) / max(len(pixels), 1)
        return min(in_view * max(each, LEAST_OF_EVEN / max(int(np.count_nonzero(floor.free)), 1)), MOST_IN_A_LOOK)

    def _write(self, fact: Sighted | Missed) -> None:
        self._ledger.write(fact)
        self.has_news = True
