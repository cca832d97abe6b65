"""`fractal-search plan`: a mission or a map in, timed paths out."""

import argparse

from fractal_search_planner.files import locate, parse_yaml
from fractal_search_planner.mission.mission_file import MISSION_KEYS, Mission, load_mission
from fractal_search_planner.mission.settings import SETTING_DESCRIPTIONS, Settings


def add_mission_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=locate, metavar="MISSION.yaml", help="a mission, or a map's own YAML")
    group = parser.add_argument_group("mission keys, which replace those in the file")
    group.add_argument("--map", metavar="MAP.yaml", help="A map_server file.")
    group.add_argument("--probability", metavar="FILE", help="An image, .npy or YAML, or '[{x: 1, y: 2, sigma: 3}]'.")
    group.add_argument("--keep-out", "--keep_out", metavar="MASK.yaml", help="A Nav2 keep-out mask.")
    group.add_argument("--robots", metavar="N", help="A count (default 1), or '[{name: a, x: 1, y: 2}]'.")
    for name, description in SETTING_DESCRIPTIONS.items():
        default = getattr(Settings, name)
        flags = dict.fromkeys([f"--{name.replace('_', '-')}", f"--{name}"])
        if isinstance(default, bool):
            group.add_argument(*flags, nargs="?", const=True, metavar="true|false", help=description)
        else:
            group.add_argument(*flags, metavar="X", help=f"{description} Default {default:g}.")


def mission_from(arguments: argparse.Namespace) -> Mission:
    overrides = {key: getattr(arguments, key) for key in MISSION_KEYS}
    for key in ("robots", "probability"):
        if overrides[key] and overrides[key].startswith("[") and overrides[key].endswith("]"):
            overrides[key] = parse_yaml(overrides[key], f"--{key}")
    return load_mission(arguments.mission, **overrides)
