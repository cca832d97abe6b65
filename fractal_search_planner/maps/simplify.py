"""Leaving rows out of timed lines, with the least harm."""

import heapq
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from fractal_search_planner.maps.grid import Floats

Row = TypeVar("Row", bound=tuple[float, ...])


def with_fewer_rows(lines: Sequence[Sequence[Row]], most: int) -> list[tuple[Row, ...]]:
    """Each row is a time and then values. The ends stay, and then whichever row is furthest from what is kept."""
    arrays = [np.array(line) for line in lines]
    kept = [{0, len(line) - 1} for line in lines]
    gaps = [_worst(line, number, 0, len(line) - 1) for number, line in enumerate(arrays)]
    heapq.heapify(gaps)
    for _ in range(most - sum(map(len, kept))):
        error, number, first, worst, last = heapq.heappop(gaps)
        if not error:
            break
        kept[number].add(worst)
        heapq.heappush(gaps, _worst(arrays[number], number, first, worst))
        heapq.heappush(gaps, _worst(arrays[number], number, worst, last))
    return [tuple(line[index] for index in sorted(own)) for line, own in zip(lines, kept, strict=True)]


def _worst(line: Floats, number: int, first: int, last: int) -> tuple[float, int, int, int, int]:
    rows = line[first : last + 1] - line[first]
    errors = np.square(rows[:, 1:] - rows[:, :1] / (rows[-1, 0] or 1.0) * rows[-1, 1:]).sum(axis=1)[:-1]
    return -float(errors.max(initial=0)), number, first, first + int(errors.argmax()) if len(errors) else first, last
