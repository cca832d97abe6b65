"""map_server files, read as Nav2 Jazzy reads them."""

import logging
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.errors import InputError, concerning, quoted, warn_of_unknown_keys
from fractal_search_planner.core.files import as_flag, as_number, locate, read_yaml
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.images import GreyImage, read_image

UNKNOWN = -1
_SAVED_UNKNOWN_GREY = 205
_REQUIRED_KEYS = ("image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh")
_MODES = ("trinary", "scale", "raw")

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class MapFile:
    """A map's YAML and its image."""

    frame: Frame
    image: GreyImage
    mode: str
    negate: bool
    free_thresh: float
    occupied_thresh: float
    image_path: Path

    def occupancy(self) -> Grid:
        values = self.occupancy_by_grey()[self.image.grey]
        if self.image.alpha is not None and self.mode != "raw":
            values[self.image.alpha < 255] = UNKNOWN
        return Grid(self.frame, values)

    def occupancy_by_grey(self) -> NDArray[np.int8]:
        grey = np.arange(256)
        if self.mode == "raw":
            return np.where(grey <= 100, grey, UNKNOWN).astype(np.int8)
        # Single precision, as in Nav2, because greys can fall exactly on a threshold.
        brightness = grey.astype(np.float32) / np.float32(255)
        shade = brightness if self.negate else np.float32(1) - brightness
        free, occupied = np.float32(self.free_thresh), np.float32(self.occupied_thresh)
        between: NDArray[Any] = np.full(256, UNKNOWN)
        if self.mode == "scale" and occupied > free:
            between = np.floor((shade - free) / np.float32(self.occupied_thresh - self.free_thresh) * 100 + 0.5)
        return np.select([shade <= free, shade >= occupied], [0, 100], between).astype(np.int8)


def load_map(path: str | Path) -> Grid:
    """The occupancy grid that map_server would publish for a map's YAML."""
    return read_floor_map(locate(path)).occupancy()


def read_floor_map(path: Path) -> MapFile:
    """A map that robots will drive on, with a warning if its unknown space reads as free."""
    saved = read_map_file(path)
    if saved.mode == "trinary" and not saved.negate and saved.occupancy_by_grey()[_SAVED_UNKNOWN_GREY] == 0:
        share = np.count_nonzero(saved.image.grey == _SAVED_UNKNOWN_GREY) / saved.image.grey.size
        if share > 0.001:  # Less than that is the smoothed edge of a wall.
            log.warning(
                f"{path}: free_thresh {saved.free_thresh:g} turns unknown grey ({share:.0%} of the map) "
                "into free space, as it does in Nav2; set free_thresh to 0.196 to keep it unknown"
            )
    return saved


def read_map_file(path: Path) -> MapFile:
    keys = read_yaml(path)
    with concerning(path):
        if not isinstance(keys, dict):
            raise InputError("not a map_server YAML: it has no keys")
        if missing := [key for key in _REQUIRED_KEYS if keys.get(key) in (None, "")]:
            others = [key for key in keys if key not in (*_REQUIRED_KEYS, "mode")]
            near = [key for key in others if get_close_matches(key.lower(), missing[:1], cutoff=0.7)]
            advice = f"; there is a key {quoted(near[0])}: did you mean '{missing[0]}'?" if near else ""
            raise InputError(f"missing {', '.join(missing)}{advice}")
        warn_of_unknown_keys(keys, (*_REQUIRED_KEYS, "mode"), path)
        mode = str(keys.get("mode", "trinary")).strip().lower()
        if mode not in _MODES:
            raise InputError(f"mode must be trinary, scale or raw, not {quoted(keys['mode'])}")
        if not isinstance(keys["image"], str):
            raise InputError(f"image must be a file name, not {quoted(keys['image'])}")
        resolution, origin = as_number(keys["resolution"], "resolution"), _origin(keys["origin"])
        free, occupied = (as_number(keys[key], key, -1e6, 1e6) for key in ("free_thresh", "occupied_thresh"))
        image_path = locate(keys["image"], path.parent)
        image = read_image(image_path)
        frame = Frame(image.grey.shape[1], image.grey.shape[0], resolution, origin)
        return MapFile(frame, image, mode, as_flag(keys["negate"], "negate"), free, occupied, image_path)


def _origin(value: object) -> tuple[float, float, float]:
    if not isinstance(value, list) or len(value) != 3:
        advice = "; are those decimal commas?" if isinstance(value, list) and len(value) > 3 else ""
        raise InputError(f"origin must be [x, y, yaw], not {quoted(value)}{advice}")
    return as_number(value[0], "origin x"), as_number(value[1], "origin y"), as_number(value[2], "origin yaw")
