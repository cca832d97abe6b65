"""From the coordinates that the search uses to each floor's own."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from fractal_search_planner.execution.account.rows import Piece, Rings, Shape
from fractal_search_planner.execution.record.logbook import Row
from fractal_search_planner.maps.area import Area, corners_of
from fractal_search_planner.maps.building import Building


class Places:
    """A search of one map has one floor, whose name is empty."""

    def __init__(self, building: Building | None) -> None:
        self.building = building

    def locate(self, x: float, y: float, yaw: float = 0.0) -> tuple[str, float, float, float]:
        floor, x, y, yaw = self.building.locate(x, y, yaw) if self.building else ("", x, y, yaw)
        return floor, round(float(x), 2), round(float(y), 2), round(float(yaw), 2)

    def pieces(self, rows: Sequence[Row]) -> Iterator[Piece]:
        """Each row is any number, and then x and y. A new piece begins on each change of floor."""
        table, building = np.reshape(rows, (-1, 3)).astype(float), self.building
        levels = building.levels_at(table[:, 1:]) if building and rows else np.zeros(len(rows), int)
        for level, indices in groupby(range(len(rows)), levels.tolist().__getitem__):
            own, storey = table[list(indices)], building.storeys[level] if building else None
            own[:, 1:] = storey.own_points(own[:, 1:]) if storey else own[:, 1:]
            yield Piece(storey.name if storey else "", tuple(map(tuple, own.round(2).tolist())))

    def rings(self, area: Area) -> tuple[str, Rings]:
        """Of an area that lies on one floor, after that floor's name."""
        storey = self.building and self.building.storey_at(*corners_of(area).mean(axis=0))
        rings = (storey.own_points(ring) if storey else np.array(ring) for shape in area for ring in shape)
        return storey.name if storey else "", tuple(tuple(map(tuple, ring.round(2).tolist())) for ring in rings)

    def shapes(self, areas: Iterable[tuple[str, Area]]) -> tuple[Shape, ...]:
        """Each area is after its purpose."""
        placed = ((purpose, self.rings((shape,))) for purpose, area in areas for shape in area)
        return tuple(Shape(floor, purpose, rings) for purpose, (floor, rings) in placed)
