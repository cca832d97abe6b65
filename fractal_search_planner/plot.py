"""Pictures of a floor, its probability and the team's routes."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from scipy import ndimage

from fractal_search_planner.execution.record.sightings import Sighting, State
from fractal_search_planner.maps.area import corners_of
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.rooms import RoomFigures
from fractal_search_planner.mission.coverage import detection_along, horizon_of
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import Plan, RobotPath, Travel, Waypoint, robot_colour
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.sensing.detection import Detection
from fractal_search_planner.sensing.sensor import Look, Sensor

WALL, OUTSIDE, KEPT_OUT = (40, 40, 46), (226, 226, 230), (200, 90, 200)
MOST_LEGEND_ENTRIES = 12
LEGEND_INCHES, CURVE_INCHES = 0.5, 1.4
LETTER_INCHES = 0.065
WEDGE_SHARE = 0.25  # of the range; whole cones would cover the floor


def draw_plan(
    path: Path, mission: Mission, plan: Plan, title: str | None = None, sightings: Sequence[Sighting] = ()
) -> None:
    """Save a picture of the plan: the likelier a place the more orange, and what is seen tinted blue.

    Below it is the chance of having found the target, against time.
    """
    floor, robots, settings = mission.floor, mission.robots, mission.settings
    detection = detection_along(floor, mission.weights, plan.paths, robots, settings)
    width, height = np.ptp(_extent(floor), axis=0)
    scale = min(14 / width, 10 / height) if floor.building else 9 / max(width, height)
    figure = Figure(figsize=(max(width * scale, 6.5) + 1, height * scale + CURVE_INCHES + 2.4))
    axes, curve = figure.subplots(2, gridspec_kw={"height_ratios": [height * scale, CURVE_INCHES]})
    draw_floor(axes, floor, mission.weights, detection.seen)
    _draw_rooms(axes, plan.rooms, scale)
    sensors = [settings.for_robot(robot).sensor for robot in robots]
    for index, (robot_path, robot, sensor) in enumerate(zip(plan.paths, robots, sensors, strict=True)):
        _draw_route(axes, robot_path, robot, sensor, robot_colour(index))
    for sighting in sightings:
        draw_sighting(axes, sighting, sighting.state)
    _draw_chance(curve, detection, horizon_of(robots))
    axes.set_title(title or f"{plan.chance:.1%} chance of finding the target")
    wedges = "  Wedges: looks." * any(sensor.is_directional for sensor in sensors)
    marks = "\nSightings: star, confirmed; ring, open; cross, dismissed." * bool(sightings)
    first = "Diamonds: lifts" if floor.building else "x (m)"
    rooms = "\nPer cent: how well a room is searched." * bool(plan.rooms)
    axes.set_xlabel(f"{first}.  Orange: likely.  Blue: seen.  Squares: starts.  Dots: stops.{wedges}{rooms}{marks}")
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
    if floor.building:
        _draw_building(axes, floor)


def _draw_building(axes: Axes, floor: Floor) -> None:
    """The axes' numbers would hold for the lowest floor only."""
    assert floor.building
    axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
    for storey, (_, own) in zip(floor.building.storeys, floor.storeys(), strict=True):
        (left, _), (_, top) = _around_free_space(own)
        axes.annotate(_as_typed(storey.name), (left, top), (0, 3), textcoords="offset points", weight="bold")
    for lift in floor.building.lifts:
        for stop in lift.stops:
            axes.plot(*stop.point, "D", color="black", markerfacecolor="white", markersize=5, zorder=3)


def _draw_rooms(axes: Axes, rooms: Sequence[RoomFigures], inches_per_metre: float) -> None:
    """Each with how well it is searched, and its name, as far as there is room for them."""
    for room, _, pod in rooms:
        corners = corners_of(room.area)
        letters = int(np.ptp(corners[:, 0]) * inches_per_metre / LETTER_INCHES)
        name = textwrap.wrap(room.name, letters, max_lines=3, placeholder="…") if letters >= 7 else []
        if letters >= 4:
            (x, y), text = (corners.min(axis=0) + corners.max(axis=0)) / 2, "\n".join([*name, f"{pod:.0%}"])
            label = axes.text(x, y, _as_typed(text), ha="center", va="center", size=7)
            label.set_path_effects([withStroke(linewidth=2, foreground="white", alpha=0.8)])


def _as_typed(text: str) -> str:
    """matplotlib takes what is between two dollar signs for a formula."""
    return text.replace("$", r"\$")


