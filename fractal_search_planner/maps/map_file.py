"""map_server files, read as Nav2 Jazzy reads them, except that a map's unknown grey is never free."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fractal_search_planner.core.errors import InputError, concerning, quoted, warn_of_unknown_keys
from fractal_search_planner.core.files import as_flag, as_number, locate, read_yaml
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.images import GreyImage, read_image

UNKNOWN = -1
_SAVED_UNKNOWN = 205
SAVED_UNKNOWN_GREYS = range(_SAVED_UNKNOWN - 3, _SAVED_UNKNOWN + 4)  # An editor or JPEG may move it a little.
_DARKEST_FLOOR = 235
_REQUIRED_KEYS = ("image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh")
_MODES = ("trinary", "scale", "raw")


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
    has_unknown_grey: bool = False  # which its thresholds would make free

    @property
    def lightness(self) -> NDArray[np.uint8]:
        """The greys with white for free, whatever `negate` is."""
        return 255 - self.image.grey if self.negate else self.image.grey

    def occupancy(self) -> Grid:
        values = self.occupancy_by_grey()[self.image.grey]
        if self.has_unknown_grey:
            lightness = self.lightness
            is_darker_and_free = (lightness < SAVED_UNKNOWN_GREYS.start) & (values == 0)
            values[np.isin(lightness, SAVED_UNKNOWN_GREYS) | is_darker_and_free] = UNKNOWN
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


def read_floor_map(path: Path) -> MapFile:
    """A map that robots will drive on. Older savers write a `free_thresh` that would turn its unknown space free."""
    saved = read_map_file(path)
    return replace(saved, has_unknown_grey=True) if _frees_unknown_grey(saved) else saved


def _frees_unknown_grey(saved: MapFile) -> bool:
    """Whether that grey stands out beside a lighter floor, unlike one shade of a graded map, and is not unknown."""
    occupancy = saved.occupancy_by_grey()[:: -1 if saved.negate else 1]
    counts = np.array(Image.fromarray(saved.lightness).histogram())
    grey = max(SAVED_UNKNOWN_GREYS, key=counts.__getitem__)
    if saved.mode == "raw" or occupancy[grey] == UNKNOWN or not counts[_DARKEST_FLOOR:].any():
        return False
    if grey != _SAVED_UNKNOWN and counts[grey] < 0.01 * counts.sum():  # The smoothed edge of a wall.
        return False
    rivals = range(1, _DARKEST_FLOOR) if saved.mode == "scale" else range(grey - 10, grey + 11)
    return bool(counts[grey] > sum(counts[each] for each in rivals if each not in SAVED_UNKNOWN_GREYS))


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
        if "mode" not in keys and (slips := [key for key in keys if str(keys[key]).lower() in ("scale", "raw")]):
            raise InputError(f"unknown key {quoted(slips[0])}; did you mean 'mode'?")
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
