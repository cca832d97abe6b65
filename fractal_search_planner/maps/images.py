"""Reading the images that maps, masks and probabilities are saved in."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from fractal_search_planner import limits
from fractal_search_planner.errors import InputError
from fractal_search_planner.files import check_readable

FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")


class GreyImage(NamedTuple):
    """Eight bits for each pixel, with the bottom row first."""

    grey: NDArray[np.uint8]
    alpha: NDArray[np.uint8] | None


def read_image(path: Path) -> GreyImage:
    check_readable(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Our own limit follows.
            with Image.open(path, formats=FORMATS) as image:
                limits.check_limit(image.width * image.height, limits.MAX_PIXELS, f"pixels in {path}")
                grey, alpha = _channels(image)
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"too many pixels in {path}: the limit is {limits.MAX_PIXELS:,}") from error
    except UnidentifiedImageError as error:
        raise InputError(f"{path} is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from error
    except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
        raise InputError(f"{path} is truncated or damaged: {error}") from error
    return GreyImage(grey[::-1], None if alpha is None else alpha[::-1])


def _channels(image: Image.Image) -> GreyImage:
    if image.mode.startswith("I"):  # Pillow's own conversion would clip 16 bits instead of scaling them.
        deep = np.asarray(image)
        clear = image.info.get("transparency")
        alpha = None if clear is None else np.where(deep == clear, 0, 255).astype(np.uint8)
        return GreyImage((deep.clip(0, 65535) // 257).astype(np.uint8), alpha)
    if image.mode in ("RGBA", "LA", "PA") or "transparency" in image.info:
        image = image.convert("RGBA")
        return GreyImage(_grey(image), np.asarray(image.getchannel("A")))
    return GreyImage(_grey(image), None)


def _grey(image: Image.Image) -> NDArray[np.uint8]:
    """Rec. 601 luma, rounded down as by the GraphicsMagick in Nav2."""
    if image.mode in ("1", "L"):
        return np.asarray(image.convert("L"))
    return np.asarray(image.convert("RGB").convert("L", (0.299, 0.587, 0.114, -0.498)))
