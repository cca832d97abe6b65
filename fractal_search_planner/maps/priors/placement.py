"""The coordinates that a raster has of its own: in a GeoTIFF's tags, in a file beside it, or in an ESRI header."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning
from fractal_search_planner.core.files import as_number, read_text
from fractal_search_planner.maps.grid import Floats, Frame
from fractal_search_planner.maps.images import stretched


@dataclass(frozen=True, eq=False)
class Placement:
    """`matrix` takes (column, row, 1) to (x, y), for rows that count from the outer corner of a file's first pixel."""

    matrix: Floats
    shape: tuple[int, ...]

    def __post_init__(self) -> None:
        across, down, _ = self.matrix.T
        if not (np.abs(self.matrix) < 1e9).all() or not self._pixel_sides.all():
            raise InputError("its own coordinates give its pixels no size, or are not numbers of metres")
        if abs(across @ down) * max(self.shape) > self._pixel_sides.prod():  # By more than a pixel in all.
            raise InputError("its own coordinates shear it; warp it to rectangular pixels")

    def frame_on(self, map_frame: Frame) -> Frame:
        """With square pixels. Raises `InputError` unless the coordinates can be those of the map."""
        self._check_on(map_frame)
        (height, width), (x, y), side = self.shape, self.matrix[:, 0], float(self._pixel_sides.min())
        columns, rows = np.rint(self._pixel_sides * (width, height) / side).tolist()
        left, bottom = (self.matrix @ (0, 0 if self._is_mirrored else height, 1)).tolist()
        return Frame(int(columns), int(rows), side, (left, bottom, math.atan2(y, x)))

    def turned_to(self, values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
        """From the file's pixels, with its last row first, to those of the frame, or back."""
        return stretched(values[::-1] if self._is_mirrored else values, shape)

    def agrees_with(self, other: "Placement") -> bool:
        return bool(np.abs(self._corners - other._corners).max() <= self._pixel_sides.max())

    def _check_on(self, frame: Frame) -> None:
        pixels = frame.to_pixels(self._corners)
        overlap = np.minimum(pixels.max(axis=0), (frame.width, frame.height)) - pixels.min(axis=0).clip(min=0)
        # A GIS gives an image that has no place whole numbers from (0, 0), which reach far beyond the map.
        from_zero = (np.abs(self._corners) <= self._pixel_sides).all(axis=1).any()
        counts_pixels = (self._pixel_sides % 1 == 0).all() and from_zero
        is_vast = (np.ptp(pixels, axis=0) > (2 * frame.width, 2 * frame.height)).all()
        if overlap.min() < 0.5 or (counts_pixels and is_vast):
            (left, bottom), (right, top) = self._corners.min(axis=0), self._corners.max(axis=0)
            raise InputError(
                f"its own coordinates (x {left:.2f} to {right:.2f}, y {bottom:.2f} to {top:.2f}) are not those of the "
                f"map ({frame.describe_bounds()}); give them in the map's metres, or remove them to stretch it over "
                "the map, or name an image in a map_server YAML that says where it lies"
            )

    @property
    def _pixel_sides(self) -> Floats:
        return np.hypot(*self.matrix[:, :2])

    @property
    def _is_mirrored(self) -> bool:
        """Its first row is at the bottom."""
        return bool(np.linalg.det(self.matrix[:, :2]) > 0)

    @property
    def _corners(self) -> Floats:
        height, width = self.shape
        return np.array([(0, 0, 1), (width, 0, 1), (0, height, 1), (width, height, 1)]) @ self.matrix.T


def placement_of(path: Path, shape: tuple[int, ...], own_matrix: Floats | None) -> Placement | None:
    """From the file itself, from a world file or from GDAL's .aux.xml. None if it has no coordinates."""
    matrices = {"the file itself": own_matrix}
    short = path.suffix[:2] + path.suffix[-1:]
    for suffix in (f"{short}w", f"{path.suffix}w", ".wld"):
        for beside in {path.with_suffix(suffix.lower()), path.with_suffix(suffix.upper())}:
            matrices[beside.name] = _world_file_matrix(beside) if beside.is_file() else None
    beside = path.with_name(f"{path.name}.aux.xml")
    matrices[beside.name] = _gdal_matrix(beside) if beside.is_file() else None
    placements = [(source, Placement(matrix, shape)) for source, matrix in matrices.items() if matrix is not None]
    for source, placement in placements[1:]:
        if not placement.agrees_with(placements[0][1]):
            raise InputError(f"{placements[0][0]} and {source} give it different coordinates; remove the wrong ones")
    return placements[0][1] if placements else None


def from_centres(matrix: Floats) -> Floats:
    """For a matrix that takes (0, 0) to the centre of the first pixel."""
    return np.column_stack([matrix[:, :2], matrix @ (-0.5, -0.5, 1)])


def _world_file_matrix(path: Path) -> Floats:
    words = read_text(path, limits.MAX_YAML_BYTES).replace(",", ".").rstrip("\x1a").split()
    return from_centres(_six_numbers(words, path).reshape(3, 2).T)


def _gdal_matrix(path: Path) -> Floats | None:
    text = read_text(path, limits.MAX_TABLE_BYTES)
    if "<PAMDataset" not in text:
        raise InputError(f"{path.name} is empty or damaged; export it again, or remove it")
    if found := re.search(r"<GeoTransform>([^<]*)", text):
        return np.roll(_six_numbers(found[1].split(","), path).reshape(2, 3), -1, axis=1)
    if "<GCPList" in text or "<SourceGCPs" in text:
        raise InputError(f"{path.name} places it by control points; warp it to a plain grid")
    return None


def _six_numbers(words: list[str], path: Path) -> Floats:
    with concerning(path.name):
        if len(words) != 6:
            raise InputError(f"six numbers place a raster, and it has {len(words)} words")
        return np.array([as_number(word, f"number {place}") for place, word in enumerate(words, 1)])
