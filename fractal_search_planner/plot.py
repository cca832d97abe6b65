"""Pictures of a floor, its probability and the team's routes."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from scipy import ndimage

from fractal_search_planner.maps.floor import Floor, Mask
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.coverage import pixels_seen
from fractal_search_planner.mission.plan import Plan, RobotPath, robot_colour
from fractal_search_planner.mission.settings import Settings

WALL, OUTSIDE, KEPT_OUT = (40, 40, 46), (226, 226, 230), (200, 90, 200)
MOST_LEGEND_ENTRIES = 12
LEGEND_INCHES = 0.5


def draw_plan(
    path: Path, floor: Floor, weights: Floats, plan: Plan, settings: Settings, title: str | None = None
) -> None:
    """Save a picture of the plan: the likelier a place the more orange, and what is seen tinted blue."""
    width, height = np.ptp(_extent(floor), axis=0)
    scale = 9 / max(width, height)
    figure = Figure(figsize=(max(width * scale, 6.5) + 1, height * scale + 1.9))
    axes = figure.add_subplot()
    draw_floor(axes, floor, weights, pixels_seen(floor, plan.paths, settings))
    for index, robot_path in enumerate(plan.paths):
        _draw_route(axes, robot_path, robot_colour(index))
    axes.set_title(title or f"{plan.probability * settings.detection_probability:.1%} chance of finding the target")
    axes.set_xlabel("x (m).  Orange: likely.  Blue: seen.  Squares: starts.  Dots: stops.")
    legend_share = 0.0
    if 0 < len(plan.paths) <= MOST_LEGEND_ENTRIES:
        figure.legend(loc="lower center", bbox_to_anchor=(0.5, 0), ncol=min(len(plan.paths), 6), frameon=False)
        legend_share = LEGEND_INCHES / figure.get_figheight()
    figure.tight_layout(rect=(0, legend_share, 1, 1))  # In matplotlib 3.5 a constrained layout takes no `rect`.
    figure.savefig(path, dpi=120)


def draw_floor(axes: Axes, floor: Floor, weights: Floats, seen: Mask | None = None) -> None:
    """Draw the map and the probability in world coordinates, cropped to the free space."""
    frame = floor.frame
    x, y, yaw = frame.origin
    to_world = Affine2D().scale(frame.resolution).rotate(yaw).translate(x, y)
    axes.imshow(
        _colours(floor, weights, seen),
        origin="lower",
        extent=(0, frame.width, 0, frame.height),
        transform=to_world + axes.transData,
        interpolation="antialiased" if max(frame.shape) > 400 else "nearest",
    )
    (left, bottom), (right, top) = _extent(floor)
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.set_facecolor(tuple(np.divide(OUTSIDE, 255)))


def _extent(floor: Floor) -> Floats:
    """The world's lower left and upper right corners around the free space."""
    rows, columns = (np.flatnonzero(floor.free.any(axis=axis))[[0, -1]] + (0, 1) for axis in (1, 0))
    corners = floor.frame.to_world([(column, row) for column in columns for row in rows])
    border = max(0.015 * np.ptp(corners, axis=0).max(), floor.frame.resolution)
    return np.array([corners.min(axis=0) - border, corners.max(axis=0) + border])


def _colours(floor: Floor, weights: Floats, seen: Mask | None) -> NDArray[np.uint8]:
    likely = weights[weights > 0]
    peak = max(np.percentile(likely, 99.5), 2.5 * np.median(likely)) if likely.size else 1.0
    shade = (255 * np.sqrt(np.minimum(weights / peak, 1))).astype(np.uint8)
    colours = colormaps["Oranges"](np.linspace(0, 0.65, 256), bytes=True)[shade, :3]
    if seen is not None:
        colours[seen] = colormaps["Blues"](np.linspace(0.15, 0.45, 256), bytes=True)[shade[seen], :3]
    kept_out = floor.free & ~floor.passable
    colours[kept_out] = colours[kept_out] // 2 + np.array(KEPT_OUT, np.uint8) // 2
    colours[~floor.free] = OUTSIDE
    thickness = 1 + max(floor.frame.shape) // 2000
    colours[ndimage.maximum_filter(floor.free, 2 * thickness + 1) & ~floor.free] = WALL
    return colours


def _draw_route(axes: Axes, path: RobotPath, colour: tuple[float, float, float]) -> None:
    x, y = path.points.T
    axes.plot(x, y, color=colour, linewidth=1.5, solid_joinstyle="round", label=path.name)
    axes.plot([stop.x for stop in path.stops], [stop.y for stop in path.stops], "o", color=colour, markersize=3.5)
    axes.plot(x[:1], y[:1], "s", color=colour, markersize=8, markeredgecolor="white", zorder=3)
