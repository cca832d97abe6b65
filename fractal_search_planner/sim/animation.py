"""A film of a driven search, as a GIF."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from fractal_search_planner.execution.record.sightings import Sighting, State
from fractal_search_planner.maps.grid import Grid, Mask
from fractal_search_planner.maps.unknown import grown
from fractal_search_planner.mission.closeness import positions_at
from fractal_search_planner.mission.coverage import looks_on
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import Plan, RobotPath, robot_colour
from fractal_search_planner.plot import darkest_weight, draw_floor, draw_sighting, line_through, weight_colours
from fractal_search_planner.sensing.detection import detect
from fractal_search_planner.sensing.sensor import Look
from fractal_search_planner.sensing.walk import Walk
from fractal_search_planner.sensing.walking_belief import WalkingBelief
from fractal_search_planner.sim.eye import Scene
from fractal_search_planner.sim.mapper import SCAN_SECONDS, Mapper
from fractal_search_planner.sim.target import Target

Picture = NDArray[np.uint8]

FRAMES = 100
FRAME_MILLISECONDS = 100
LAST_FRAME_MILLISECONDS = 2000
UNMAPPED_COLOUR = (150, 150, 158, 255)
# Before Pillow 9.1, these constants are in Image itself.
QUANTIZE: Any = getattr(Image, "Quantize", Image)
DITHER: Any = getattr(Image, "Dither", Image)


def write_animation(
    path: Path, mission: Mission, driven: Plan, seed: int = 0, sightings: Sequence[Sighting] = ()
) -> None:
    """The `seed` draws the target, which is shown if it walks."""
    frames = list(_frames(mission, driven, seed, sightings))
    # One palette for the whole film, so that colours do not flicker and only changes are stored.
    ends = Image.fromarray(np.vstack([np.asarray(frames[index]) for index in (0, FRAMES // 2, -1)]))
    palette = ends.quantize(255, QUANTIZE.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=DITHER.NONE) for frame in frames)
    durations = [FRAME_MILLISECONDS] * len(rest) + [LAST_FRAME_MILLISECONDS]
    first.save(path, format="GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _frames(mission: Mission, driven: Plan, seed: int, sightings: Sequence[Sighting]) -> Iterator[Image.Image]:
    canvas, axes = _canvas(replace(mission, weights=0 * mission.weights) if mission.settings.walk else mission, None)
    picture = np.asarray(canvas.buffer_rgba())
    before, pixel_at = picture.copy(), _pixels_under(axes, mission, picture.shape[:2])
    lines = [
        axes.plot([], [], "-o", color=robot_colour(index), linewidth=1.3, markersize=7, markevery=[-1])[0]
        for index in range(len(driven.paths))
    ]
    sensors = [replace(mission.settings.for_robot(robot).sensor) for robot in mission.robots]
    # Each robot has a sensor object of its own, which tells its looks from the others'.
    looks = [looks_on(path, sensor) for path, sensor in zip(driven.paths, sensors, strict=True)]
    times = np.linspace(0.0, max(path.duration for path in driven.paths), FRAMES).tolist()
    walk, detection = mission.settings.walk, detect(mission.floor, mission.weights, looks, mission.settings.walk)
    in_order = sorted((look for own in looks for look in own), key=lambda look: look.time)
    floors = _seen_floors(mission, in_order, times, before, pixel_at)
    if walk:
        floors = _flowing_floors(mission, walk, in_order, times, before, pixel_at)
    if mission.settings.explore:
        floors = _uncovered(floors, mission, driven, times, pixel_at)
    star = axes.plot([], [], "*", color="gold", markeredgecolor="black", markersize=14)[0]
    places = _places_of_target(mission, in_order, times, seed)
    for now, floor, (place, is_found) in zip(times, floors, places, strict=True):
        picture[:] = floor
        for line, path, robot, sensor in zip(lines, driven.paths, mission.robots, sensors, strict=True):
            x, y = positions_at(path, np.array([now]))[0]
            so_far = line_through([each for each in path.waypoints if each.t <= now])
            line.set_data(*(so_far if np.isnan(x) else np.column_stack([so_far, (x, y)])))
            axes.draw_artist(line)
            yaw = _heading_at(path, now)
            shapes = [(Look(sensor, x, y, yaw).outline(), 0.3)] if sensor.is_directional else []
            for corners, alpha in shapes + ([(robot.outline.at(x, y, yaw), 0.9)] if robot.outline else []):
                _draw_once(axes, [axes.add_artist(Polygon(corners, color=line.get_color(), alpha=alpha, linewidth=0))])
        reported = [
            (each, each.state if now >= min(each.tries[-1].at, times[-1]) else State.OPEN)
            for each in sightings
            if each.tries[0].at <= now
        ]
        _draw_once(axes, [artist for each, state in reported for artist in draw_sighting(axes, each, state)])
        title = (
            f"{now:.0f} s: {detection.finds[detection.times <= now + 1e-6].sum():.1%} chance of having found the target"
        )
        if walk:
            star.set_data(*np.transpose([place]))
            axes.draw_artist(star)
        axes.title.set_text(title + " (this one is found)" * bool(walk and is_found))
        axes.draw_artist(axes.title)
        yield Image.fromarray(picture[..., :3].copy())


def _draw_once(axes: Axes, artists: Sequence[Artist]) -> None:
    for artist in artists:
        axes.draw_artist(artist)
        artist.remove()


def _seen_floors(
    mission: Mission, looks: Sequence[Look], times: Sequence[float], unseen: Picture, pixel_at: NDArray[np.intp]
) -> Iterator[Picture]:
    """The floor is drawn twice, unseen and seen, and each frame takes every dot from one or the other."""
    all_seen = np.array(_canvas(mission, mission.floor.free)[0].buffer_rgba())
    seen = np.zeros(mission.floor.free.size + 1, bool)
    for due in _looks_by_frame(looks, times):
        for look in due:
            seen[look.pixels(mission.floor)] = True
        yield np.where(seen[pixel_at, None], all_seen, unseen)


def _flowing_floors(
    mission: Mission,
    walk: Walk,
    looks: Sequence[Look],
    times: Sequence[float],
    first: Picture,
    pixel_at: NDArray[np.intp],
) -> Iterator[Picture]:
    floor, darkest, clock = mission.floor, darkest_weight(mission.weights), 0.0
    belief = WalkingBelief(Grid(floor.frame, mission.weights), floor, walk)
    is_open = np.append(ndimage.binary_erosion(floor.free), False)[pixel_at]  # Thin walls keep their dots.
    for now, due in zip(times, _looks_by_frame(looks, times), strict=True):
        for look in due:
            belief.pass_time(max(look.time - clock, 0.0))
            clock, cover = max(look.time, clock), look.cover(floor)
            if look.sensor.senses_while_driving:
                belief.look_in_passing(id(look.sensor), cover, cover)
            else:
                belief.look(cover)
        belief.pass_time(max(now - clock, 0.0))
        clock, picture = max(now, clock), first.copy()
        picture[is_open, :3] = weight_colours(belief.weights().take(pixel_at[is_open]), darkest)
        yield picture


def _uncovered(
    floors: Iterator[Picture], mission: Mission, driven: Plan, times: Sequence[float], pixel_at: NDArray[np.intp]
) -> Iterator[Picture]:
    """With whatever the robots have yet to map painted over."""
    mapper, before = Mapper(mission.floor, mission.settings.mapping_range), 0.0
    for now, floor in zip(times, floors, strict=True):
        moments, before = np.append(np.arange(before, now, SCAN_SECONDS), now), now
        mapper.scan(place for path in driven.paths for place in positions_at(path, moments).tolist())
        is_unknown = np.append(~grown(mapper.seen, 5), False)[pixel_at]  # Walls are drawn a little thick.
        yield np.where(is_unknown[..., None], np.array(UNMAPPED_COLOUR, np.uint8), floor)


def _places_of_target(
    mission: Mission, looks: Sequence[Look], times: Sequence[float], seed: int
) -> Iterator[tuple[tuple[float, float], bool]]:
    """In each frame, and whether it has been found. Then it stops."""
    target, is_found = Target(mission.floor, mission.weights, seed, mission.settings.walk), False
    for now, due in zip(times, _looks_by_frame(looks, times), strict=True):
        for look in due:
            if not is_found:
                target.walk_until(look.time)
                is_found = target.is_found_in(Scene(id(look.sensor), look, mission.floor))
        if not is_found:
            target.walk_until(now)
        yield target.position, is_found


def _looks_by_frame(looks: Sequence[Look], times: Sequence[float]) -> list[Sequence[Look]]:
    ends = np.searchsorted([look.time for look in looks], np.add(times, 1e-6)).tolist()
    return [looks[first:end] for first, end in pairwise([0, *ends])]


def _canvas(mission: Mission, seen: Mask | None) -> tuple[FigureCanvasAgg, Axes]:
    figure = Figure(dpi=100)
    axes = figure.add_axes((0.02, 0.02, 0.96, 0.9))
    draw_floor(axes, mission.floor, mission.weights, seen)
    axes.set_axis_off()
    width, height = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())
    scale = (10 if mission.floor.building else 7.5) / max(width, height)
    figure.set_size_inches(max(width * scale, 5.0), max(height * scale / 0.9, 4.0))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return canvas, axes


def _pixels_under(axes: Axes, mission: Mission, shape: tuple[int, ...]) -> np.ndarray:
    """For each dot of the picture, the flat index of the map's pixel there, or -1."""
    rows, columns = np.indices(shape)
    dots = np.column_stack([columns.ravel() + 0.5, shape[0] - rows.ravel() - 0.5])
    frame = mission.floor.frame
    column, row = np.floor(frame.to_pixels(axes.transData.inverted().transform(dots))).astype(int).T
    inside = (column >= 0) & (column < frame.width) & (row >= 0) & (row < frame.height)
    return np.where(inside, row * frame.width + column, -1).reshape(shape)


def _heading_at(path: RobotPath, now: float) -> float:
    return next((each for each in path.waypoints if each.leave >= now), path.waypoints[-1]).yaw
