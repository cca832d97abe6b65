"""Teammates' looks and hot spots, taken in so that their order of arrival makes no difference."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.peers.messages import Clicked, Looked
from fractal_search_planner.execution.peers.news_log import Entry, NewsLog, Teller
from fractal_search_planner.execution.team.look_detector import VIEWS_REMEMBERED, new_in_view
from fractal_search_planner.execution.world_model import FORGOTTEN_SIGMAS, WorldModel
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Mask
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.sensing.belief import Belief, is_near
from fractal_search_planner.sensing.sensor import Look, Sensor


class SharedBelief:
    """Looks multiply, which they do in any order. A hot spot undoes those near it that were known when it was made."""

    def __init__(self, world: WorldModel, log: NewsLog) -> None:
        self._world, self._log = world, log
        self._spots: list[Clicked] = []
        self._clicks: defaultdict[HotSpot, Counter[Teller]] = defaultdict(Counter)
        for entry in log:
            if isinstance(entry.item, Clicked):
                self._note(entry.teller, entry.item)

    def take_look(self, entry: Entry, look: Looked, age: float) -> None:
        floor, belief = self._world.sensed_floor, self._world.belief
        if floor is None or belief is None:
            return
        sensor, (view, fresh) = _sensor(look), self._pixels(entry, look, floor)
        chance = sensor.detection_probability
        if self._world.walk:  # By now, most who were in that view have walked out of it.
            chance *= math.exp(-age * self._world.walk.speed / sensor.range)
        if sensor.senses_while_driving:
            belief.look_in_passing(entry.teller, view, fresh, chance)
        else:
            belief.look(fresh, chance)

    def take_hot_spot(self, teller: Teller, click: Clicked) -> None:
        """Every planner in reach hears the same click, so a place counts as often as any one of them tells of it."""
        spot, world = HotSpot(*click.spot), self._world
        clicks = self._clicks[spot]
        if clicks[teller] == max(clicks.values(), default=0):
            world.add_hot_spot(spot)
        elif world.belief:
            world.belief.forget_around(spot.x, spot.y, FORGOTTEN_SIGMAS * spot.sigma)
        self._note(teller, click)
        floor, belief = world.sensed_floor, world.belief
        if floor is None or not isinstance(belief, Belief):
            return
        for entry in self._log:
            look = entry.item
            if isinstance(look, Looked) and not entry.is_among(click.seen):
                fresh = self._pixels(entry, look, floor)[1]
                belief.look(fresh[_is_near_any([click], fresh, floor)], _sensor(look).detection_probability)

    def _note(self, teller: Teller, click: Clicked) -> None:
        self._clicks[HotSpot(*click.spot)][teller] += 1
        self._spots.append(click)

    def _pixels(self, entry: Entry, look: Looked, floor: Floor) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """What was in view, and the part of it that counts."""
        fresh = view = _view(look, floor)
        if _sensor(look).senses_while_driving:
            items = self._log.items[entry.teller][max(entry.position - 4 * VIEWS_REMEMBERED, 0) : entry.position]
            earlier = [each for each in items if isinstance(each, Looked)][-VIEWS_REMEMBERED:]
            fresh = new_in_view(view, [_view(each, floor) for each in earlier])
        return view, fresh[~_is_near_any([each for each in self._spots if entry.is_among(each.seen)], fresh, floor)]


def _sensor(look: Looked) -> Sensor:
    reach, field_of_view, detection_probability, search_time = look.sensor
    return Sensor(
        as_number(reach, "sensor_range", 1e-3),
        as_number(field_of_view, "field_of_view", 0),
        as_number(detection_probability, "detection_probability", 0, 1),
        search_time,
    )


def _view(look: Looked, floor: Floor) -> NDArray[np.intp]:
    return Look(_sensor(look), *look.pose).pixels(floor)


def _is_near_any(clicks: Sequence[Clicked], pixels: NDArray[np.intp], floor: Floor) -> Mask:
    rows, columns = np.divmod(pixels, floor.frame.width)
    near = np.zeros(len(pixels), bool)
    for x, y, sigma, _ in (click.spot for click in clicks):
        near |= is_near(floor.frame, rows, columns, x, y, FORGOTTEN_SIGMAS * sigma)
    return near
