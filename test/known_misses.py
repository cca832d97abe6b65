"""Targets that a seeded search is known to miss. They show in pytest's summary, and docs/benchmarks.md gives them."""

import numpy as np
import pytest

# A seeded search takes another course with these.
HAS_UBUNTU_22_LIBRARIES = np.__version__.startswith("1.21.")


def expect_miss_on_ubuntu_22(request, figure):
    """Call after the assertions that must hold everywhere."""
    request.applymarker(pytest.mark.xfail(HAS_UBUNTU_22_LIBRARIES, reason=f"known miss on Ubuntu 22.04: {figure}"))
