"""The `.building.yaml` of Open-RMF's traffic editor, drawn as a map of each level.

The coordinates are those that Open-RMF itself uses. Doors count as open, and furniture is left out.
"""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import as_name, as_number, read_yaml
from fractal_search_planner.maps.area import patch_of
from fractal_search_planner.maps.floor import LETHAL
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.map_file import UNKNOWN

RESOLUTION, WALL, BORDER = 0.05, 0.1, 0.5  # metres
SILL = 0.5  # Metres of floor in front of a cabin. The level's own often ends short of it.
TIME_PER_FLOOR = 4.0  # The file tells no times.

Points = NDArray[np.complex128]


class RmfBuilding(NamedTuple):
    """`maps` are lowest first, and `lifts` are as a mission gives them."""

    maps: dict[str, Grid]
    lifts: list[dict[str, Any]]


class _Transform(NamedTuple):
    """From a drawing's pixels to metres. `flip` is -1 where y runs down."""

    factor: complex
    shift: complex
    flip: float

    def __call__(self, rows: Sequence[Sequence[Any]]) -> Points:
        points = np.reshape([[as_number(each, "a coordinate", -1e9, 1e9) for each in row[:2]] for row in rows], (-1, 2))
        return np.asarray(points @ (1, 1j * self.flip) * self.factor + self.shift)


class _Cabin(NamedTuple):
    """`doors` has, for each level that it serves, the outward direction and the width."""

    name: str
    middle: complex
    turn: complex
    size: complex  # its width and its depth
    doors: dict[str, tuple[complex, complex, float]]  # and before those, the door's middle

    def corners(self, grown_by: float = 0.0) -> Points:
        x, y = self.size.real / 2 + grown_by, self.size.imag / 2 + grown_by
        return self.middle + self.turn * np.array([x + 1j * y, -x + 1j * y, -x - 1j * y, x - 1j * y])


def read_rmf_building(path: Path) -> RmfBuilding:
    document = read_yaml(path)
    with concerning(path):
        if not (isinstance(document, dict) and isinstance(document.get("levels"), dict) and document["levels"]):
            raise InputError("not a building of Open-RMF: it has no levels")
        try:
            return _building(document)
        except InputError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError, ZeroDivisionError) as error:
            raise InputError(f"it is not as the traffic editor writes it ({type(error).__name__}: {error})") from error


def _building(document: Mapping[str, Any]) -> RmfBuilding:
    levels = {as_name(name, "a level's name"): level for name, level in document["levels"].items()}
    limits.check_limit(len(levels), limits.MAX_FLOORS, "floors")
    limits.check_limit(len(document.get("lifts") or ()), limits.MAX_LIFTS, "lifts")
    reference = str(document.get("reference_level_name", next(iter(levels))))
    transforms = _transforms(levels, reference, document.get("coordinate_system", "reference_image"))
    cabins = [_cabin(name, lift, transforms, reference) for name, lift in (document.get("lifts") or {}).items()]
    maps = {}
    for name in sorted(levels, key=lambda each: as_number(levels[each].get("elevation", 0), "elevation")):
        with concerning(f"the level {name}"):
            maps[name] = _draw(name, levels[name], transforms[name](levels[name].get("vertices") or ()), cabins)
    lifts = [
        {
            "name": each.name,
            "time_per_floor": TIME_PER_FLOOR,
            "size": max(each.size.real, each.size.imag) + 2 * WALL,
            "stops": dict.fromkeys(each.doors, (each.middle.real, each.middle.imag)),
        }
        for each in cabins
        if len(each.doors) > 1
    ]
    return RmfBuilding(maps, lifts)


def _transforms(levels: Mapping[str, Any], reference: str, system: str) -> dict[str, _Transform]:
    if system == "cartesian_meters":
        return dict.fromkeys(levels, _Transform(1, 0, 1))
    if system != "reference_image":
        raise InputError(
            f"its coordinate_system is {quoted(system)}; only reference_image and cartesian_meters will do"
        )
    in_pixels, first = _Transform(1, 0, -1), _measured(reference, levels[reference])
    marks = {name: {row[2]: row for row in level.get("fiducials") or ()} for name, level in levels.items()}
    transforms = {}
    for name, level in levels.items():
        shared = [each for each in marks[name] if each in marks[reference]]
        if name == reference or len(shared) < 2:
            transforms[name] = _measured(name, level)
            continue
        given, wanted = in_pixels([marks[name][each] for each in shared]), first([marks[reference][k] for k in shared])
        (factor, shift), *_ = np.linalg.lstsq(np.column_stack([given, np.ones(len(given))]), wanted, rcond=None)
        transforms[name] = _Transform(factor, shift, -1)
    return transforms


