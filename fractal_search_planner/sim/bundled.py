"""The bundled office floor: 56 rooms on 2,600 m², round a courtyard.

It stands in for the paper's floor, which is not published. `python -m fractal_search_planner.sim.bundled`
writes its two images again.
"""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

BUNDLED_MISSION = Path(__file__).parent.parent / "bundled" / "mission.yaml"

RESOLUTION = 0.05
BORDER = 0.5  # Metres of outside round the building, as the origin in office.yaml has it.
WIDTH, HEIGHT = 68.0, 42.0
HALF_WALL, HALF_DOOR = 0.1, 0.6
FREE, OCCUPIED, UNKNOWN = 254, 0, 205


class Room(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    def pixels(self, grown_by: float = 0.0) -> tuple[slice, slice]:
        low = np.rint((np.array([self.bottom, self.left]) + BORDER - grown_by) / RESOLUTION).astype(int)
        high = np.rint((np.array([self.top, self.right]) + BORDER + grown_by) / RESOLUTION).astype(int)
        return slice(low[0], high[0]), slice(low[1], high[1])


COURTYARD = Room(18, 17, 50, 25)


def rooms_and_doors() -> list[tuple[Room, list[tuple[float, float]]]]:
    """Each room, and the middles of its doors."""
    random = np.random.default_rng(2007)

    def cuts(first: float, last: float, count: int) -> list[tuple[float, float]]:
        shares = np.r_[0, random.uniform(0.8, 1.25, count).cumsum()]
        return list(pairwise((first + (last - first) * shares / shares[-1]).round(1)))

    rooms: list[tuple[Room, list[tuple[float, float]]]] = []
    for bottom, top, door in ((0.0, 6.0, 6.0), (36.0, HEIGHT, 36.0)):
        rooms += [(Room(a, bottom, b, top), [(a + 1.2, door)]) for a, b in cuts(0, WIDTH, 14)]
    for bottom, top, door in ((8.5, 17, 8.5), (25, 33.5, 33.5)):
        rooms += [(Room(a, bottom, b, top), [(a + 1.2, door), (b - 1.2, door)]) for a, b in cuts(8.5, 59.5, 8)]
    for left, right, door in ((0, 6, 6), (62, WIDTH, 62)):
        rooms += [(Room(left, a, right, b), [(door, a + 1.2)]) for a, b in cuts(8.5, 33.5, 5)]
    rooms.append((Room(8.5, 17, 18, 25), [(8.5, 21), (11, 17), (11, 25)]))
    rooms.append((Room(50, 17, 59.5, 25), [(59.5, 21), (57, 17), (57, 25)]))
    return rooms


def draw_office() -> NDArray[np.uint8]:
    """The map in map_saver's greys, with the bottom row first."""
    grey = np.full([round((side + 2 * BORDER) / RESOLUTION) for side in (HEIGHT, WIDTH)], UNKNOWN, np.uint8)
    rooms = rooms_and_doors()
    for box in (Room(0, 0, WIDTH, HEIGHT), *(room for room, _ in rooms), COURTYARD):
        grey[box.pixels(HALF_WALL)] = OCCUPIED
        grey[box.pixels(-HALF_WALL)] = UNKNOWN if box is COURTYARD else FREE
    for x, y in (door for _, doors in rooms for door in doors):
        grey[Room(x, y, x, y).pixels(HALF_DOOR)] = FREE
    return grey


def draw_prior() -> NDArray[np.uint8]:
    """Dark is likely: a few favourite rooms, and a little everywhere else. The bottom row is first."""
    random = np.random.default_rng(1)
    darkness = np.full(draw_office().shape, 12, np.uint8)
    for room, _ in rooms_and_doors():
        darkness[room.pixels()] = random.choice([8, 25, 70, 200], p=[0.35, 0.3, 0.2, 0.15])
    return 255 - darkness


if __name__ == "__main__":
    Image.fromarray(draw_office()[::-1]).save(BUNDLED_MISSION.with_name("office.png"), optimize=True)
    Image.fromarray(draw_prior()[::-1]).save(BUNDLED_MISSION.with_name("prior.png"), optimize=True)
