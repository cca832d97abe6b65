"""The other robots of the team: who is heard, who is merely silent, and who is taken for lost."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from fractal_search_planner.execution.peers.teammate import CONTACT_SECONDS, Teammate
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.replanning.others import Share
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.coverage import looks_on
from fractal_search_planner.mission.settings import Robot, Settings

log = logging.getLogger(__name__)

TRUST_IN_SILENCE = 0.9  # that a silent robot does its share. So a robot with nothing better to do helps it.
OFF_SCHEDULE = 1.0  # metres by which a silent robot may be from where its plan has it
MISSED_WORDS = 10  # that should have come through, at the usual rate of loss, before a robot is taken for lost


class Roster:
    """`me` is None on an operator's computer."""

    def __init__(self, own_name: str, world: WorldModel) -> None:
        self.me: Teammate | None = None
        self.teammates: dict[str, Teammate] = {}
        self.in_order: list[Teammate] = []  # all, as the robots parameter has them
        self._own_name, self._world = own_name, world
        # The seconds for which each should have been heard, and was not.
        self._missed: defaultdict[str, float] = defaultdict(float)

    def __iter__(self) -> Iterator[Teammate]:
        return iter(self.teammates.values())

    @property
    def everyone(self) -> list[Teammate]:
        return sorted(self.in_order, key=lambda each: each.name)

    def configure(self, robots: Sequence[Robot], settings: Settings, policy: Policy) -> None:
        known, self.teammates = {each.name: each for each in self.everyone}, {}
        for robot in robots:
            own = settings.for_robot(robot)
            teammate = known.get(robot.name) or Teammate(Member(robot, self._world, own, policy))
            teammate.member.robot, teammate.member.settings, teammate.member.policy = robot, own, policy
            self.teammates[robot.name] = teammate
        self.in_order = list(self.teammates.values())
        self.me = self.teammates.pop(self._own_name, None)

    def in_contact(self, now: float) -> list[Teammate]:
        return [each for each in self if each.is_in_contact(now)]

    def bodies(self, now: float) -> list[Disc]:
        """Where teammates may be that are heard, or that should be setting off with us. These are no obstacles."""
        near = [each for each in self if each.is_in_contact(now) or each.is_setting_off(now)]
        return [disc for each in near if each.member.position for disc in each.possible_places(now)]

    def expected_bodies(self, now: float) -> list[Disc]:
        """Where silent teammates are due. What a laser sees there will most likely drive on."""
        silent = [each for each in self if not (each.is_in_contact(now) or each.is_lost or each.member.is_finished)]
        return [Disc(x, y, each.radius) for each in silent for x, y in each.expected_places(now)[::-2].tolist()]

    def watch(self, now: float, seconds: float, seconds_per_word: float, sure_range: float) -> None:
        """Silence counts only while a robot's plan has it within `sure_range` of us, or of a robot that we hear."""
        heard = self.in_contact(now)
        fresh = [each for each in heard if now - each.spoke_at < max(1.0, 2 * seconds_per_word)]
        ears = [each.member.pose[:2] for each in (*fresh, self.me) if each and each.member.pose]
        for teammate in self:
            if teammate in fresh:
                self._missed[teammate.name] = 0.0
            elif not teammate.is_lost and len(places := teammate.expected_places(now)):
                is_due = any(math.dist(places[-1], ear) < sure_range - OFF_SCHEDULE for ear in ears)
                self._missed[teammate.name] += seconds * is_due
        patience = max(CONTACT_SECONDS, MISSED_WORDS * seconds_per_word)
        missed = [each for each in self if self._missed[each.name] > patience]
        # If we hear nobody and miss several, or have never heard anybody, the fault is more likely our own radio's.
        is_alone_in_that = sum(seconds > patience / 2 for seconds in self._missed.values()) == 1
        can_tell = bool(fresh) or (is_alone_in_that and any(each.status for each in self))
        for teammate in self:
            is_reported = any(teammate.name in each.status.missing for each in heard if each.status)
            if (is_reported or (can_tell and teammate in missed)) and not (teammate.is_lost or teammate in heard):
                log.warning(f"{teammate.name} should be within sure_range and is not heard, so its share is taken over")
                teammate.is_lost = True

    def shares(self, now: float, but: Sequence[Teammate] = ()) -> tuple[Share, ...]:
        """What the others will look at."""
        return tuple(
            Share(looks_on(path, each.member.sensor), 1.0 if each.is_in_contact(now) else TRUST_IN_SILENCE)
            for each in self
            if each not in but and not each.is_lost and (path := each.rest_of_path())
        )