def draw_sighting(axes: Axes, sighting: Sighting, state: State) -> list[Artist]:
    marker, size = {State.OPEN: ("o", 12), State.CONFIRMED: ("*", 20), State.DISMISSED: ("X", 10)}[state]
    fill = "none" if state is State.OPEN else state.colour
    edge = state.colour if state is State.OPEN else "white"
    (mark,) = axes.plot(
        *sighting.place, marker, markersize=size, mfc=fill, mec=edge, mew=2 if fill == "none" else 1, zorder=4
    )
    return [mark, axes.annotate(str(sighting.number), sighting.place, (8, 6), textcoords="offset points", zorder=4)]


def _extent(floor: Floor) -> Floats:
    """The world's lower left and upper right corners around the free space."""
    corners = _around_free_space(floor)
    border = max(0.015 * np.ptp(corners, axis=0).max(), floor.frame.resolution)
    return corners + border * np.array([(-1, -1), (1, 2.5 if floor.building else 1)])  # with room for a floor's name


def _around_free_space(floor: Floor) -> Floats:
    rows, columns = (np.flatnonzero(floor.free.any(axis=axis))[[0, -1]] + (0, 1) for axis in (1, 0))
    corners = floor.frame.to_world([(column, row) for column in columns for row in rows])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def darkest_weight(weights: Floats) -> float:
    likely = weights[weights > 0]
    return float(max(np.percentile(likely, 99.5), 2.5 * np.median(likely))) if likely.size else 1.0


def weight_colours(weights: Floats, darkest: float, seen: Mask | None = None) -> NDArray[np.uint8]:
    shade = (255 * np.sqrt(np.minimum(weights / darkest, 1))).astype(np.uint8)
    colours = colormaps["Oranges"](np.linspace(0, 0.65, 256), bytes=True)[shade, :3]
    if seen is not None:
        colours[seen] = colormaps["Blues"](np.linspace(0.15, 0.45, 256), bytes=True)[shade[seen], :3]
    return colours


def _colours(floor: Floor, weights: Floats, seen: Mask | None) -> NDArray[np.uint8]:
    colours = weight_colours(weights, darkest_weight(weights), seen)
    kept_out = floor.free & ~floor.passable
    colours[kept_out] = colours[kept_out] // 2 + np.array(KEPT_OUT, np.uint8) // 2
    colours[~floor.free] = OUTSIDE
    thickness = 1 + max(floor.frame.shape) // 2000
    colours[ndimage.maximum_filter(floor.free, 2 * thickness + 1) & ~floor.free] = WALL
    return colours


def line_through(waypoints: Sequence[Waypoint]) -> Floats:
    """Its x and its y, with a gap at each ride."""
    rides = [index for index, each in enumerate(waypoints) if each.travel is Travel.RIDE]
    return np.insert(np.reshape([(each.x, each.y) for each in waypoints], (-1, 2)), rides, np.nan, axis=0).T


def _draw_route(axes: Axes, path: RobotPath, robot: Robot, sensor: Sensor, colour: tuple[float, float, float]) -> None:
    x, y = line_through(path.waypoints)
    axes.plot(x, y, color=colour, linewidth=1.5, solid_joinstyle="round", label=path.name)
    axes.plot([stop.x for stop in path.stops], [stop.y for stop in path.stops], "o", color=colour, markersize=3.5)
    axes.plot(x[:1], y[:1], "s", color=colour, markersize=8, markeredgecolor="white", zorder=3)
    if outline := robot.outline:
        bodies = [outline.at(each.x, each.y, each.yaw) for each in path.waypoints]
        axes.add_collection(PolyCollection(bodies, facecolors="none", edgecolors=[colour], linewidths=0.4))
    if sensor.is_directional:
        cones = [Look(sensor, stop.x, stop.y, stop.yaw).outline(WEDGE_SHARE * sensor.range) for stop in path.stops]
        axes.add_collection(PolyCollection(cones, facecolors=[(*colour, 0.3)], edgecolors=[colour], linewidths=0.4))


def _draw_chance(axes: Axes, detection: Detection, horizon: float) -> None:
    end = max(horizon, *detection.times[-1:], 1e-3)
    times, so_far = np.r_[0, detection.times, end], 100 * np.r_[0, detection.finds, 0].cumsum()
    axes.fill_between(times, so_far, step="post", color=colormaps["Blues"](0.3), edgecolor=colormaps["Blues"](0.9))
    axes.set(xlim=(0, end), ylim=(0, 100), ylabel="found by then (%)")
    axes.set_xlabel(f"Seconds.  The mean time to find the target is {detection.mean_time(horizon):.1f} s.")
    axes.grid(alpha=0.3)
