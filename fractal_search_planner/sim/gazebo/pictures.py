"""The two pictures that lie in a world: the map with its probability, and a legend."""

import io
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.plan import robot_colour
from fractal_search_planner.plot import draw_floor
from fractal_search_planner.sim.gazebo.markers import SEARCHED_COLOUR
from fractal_search_planner.sim.gazebo.sdf import Colour, add, add_named, add_scenery, placed
from fractal_search_planner.sim.gazebo.symbols import BLACK, YELLOW
from fractal_search_planner.sim.gazebo.view import Rectangle, WindowView
from fractal_search_planner.sim.gazebo.walls import WALL_HEIGHT

FLOOR_FILE, LEGEND_FILE = "floor.png", "legend.png"
INCHES, DOTS_PER_INCH = 10.0, 200  # of a picture's longer side
AREA_COLOURS = {"likely": (0.95, 0.44, 0.11), "less likely": (1.0, 0.89, 0.78), "searched": SEARCHED_COLOUR}
MOST_NAMES, LONGEST_NAME = 6, 10


def floor_png(view: WindowView, floor: Floor, weights: Floats) -> bytes:
    area = view.floor
    figure = _figure_for(area)
    axes = figure.add_axes((0, 0, 1, 1))
    draw_floor(axes, floor, weights)
    axes.set_xlim(area.x - area.width / 2, area.x + area.width / 2)
    axes.set_ylim(area.y - area.height / 2, area.y + area.height / 2)
    axes.set(aspect="auto", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    return _as_png(figure)


def legend_png(view: WindowView, names: Sequence[str], has_target: bool) -> bytes:
    robots = [
        Line2D([], [], color=robot_colour(index), linewidth=3, marker="o", markersize=12, label=name[:LONGEST_NAME])
        for index, name in enumerate(names[:MOST_NAMES])
    ]
    others = [_key(label, colour, "s", 15) for label, colour in AREA_COLOURS.items()]
    if has_target:
        others.insert(0, _key("hidden target", YELLOW, "*", 19))
    figure = _figure_for(view.legend)
    for handles, y in ((robots, 0.73), (others, 0.29)):
        figure.legend(
            handles=handles,
            loc="center",
            bbox_to_anchor=(0.5, y),
            ncol=len(handles),
            frameon=False,
            fontsize=14,
            handletextpad=0.4,
            columnspacing=1.2,
            handlelength=1.6,
        )
    return _as_png(figure)


def add_pictures(world: Element, view: WindowView) -> None:
    link = add_scenery(world, "map-pictures")
    _add_picture(link, FLOOR_FILE, view.floor, 0.0)
    _add_picture(link, LEGEND_FILE, view.legend, 1.02 * WALL_HEIGHT)  # Unknown space there may be a wall.


def _add_picture(link: Element, file: str, area: Rectangle, z: float) -> None:
    visual = add_named(link, "visual", file.partition(".")[0], pose=placed(area.x, area.y, z))
    add(visual, "geometry/plane", normal=(0, 0, 1), size=(area.width, area.height))
    material = add(visual, "material", diffuse=(0, 0, 0, 1), emissive=(1, 1, 1, 1))
    add(material, "pbr/metal", emissive_map=file, metalness=0, roughness=1)


def _key(label: str, colour: Colour, marker: str, size: float) -> Line2D:
    return Line2D(
        [], [], color=colour, linestyle="", marker=marker, markersize=size, markeredgecolor=BLACK, label=label
    )


def _figure_for(area: Rectangle) -> Figure:
    scale = INCHES / max(area.width, area.height)
    return Figure(figsize=(max(area.width * scale, 0.1), max(area.height * scale, 0.1)))


def _as_png(figure: Figure) -> bytes:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=DOTS_PER_INCH)
    return png.getvalue()
