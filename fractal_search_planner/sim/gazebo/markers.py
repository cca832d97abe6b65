"""What changes in Gazebo's window during a search, as markers in protobuf's text format.

Everything is made of triangles, since Gazebo draws a line one pixel wide.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fractal_search_planner.maps.grid import Floats, Frame, Mask
from fractal_search_planner.sim.gazebo.sdf import Colour, glow
from fractal_search_planner.sim.gazebo.view import WindowView

Markers = dict[tuple[str, int], str]  # each marker's fields, by its namespace and id

SEARCHED_COLOUR = (0.72, 0.86, 0.96)
# Shares of the view's height.
ROUTE_WIDTH, STOP_RADIUS, SEARCHED_PIXEL, LAYER_GAP = 0.005, 0.006, 0.0015, 0.0004
RING_RADIUS = 0.035
TILE_PIXELS = 64  # The searched area is sent in tiles, so that a look changes only a few.
# A request is one argument of a command, which Linux limits to 128 kB.
MOST_TRIANGLES, MOST_CHARACTERS = 600, 100_000


def route_markers(name: str, points: Floats, stops: Floats, colour: Colour, view: WindowView) -> Markers:
    """A ribbon along `points`, with a dot at each of `stops`."""
    corners, width = _corners(points), ROUTE_WIDTH * view.height
    triangles = np.concatenate([_ribbons(corners[:-1], corners[1:], width), _dots(stops, STOP_RADIUS * view.height)])
    return _markers(f"route/{name}", triangles, colour, 2 * LAYER_GAP * view.height)


def ring_markers(name: str, x: float, y: float, colour: Colour, view: WindowView) -> Markers:
    angles = np.linspace(0, math.tau, 25)
    rim = RING_RADIUS * view.height * np.column_stack([np.cos(angles), np.sin(angles)]) + (x, y)
    return _markers(
        name, _ribbons(rim[:-1], rim[1:], 2 * ROUTE_WIDTH * view.height), colour, 3 * LAYER_GAP * view.height
    )


def searched_markers(frame: Frame, searched: Mask, view: WindowView) -> Markers:
    step = math.ceil(SEARCHED_PIXEL * view.height / frame.resolution)
    coarse = searched[step // 2 :: step, step // 2 :: step]
    markers: Markers = {}
    for row in range(0, coarse.shape[0], TILE_PIXELS):
        for column in range(0, coarse.shape[1], TILE_PIXELS):
            starts, ends = _runs(coarse[row : row + TILE_PIXELS, column : column + TILE_PIXELS])
            strips = frame.to_world(step * (_ribbons(starts, ends, 1.0, overhang=0.0) + np.array([column, row])))
            markers |= _markers(f"searched/{row}/{column}", strips, SEARCHED_COLOUR, LAYER_GAP * view.height)
    return markers


def marker_requests(shown: Mapping[tuple[str, int], str], wanted: Mapping[tuple[str, int], str]) -> Iterator[str]:
    """The `Marker_V` messages that turn one set of markers into another."""
    changes = dict.fromkeys(shown.keys() - wanted.keys(), "action:DELETE_MARKER")
    changes |= {key: fields for key, fields in wanted.items() if shown.get(key) != fields}
    request = ""
    for (namespace, number), fields in changes.items():
        marker = f'marker{{ns:"{namespace}" id:{number} {fields}}}'
        if request and len(request) + len(marker) > MOST_CHARACTERS:
            yield request
            request = ""
        request += marker
    if request:
        yield request


def _markers(namespace: str, triangles: Floats, colour: Sequence[float], z: float) -> Markers:
    material = "diffuse{{a:1}} emissive{{r:{:.3f} g:{:.3f} b:{:.3f} a:{:g}}} lighting:true".format(*glow(colour))
    style = f"type:TRIANGLE_LIST material{{{material}}} pose{{position{{z:{z:.4f}}}}}"
    markers = {}
    for number, first in enumerate(range(0, len(triangles), MOST_TRIANGLES), start=1):  # Gazebo takes id 0 for none.
        points = triangles[first : first + MOST_TRIANGLES].reshape(-1, 2).tolist()
        markers[namespace, number] = style + "".join(f"point{{x:{x:.3f} y:{y:.3f}}}" for x, y in points)
    return markers


def _corners(points: Floats) -> Floats:
    """The ends of a route, and the points at which it turns."""
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if len(points) < 3:
        return points
    across, up = np.diff(points, axis=0).T
    turns = np.abs(np.diff(np.arctan2(up, across))) > 1e-3
    return points[np.concatenate([[True], turns, [True]])]


def _runs(mask: Mask) -> tuple[Floats, Floats]:
    """Where each row's runs of set pixels start and end, on the row's middle line."""
    edges = np.diff(np.pad(mask, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    starts, ends = (np.argwhere(edges == sign)[:, ::-1] + np.array([0.0, 0.5]) for sign in (1, -1))
    return starts, ends


def _ribbons(starts: Floats, ends: Floats, width: float, overhang: float = 0.3) -> Floats:
    """Two triangles for each line, anticlockwise. They reach `overhang` widths past its ends, which closes corners."""
    along = ends - starts
    along *= width / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    left, starts, ends = along[:, ::-1] * (-0.5, 0.5), starts - overhang * along, ends + overhang * along
    corners = [starts - left, ends - left, ends + left, starts - left, ends + left, starts + left]
    return np.stack(corners, axis=1).reshape(-1, 3, 2)


def _dots(centres: Floats, radius: float) -> Floats:
    angles = np.arange(8) * math.tau / 8
    rim = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    fan = rim[[(0, index, index + 1) for index in range(1, len(rim) - 1)], :]
    return (centres[:, None, None] + fan).reshape(-1, 3, 2)
