"""Reading the images that maps, masks and probabilities are saved in."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import PIL
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import check_readable
from fractal_search_planner.maps import tiff

FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF", "WEBP")
_FILTERS: Any = getattr(Image, "Resampling", Image)  # Before Pillow 9.1, they are in Image itself.
HAS_OLD_PILLOW = PIL.__version__.startswith(("9.0.", "9.1."))  # as in Ubuntu 22.04
_PGM_HEADER = re.compile(rb"P([2356])" + 3 * rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,10})" + rb"\s")


class GreyImage(NamedTuple):
    """Eight bits for each pixel, with the bottom row first."""

    grey: NDArray[np.uint8]
    alpha: NDArray[np.uint8] | None


def read_image(path: Path) -> GreyImage:
    with open_image(path) as image:
        return grey_image(image)


@contextmanager
def open_image(path: Path) -> Iterator[Image.Image]:
    """Pillow decodes when pixels are first asked for, so its errors inside the block become `InputError` too."""
    check_readable(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's are of odd metadata, and of a size, which has its own limit.
            with (HAS_OLD_PILLOW and _ascii_pgm(path)) or Image.open(path, formats=FORMATS) as image:
                limits.check_limit(image.width * image.height, limits.MAX_PIXELS, f"pixels in {path}")
                if image.format == "TIFF":
                    tiff.mend_byte_order(image)
                yield image
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"too many pixels in {path}: the limit is {limits.MAX_PIXELS:,}") from error
    except UnidentifiedImageError as error:
        raise InputError(f"{path} {_why_unidentified(path)}") from error
    except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
        raise InputError(f"{path} is truncated or damaged: {error}") from error


def _ascii_pgm(path: Path) -> Image.Image | None:
    """Pillow before 9.2 does not read one, and takes any PGM's maximum for 255 or 65535. None for what it can read."""
    with path.open("rb") as file:
        header = _PGM_HEADER.match(file.read(1 << 16))
        if header is None:
            return None
        kind, width, height, white = map(int, header.groups())
        if (kind, white) in ((5, 255), (5, 65535), (6, 255)):
            return None
        if (kind, white) != (2, 255):
            raise InputError(f"{path} is a P{kind} with a maximum of {white}, which needs Pillow 9.2; save it as PNG")
        limits.check_limit(width * height, limits.MAX_PIXELS, f"pixels in {path}")
        file.seek(header.end())
        return Image.frombytes("L", (width, height), bytes(np.fromstring(file.read(), int, sep=" ").tolist()))


def _why_unidentified(path: Path) -> str:
    with path.open("rb") as file:
        if file.read(4) in tiff.SIGNATURES:
            return "is a TIFF with 64-bit numbers, several bands of numbers or damage; save one band as Float32"
    return "is not a PGM, PNG, BMP, JPEG, TIFF, GIF or WebP image"


def grey_image(image: Image.Image) -> GreyImage:
    grey, alpha = _channels(image)
    return GreyImage(grey[::-1], None if alpha is None else alpha[::-1])


def stretched(values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """`values` at another size, where each pixel is the mean of those that it covers."""
    if values.shape == shape:
        return values
    return np.asarray(Image.fromarray(values.astype(np.float32)).resize((shape[1], shape[0]), _FILTERS.BOX))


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
