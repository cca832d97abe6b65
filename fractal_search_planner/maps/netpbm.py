"""The PBM, PGM and PPM files that Pillow before 9.2 does not read: those in ASCII, and those with another maximum."""

import re
from pathlib import Path

import numpy as np
from PIL import Image

from fractal_search_planner.core import limits

_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,10})"
_HEADER = re.compile(rb"P(1)%s%s()\s|P([2356])%s%s%s\s" % ((_NUMBER,) * 5))
_HEADER_BYTES = 1 << 16


def read_netpbm(path: Path) -> Image.Image | None:
    """The image scaled to 8 or 16 bits, or None if the file is of another kind. Raises `ValueError` if damaged."""
    with path.open("rb") as file:
        header = _HEADER.match(file.read(_HEADER_BYTES))
        if header is None:
            return None
        kind, width, height, white = (int(part or 1) for part in header.groups() if part is not None)
        limits.check_limit(width * height, limits.MAX_PIXELS, f"pixels in {path}")
        if kind >= 5 and white == 255:
            return None
        if not (width and height and 0 < white < 65536):
            raise ValueError(f"its header gives {width} x {height} pixels with a maximum of {white}")
        file.seek(header.end())
        body = file.read()
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    count = int(np.prod(shape))
    if kind >= 5:
        values = np.frombuffer(body, ">u2" if white > 255 else "u1", count)
    else:
        body = re.sub(rb"#[^\r\n]*", b"", body).rstrip(b"\x1a\0")
        if stray := re.search(rb"[^\d\s]", body):
            raise ValueError(f"there is a {stray[0].decode('latin-1')!r} among its numbers")
        digits = np.frombuffer(body, np.uint8)
        values = ord("1") - digits[digits >= ord("0")] if kind == 1 else np.fromstring(body, np.int64, sep=" ")
    if len(values) < count or values[:count].max() > white:
        raise ValueError(f"it should hold {count} values of up to {white}")
    depth = np.uint16 if white > 255 and len(shape) == 2 else np.uint8
    scaled = np.rint(np.arange(white + 1) / white * np.iinfo(depth).max).astype(depth)
    return Image.fromarray(scaled[values[:count].reshape(shape)])
