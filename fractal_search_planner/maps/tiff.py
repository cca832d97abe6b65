"""What a TIFF from a GIS or from numpy holds beyond a picture: numbers and a no-data value."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_BITS, _SAMPLE_FORMAT = 258, 339
_UNSIGNED, _SIGNED = 1, 2
PIXEL_SCALE, TIE_POINT, TRANSFORMATION, GEO_KEYS, _NO_DATA = 33550, 33922, 34264, 34735, 42113


def mend_byte_order(image: Any) -> None:
    """libtiff decompresses to this computer's byte order, which Pillow allows for only with unsigned 16 bits."""
    if image.mode in ("F", "I") and image.tile and image.tile[0][0] == "libtiff" and sys.byteorder == "little":
        tile = image.tile[0]
        arguments = (tile[3][0].replace("BF", "F").replace("BS", "S"), *tile[3][1:])
        image.tile = [tile._replace(args=arguments) if hasattr(tile, "_replace") else (*tile[:3], arguments)]


def numbers_in(image: Image.Image) -> NDArray[Any] | None:
    """The values of a TIFF that cannot be a picture, with NaN for no data. None for other images."""
    tags = tags_of(image)
    if not tags or len(image.getbands()) > 1:
        return None
    bits, kind = (int(np.ravel(tags.get(tag, 1))[0]) for tag in (_BITS, _SAMPLE_FORMAT))
    if bits <= 16 and kind == _UNSIGNED and not tags.keys() & {PIXEL_SCALE, TRANSFORMATION, GEO_KEYS, _NO_DATA}:
        return None
    values = np.asarray(image)
    if (bits, kind) in ((8, _SIGNED), (32, _UNSIGNED)):  # Pillow has these in the type of the other sign.
        values = values.view(np.int8 if bits == 8 else np.uint32)
    if _NO_DATA in tags:
        with np.errstate(over="ignore"):
            no_data = np.array(float(tags[_NO_DATA].strip("\0 ").replace(",", ".")), np.float32)
        # A GIS may round the lowest float when it writes it as text.
        missing = np.isclose(values, no_data, rtol=1e-5 if abs(no_data) > 1e9 else 0, atol=0)
        values = np.where(missing, np.nan, values)
    return values


def tags_of(image: Image.Image) -> dict[int, Any]:
    return dict(getattr(image, "tag_v2", {}))
