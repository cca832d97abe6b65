"""Grids, masks and walkers, in the form that the state file holds."""

import base64
import math
import zlib
from collections.abc import Callable
from dataclasses import asdict
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_count, as_number
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.sensing.belief import Memory
from fractal_search_planner.sensing.view import SHARES
from fractal_search_planner.sensing.walking_belief import PLACE, SAMPLES, WEIGHT, WalkerMemory

FULL_SCALE = 65535
SAVED_WALKERS = 20_000
PRIOR_ROOT = 4  # Saving this root of the prior keeps its smallest values.

_packed_grids: "WeakKeyDictionary[Grid, dict[str, Any]]" = WeakKeyDictionary()


def memory_to_json(memory: Memory) -> dict[str, Any]:
    if not isinstance(memory, WalkerMemory):
        return {"missed": _encoded(memory) if memory else None}
    rows = memory.thinned(SAVED_WALKERS).rows
    rows[:, PLACE] = np.floor(rows[:, PLACE]) + 0.5  # Rounding must not move one into a wall.
    walkers = {"count": len(rows), "data": _packed(rows.astype("<f4").tobytes())}
    return {"missed": None, "walkers": walkers | _encoded_prior(memory.prior)}


def memory_from_json(document: dict[str, Any]) -> Memory:
    if document.get("walkers") is None:
        return None if document["missed"] is None else _decoded(document["missed"])
    saved = document["walkers"]
    count, root = as_count(saved["count"], "count", maximum=2 * SAMPLES), _decoded(saved["prior"])
    rows = np.frombuffer(_unpacked(saved["data"], 24 * count, f"{count} walkers"), "<f4").reshape(-1, 6)
    is_on_grid = (rows[:, PLACE] >= 0) & (rows[:, PLACE] < root.frame.shape[::-1])
    if not ((np.abs(rows) < 1e9).all() and is_on_grid.all() and (rows[:, WEIGHT] >= 0).all()):
        raise InputError("its walkers are off their grid, or are not numbers")
    prior = as_number(saved["peak"], "peak", 0, 1) * root.values.astype(float) ** PRIOR_ROOT
    return WalkerMemory(Grid(root.frame, prior), rows.astype(float))


def mask_to_json(mask: Grid) -> dict[str, Any]:
    return _packed_once(mask, "data", np.packbits)


def patch_to_json(patch: Grid) -> dict[str, Any]:
    return mask_to_json(patch) if patch.values.dtype == bool else _packed_once(patch, "shares", np.ravel)


def patch_from_json(saved: dict[str, Any]) -> Grid:
    if "shares" not in saved:
        return mask_from_json(saved)
    frame = _frame_from(saved)
    data = _unpacked(saved["shares"], 2 * frame.width * frame.height, f"{frame.width} x {frame.height} pixels")
    if not ((shares := np.frombuffer(data, SHARES)).min() >= 0 and shares.max() <= 1):
        raise InputError("a look's chances are not between 0 and 1")
    return Grid.from_flat(frame, shares)


def mask_from_json(saved: dict[str, Any]) -> Grid:
    frame = _frame_from(saved)
    size = frame.width * frame.height
    data = _unpacked(saved["data"], math.ceil(size / 8), f"{frame.width} x {frame.height} pixels")
    return Grid.from_flat(frame, np.unpackbits(np.frombuffer(data, np.uint8), count=size).view(bool))


def _packed_once(grid: Grid, key: str, flatten: Callable[[Any], NDArray[Any]]) -> dict[str, Any]:
    """Most are the same at the next save."""
    if grid not in _packed_grids:
        _packed_grids[grid] = asdict(grid.frame) | {key: _packed(flatten(grid.values).tobytes())}
    return _packed_grids[grid]


@lru_cache(maxsize=1)
def _encoded_prior(prior: Grid) -> dict[str, Any]:
    peak = float(prior.values.max())
    return {"peak": min(peak, 1.0), "prior": _encoded(Grid(prior.frame, (prior.values / peak) ** (1 / PRIOR_ROOT)))}


def _encoded(grid: Grid) -> dict[str, Any]:
    return asdict(grid.frame) | {"data": _packed(np.rint(grid.values * FULL_SCALE).astype("<u2", order="C").data)}


def _frame_from(saved: dict[str, Any]) -> Frame:
    width, height = as_count(saved["width"], "width"), as_count(saved["height"], "height")
    return Frame(width, height, saved["resolution"], saved["origin"] or (0.0, 0.0, 0.0))


def _decoded(saved: dict[str, Any]) -> Grid:
    frame = _frame_from(saved)
    data = _unpacked(saved["data"], 2 * frame.width * frame.height, f"{frame.width} x {frame.height} pixels")
    return Grid.from_flat(frame, np.frombuffer(data, "<u2") / np.float32(FULL_SCALE))


def _packed(data: bytes | memoryview) -> str:
    return base64.b64encode(zlib.compress(data, 1)).decode()


def _unpacked(text: str, size: int, what: str) -> bytes:
    inflater = zlib.decompressobj()
    data = inflater.decompress(base64.b64decode(text.encode("ascii", "replace"), validate=True), size + 1)
    if len(data) != size or not inflater.eof:
        raise InputError(f"its data does not fill {what}")
    return data
