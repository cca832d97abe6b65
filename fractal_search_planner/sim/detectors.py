"""Hidden targets, and detectors that miss them and report what is not there.

A false alarm falls anywhere in view. Once anything has been reported, a look from the same side and distance has the
same outcome as the last. From elsewhere, a target is reported with the sensor's chance, and a false alarm is gone.
"""

import math
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.record.sightings import SAME_PLACE
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.sensing.leads import Place, is_same_view
from fractal_search_planner.sim.eye import Scene
from fractal_search_planner.sim.target import Target

PLACE_ERROR = 0.05  # metres, of a report
HIDDEN_IF_UNKNOWN = 3  # targets, when the mission does not say how many there are


class _Outcome(NamedTuple):
    place: Place
    eye: Place
    is_report: bool


class Detectors:
    """With `first_look_errs`, a show is sure of a false alarm."""

    def __init__(self, mission: Mission, seed: int, first_look_errs: bool = False) -> None:
        settings, self._random = mission.settings, np.random.default_rng([seed, 1])
        seeds = [seed, *self._random.integers(2**62, size=(settings.targets or HIDDEN_IF_UNKNOWN) - 1).tolist()]
        self.targets = [Target(mission.floor, mission.weights, each, settings.walk) for each in seeds]
        self._outcomes: dict[Target | Place, list[_Outcome]] = {}  # since each thing was first reported
        self._must_err = first_look_errs

    def walk_until(self, seconds: float) -> None:
        for target in self.targets:
            target.walk_until(seconds)

    def is_real(self, place: Place, reach: float = SAME_PLACE) -> bool:
        return any(math.dist(place, target.position) <= reach for target in self.targets)

    def reports(self, scene: Scene) -> list[Place]:
        places = [each for each in list(self._outcomes) if self._is_reported_again(each, scene)]
        first: list[Target | Place] = [
            each for each in self.targets if each not in self._outcomes and each.is_found_in(scene)
        ]
        if (self._random.random() < scene.false_alarm_rate * scene.new_share or self._must_err) and len(
            scene.cover.pixels
        ):
            frame, self._must_err = scene.floor.frame, False
            x, y = frame.to_world(
                np.add(divmod(self._random.choice(scene.cover.pixels), frame.width)[::-1], 0.5)
            ).tolist()
            first.append((x, y))
        for thing in first:
            self._outcomes[thing] = [_Outcome(_place_of(thing), (scene.look.x, scene.look.y), True)]
        return [tuple(self._random.normal(_place_of(each), PLACE_ERROR).tolist()) for each in (*places, *first)]

    def _is_reported_again(self, thing: Target | Place, scene: Scene) -> bool:
        place, eye = _place_of(thing), (scene.look.x, scene.look.y)
        if not (chance := scene.chance_at(place)):
            return False
        for each in self._outcomes[thing]:
            if math.dist(each.place, place) <= SAME_PLACE and is_same_view(each.place, each.eye, np.array([eye]))[0]:
                return each.is_report
        is_report = self._random.random() < chance and isinstance(thing, Target)
        self._outcomes[thing].append(_Outcome(place, eye, is_report))
        return is_report


def _place_of(thing: Target | Place) -> Place:
    return thing.position if isinstance(thing, Target) else thing