def _measured(name: str, level: Mapping[str, Any]) -> _Transform:
    vertices = _Transform(1, 0, -1)(level.get("vertices") or ())
    scales = [
        as_number(keys["distance"][1], "a measurement", 1e-6) / float(abs(vertices[int(one)] - vertices[int(other)]))
        for one, other, keys in level.get("measurements") or ()
    ]
    if not scales:
        raise InputError(f"the level {name} has no scale; give it a measurement, or two fiducials of the first level")
    return _Transform(sum(scales) / len(scales), 0, -1)


def _cabin(name: Any, lift: Mapping[str, Any], transforms: Mapping[str, _Transform], reference: str) -> _Cabin:
    """Only one door opens on each level, or paths would lead through the cabin while it is away."""
    middle = complex(transforms[str(lift.get("reference_floor_name") or reference)]([(lift["x"], lift["y"])])[0])
    turn, size = cmath.rect(1, as_number(lift["yaw"], "yaw")), complex(_metres(lift, "width"), _metres(lift, "depth"))
    doors = {}
    for level, names in (lift.get("level_doors") or {}).items():
        if str(level) in transforms and names:
            door = lift["doors"][names[0]]
            place = complex(as_number(door["x"], "x"), as_number(door["y"], "y"))
            is_at_the_side = abs(place.real) / size.real > abs(place.imag) / size.imag
            out = math.copysign(1, place.real) if is_at_the_side else 1j * math.copysign(1, place.imag)
            doors[str(level)] = middle + turn * place, turn * out, _metres(door, "width")
    return _Cabin(as_name(name, "a lift's name"), middle, turn, size, doors)


def _metres(keys: Mapping[str, Any], key: str) -> float:
    return as_number(keys[key], key, 0.1, 20)


def _draw(name: str, level: Mapping[str, Any], vertices: Points, cabins: Sequence[_Cabin]) -> Grid:
    floors, holes = (
        [vertices[list(map(int, each["vertices"]))] for each in level.get(key) or ()] for key in ("floors", "holes")
    )
    if not floors:
        raise InputError("it has no floor polygon, so nothing says where its inside is")
    cabins = [each for each in cabins if name in each.doors]
    corners = np.concatenate([*floors, *(each.corners() for each in cabins)])
    low = np.floor((np.array([corners.real.min(), corners.imag.min()]) - BORDER) / RESOLUTION) * RESOLUTION
    width, height = np.ceil((np.array([corners.real.max(), corners.imag.max()]) + BORDER - low) / RESOLUTION).tolist()
    frame = Frame(width, height, RESOLUTION, (float(low[0]), float(low[1]), 0.0))
    values = np.full(frame.shape, UNKNOWN, np.int8)
    walls = [
        _bar(vertices[int(one)], vertices[int(other)], WALL, WALL / 2) for one, other, *_ in level.get("walls") or ()
    ]
    layers = [(floors, 0), (holes, UNKNOWN), (walls, LETHAL), *_cabin_layers(name, cabins)]
    for polygons, value in layers:
        for polygon in (each for each in polygons if len(each) > 2):
            window, inside = patch_of(frame, ((tuple(zip(polygon.real, polygon.imag, strict=True)),),))
            values[window][inside] = value
    return Grid(frame, values)


def _cabin_layers(level: str, cabins: Sequence[_Cabin]) -> Iterator[tuple[list[Points], int]]:
    yield [each.corners(WALL) for each in cabins], LETHAL
    yield [each.corners() for each in cabins], 0
    doors = [each.doors[level] for each in cabins]
    yield [_bar(middle - SILL * out, middle + SILL * out, width) for middle, out, width in doors], 0


def _bar(start: complex, end: complex, width: float, overhang: float = 0.0) -> Points:
    along = cmath.rect(1, cmath.phase(end - start))
    start, end, aside = start - overhang * along, end + overhang * along, 0.5j * width * along
    return np.array([start - aside, end - aside, end + aside, start + aside])
