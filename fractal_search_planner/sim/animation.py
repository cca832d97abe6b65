"""A film of a driven search, as a GIF."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from PIL import Image

from fractal_search_planner.maps.floor import Mask
from fractal_search_planner.mission.coverage import looks_on
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import Plan, RobotPath, robot_colour
from fractal_search_planner.plot import draw_floor
from fractal_search_planner.sensing.detection import detect
from fractal_search_planner.sensing.sensor import Look
from fractal_search_planner.sim.tracks import positions_at

FRAMES = 100
FRAME_MILLISECONDS = 100
LAST_FRAME_MILLISECONDS = 2000
# Before Pillow 9.1, these constants are in Image itself.
QUANTIZE: Any = getattr(Image, "Quantize", Image)
DITHER: Any = getattr(Image, "Dither", Image)


def write_animation(path: Path, mission: Mission, driven: Plan) -> None:
    frames = list(_frames(mission, driven))
    # One palette for the whole film, so that colours do not flicker and only changes are stored.
    ends = Image.fromarray(np.vstack([np.asarray(frames[0]), np.asarray(frames[-1])]))
    palette = ends.quantize(255, QUANTIZE.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=DITHER.NONE) for frame in frames)
    durations = [FRAME_MILLISECONDS] * len(rest) + [LAST_FRAME_MILLISECONDS]
    first.save(path, format="GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _frames(mission: Mission, driven: Plan) -> Iterator[Image.Image]:
    """The floor is drawn twice, unseen and seen, and each frame takes every dot from one or the other."""
    floor = mission.floor
    after = np.array(_canvas(mission, floor.free)[0].buffer_rgba())
    canvas, axes = _canvas(mission, None)
    picture = np.asarray(canvas.buffer_rgba())
    before, pixel_at = picture.copy(), _pixels_under(axes, mission, picture.shape[:2])
    lines = [
        axes.plot([], [], "-o", color=robot_colour(index), linewidth=1.3, markersize=7, markevery=[-1])[0]
        for index in range(len(driven.paths))
    ]
    sensors = [mission.settings.for_robot(robot).sensor for robot in mission.robots]
    looks = [looks_on(path, sensor) for path, sensor in zip(driven.paths, sensors, strict=True)]
    for now in np.linspace(0.0, max(path.duration for path in driven.paths), FRAMES).tolist():
        detection = detect(floor, mission.weights, [[look for look in own if look.time <= now + 1e-6] for own in looks])
        picture[:] = np.where(np.append(detection.seen, False)[pixel_at, None], after, before)
        for line, path, sensor in zip(lines, driven.paths, sensors, strict=True):
            x, y = positions_at(path, np.array([now]))[0]
            line.set_data(*np.vstack([*((each.x, each.y) for each in path.waypoints if each.t <= now), (x, y)]).T)
            axes.draw_artist(line)
            if sensor.is_directional:
                outline = Look(sensor, x, y, _heading_at(path, now)).outline()
                cone = axes.add_artist(Polygon(outline, color=line.get_color(), alpha=0.3, linewidth=0))
                axes.draw_artist(cone)
                cone.remove()
        axes.title.set_text(f"{now:.0f} s: {detection.chance:.1%} chance of having found the target")
        axes.draw_artist(axes.title)
        yield Image.fromarray(picture[..., :3].copy())


def _canvas(mission: Mission, seen: Mask | None) -> tuple[FigureCanvasAgg, Axes]:
    figure = Figure(dpi=100)
    axes = figure.add_axes((0.02, 0.02, 0.96, 0.9))
    draw_floor(axes, mission.floor, mission.weights, seen)
    axes.set_axis_off()
    width, height = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())
    scale = 7.5 / max(width, height)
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
