"""Office buildings of any size, with named rooms and two lifts.

`python -m fractal_search_planner.sim.generated_building` writes the bundled one again.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from fractal_search_planner.sim.bundled import (
    BORDER,
    BUNDLED_MISSION,
    FREE,
    HALF_DOOR,
    HALF_WALL,
    OCCUPIED,
    RESOLUTION,
    UNKNOWN,
    Room,
)

BUNDLED_BUILDING = BUNDLED_MISSION.with_name("building.yaml")
BAND, CORRIDOR, ROOM_WIDTH, CABIN = 15.0, 3.0, 5.0, 2.2  # Metres. A band is a corridor with rooms on both sides.
USES = {"office": 1.0, "store": 0.3, "meeting room": 2.0, "lab": 4.0}  # and their weights
SETTINGS = {"budget": 180, "speed": 0.8, "turn_rate": 2.0, "wall_margin": 0.1, "sensor_range": 2.5, "search_time": 1.0}

Door = tuple[float, float]


class FloorPlan:
    """Bands one above the other, which a corridor up the middle joins. The lifts are in two opposite corners."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        edges = np.linspace(0, height, max(round(height / BAND), 1) + 1)
        middles = ((edges[:-1] + edges[1:]) / 2).round(1).tolist()
        self.rows = [
            (round(edge, 1), middle + side * CORRIDOR / 2)
            for (low, high), middle in zip(pairwise(edges.tolist()), middles, strict=True)
            for edge, side in ((low, -1), (high, 1))
        ]  # the back and the front of each row of rooms
        self.lobby = width / 2, middles[0]
        west, east = self.rows[0][1], self.rows[-1][1]
        self.cabins = {
            "west": (Room(1.5, west - CABIN, 1.5 + CABIN, west), west),
            "east": (Room(width - 1.5 - CABIN, east, width - 1.5, east + CABIN), east),
        }

    def rooms(self, random: np.random.Generator) -> Iterator[tuple[Room, Door]]:
        for row, (back, front) in enumerate(self.rows):
            first, last = (row == 0) * (CABIN + 2), self.width - (row == len(self.rows) - 1) * (CABIN + 2)
            for left, right in ((first, (self.width - CORRIDOR) / 2), ((self.width + CORRIDOR) / 2, last)):
                shares = np.r_[0, random.uniform(0.7, 1.4, max(round((right - left) / ROOM_WIDTH), 1)).cumsum()]
                for a, b in pairwise((left + (right - left) * shares / shares[-1]).round(1).tolist()):
                    yield Room(a, min(back, front), b, max(back, front)), (a + 1.2, front)

    def draw(self, rooms: list[tuple[Room, Door]]) -> Image.Image:
        grey = np.full(
            [round((side + 2 * BORDER) / RESOLUTION) for side in (self.height, self.width)], UNKNOWN, np.uint8
        )
        shafts = [
            Room(0, self.rows[0][0], CABIN + 2, self.rows[0][1]),
            Room(self.width - CABIN - 2, self.rows[-1][1], self.width, self.rows[-1][0]),
        ]
        cabins = [(box, ((box.left + box.right) / 2, front)) for box, front in self.cabins.values()]
        for box in (Room(0, 0, self.width, self.height), *shafts, *(room for room, _ in rooms + cabins)):
            grey[box.pixels(HALF_WALL)] = OCCUPIED
            grey[box.pixels(-HALF_WALL)] = UNKNOWN if box in shafts else FREE
        for _, (x, y) in rooms + cabins:
            grey[Room(x - HALF_DOOR, y - 2 * HALF_WALL, x + HALF_DOOR, y + 2 * HALF_WALL).pixels()] = FREE
        return Image.fromarray(grey[::-1])


def write_building(
    path: Path, floors: int = 3, size: tuple[float, float] = (36.0, 15.0), robots: int = 3, seed: int = 0, **keys: Any
) -> Path:
    """The mission, and beside it each floor's map and rooms. The robots start on the lowest floor."""
    random, plan, names = np.random.default_rng(seed), FloorPlan(*size), [f"L{each + 1}" for each in range(floors)]
    levels = [_write_floor(path, name, plan, random) for name in names]
    middles = {name: [(b.left + b.right) / 2, (b.bottom + b.top) / 2] for name, (b, _) in plan.cabins.items()}
    lifts = [
        {
            "name": name,
            "ride_time": 12,
            "time_per_floor": 3,
            "stops": {each: np.round(middle, 2).tolist() for each in names},
        }
        for name, middle in middles.items()
    ]
    x, y = plan.lobby
    team = [
        {"name": f"robot{each + 1}", "floor": names[0], "x": round(x + 1.3 * (each - (robots - 1) / 2), 2), "y": y}
        for each in range(robots)
    ]
    _write_yaml(
        path, {"floors": levels} | ({"lifts": lifts} if floors > 1 else {}) | SETTINGS | {"robots": team} | keys
    )
    return path


def _write_floor(mission: Path, name: str, plan: FloorPlan, random: np.random.Generator) -> dict[str, str]:
    rooms, stem = list(plan.rooms(random)), f"{mission.stem}_{name}"
    plan.draw(rooms).save(mission.with_name(f"{stem}.png"), optimize=True)
    keys = {"image": f"{stem}.png", "resolution": RESOLUTION, "origin": [-BORDER, -BORDER, 0.0], "negate": 0}
    _write_yaml(mission.with_name(f"{stem}.yaml"), keys | {"occupied_thresh": 0.65, "free_thresh": 0.196})
    uses = random.choice(list(USES), len(rooms), p=[0.5, 0.2, 0.15, 0.15]).tolist()
    entries = [
        {"name": f"{use} {name[1:]}{number:02}", "weight": USES[use], "polygon": [[a, b], [c, b], [c, d], [a, d]]}
        for number, (((a, b, c, d), _), use) in enumerate(zip(rooms, uses, strict=True), start=1)
    ]
    mission.with_name(f"{stem}_rooms.yaml").write_text("".join(f"- {_one_line(each)}" for each in entries))
    return {"name": name, "map": f"{stem}.yaml", "rooms": f"{stem}_rooms.yaml"}


def _write_yaml(path: Path, keys: dict[str, Any]) -> None:
    path.write_text(yaml.safe_dump(keys, default_flow_style=None, sort_keys=False))


def _one_line(keys: dict[str, Any]) -> str:
    return yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=1000)


if __name__ == "__main__":
    write_building(BUNDLED_BUILDING)
