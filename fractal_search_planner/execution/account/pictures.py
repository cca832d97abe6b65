"""A picture of each floor's map, and one of what is left to search on it and how well it has been searched."""

import base64
import io
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from fractal_search_planner.execution.account.rows import Picture
from fractal_search_planner.execution.figures import Coverage
from fractal_search_planner.maps.blocks import Blocks
from fractal_search_planner.maps.building import Storey
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Mask

MAP_PIXELS, COVERAGE_PIXELS = 4_200_000, 700_000
# Orange and blue stay apart for the colour-blind. The legends of the page and of the report repeat them.
LEFT, SEARCHED, PAPER = np.array([(230, 120, 0), (125, 185, 232), (255, 255, 255)])
STEPS = 10
UNKNOWN, FREE, KEPT_OUT, WALL = (0, 0, 0, 0), (255, 255, 255, 255), (205, 192, 220, 255), (38, 44, 54, 255)


def map_pictures(floor: Floor, walls: Mask) -> tuple[Picture, ...]:
    blocks = Blocks.of_at_most(MAP_PIXELS, floor.frame)
    kinds = np.where(walls, np.uint8(3), floor.free * (np.uint8(2) - floor.passable))
    return _of_each_floor(floor, blocks, blocks.most(kinds), np.array([UNKNOWN, FREE, KEPT_OUT, WALL]))


def coverage_pictures(floor: Floor, coverage: Coverage) -> tuple[Picture, ...]:
    """To be multiplied with the maps'. What is left is rounded up, and what has been searched down."""
    blocks = Blocks.of_at_most(COVERAGE_PIXELS, floor.frame)
    prior, left = blocks.sums(coverage.prior.values), blocks.sums(coverage.left)
    unsearched = left if coverage.unsearched is coverage.left else blocks.sums(coverage.unsearched)
    peak = np.percentile(prior[prior > 0], 99)
    orange = np.ceil(STEPS * np.sqrt(left / peak).clip(max=1) - 0.01)
    blue = np.floor(STEPS * (1 - np.divide(unsearched, prior, np.ones_like(prior), where=prior > 0)) + 0.01).clip(0)
    shares = np.arange(STEPS + 1)[:, None] / STEPS
    grounds = PAPER + shares * (SEARCHED - PAPER)
    palette = np.vstack([grounds + 0.85 * share * (LEFT - grounds) for share in shares])
    return _of_each_floor(floor, blocks, orange * (STEPS + 1) + blue, np.c_[palette, np.full(len(palette), 255)])


def _of_each_floor(floor: Floor, blocks: Blocks, indices: NDArray[Any], palette: NDArray[Any]) -> tuple[Picture, ...]:
    """Each is cut to where it has more than the palette's first colour."""
    storeys = floor.building.storeys if floor.building else [Storey("", floor.frame, floor.frame, (0, 0))]
    pictures = []
    for storey in storeys:
        rows, columns = (slice(each.start // blocks.side, math.ceil(each.stop / blocks.side)) for each in storey.window)
        own = indices[rows, columns].astype(np.uint8)
        (cut,) = ndimage.find_objects(own.clip(max=1)) or [np.s_[0:1, 0:1]]
        x, y = blocks.frame.to_world((columns.start + cut[1].start, rows.start + cut[0].start)).tolist()
        height, width = (round(each * blocks.frame.resolution, 4) for each in own[cut].shape)
        origin = storey.own_pose(x, y, floor.frame.origin[2])
        pictures.append(Picture(storey.name, origin, (width, height), _png(own[cut], palette.round().astype(np.uint8))))
    return tuple(pictures)


def _png(indices: NDArray[np.uint8], palette: NDArray[np.uint8]) -> str:
    image, file = Image.fromarray(np.ascontiguousarray(indices[::-1])), io.BytesIO()
    image.putpalette(palette[:, :3].tobytes())
    image.save(file, "PNG", transparency=palette[:, 3].tobytes())
    return base64.b64encode(file.getvalue()).decode()
