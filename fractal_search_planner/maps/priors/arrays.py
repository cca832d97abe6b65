"""Reading numpy's own files, without ever running a pickle."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import check_readable


def read_array(path: Path) -> NDArray[Any]:
    """The 2-D array in a .npy file, or the only one in a .npz file."""
    check_readable(path)
    try:
        # A memory map reads the header alone, so that the size is known before memory is spent.
        values = _only_array(path) if path.suffix.lower() == ".npz" else np.lib.format.open_memmap(path, mode="r")
    except MemoryError:
        raise
    except Exception as error:  # numpy lets through whatever its parser of the header raises.
        raise InputError(f"{path} is not a whole {path.suffix} array of numbers: {error}") from error
    if values.ndim == 3 and 1 in (values.shape[0], values.shape[2]):  # One band of a raster.
        values = values[0] if values.shape[0] == 1 else values[..., 0]
    if values.ndim != 2 or values.size == 0 or values.dtype.kind not in "biuf":
        raise InputError(f"{path} must hold a 2-D array of numbers, not {values.dtype} with shape {values.shape}")
    limits.check_limit(values.size, limits.MAX_PIXELS, f"pixels in {path}")
    return np.array(values)


def _only_array(path: Path) -> NDArray[Any]:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if len(members) != 1:
            raise ValueError(f"it holds {len(members)} arrays; save the probability alone")
        limits.check_limit(members[0].file_size, limits.MAX_FILE_BYTES, "bytes")
        with archive.open(members[0]) as member:
            return np.lib.format.read_array(member, allow_pickle=False)
