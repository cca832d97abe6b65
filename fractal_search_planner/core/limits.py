"""Sizes beyond which input is refused, before memory is spent on it. docs/formats.md lists them."""

from fractal_search_planner.core.errors import InputError

MAX_PIXELS = 100_000_000
MAX_VERTICES = 2_000_000
MAX_ROBOTS = 256
MAX_PERIODS = 10_000
MAX_HOT_SPOTS = 10_000
MAX_FINDS = 200
MAX_DRAWN_SHAPES = 200
MAX_DRAWN_CORNERS = 100
MAX_COMMAND_BYTES = 1 << 14
MAX_PAGES = 32
MAX_AREA_CORNERS = 1000
MAX_FLOORS = 200
MAX_LIFTS = 100
MAX_LIFT_STOPS = 1000
MAX_ROOMS = 5000
MAX_NAME = 64
MAX_THREADS = 1024
MAX_FILE_BYTES = 1 << 30
MAX_TABLE_BYTES = 1 << 28
MAX_TABLE_CELLS = 10_000_000
MAX_TABLE_LINES = 200_000
MAX_YAML_BYTES = 1 << 20
MAX_YAML_VALUES = 200_000
MAX_NESTING = 32
MAX_MESSAGE_BYTES = 60_000
MAX_INFLATED_MESSAGE_BYTES = 1 << 19
MAX_EVENTS = 1_000_000


def check_limit(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"too many {what}: {count:,.0f}, and the limit is {limit:,}")
