"""From numbers with gaps in them to weights."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Warn = Callable[[str], None]

# What programs write for "no data". Anything beyond HUGE counts too, such as the largest float.
LOW_MARKS = (-1, -9, -99, -999, -9999, -99999, -999999, -99.9, -999.9, -9999.9, -128, -32767, -32768, -(2**31))
HIGH_MARKS = (9999, 99999, 999999, 32767, 65535, 2**31 - 1, 2**32 - 1)
HUGE = 1e19
OVERSHOOT = 0.01  # Of the largest weight. Interpolation leaves values this far below zero.


def without_no_data(values: NDArray[Any], warn: Warn) -> NDArray[Any]:
    """`values` with 0 for NaN and for the usual marks of no data. Other wrong values are left to be refused."""
    if values.dtype.kind == "b":
        return values
    if (gaps := np.isnan(values)).any():
        warn(f"{np.count_nonzero(gaps):,} of its {values.size:,} values are missing, and have no weight")
        values = np.where(gaps, 0, values)
    for find in (_low_mark, high_mark):
        if (mark := find(values)) is not None:
            gaps = values == mark
            warn(f"{mark:g} is taken to mean no data, so {np.count_nonzero(gaps):,} values have no weight")
            values = np.where(gaps, 0, values)
    if -OVERSHOOT * float(values.max()) <= values.min() < 0:
        warn(f"values just below zero, down to {values.min():g}, have no weight")
        values = values.clip(min=0)
    return values


def _low_mark(values: NDArray[Any]) -> Any:
    lowest = values.min()
    if lowest >= 0 or not (float(lowest) <= -HUGE or np.isclose(float(lowest), LOW_MARKS, rtol=1e-6).any()):
        return None
    rest = values[values != lowest]
    return lowest if rest.size and rest.min() >= -OVERSHOOT * float(rest.max()) else None


def high_mark(values: NDArray[Any]) -> Any:
    """The highest value, if it is a usual mark and stands far above weights that could do without it."""
    highest = values.max()
    if not (HUGE <= float(highest) < np.inf or float(highest) in HIGH_MARKS):
        return None
    next_highest = float(values.max(where=values != highest, initial=0))
    return highest if 0 < next_highest < float(highest) / (1e6 if float(highest) >= HUGE else 6) else None
